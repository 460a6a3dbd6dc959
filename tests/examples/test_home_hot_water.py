"""The demo plant on real weather."""

import numpy as np
import pytest

import enerweave as ew
from enerweave.examples.home_hot_water import build, indicators


def test_the_year_is_plausible_and_keeps_its_rules():
    result = ew.simulate(build())
    figures = indicators(result)
    assert result.duration == 365 * 86400 and result.balance_error < 1e-6
    assert 0.5 < figures["solar_fraction"] < 0.9 and 2.3 < figures["seasonal_cop"] < 3.5
    assert 0.15 < figures["cost_EUR"] / figures["electricity_kWh"] < 0.30
    # The cut-out at 85 °C reads the top layer, and leaves the collector to stagnate.
    assert 85 < result["tank.T[0]"].max() < 87 and result["collector.T"].max() > 130
    switched = result.events.query("variable == 'thermostat.on'")["time"]
    assert switched.diff().iloc[1::2].min().total_seconds() >= 1200 - 1e-3
    # Profile L draws 11.655 kWh a day, counted from 10 °C to the 45 °C at the tap.
    daily_mass = 11.655 * 3.6e6 / (ew.WATER.cp * 35)
    assert result.integral("tap.m_flow") == pytest.approx(365 * daily_mass, rel=1e-6)


def test_the_back_ends_agree():
    plant = build()
    days = [
        ew.simulate(plant, start="90 d", stop="93 d", solver=s)
        for s in ("native", "casadi", "scipy")
    ]
    for other in days[1:]:
        assert indicators(other) == pytest.approx(indicators(days[0]), rel=1e-4, abs=1e-6)
        assert list(other.events["variable"]) == list(days[0].events["variable"])
        assert np.abs(other["tank.T"] - days[0]["tank.T"]).max().max() < 0.01


@pytest.mark.filterwarnings("ignore::enerweave.PlantWarning")
def test_it_finishes_on_every_epw_file(data):
    fractions = {}
    for path in sorted((data / "weather").glob("*.epw")):
        result = ew.simulate(build(ew.read_weather(path)), step="1 d")
        assert result.balance_error < 1e-6, path.name
        fractions[path.name[:3]] = indicators(result)["solar_fraction"]
    assert 0.2 < fractions["FIN"] < fractions["GRC"] < 1
