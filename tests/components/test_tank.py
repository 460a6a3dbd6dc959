import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammainc
from thermal_plants import CP, feed, run

import enerweave as ew
from enerweave.components import Coil, ElectricHeater, FluidSource, MixedTank, StratifiedTank

IDEAL = {"U": 0, "conductivity": 0}


def plant_of(tank):
    plant = ew.System()
    plant.add("tank", tank)
    return plant


@pytest.mark.parametrize("layers", [1, 4, 25])
def test_charging_follows_the_cascade_of_mixed_volumes(layers):
    tank = StratifiedTank(layers=layers, volume="100 L", T=20, **IDEAL)
    plant = plant_of(tank)
    feed(plant, (tank.inlet_at(1), tank.outlet_at(0)), "supply", T=60, m_flow=0.1)
    outlet = run(plant, 2000, step=100)["tank.outlet_bottom.T"]
    assert np.allclose(outlet, 20 + 40 * gammainc(layers, layers * outlet.index / 1000), atol=1e-5)


def test_layers_outside_the_path_of_the_flow_keep_their_temperature():
    tank = StratifiedTank(T=[80, 70, *[50] * 6, 20, 10], **IDEAL)
    plant = plant_of(tank)
    feed(plant, (tank.inlet_at(0.25), tank.outlet_at(0.75)), "supply", T=30, m_flow=1)
    assert np.allclose(run(plant)["tank.T"].iloc[-1], [80, 70, *[30] * 6, 20, 10], atol=1e-4)


@pytest.fixture(
    scope="module", params=["quadratic", pytest.param("linear", marks=pytest.mark.slow)]
)
def crossed(request):
    """Two reversible streams through one tank."""
    tank = StratifiedTank(layers=6, volume="60 L", U=0, buoyancy=request.param)
    plant = plant_of(tank)
    plant.connect(plant.add("a", FluidSource(m_flow=0)).outlet, tank.port_at(1))
    plant.connect(plant.add("b", FluidSource(m_flow=0)).outlet, tank.port_at(0.4))
    plant.connect(plant.add("c", FluidSource()).outlet, tank.port_at(0))
    return ew.Simulator(plant, 900, 20, solver="casadi", tolerance=1e-8)


@given(
    temperatures=st.lists(st.floats(5, 95), min_size=9, max_size=9),
    flows=st.lists(st.floats(-0.2, 0.2), min_size=6, max_size=6),
)
def test_any_flows_conserve_energy_and_never_overshoot(crossed, temperatures, flows):
    inputs = dict(zip(["a.T", "b.T", "c.T"], temperatures, strict=False))
    for name, values in {"a.m_flow": flows[:3], "b.m_flow": flows[3:]}.items():
        inputs[name] = pd.Series(values, [0, 300, 600])
    result = crossed.run({"tank.T": temperatures[3:]}, inputs)
    T = result["tank.T"].to_numpy()
    assert min(temperatures) - 1e-4 <= T.min() and T.max() <= max(temperatures) + 1e-4
    assert result.balance_error < 1e-7


@pytest.mark.parametrize(
    ("buoyancy", "inversion"),
    [("linear", 10 * math.exp(-2 * 60 / 30)), ("quadratic", 10 / (1 + 2 * 10 * 60 / 30))],
)
def test_an_inversion_mixes_by_the_stated_law(buoyancy, inversion):
    tank = StratifiedTank(layers=2, T=[40, 50], buoyancy=buoyancy, mixing_time=30, **IDEAL)
    top, bottom = run(tank, 60)["T"].iloc[-1]
    assert (bottom - top, bottom + top) == pytest.approx((inversion, 90), rel=1e-6)


def test_a_stable_tank_only_conducts():
    tank = StratifiedTank(layers=2, volume=1, height=2, T=[60, 20], U=0, conductivity=2)
    top, bottom = run(tank, "10 d")["T"].iloc[-1]
    assert top - bottom == pytest.approx(40 * math.exp(-2 * 864000 / (500 * CP)))


