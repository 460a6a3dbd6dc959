"""The hot-water hub against the tables of Kilis (2020).

In the files, columns named recomputed_*, expected_* and status are not from the thesis: they come
from a separate calculation of its equations. So do the annual figures and the sizing optima.
"""

import functools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import enerweave as ew
from enerweave.cli import main
from enerweave.examples import hot_water_hub as hub

SHARES = {name: f"{name}_account.share" for name in hub.HEATERS}


def published(name):
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv")).fillna("")


@functools.cache
def plant(zone, model="M1"):
    return hub.build(zone, model)


@functools.cache
def solved(zone, model, replicate=True):
    return hub.optimize(plant(zone), zone, model, replicate)


@functools.cache
def coefficients(zone):
    return hub.coefficients(plant(zone))


def slots(plan, values):
    return plan.means(values).set_axis(coefficients("D").index)


def annual(zone, model, title, replicate=True):
    return hub.by_device(solved(zone, model, replicate))[title].sum()


def order(totals):
    return " ".join(totals[totals > 1e-6].sort_values(ascending=False).index)


def test_demand_rating_and_seasonal_cop():
    assert [hub.demand(z).loc[1, "month_kWh"] for z in "AD"] == approx([459.35, 585.67], abs=0.01)
    assert [hub.demand(z)["month_kWh"].sum() for z in "AD"] == approx([4333.04, 5314.52], abs=0.01)
    assert hub.demand("B")["day_kWh"].sum() < hub.demand("C")["day_kWh"].sum()
    assert hub.demand([15] * 12, 300, cp=4200).loc[6, "rating_kW"] == approx(2.1)
    for zone, cop in (("A", 3.373), ("D", 2.814)):
        alone = ew.simulate(plant(zone), solver="casadi")
        assert hub.indicators(alone)["seasonal_cop"] == approx(cop, abs=1e-3)
        assert alone.balance_error < 1e-9


@pytest.mark.parametrize("zone", "AD")
def test_monthly_coefficients(zone):
    needs = hub.demand(zone)
    for _, row in published("monthly_coefficients").query("zone == @zone").iterrows():
        need, day, night = (
            needs.loc[row.month],
            *(coefficients(zone).loc[row.month, h] for h in (12, 4)),
        )
        hours = need["month_kWh"] / need["hour_kWh"]
        ours = {
            "demand_kWh_month": (need["month_kWh"], 0.01),
            "demand_kWh_h": (need["hour_kWh"], 1e-3),
            "power_kW": (day["hp", "size"], 1e-3),
            "area_m2": (day["sol", "size"], 0.01),
            "x_el_day_EUR_h": (day["el", "x"], 1e-4),
            "x_el_night_EUR_h": (night["el", "x"], 1e-4),
        }
        for name in hub.HEATERS:
            ours[f"input_{name}_kWh_month"] = day[name, "u"] * hours, 0.01
            ours |= {f"{c}_{name}_EUR_h": (day[name, c], 1e-6 if c == "k" else 1e-4) for c in "xky"}
        for column in row.index[2:-1]:
            if column not in row.misprinted_columns:
                assert row[column] == approx(ours[column][0], abs=ours[column][1]), (
                    row.month,
                    column,
                )


def test_hourly_heat_pump_figures():
    slip = hub.demand("D")["hour_kWh"] / hub.demand("A")["hour_kWh"]
    for _, row in published("heat_pump_hourly").iterrows():
        hp = coefficients(row.zone)["hp"].loc[row.month, row.hour]
        paid = hp[["u", "x", "y"]] * (slip[row.month] if row.zone == "A" else 1)
        for column, ours in zip(row.index[3:7], [hp["efficiency"], *paid], strict=True):
            if column not in row.misprinted_or_short_columns:
                assert row[column] == approx(ours, abs=1.1e-4), (row.zone, row.month, column)


def test_the_coupling_matrix_of_equal_shares():
    row = hub.coupling(plant("D"), dict.fromkeys(hub.HEATERS, 0.2)).loc[1, 4]
    inverse = {"oil": 1 / 0.8, "biomass": 1 / 0.9, "sunshine": 1 / 0.98}
    assert (5 * row).to_dict() == approx(inverse | {"electricity": 1 / 0.95 + 1 / 2.148588})


