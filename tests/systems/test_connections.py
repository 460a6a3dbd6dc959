"""Ports, nesting and the errors of wiring."""

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_plants import (
    Grid,
    Heater,
    Load,
    Mass,
    Pump,
    Reservoir,
    Tank,
    Volume,
    Wall,
    component,
    store,
    wire,
)  # fmt: skip

import enerweave as ew
from enerweave.systems.flatten import flatten
from enerweave.systems.ordering import match, strong_parts


def run(plant, **options):
    return ew.simulate(plant, solver="casadi", tolerance=1e-8, **options)


def test_walls_in_series_are_solved_symbolically():
    plant = wire(hot=Mass(T=60), one=Wall(G=30), two=Wall(G=15), cold=Mass())
    plant.connect(plant.hot.port, plant.one.a)
    plant.connect(plant.one.b, plant.two.a)
    plant.connect(plant.two.b, plant.cold.port)
    assert not flatten(plant).algebraics
    result = run(plant, stop=100, step=10)
    assert result["hot.T"].to_numpy() == pytest.approx(40 + 20 * np.exp(-result.seconds / 50))
    assert result.balance.loc["cold", "stored"] == pytest.approx(2e4 * (1 - np.exp(-2)))
    assert result.balance_error < 1e-9


def test_flow_reverses_and_stops_without_dividing():
    plant = wire(left=Reservoir(T=60), pump=Pump(), volume=Volume(), right=Reservoir(T=0))
    plant.connect(plant.left.port, plant.pump.a)
    plant.connect(plant.pump.b, plant.volume.a)
    plant.connect(plant.volume.b, plant.right.port)
    flow = pd.Series([0.1, 0, -0.1], [0, 1000, 2000])
    result = run(plant, step=1000, inputs={"pump.m_flow": flow})
    warm = 60 - 40 / np.e
    assert result["volume.T"].tolist() == pytest.approx([20, warm, warm, warm / np.e])
    assert result["volume.a.T"].iloc[[0, 2]].tolist() == pytest.approx([60, warm])
    assert result.balance_error < 1e-9
    assert result.mass_balance["residual"].abs().max() < 1e-9


def test_a_closed_loop_with_a_branch_mixes_and_conserves():
    plant = wire(hot=Volume(T=80), cold=Volume(), mixed=Volume(), p=Pump(), q=Pump(m_flow=0.3))
    plant.connect(plant.mixed.b, plant.p.a, plant.q.a, medium=ew.GLYCOL)
    plant.connect(plant.p.b, plant.hot.a)
    plant.connect(plant.q.b, plant.cold.a)
    plant.connect(plant.hot.b, plant.cold.b, plant.mixed.a)
    result = run(plant, stop="8 h")
    assert result["mixed.a.T"].iloc[0] == pytest.approx(35)
    assert result[["hot.T", "cold.T", "mixed.T"]].iloc[-1].tolist() == pytest.approx([40] * 3)
    assert result.balance.loc["hot", "stored"] == pytest.approx(-40 * 100 * ew.GLYCOL.cp)


def test_a_bus_sums_to_zero():
    plant = wire(grid=Grid(), lamp=Load(), panel=Load(P=-30))
    plant.connect(plant.grid.port, plant.lamp.port, plant.panel.port)
    assert run(plant, stop=10).integral("grid.port.P") == pytest.approx(-700)


def test_the_balance_shows_a_device_that_leaks():
    class Leaky(Mass):
        def equations(self):
            yield self.port.T == self.T
            yield self.C * ew.der(self.T) == self.port.Q_flow - 5
            yield ew.energy(self.C * self.T)

    result = run(Leaky(), stop=10)
    assert result.balance.loc["Leaky", "residual"] == pytest.approx(50)
    assert result.balance_error == pytest.approx(1)


def test_systems_nest_with_exposed_members():
    class Insulated(ew.System):
        outside = ew.HeatPort()

        def configure(self):
            mass, wall = self.add("mass", Mass()), self.add("wall", Wall())
            self.connect(mass.port, wall.a)
            self.connect(wall.b, self.outside)
            self.expose("G", wall.G)
            self.expose("T", mass.T)
            self.expose("inside", mass.port)

    plant = wire(one=Insulated(G=20), two=Insulated(G=20), heater=Heater())
    plant.connect(plant.one.outside, plant.two.outside)
    plant.connect(plant.one.T, plant.heater.T)
    result = run(plant, stop=50, parameters={"one.mass.T": 60})
    assert result["heater.T"].iloc[-1] == pytest.approx(40 + 20 / np.e)
    assert result.parameters["two.wall.G"] == 20


def test_signals_take_expressions_series_and_either_order():
    plant = wire(tank=Tank(UA=0), one=Heater(), two=Heater())
    plant.connect(plant.tank.Q_flow, plant.one.Q_flow + plant.two.Q_flow)
    plant.connect(pd.Series([0.0, 99.0], [0, 10]), plant.one.T)
    plant.connect("0 degC", plant.two.T)
    assert run(plant).integral("tank.Q_flow") == pytest.approx(9e4)


def test_two_components_join_by_like_names():
    plant = wire(tank=Tank(UA=20), heater=Heater(rating=2000))
    plant.connect(plant.tank, plant.heater)
    assert run(plant, stop="1 d").events.equals(run(store(), stop="1 d").events)


def test_freeing_a_variable_drops_what_drove_it():
    for name in ("heater.on", "heater.Q_flow", "tank.Q_flow"):
        model = flatten(store(), free=[name])
        assert name in [scalar.name for scalar in model.inputs]
        assert ca.depends_on(model.ode, model.scalars[name].symbol)
    assert not flatten(store(), free=["heater.on"]).updates


