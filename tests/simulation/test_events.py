"""State events, samples, the calendar and delays."""

import math

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from small_plants import SOLVERS, component

import enerweave as ew

each_solver = pytest.mark.parametrize("solver", SOLVERS)


@each_solver
def test_a_ball_bounces_when_it_should(solver):
    def ball(self):
        yield ew.der(self.h) == self.v
        yield ew.der(self.v) == -10
        yield ew.when(self.h < 0, v=-0.5 * self.v, bounces=self.bounces + 1)

    plant = component(ball, h=ew.State(5), v=ew.State(0), bounces=ew.Discrete(0))
    result = ew.simulate(plant, stop=2.98, solver=solver, tolerance=1e-9)
    assert result.events["time"].tolist() == pytest.approx(3 - 2 * 0.5 ** np.arange(7), abs=1e-5)


class Instants(ew.Component):
    """Updates declared against their data flow, with every kind of trigger."""

    u = ew.Input(default=0)
    last = ew.Discrete(0)
    second = ew.Discrete(0)
    first = ew.Discrete(0)
    a = ew.Discrete(1)
    b = ew.Discrete(2)
    jumps = ew.Discrete(0)
    chained = ew.Discrete(0)
    windows = ew.Discrete(0)
    crests = ew.Discrete(0)
    each = ew.Discrete(0, size=3)

    def equations(self):
        yield ew.every(1, last=self.second)
        yield ew.every(1, second=10 * self.first)
        yield ew.every(1, first=self.first + 1)
        yield ew.every("2 s", 0.5, a=self.b, b=self.a)
        yield ew.when(self.u > 0.5, jumps=self.jumps + 1)
        yield ew.when(self.jumps >= 2, chained=ew.time)
        inside = ew.any_of(ew.all_of(ew.time >= 1.25, ew.time < 1.26), ew.time >= 3.3)
        yield ew.when(inside, windows=self.windows + 1)
        yield ew.when(ca.sin(20 * ew.time) > 0.99, crests=self.crests + 1)
        yield ew.when(ew.time >= ca.DM([3, 1, 2]), each=ew.time)


@each_solver
def test_updates_fire_on_edges_and_in_data_flow_order(solver):
    inputs = {"u": pd.Series([1.0, 0, 1, 1, 1], [0, 1, 2, 3, 4])}
    simulator = ew.Simulator(Instants(), stop=4, step=1, inputs=inputs, solver=solver)
    result = simulator.run()
    assert result["last"].tolist() == [10, 20, 30, 40, 50]
    assert result["a"].tolist() == [1, 2, 2, 1, 1] and result["b"].tolist() == [2, 1, 1, 2, 2]
    assert result["jumps"].tolist() == [1, 1, 2, 2, 2]
    assert result["chained"].iloc[-1] == 2
    assert result.events.query("variable == 'windows'")["time"].tolist() == [1.25, 3.3]
    assert result["crests"].iloc[-1] == math.ceil(4 * 20 / (2 * math.pi))
    assert result["each"].iloc[-1].tolist() == [3, 1, 2]

    half = simulator.run(stop=2)
    rest = simulator.run(start=half)
    assert rest.table.equals(result.table.loc[2:])


@pytest.mark.parametrize("solver", ["native", "casadi"])
def test_the_calendar_agrees_with_pandas_across_a_leap_day_and_new_year(solver):
    fields = ["hour", "weekday", "day", "month", "day_of_year"]

    def equations(self):
        for name in fields:
            yield getattr(self, name) == getattr(ew.calendar, name)
        yield self.night == ew.any_of(ew.calendar.hour >= 23, ew.calendar.hour < 7)

    plant = component(equations, **{name: ew.Output() for name in [*fields, "night"]})
    result = ew.simulate(plant, start="2023-12-25 05:00", stop="70 d", step="1 h", solver=solver)
    for name in fields:
        expected = getattr(result.index, name.replace("weekday", "day_of_week"))
        assert result[name].tolist() == pytest.approx(expected), name
    assert result.integral("night") == pytest.approx(70 * 8 * 3600, rel=1e-12)


@each_solver
def test_a_delay_repeats_its_input_later(solver):
    def equations(self):
        yield self.late == ew.delay(ca.sin(ew.time), 2.0, start=-1, samples=40)
        yield self.table == ew.lookup(ew.time, [1, 2, 4], [10, 30, 20])

    plant = component(equations, late=ew.Output(), table=ew.Output())
    result = ew.simulate(plant, stop=6, step=0.13, solver=solver)
    t = result.seconds
    assert result["late"].to_numpy() == pytest.approx(np.where(t < 2, -1, np.sin(t - 2)), abs=4e-4)
    assert result["table"].to_numpy() == pytest.approx(np.interp(t, [1, 2, 4], [10, 30, 20]))
    assert result.integral("table") == pytest.approx(120, rel=1e-5)
    assert result.events.empty


@pytest.mark.parametrize("solver", ["native", "casadi"])
def test_rounding_and_remainders_are_integrated_exactly(solver):
    def equations(self):
        yield self.stairs == ca.floor(ew.time) + ca.ceil(ew.time / 2) + ca.sign(ew.time - 1)
        yield self.saw == ca.fmod(ew.time - 3, 1.5)

    plant = component(equations, stairs=ew.Output(), saw=ew.Output())
    result = ew.simulate(plant, stop=4.5, solver=solver)
    assert result.integral("stairs") == pytest.approx(8 + 7.5 + 2.5, rel=1e-8)
    assert result.integral("saw") == pytest.approx(-1.125, rel=1e-7)


def test_the_event_log_outgrows_its_buffer():
    plant = component(lambda self: [ew.every(1, n=self.n + 1)], n=ew.Discrete(0))
    events = ew.simulate(plant, stop=10000, step=5000).events
    assert events["value"].tolist() == list(range(1, 10002))


def test_a_reset_hides_no_edge_but_an_upstream_switch_does():
    def counter(self):
        yield ew.der(self.x) == 1
        yield ew.when(self.x > 1, x=0)
        yield ew.when(self.x > 1, laps=self.laps + 1)
        yield ew.when(self.x < 5, on=1)

    def relay(self):
        yield ew.when(self.u < 0.5, drops=self.drops + 1)

    plant = ew.System("rig")
    follower = plant.add("relay", component(relay, u=ew.Input(), drops=ew.Discrete(0)))
    members = {"x": ew.State(0), "laps": ew.Discrete(0), "on": ew.Discrete(0)}
    plant.connect(plant.add("counter", component(counter, **members)).on, follower.u)
    state = ew.simulate(plant, stop=3.5, solver="casadi").state
    assert (state["counter.laps"], state["relay.drops"]) == (3, 0)
