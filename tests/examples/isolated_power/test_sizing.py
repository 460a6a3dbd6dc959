"""Columns called standin_* were computed for this project; the others are Katsigiannis's (2008)."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import enerweave as ew
from enerweave.examples.isolated_power import build, cost_table, indicators, site, standin
from enerweave.examples.isolated_power.design import SCENARIOS, design
from enerweave.examples.isolated_power.plant import PUBLISHED
from enerweave.examples.isolated_power.sizing import TABU_START, sizing

COLUMNS = {"turbines_n": "turbines", "pv_kWp": "pv_kW", "batteries_n": "batteries"}
NAMED = {
    "wind+10": "wind +10 %", "solar+5": "sun +5 %", "solar-5": "sun -5 %", "load+20": "load +20 %",
    "tracker_horizontal": "horizontal axis", "tracker_two_axis": "two axes",
    "subsidy50": "subsidy 50 %",
}  # fmt: skip
BEST_KNOWN = 0.220895


def table(name):
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv")).rename(columns=COLUMNS)


def evaluated(rows, **settings):
    study = sizing(**settings)
    designs = pd.DataFrame(rows)
    designs = designs if "strategy" in designs else designs.assign(strategy="LF")
    return ew.studies.sweep(study.evaluate, designs[list(study.space)], workers=1)


def check_standin(rows, ours):
    def near(column, name, digit):
        expected = rows[f"standin_{column}"].to_numpy()
        assert ours[name].to_numpy() == pytest.approx(expected, rel=1e-3, abs=digit / 2)

    near("coe_EUR_per_kWh", "coe_EUR_kWh", 0)
    near("ghg_t", "ghg_t", 0)
    near("unmet_pct", "unmet_pct", 1e-3)
    near("shortage_pct", "shortage_pct", 1e-3)
    near("biodiesel_L", "biodiesel_L", 1)


def gap(rows, ours, column="published_coe_EUR_per_kWh", name="coe_EUR_kWh"):
    return (ours[name] / rows[column] - 1).abs().max()


def test_the_standin_years_have_their_checksums():
    assert standin.uniform_numbers(2) == pytest.approx([0.15842534, 0.65472131], abs=1e-8)
    battery, hydrogen = standin.standin_year(), standin.standin_year("hydrogen")
    assert battery["load"].to_numpy()[:2] == pytest.approx([16310.8, 15915.8], abs=0.05)
    assert battery["wind_speed"].to_numpy()[:2] == pytest.approx([3.3340, 3.4684], abs=5e-5)
    assert hydrogen["wind_speed"].to_numpy()[:2] == pytest.approx([2.1297, 2.2200], abs=5e-5)
    sums = [battery["load"].sum(), hydrogen["load"].sum(), battery["ghi"].sum()]
    assert np.array(sums) / 6000 == pytest.approx([209_409.4, 217_499.2, 1652.0], abs=0.05)


@pytest.mark.parametrize(
    ("mount", "expected"),
    [("fixed", 1328.6), ("horizontal", 1445.4), ("vertical-axis", 1772.7), ("two_axis", 1900.8)],
)
def test_yield_of_each_mount(mount, expected):
    result = ew.simulate(build(turbines=1, mount=mount), step="1 a", record=["pv.P", "wind.P"])
    assert result.integral("pv.P", "kWh") == pytest.approx(expected, abs=0.05)
    assert result.integral("wind.P", "kWh") == pytest.approx(29_478.0, abs=0.05)


def test_the_published_optimum_in_detail():
    result = ew.simulate(build(), step="1 d")
    found, costs = indicators(result), cost_table(result)
    assert found["coe_EUR_kWh"] == pytest.approx(0.22258, abs=5e-6)
    assert found["coe_EUR_kWh"] == pytest.approx(0.22629, rel=0.02)
    expected = {"ghg_t": 836.1, "capital_EUR": 230_000, "unmet_kWh": 1206.8, "diesel_L": 15_425}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert found["renewable_pct"] == pytest.approx(85.0, abs=0.05)
    totals = {"diesel.running": 2383.7 * 3600, "biodiesel.running": 870.8 * 3600}
    totals |= {"battery.P_charge": 59_226 * 3.6e6, "battery.P_discharge": 47_852 * 3.6e6}
    assert {name: result.integral(name) for name in totals} == pytest.approx(totals, rel=1e-4)
    assert result.balance_error < 1e-12
    assert "fuel_cell" not in costs.index
    assert costs.loc["pv", "annual_EUR"] == pytest.approx(489.594, abs=1e-3)
    assert costs.loc["converter", "annual_EUR"] == pytest.approx(36 * 149.029, rel=1e-5)
    # The diesel lasts 8.39 years, so it is bought again twice.
    life, annuity = 20_000 / 2383.667, 0.101852
    again = 5000 * annuity * (1.08**-life + 1.08 ** (-2 * life))
    assert costs.loc["diesel", "replacement_EUR"] == pytest.approx(again, rel=1e-5)
    summed = costs.loc[:, "annuity_EUR":"fuel_EUR"].sum(axis=1)
    assert summed.to_numpy() == pytest.approx(costs["annual_EUR"])
    assert costs[["coe_EUR_kWh", "ghg_t"]].sum().tolist() == pytest.approx(list(found.values())[:2])


def test_the_algorithms_designs():
    rows = table("algorithm_results")
    ours = evaluated(rows)
    check_standin(rows, ours)
    assert gap(rows, ours) < 0.035


@pytest.mark.parametrize("scenario", NAMED)
def test_the_scenarios_designs(scenario):
    rows = table("scenario_results").query("scenario == @scenario")
    ours = evaluated(rows, **SCENARIOS[NAMED[scenario]])
    check_standin(rows, ours)
    assert len(rows) == 4 and gap(rows, ours) < 0.035


@pytest.mark.parametrize(
    ("storage", "cost", "ghg"), [("battery", 0.035, 0.09), ("hydrogen", 0.03, 0.13)]
)
def test_the_published_fronts(storage, cost, ghg):
    rows = table(f"pareto_{storage}")
    ours = evaluated(rows, storage=storage)
    check_standin(rows, ours)
    assert gap(rows, ours) < cost and gap(rows, ours, "published_ghg_t", "ghg_t") < ghg
    assert ours["capital_EUR"].tolist() == rows["capital_EUR"].tolist()
    assert ours["capital_EUR"].max() <= 300_000


def test_hydrogen_costs_over_a_quarter_more():
    rows = table("hydrogen_results")
    ours = evaluated(rows, storage="hydrogen")
    check_standin(rows, ours)
    assert gap(rows, ours) < 0.02
    assert ours["coe_EUR_kWh"].min() / 0.22258 == pytest.approx(1.28, abs=0.005)


def test_cycle_charging_and_the_start_of_the_tabu_search():
    rows = [{**PUBLISHED["battery"], "strategy": name} for name in ("CC80", "CC90", "CC100")]
    costs = evaluated([*rows, TABU_START])["coe_EUR_kWh"]
    assert costs.tolist() == pytest.approx([0.25569, 0.26099, 0.26786, 0.32178], abs=5e-6)
    assert costs[3] == pytest.approx(0.30332, rel=0.07)


def test_nothing_installed_is_no_error():
    nothing = dict.fromkeys(PUBLISHED["battery"], 0)
    found = evaluated([nothing, {**nothing, "diesel_kW": 10}])
    assert found["unmet_pct"][0] == pytest.approx(100) and found["coe_EUR_kWh"][0] == np.inf
    assert found["capital_EUR"].tolist() == [0, 2000] and found["ghg_t"][0] == 0
    assert indicators(ew.simulate(build(**nothing), stop="1 d"))["served_kWh"] == 0
    assert found["served_kWh"][1] == pytest.approx(87_600, rel=1e-3)


def test_a_small_problem_is_enumerated():
    assert sizing().space.size == 2_108_722_176
    held = {"turbines": 9, "pv_kW": 0, "diesel_kW": 25, "biodiesel_kW": 5, "fuel_cell_kW": 0}
    outcome = sizing(**held, converter_kW=36).run("grid", workers=1)
    assert outcome.evaluations == 64
    assert outcome.best == {**held, "batteries": 110, "converter_kW": 36, "strategy": "LF"}
    assert outcome.indicators["coe_EUR_kWh"] == pytest.approx(0.22089, abs=5e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pv_kW": -1}, "pv_kW is -1"),
        ({"turbines": 2.5}, "whole number"),
        ({"strategy": "CC5"}, "CC20 to CC100"),
        ({"mount": "roof"}, "two-axis"),
        ({"storage": "hydrogen", "batteries": 3}, "has no batteries"),
        ({"load": "file.csv"}, "--input load="),
    ],
)
def test_wrong_settings_are_explained(settings, message):
    with pytest.raises(ew.InputError, match=message):
        build(**settings)


def load_of(rows=8760, unit="kW", start="2016-01-01"):
    series = pd.Series(20.0 + np.arange(rows) % 24, pd.date_range(start, periods=rows, freq="h"))
    series.attrs = {"unit": unit} if unit else {}
    return series


@pytest.mark.parametrize(
    ("load", "message"),
    [
        (load_of(4000), "166.7 days"),
        (load_of(20_000), "one year is needed"),
        (load_of().reset_index(drop=True), "8760 rows of 1 s"),
        (load_of(unit=None), "load_unit=kW"),
        (load_of(unit="degC"), "must be a power"),
        (-load_of(), "never negative"),
        (load_of(8761).drop(pd.Timestamp("2016-05-05")), "regular"),
        (load_of().shift(1), "no number at 2016-01-01"),
    ],
)
def test_a_wrong_load_is_explained(load, message):
    with pytest.raises(ew.InputError, match=message):
        build(load=load)


@pytest.mark.parametrize(("rows", "start"), [(8784, "2016-01-01"), (8760, "2022-07-01 05:00")])
def test_a_load_of_any_year_lines_up_with_the_calendar(rows, start):
    stamps = pd.date_range(start, periods=rows, freq="h")
    year = site.over_a_year(pd.Series(100 * stamps.month + stamps.hour, stamps), "The load")
    common = pd.date_range("2001-01-01", periods=8760, freq="h")
    assert year.tolist() == (100 * common.month + common.hour).tolist()


def test_a_load_in_utc_is_put_on_the_weathers_clock():
    weather = ew.read_weather(None)  # five hours behind UTC
    year = site.load_in_watts(load_of().tz_localize("UTC"), None, 0, weather)
    assert year.iloc[0] == 25e3


def test_a_users_load_and_weather_are_sized():
    load = 30 * load_of(unit=None)
    study = design(load=load, load_unit="kWh", weather=ew.read_weather(None), mount="two-axis")
    outcome = study.run("ga+ts", workers=1)
    found = outcome.indicators
    assert found["served_kWh"] + found["unmet_kWh"] == pytest.approx(load.sum())
    assert found["unmet_pct"] <= 0.5
    alone = build(
        load=load, load_unit="kW", weather=ew.read_weather(None), mount="two-axis", **outcome.best
    )
    again = indicators(ew.simulate(alone, step="1 d"))
    assert {name: again[name] for name in found} == pytest.approx(found)


@pytest.mark.slow
def test_tabu_search_from_the_published_start():
    outcome = sizing().run(ew.studies.TabuSearch(start=TABU_START), workers=1)
    assert list(outcome.best.values()) == [9, 0, 25, 5, 0, 110, 36, "LF"]
    assert outcome.calls == 1 + 2373 == pytest.approx(2419, rel=0.05)
    assert outcome.indicators["coe_EUR_kWh"] == pytest.approx(0.22629, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_default_method_reaches_the_best_known_cost(seed):
    assert design().run(seed=seed, workers=1).indicators["coe_EUR_kWh"] < BEST_KNOWN


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ga", "sa"])
def test_tabu_search_finishes_what_the_others_begin(method):
    runs = (sizing().run(name, workers=1) for name in (method, f"{method}+ts"))
    alone, hybrid = (outcome.indicators["coe_EUR_kWh"] for outcome in runs)
    assert hybrid <= alone and hybrid < 1.025 * BEST_KNOWN


@pytest.mark.slow
def test_along_the_front_biodiesel_replaces_diesel():
    front = design(study="front").run(workers=1).front
    cheap, clean = front.iloc[0], front.iloc[-1]
    assert cheap["coe_EUR_kWh"] < 0.2225 and clean["ghg_t"] < 280
    assert clean["biodiesel_L"] > clean["diesel_L"] and cheap["diesel_L"] > 5 * cheap["biodiesel_L"]
    assert front["turbines"].min() >= 9 and front["pv_kW"].median() < 8


def test_a_longer_step_keeps_the_energy_of_the_load():
    result = ew.simulate(build(step="1 h"))
    assert len(result.seconds) == 8761 and result.statistics["steps"] == 8760
    assert result.integral("load.P", "kWh") == pytest.approx(209_409.4, abs=0.05)


@pytest.mark.slow
def test_the_scenarios_come_in_one_table(tmp_path):
    held = {"turbines": 9, "pv_kW": 4, "biodiesel_kW": 10, "fuel_cell_kW": 0, "batteries": 100}
    held |= {"converter_kW": 36, "strategy": "LF", "diesel_kW": 30}
    cases = design("scenarios", **held).run("random", budget=4, workers=1)
    cost = cases.table["coe_EUR_kWh"]
    assert len(cases.summary()["cases"]) == 12 and cost.notna().all()
    assert (cost[["wind +10 %", "subsidy 50 %"]] < 0.95 * cost["base"]).all()
    assert (cost[["wind -10 %", "diesel +50 %", "hydrogen"]] > 1.05 * cost["base"]).all()
    assert ((cost["sun +5 %":"two axes"] / cost["base"] - 1).abs() < 0.015).all()
    cases.report(tmp_path / "scenarios.html")
    assert "two axes" in (tmp_path / "scenarios.html").read_text(encoding="utf-8")
