import pytest

import enerweave as ew
from enerweave.examples import solar_cooling


@pytest.fixture(scope="module")
def simulator():
    return ew.Simulator(solar_cooling.build())


@pytest.fixture(scope="module")
def summer(simulator):
    return simulator.run()


def test_a_summer_keeps_the_office_cool(summer):
    figures = solar_cooling.indicators(summer)
    assert summer.duration == 92 * 86400
    assert summer.balance_error < 1e-8
    assert not summer.warnings
    assert (summer["zone.T"] < 26).mean() > 0.85
    # The characteristic lines give a COP between 0.45 at no thrust and 0.82 without bound.
    assert 0.6 < figures["thermal_cop"] < 0.82
    assert summer.integral("tower.Q_flow") == pytest.approx(
        summer.integral("chiller.Q_flow") + summer.integral("chiller.Q_drive"), rel=1e-3
    )


def test_the_chiller_never_starts_faster_than_its_curve(summer):
    load = summer["chiller.load"]
    fastest = ew.components.Gompertz().load(15 * 60)
    assert 0.5 < load[load.shift() < 1e-4].max() <= fastest + 1e-3


def test_without_sun_there_is_no_cooling(simulator):
    dark = simulator.run({"collectors.eta0": 0, "hot_store.T": 40}, stop="10 d")
    assert dark.integral("chiller.Q_flow") == 0
    assert dark["zone.T"].iloc[-1] > 30


def test_a_southern_site_runs_its_own_summer(data):
    weather = ew.read_weather(data / "weather" / "AUS_NSW.Sydney.947670_IWEC.epw")
    result = ew.simulate(solar_cooling.build(weather))
    assert result.index[0].month == 1
    assert solar_cooling.indicators(result)["cooling_kWh"] > 1000


@pytest.mark.slow
def test_an_optimised_day_beats_the_thermostats():
    plan = solar_cooling.optimize(solar_cooling.build(), step="1 h").solve()
    replay, rules = plan.replay(), plan.baseline()
    planned, ruled = solar_cooling.indicators(replay), solar_cooling.indicators(rules)
    assert planned["electricity_kWh"] < 0.85 * ruled["electricity_kWh"]
    assert planned["overheating_Kh"] < 0.1 * ruled["overheating_Kh"]
    assert planned["cost_EUR"] == pytest.approx(plan.costs["electricity"], rel=1e-3)
    for name, sign in ("hot_store.T_mean", 1), ("cold_store.T", -1), ("zone.T_mass", -1):
        assert sign * (replay[name].iloc[-1] - rules[name].iloc[-1]) > -0.5


def test_a_day_outside_the_summer_is_refused():
    with pytest.raises(ew.InputError, match="from '06-02' to '08-31'"):
        solar_cooling.optimize(solar_cooling.build(), day="12-24")