def test_optima_by_month_and_band():
    for (model, zone), rows in published("band_optima").groupby(["model", "zone"]):
        plan, (w1, w2) = solved(zone, model), hub.MODELS[model]
        bands, shares = hub.band_table(plan, model), slots(plan, SHARES)
        day = coefficients(zone)["el", "x"] / coefficients(zone)["el", "u"] > 0.1
        for row in rows.itertuples():
            inside = day.loc[row.month] == (row.band == "day")
            hours = inside.index[inside | (row.band == "all")]
            costs = bands.loc[row.month, "cost_EUR_h"]
            mean = np.mean([costs["day" if day[row.month, h] else "night"] for h in hours])
            assert mean == approx(row.recomputed_mean_EUR_h, abs=1e-6)
            pumped = [int(h) for h in str(row.recomputed_hp_hours).split()] * (
                row.status == "mixed"
            )
            for h in hours:
                assert shares.loc[
                    (row.month, h), "hp" if h in pumped else row.expected_device
                ] == approx(1)
            if row.status == "mixed":
                own = coefficients(zone)[row.expected_device].loc[row.month].loc[hours].mean()
                mean = w1 * (own.x + own.k) + w2 * own.y
            assert mean == approx(row.expected_EUR_h, abs=6e-4)


@pytest.mark.parametrize(("zone", "total"), [("A", 17.448), ("D", 21.864)])
def test_environmental_optima_and_the_tie_rule(zone, total):
    plan = hub.optimize(plant(zone), zone, "M3", devices="bl,wd,el,hp,sol")
    assert plan.statistics["method"] == "LP"
    assert slots(plan, SHARES)["sol"].min() == approx(1)
    rounded = (3600 * slots(plan, "sol_account.environmental")).round(3).iloc[:, 0]
    months = rounded.groupby("month").sum() * hub.site.DAYS
    assert months.sum() == approx(total, abs=1e-6)
    rows = published("environmental_optima").query("zone == @zone")
    assert list(months[rows.month]) == approx(list(rows.optimum_EUR_month))


@pytest.mark.slow
@pytest.mark.parametrize("model", ["M7", "M8"])
def test_goal_shares(model):
    plan = solved("D", model)
    shares = slots(plan, SHARES)[["bl", "hp", "sol"]]
    misses = [table.set_axis(shares.index) for table in plan.deviations.values()]
    weights = [3600, 3600] if model == "M7" else [2 / misses[0].target, 1 / misses[1].target]
    objective = sum(w * (each.under + each.over) for w, each in zip(weights, misses, strict=True))
    for row in published("goal_shares").query("model == @model").itertuples():
        slot, kind = (row.month, row.hour), "printed" if row.status == "ok" else "recomputed"
        expected = [getattr(row, f"{kind}_{name}") for name in shares]
        assert list(shares.loc[slot]) == approx(expected, abs=1.1e-3)
        assert objective[slot] == approx(row.recomputed_objective, abs=1e-6)
        if row.status == "suboptimal":
            assert 0.0005 < 1 - objective[slot] / row.objective_of_printed_shares < 0.09
    if model == "M8":
        assert shares["sol"].drop(11).min() == approx(1, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("zone", "model", "replicate", "costs", "hours"),
    [
        ("A", "M1", True, (168.98, 70.39), (975, 2040, 2923, 2822)),
        ("A", "M1", False, (163.41, 68.51), (975, 1647, 3595, 2543)),
        ("D", "M1", True, (214.60, 96.12), (1425, 2350, 3078, 1907)),
        ("A", "M2", True, (185.67, 89.91), (975, 0, 4487, 3298)),
        ("A", "M2", False, (167.32, 85.12), (975, 0, 5242, 2543)),
        ("D", "M2", True, (238.14, 128.38), (1425, 0, 5195, 2140)),
        ("A", "M3", True, (237.76, 17.69), (0, 0, 0, 8760)),
        ("D", "M3", True, (351.09, 21.69), (0, 0, 0, 8760)),
        ("D", "M8", False, (351.09, 21.69), (0, 0, 0, 8760)),
        ("D", "M4", True, (263.30, 64.17), (0, 0, 2743, 6017)),
        ("D", "M7", False, (263.30, 64.17), (0, 0, 2743, 6017)),
        ("D", "M5", True, (247.19, 83.59), (0, 0, 4642, 4118)),
        ("D", "M7", True, (261.22, 66.49), (0, 0, 3008.7, 5751.3)),
        ("D", "M8", True, (351.82, 21.80), (3.6, 0, 0, 8756.4)),
    ],
)
def test_annual_figures_of_the_replay(zone, model, replicate, costs, hours):
    plan = solved(zone, model, replicate)
    replay = plan.replay()
    figures = hub.indicators(replay)
    assert (figures["economic_EUR"], figures["environmental_EUR"]) == approx(costs, abs=0.01)
    assert [
        figures[f"{n}_running_h"] for n in ("oil", "biomass", "heat_pump", "solar", "resistance")
    ] == approx([*hours, 0], abs=0.1)
    assert (replay.objective, replay.violation) == (approx(plan.objective), 0)


