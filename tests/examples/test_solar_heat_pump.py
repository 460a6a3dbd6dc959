"""The plant of Karanasos (2021) against closed forms, an independent code and his surrogates."""

import itertools

import numpy as np
import pandas as pd
import pytest

import enerweave as ew
from enerweave.examples.solar_heat_pump import athens, build, indicators
from enerweave.examples.solar_heat_pump.controllers import ThesisRules
from enerweave.examples.solar_heat_pump.design import each_month, evaluator
from enerweave.examples.solar_heat_pump.optimize import optimize
from enerweave.examples.solar_heat_pump.search import sample
from enerweave.examples.solar_heat_pump.surrogates import COVERAGE, ELECTRICITY, MonthlyFits

NOMINAL = {"height": 0.35, "area": 4.0, "setpoint": 45, "flow": 0.3, "collector": "selective"}

# Electricity, hot-water coverage, heat coverage and solar heat of the nominal design. They are not
# published: they come from a separate program, with Heun's rule at 1 s.
DERIVED = {
    ("as_run", 7): (1.889, 89.974, 73.649, 471.941),
    ("as_run", 12): (2.86, 89.878, 65.695, 100.358),
    ("as_described", 1): (4.373, 90.249, 37.383, 195.846),
    ("as_described", 7): (0.357, 98.848, 83.219, 461.91),
    ("as_described", None): (28.67, 92.85, None, 3747),
    ("corrected", 1): (17.081, 97.183, 23.729, 116.579),
    ("corrected", 7): (0.357, 113.109, 73.742, 466.431),
    ("corrected", None): (82.02, 104.76, None, 3183),
}


def assert_derived(found, preset, month):
    electricity, coverage, heat_coverage, solar = DERIVED[preset, month]
    assert found[ELECTRICITY] == pytest.approx(electricity, rel=0.03, abs=0.1)
    assert found[COVERAGE] == pytest.approx(coverage, abs=0.5)
    assert found["solar_kWh"] == pytest.approx(solar, rel=0.02)
    if heat_coverage:
        assert found["heat_coverage_pct"] == pytest.approx(heat_coverage, rel=0.02)


def moment(plant, **parameters):
    result = ew.simulate(plant, stop=1, solver="casadi", parameters=parameters)
    return result.table.iloc[0]


def swept(designs, months, **settings):
    rows = each_month(pd.DataFrame(designs), months)
    return ew.studies.sweep(evaluator(**settings), rows, workers=1)


@pytest.fixture(scope="module")
def january():
    return ew.simulate(build(month=1))


def test_the_standin_weather_has_its_check_values():
    weather = athens.standin_weather()
    assert weather["G"].iloc[[12, 4356]].tolist() == pytest.approx([743.32, 856.35], abs=0.005)
    assert (weather["T_air"].iloc[[12, 4356]] - 5).tolist() == pytest.approx(
        [8.988, 28.371], abs=5e-4
    )
    assert weather["G"].sum() == pytest.approx(1715e3)
    assert round(weather["G"].max()) == 1072
    assert len(athens.standin_weather(2024)) == 8784


@pytest.mark.parametrize(("flow", "outlet"), [(0.1, 52.1753), (0.3, 47.6867), (0.5, 46.6567)])
def test_the_heat_pump_solves_its_own_loop(flow, outlet):
    first = moment(build(month=7, ground=5, flow=flow, setpoint=49), **{"tank.T": 45})
    lift = outlet - 5
    assert first["heat_pump.T_supply"] == pytest.approx(outlet, abs=5e-5)
    assert first["heat_pump.COP"] == pytest.approx(0.0015 * lift**2 - 0.2172 * lift + 9.9075, 1e-5)
    assert first["heat_pump.P"] == pytest.approx(1000)


@pytest.mark.parametrize("lids", [1, 2])
def test_the_tank_loses_through_its_side_and_its_lids(lids):
    first = moment(build(month=7, lid_loss=lids == 2), **{"tank.T": 60})
    UA = (10 - lids) * 0.0046181 + lids * 0.0244102
    assert first["tank.Q_loss"] == pytest.approx(UA * (60 - first["site.T_air"]), rel=1e-5)


def test_corrected_january(january):
    found = indicators(january)
    assert_derived(found, "corrected", 1)
    assert january.balance_error < 1e-6
    assert not january.warnings
    assert january.integral("tap.m_flow") == pytest.approx(31 * 100)
    assert (
        found["heat_pump_starts"]
        == january.events.eval("variable == 'controller.backup.on' and value == 1").sum()
    )
    assert january["collector.efficiency"][january["site.G"] == 0].eq(0).all()