def test_the_default_mixing_is_alike_for_any_number_of_layers():
    def inversion(layers):
        tank = StratifiedTank(layers=layers, T=20, **IDEAL)
        plant = plant_of(tank)
        plant.connect(plant.add("heater", ElectricHeater(on=1)).surface, tank.surface_at(0))
        T = run(plant, "1 h", tolerance=1e-6)["tank.T"].iloc[-1]
        return T.iloc[-1] - T.iloc[0]

    assert inversion(30) == pytest.approx(inversion(15), rel=0.05)


def test_losses_follow_the_geometry():
    tank = StratifiedTank(volume=math.pi * 0.3**2 * 0.35, height=0.35, U=0.07, U_top=0, T=21)
    assert run(tank, 1)["Q_loss"].iloc[0] == pytest.approx(9 * 0.0046181 + 0.0244102, rel=1e-4)


def test_a_mixed_tank_cools_exponentially_at_any_volume():
    simulator = ew.Simulator(MixedTank(UA=3, T=70), "1 d", solver="casadi", tolerance=1e-9)
    for volume in (0.1, 2):
        end = simulator.run({"volume": volume})["T"].iloc[-1]
        assert end == pytest.approx(20 + 50 * math.exp(-3 * 86400 / (1000 * volume * CP)))


def test_two_coils_in_one_tank_add_up():
    tank = StratifiedTank(T=40, **IDEAL)
    plant = plant_of(tank)
    for name, T, span in [("solar", 70, (0.5, 0)), ("tap", 10, (0, 1))]:
        coil = plant.add(name, Coil())
        plant.connect(coil.surface, tank.surface_at(*span))
        feed(plant, coil, f"{name}_supply", T=T, m_flow=0.05)
    result = run(plant)
    gained = 300 * CP * (result["tank.T_mean"].iloc[-1] - 40)
    assert result.integral("solar.Q_flow") > 0 > result.integral("tap.Q_flow")
    assert gained == pytest.approx(result.integral(["solar.Q_flow", "tap.Q_flow"]).sum())


@pytest.mark.parametrize(
    ("span", "passed"), [((0.3, 0), [30, 20, 10]), ((0.6, 0.8), [70, 80]), ((0.55, 0.52), [60])]
)
def test_a_coil_passes_the_layers_of_its_span_in_order(span, passed):
    tank = StratifiedTank(T=range(100, 0, -10), check_boiling=False)
    plant = plant_of(tank)
    coil = plant.add("coil", Coil(effectiveness=1 - 0.15 ** len(passed)))
    plant.connect(coil.surface, tank.surface_at(*span))
    feed(plant, coil, "supply", T=50, m_flow=0.1)
    T = 50
    for layer in passed:
        T = 0.15 * T + 0.85 * layer
    assert run(plant, 1)["coil.outlet.T"].iloc[0] == pytest.approx(T)


@pytest.mark.parametrize(
    ("height", "reading"), [(1, 80), (0.875, 80), (0.5, 50), (0.3, 34), (0, 20)]
)
def test_a_sensor_reads_between_the_layers(height, reading):
    tank = StratifiedTank(layers=4, T=[80, 60, 40, 20])
    plant = plant_of(tank)
    plant.connect(tank.T_at(height), plant.add("probe", MixedTank()).T_ambient)
    assert run(plant, 1)["probe.T_ambient"].iloc[0] == pytest.approx(reading)


def test_boiling_stops_the_run_unless_that_is_switched_off():
    def boil(**settings):
        tank = MixedTank(volume="10 L", **settings)
        plant = plant_of(tank)
        plant.connect(plant.add("heater", ElectricHeater(on=1)).surface, tank.surface_at(0))
        return run(plant, 900)

    with pytest.raises(ew.SolverError, match=r"tank\.T .* 100 °C.*high-limit"):
        boil()
    assert boil(check_boiling=False)["tank.T"].max() > 110
    assert not boil(medium=ew.GLYCOL).warnings


@pytest.mark.parametrize("height", [1.2, -0.1, "top", math.nan])
def test_a_height_is_a_share_of_the_tank(height):
    with pytest.raises(ew.InputError, match="share of the whole"):
        StratifiedTank().inlet_at(height)


def test_a_misspelt_option_names_the_nearest():
    with pytest.raises(ew.ModelError, match="Did you mean 'effectiveness'"):
        Coil(efectiveness=0.8)