def test_the_trends_that_the_thesis_describes():
    cost, energy, hours = "Economic cost in EUR", "Input energy in kWh", "Operating time in h"
    assert order(annual("A", "M1", cost)) == "wd sol hp bl"
    assert order(annual("A", "M1", cost, False)) != "wd sol hp bl"
    assert order(annual("D", "M1", cost)) == "wd hp sol bl"  # the thesis has bl ahead of sol
    for zone in "AD":
        assert order(annual(zone, "M1", energy)) == "wd sol bl hp"
        assert order(annual(zone, "M2", cost)) == "hp sol bl"
    assert [order(annual("D", model, hours)) for model in ("M4", "M5")] == ["sol hp", "hp sol"]
    assert solved("D", "M5").objective == approx(198.11, abs=0.01)


@pytest.mark.parametrize("capital", ["thesis", "fixed", "hp:proportional"])
def test_weighted_sums_have_a_closed_form_under_any_capital_charge(capital):
    table = coefficients("D").drop(columns="wd", level=0).swaplevel(axis=1)
    least = (0.3 * (table["x"] + table["k"]) + 0.7 * table["y"]).min(axis=1)
    plan = hub.optimize(hub.build("D", capital=capital), "D", "M6")
    assert plan.objective == approx(least.groupby("month").sum() @ hub.site.DAYS)


def test_the_heat_capacity_of_the_text():
    plan = hub.optimize(hub.build("D", cp=4180))
    assert plan.objective == approx(215.25, abs=0.01)


@pytest.mark.parametrize(
    ("zone", "cost", "kW"),
    [("A", 198.20, [0.019, 0, 0, 2.964, 0]), ("D", 275.16, [0.019, 1.084, 0, 2.695, 0])],
)
def test_sizing_with_shared_capacity(zone, cost, kW):
    plan = hub.optimize(plant(zone, "sizing"), zone, "sizing")
    assert plan.objective == approx(cost, abs=0.01)
    assert list(plan.designs.values()) == approx(1000 * np.array(kW), abs=1)


@pytest.mark.slow
def test_the_published_figures_stand_beside_the_corrected():
    table = hub.published()
    assert table["agrees"].all()
    assert set(table.query("replicated != corrected").index.get_level_values(0)) == {"A"}


def test_hot_water_costs_what_the_last_heater_asks():
    prices = solved("D", "M3").marginal_prices["hot water"]
    assert list(3.6e6 * prices) == approx([0.004 / 0.98] * 288)


def test_comparison_side_by_side():
    table = hub.compare("A", ["M2"])["economic_EUR"]["A", "M2"]
    assert table.to_dict() == approx({"replicated": 185.67, "corrected": 167.32}, abs=0.01)


def test_mistakes_are_refused_with_their_cause():
    with pytest.raises(ew.InputError, match="no device 'gas'. Choose from bl, wd"):
        hub.optimize(plant("D"), devices="hp,gas")
    with pytest.raises(ew.InputError, match="target of environmental is zero"):
        hub.optimize(plant("D"), model="M8", environmental_target=0)
    with pytest.raises(ew.InputError, match="give a weather file"):
        hub.build("B")
    with pytest.raises(ew.InputError, match="not built for sizing"):
        hub.optimize(plant("D"), model="sizing")


@pytest.mark.parametrize("command", ["optimize", "simulate"])
def test_the_command_line(command, tmp_path, capsys):
    settings = ["--set", "zone=A", "--set", "model=M2", "--set", "replicate=true"]
    options = ["--json", "--solver", "casadi", "--report", str(tmp_path / "hub.html")]
    with pytest.raises(SystemExit, match="0"):
        main([command, "hot-water-hub", *settings, *options])
    figures = json.loads(capsys.readouterr().out)["indicators"]
    assert figures["economic_EUR"] == approx(185.67, abs=0.01)
    assert figures["corrected_economic_EUR"] == approx(167.32, abs=0.01)


@pytest.mark.slow
def test_a_tank_moves_the_year_to_the_night_tariff():
    plan = hub.optimize(hub.build("D", "year"), "D", "year")
    replay = plan.replay()
    figures = hub.indicators(replay)
    # oemof.solph finds the same optimum in benchmarks/dispatch.py.
    assert plan.objective == approx(198.63, abs=0.01)
    assert (figures["economic_EUR"], replay.violation) == (approx(plan.objective), 0)
    assert figures["demand_kWh"] == approx(5314.52, abs=0.01)
    heat = plan.totals("hp.Q_flow", by="band")["hp.Q_flow"]
    assert heat["0.05 EUR/kWh"] > 0.9 * heat.sum()