def test_the_solar_coil_and_the_tap_coil_add_up_in_one_tank(january):
    gained = 10 * 41282.6 * np.diff(january["tank.T_mean"].iloc[[0, -1]])[0]
    names = ["solar_coil.Q_flow", "heat_pump.Q_flow", "tap.Q_flow", "tank.Q_loss"]
    solar, *others = (january.integral(name) for name in names)
    assert solar > 50 * 3.6e6
    assert solar + others @ np.array([1, -1, -1]) == pytest.approx(gained, rel=1e-5)


def test_as_run_loses_its_solar_heat_and_restarts_at_midnight():
    result = ew.simulate(build("as_run", 7), stop="2 d")
    assert result.integral("solar_coil.Q_flow") > 3.6e6
    assert indicators(result)["solar_to_tank_kWh"] == 0
    residuals = result.balance["residual"].drop("whole plant").abs()
    assert sorted(residuals.index[residuals > 1e4]) == [
        f"{name}_coil_contact" for name in ("solar", "surplus", "tap")
    ]
    before, after = (result.table.loc[f"2001-07-{at}"] for at in ("01 23:45", "02 00:00"))
    assert np.ptp(before.filter(like="surplus.T[")) > 0.5
    assert np.ptp(after.filter(like="surplus.T[")) == 0
    assert after["surplus.T[0]"] == pytest.approx(before["surplus.T_mean"], abs=0.05)
    assert after["collector.T"] == 12


@pytest.mark.parametrize("restart", [True, False])
def test_each_month_starts_cold_unless_the_year_is_continuous(restart):
    span = {"start": "2001-07-31 22:00", "stop": "2001-08-01 01:00"}
    plant = build(monthly_restart=restart)
    result = ew.simulate(plant, **span, parameters={"tank.T": 60}, solver="casadi")
    assert result["tank.T_mean"]["2001-08-01 00:00"] == pytest.approx(25.7 if restart else 60, 0.01)
    assert result["heat_pump.on"]["2001-08-01 00:00"] == restart
    assert result.balance_error < 1e-6


def test_the_rules_are_the_published_ones_at_every_sample():
    """Skipping idle samples changes nothing: a plain loop over all of them gives the same."""
    rng, count, period = np.random.default_rng(1), 400, 10
    levels = {
        "T_collector": [44, 49.7, 51],
        "T_top": [44, 45, 46, 50],
        "T_surplus_top": [43, 44, 52],
    }
    stamps = np.append(0, np.cumsum(rng.uniform(1, 25, count - 1)))
    inputs = {name: pd.Series(rng.choice(T, count), stamps) for name, T in levels.items()}
    stop = period * (stamps[-1] // period)
    result = ew.simulate(ThesisRules(period=period), stop, period, inputs, solver="casadi")
    p = r = u = 0
    expected = []
    for time in result.seconds:
        Tc, Td, Tb = (series.asof(time) for series in inputs.values())
        if Td < 50 and Tc > Td + 0.5:
            p, r = 1, 0
        elif Tc > Tb + 0.5 and (Td >= 50 or Tc <= Td - 0.5):
            p, r = 1, 1
        elif Tc <= Tb - 0.5 or (Td < 50 and Tc <= Td - 0.5):
            p = 0
        u = 0 if (p and not r) or Td > 45.5 else 1 if Td <= 44.5 else u
        expected.append([p, r, u])
    assert len(set(map(tuple, expected))) >= 6
    assert result[["pump", "diverter", "heat_pump"]].to_numpy().tolist() == expected


def test_a_users_own_controller():
    class HeatPumpOnly(ew.Component):
        T_set = ew.Parameter(0, "degC")
        T_top = ew.Input("degC")
        pump, diverter, heat_pump = ew.Discrete(0), ew.Discrete(0), ew.Discrete(0)

        def equations(self):
            yield ew.when(self.T_top < self.T_set - 5, heat_pump=1)
            yield ew.when(self.T_top > self.T_set, heat_pump=0)

    plant = build(month=7, controller=HeatPumpOnly, setpoint=40)
    result = ew.simulate(plant, stop="1 h", solver="casadi")
    assert indicators(result)["heat_pump_starts"] == 1
    assert result["tank.T[0]"].iloc[-1] == pytest.approx(40, abs=0.5)


def test_a_users_weather_mains_and_draw():
    weather = ew.read_weather()
    plant = build(month=3, weather=weather, air_offset=0, mains="weather", draw="M", tilt=30)
    result = ew.simulate(plant, stop="9 h", step="1 h", solver="casadi")
    assert result.index[0] == pd.Timestamp("2001-03-01", tz=weather.table.index.tz)
    given = {"G": weather.on_plane(30)["G"], "T_air": weather.T_air, "T_ground": weather.T_mains}
    for name, series in given.items():
        assert result[f"site.{name}"].tolist() == pytest.approx(series[result.index].tolist())
    assert result.integral("tap.m_flow") > 30


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "as-run"}, "Did you mean as_run"),
        ({"collector": "flat"}, "black, selective, evacuated, unglazed"),
        ({"month": 13}, "month cannot be 13"),
        ({"height": -1}, "height"),
        ({"controller": "pid"}, "thesis, differential"),
        ({"mains": "weather"}, "needs a weather file"),
        ({"tilt": 30}, "Give a weather file"),
        ({"users": -1}, "users"),
        ({"year": 1}, "year"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ew.Error, match=message):
        build(**settings)


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "month"), [("as_run", 7), ("as_described", 1)])
def test_derived_values_under_the_sampled_rules(preset, month):
    result = ew.simulate(build(preset, month))
    found = indicators(result)
    assert_derived(found, preset, month)
    assert found["solar_to_tank_kWh"] == 0
    if preset == "as_described":
        assert result.balance_error < 1e-6
        assert found["pump_starts"] > 31 * 2000


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "unglazed"), [("as_described", 4.373), ("corrected", 29.1)])
def test_derived_values_of_twelve_months(preset, unglazed):
    runs = swept([NOMINAL, NOMINAL | {"collector": "unglazed"}], range(1, 13), preset=preset)
    months = runs.query("collector == 'selective'").set_index("month")
    assert_derived(months.loc[7], preset, 7)
    year = months.agg({ELECTRICITY: "sum", COVERAGE: "mean", "solar_kWh": "sum"})
    assert_derived(year, preset, None)
    # In January the collector's type matters only once the plant is corrected.
    assert runs[ELECTRICITY].iloc[1] == pytest.approx(unglazed, rel=0.03)