def test_a_bus_can_be_left_open_as_a_constraint():
    plant = wire(lamp=Load(), panel=Load())
    plant.connect(plant.lamp.port, plant.panel.port)
    model = flatten(plant, open_buses=True)
    (balance,) = model.constraints.values()
    assert model.function([balance])(0, [], [], [], [3, 4], 0) in (7, -7)


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        (lambda p: (p.tank.T, p.tank.Q_flow), r"tank\.T, in 'degC', to tank\.Q_flow, in 'W'"),
        (lambda p: (p.tank.T - p.mass.T, p.heater.T), "'K' a difference"),
        (lambda p: (p.mass.port, p.volume.a), r"heat port mass\.port to the fluid port volume\.a"),
        (lambda p: (p.mass.port, p.heater.T), "to the signal heater.T"),
        (lambda p: (p.tank.T, p.mass.T), "must be an Input"),
        (lambda p: (p.tank.T, p.heater.T, p.heater.T), r"heater\.T is driven twice"),
        (lambda p: (p.tank.T, Heater().T), "not part of rig"),
        (lambda p: (p.tank.Temp, p.heater.T), "nothing named 'Temp'"),
        (lambda p: (p.tnak.T, p.heater.T), "Did you mean 'tank'"),
    ],
)
def test_bad_connections_are_refused_at_once(ends, message):
    plant = wire(tank=Tank(), heater=Heater(), mass=Mass(), volume=Volume())
    with pytest.raises(ew.ModelError, match=message):
        plant.connect(*ends(plant))


def ring(*parts):
    plant = wire(**{f"{type(part).__name__.lower()}{i}": part for i, part in enumerate(parts)})
    for part, following in zip(parts, [*parts[1:], parts[0]], strict=True):
        plant.connect(part.b, following.a)
    return plant


def joined(**parts):
    plant = wire(**parts)
    plant.connect(*(part.port for part in parts.values()))
    return plant


def device(equations):
    return wire(unit=component(equations, x=ew.State(1), y=ew.Output(), p=ew.Parameter(1)))


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        (
            lambda: ring(Volume(), Volume()),
            "Nothing sets the flow through volume0 and volume1.*pump",
        ),
        (lambda: ring(Volume(), Pump(), Pump()), "set more than once, by pump. .*and pump"),
        (lambda: wire(pump=Pump()), "nothing is connected to pump"),
        (lambda: joined(one=Mass(), two=Mass()), r"states \w+\.T and \w+\.T are tied together"),
        (lambda: joined(one=Load(), two=Load()), "bus cannot balance"),
        (lambda: joined(one=Grid(), two=Grid()), "Nothing decides how"),
        (lambda: device(lambda s: [ew.der(s.x) == 1]), r"unit has too few equations.* unit\.y"),
        (lambda: device(lambda s: [s.y == 1]), r"unit has too few equations.* der\(unit\.x\)"),
        (lambda: device(lambda s: [ew.der(s.x) == 1, s.y == 1, s.y == s.x]), "unit has too many"),
        (lambda: device(lambda s: [s.x == s.x]), "always True"),
        (lambda: device(lambda s: [s.x > 1]), "not an equation"),
        (lambda: device(lambda s: [s.y == max(s.x, 1)]), "Use ew.where"),
        (lambda: device(lambda s: [ew.when(s.x > 1, y=1)]), "no Discrete or State"),
        (lambda: device(lambda s: [ew.der(s.y) == 1]), "not a state"),
        (lambda: device(lambda s: [ew.der(s.x) == Tank().T, s.y == 1]), "not part of this plant"),
    ],
)
def test_bad_models_name_the_part_and_a_remedy(plant, message):
    with pytest.raises(ew.ModelError, match=message):
        flatten(plant())


def test_one_circuit_holds_one_medium():
    plant = wire(pump=Pump(), volume=Volume())
    plant.connect(plant.pump.b, plant.volume.a, medium=ew.GLYCOL)
    plant.connect(plant.volume.b, plant.pump.a, medium=ew.WATER)
    with pytest.raises(ew.ModelError, match=r"glycol at pump\.b and water at volume\.b"):
        flatten(plant)


graphs = st.integers(1, 9).flatmap(
    lambda n: st.lists(st.lists(st.integers(0, n - 1), max_size=3), min_size=n, max_size=n)
)


@given(graphs)
def test_matching_and_blocks_agree_with_scipy(edges):
    from scipy.sparse import csgraph, csr_array

    dense = np.zeros((len(edges), len(edges)))
    for row, columns in enumerate(edges):
        dense[row, columns] = 1
    matching = match(edges, range(len(edges)))
    assert len(set(matching.values())) == len(matching) == csgraph.structural_rank(csr_array(dense))
    assert all(dense[row, column] for column, row in matching.items())
    parts = strong_parts(edges)
    assert len(parts) == csgraph.connected_components(dense, connection="strong")[0]
    place = {node: i for i, part in enumerate(parts) for node in part}
    assert all(place[j] <= place[i] for i, j in zip(*np.nonzero(dense), strict=True))


@given(st.integers(2, 8), st.integers(0, 1000))
def test_any_linear_system_is_solved(size, seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(size, size)) * (random.random((size, size)) < 0.6) + 4 * np.eye(
        size
    )
    wanted = random.normal(size=size)
    plant = component(lambda s: [ca.DM(matrix) @ s.v == matrix @ wanted], v=ew.Variable(size=size))
    assert run(plant, stop=1, step=1)["v"].iloc[0].tolist() == pytest.approx(wanted)