@pytest.mark.slow
def test_as_run_is_near_the_published_surrogates_from_march_on():
    runs = swept(sample(24), range(3, 13), preset="as_run")
    coverage = runs[COVERAGE] - MonthlyFits.published("coverage").at(runs)
    electricity = runs[ELECTRICITY] - MonthlyFits.published("electricity").at(runs)
    assert ((coverage**2).groupby(runs["month"]).mean() ** 0.5).max() <= 0.6
    assert coverage.abs().max() <= 1.5
    # The published scheme creates energy, so a sound one needs more electricity.
    assert electricity.groupby(runs["month"]).mean().between(0, 0.5).all()
    assert electricity.abs().max() <= 0.8

    terms = dict.fromkeys(range(3, 13), ["1", "height", "setpoint", "flow", "area", "a1"])
    slopes = MonthlyFits.fit_terms(runs, ELECTRICITY, terms).coefficients
    assert (slopes[["height", "setpoint", "flow"]] * [1, 1, -1] > 0).all(axis=None)
    slopes = MonthlyFits.fit_terms(runs, COVERAGE, terms).coefficients
    assert slopes["setpoint"].tolist() == pytest.approx([2] * 10, abs=0.1)
    # Across their whole ranges, the collector's size and type are worth under half a kelvin.
    assert (slopes[["area", "a1"]].abs() * [5, 20] < 1).all(axis=None)


@pytest.mark.slow
def test_the_nominal_design_is_near_its_published_july_and_december():
    runs = swept([NOMINAL], [7, 12], preset="as_run")
    assert MonthlyFits.published("electricity").at(runs).tolist() == [1.81, 2.49]
    assert MonthlyFits.published("coverage").at(runs).tolist() == [89.53, 89.75]
    assert (runs[ELECTRICITY] - [1.81, 2.49]).between(0, 0.5).all()
    assert runs[COVERAGE].tolist() == pytest.approx([89.53, 89.75], abs=0.6)
    assert_derived(runs.iloc[1], "as_run", 12)


@pytest.mark.slow
def test_winter_coverage_collapses_for_collectors_that_lose_little():
    kinds = itertools.product([2.0, 6.9], ["evacuated", "black"])
    designs = [NOMINAL | {"area": area, "collector": kind} for area, kind in kinds]
    for _, runs in swept(designs, [1, 2], preset="as_run").groupby("month"):
        small_tubes, small_plate, large_tubes, large_plate = runs[COVERAGE]
        assert small_tubes < min(small_plate, large_tubes, 80)
        assert max(small_plate, large_tubes) < large_plate + 0.5


@pytest.mark.slow
def test_a_planned_day_costs_less_than_the_rules():
    plan = optimize(build())
    replay, rules = plan.replay(), plan.baseline()
    assert replay.parameters["tank.mixing_time"] == rules.parameters["tank.mixing_time"] == 2
    assert indicators(replay)["cost_EUR"] < 0.9 * indicators(rules)["cost_EUR"]
    assert replay["tank.T_mean"].iloc[-1] > rules["tank.T_mean"].iloc[-1] - 0.1
    assert (replay.violations["miss"] <= 0.1).all()
    assert replay.balance_error < 1e-6
