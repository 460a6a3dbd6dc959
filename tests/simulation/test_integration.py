"""Trajectories and integrals against closed forms, on every back end."""

import math

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_plants import SOLVERS, Tank, component, store

import enerweave as ew

each_solver = pytest.mark.parametrize("solver", SOLVERS)


@each_solver
def test_thermostat_switches_at_the_closed_form_times(solver):
    result = ew.simulate(store(), stop="2 d", step="15 min", solver=solver, tolerance=1e-9)
    tau = 1.2e6 / 20
    first, off, on = (tau * math.log(ratio) for ratio in (80 / 65, 35 / 30, 70 / 65))
    expected = np.cumsum([0, first, *[off, on] * 12])[:25]
    assert result.solver == solver
    assert result.events["time"].to_numpy() == pytest.approx(expected, abs=0.02)
    assert list(result.events["value"][:3]) == [1, 0, 1]
    running = first + 11 * on + (172800 - expected[-1])
    assert result.integral("heater.Q_flow") == pytest.approx(2000 * running, rel=1e-6)
    assert list(result.index[[0, 1, -1]]) == [0, 900, 172800]
    assert result.balance_error < 1e-6


def test_the_output_step_never_changes_the_answer():
    simulator = ew.Simulator(store(), stop="2 d")
    fine, coarse = simulator.run(step=7), simulator.run(step="31 h")
    assert fine.integral("tank.T") == coarse.integral("tank.T")
    assert fine.events.equals(coarse.events)
    assert list(coarse.index) == [0, 31 * 3600, 48 * 3600]


@given(st.floats(1, 500), st.floats(-20, 90), st.floats(0, 5000))
def test_any_tank_follows_its_exponential(UA, start, Q_flow):
    values = {"inputs": {"Q_flow": Q_flow}, "parameters": {"UA": UA, "T": start}}
    result = ew.simulate(Tank(), stop="1 d", step="1 h", **values)
    final = 20 + Q_flow / UA
    exact = final + (start - final) * np.exp(-UA * result.seconds / 1.2e6)
    assert result["T"].to_numpy() == pytest.approx(exact, rel=2e-5, abs=2e-4)


@each_solver
def test_inputs_hold_or_interpolate(solver):
    power = pd.Series([0.0, 1000.0, 3000.0], [0, 100, 200])
    simulator = ew.Simulator(Tank(UA=0), step=50, solver=solver, inputs={"Q_flow": power})
    held = simulator.run()
    assert list(held["Q_flow"]) == [0, 0, 1000, 1000, 3000, 3000, 3000]
    assert held.integral("Q_flow") == pytest.approx(4e5)
    ramp = simulator.run(inputs={"Q_flow": ew.linear(power)}, stop=200)
    assert list(ramp["Q_flow"]) == pytest.approx([0, 500, 1000, 2000, 3000])
    assert list(ramp.cumulative("Q_flow")) == pytest.approx([0, 12500, 5e4, 125e3, 25e4], rel=1e-5)
    assert ramp["T"].iloc[-1] == pytest.approx(40 + 25e4 / 1.2e6)


@each_solver
def test_schedules_repeat_and_dates_carry_through(solver):
    days = pd.date_range("2025-03-29 12:00", periods=48, freq="h", tz="Europe/Athens")
    inputs = {"T_room": pd.Series(20.0, days), "Q_flow": ew.Schedule({"22:00": "1 kW", "6:00": 0})}
    result = ew.simulate(Tank(), step="1 h", inputs=inputs, solver=solver)
    assert result.index[:-1].equals(days.as_unit("us"))
    assert result.integral("Q_flow", "kWh") == pytest.approx(16)
    assert result["Q_flow"]["2025-03-29 21:00":"2025-03-29 22:00"].tolist() == [0, 1000]
    assert result.integral("Q_flow", "kWh", by="day").tolist() == pytest.approx([2, 7, 7])


@each_solver
def test_a_stiff_plant_needs_no_choice_of_method(solver):
    def robertson(self):
        a, b, c = self.y[0], self.y[1], self.y[2]
        slow, fast = 0.04 * a - 1e4 * b * c, 3e7 * b**2
        yield ew.der(self.y) == ca.vertcat(-slow, slow - fast, fast)

    plant = component(robertson, y=ew.State([1, 0, 0], size=3, nominal=1e-4))
    result = ew.simulate(plant, stop=4e5, solver=solver)
    # The values of the SUNDIALS example, to its digits.
    assert result["y"].iloc[-1].tolist() == pytest.approx([4.9383e-3, 1.985e-8, 0.99506], rel=2e-4)
    assert result.statistics["steps"] < 3000


@each_solver
def test_an_algebraic_loop_is_solved_at_every_row(solver):
    def equations(self):
        yield self.z**3 + self.z == self.x
        yield ew.der(self.x) == self.on * (3 * self.z**2 + 1)
        yield ew.when(self.z > 2, on=0)

    plant = component(equations, x=ew.State(0), z=ew.Variable(guess=5), on=ew.Discrete(1))
    result = ew.simulate(plant, stop=3, step=0.25, solver=solver, tolerance=1e-8)
    assert result["z"].to_numpy() == pytest.approx(np.minimum(result.seconds, 2), abs=1e-6)
    assert result.events["time"].tolist() == pytest.approx([2], abs=1e-6)
    assert result.integral("z") == pytest.approx(4, rel=1e-6)


@each_solver
def test_a_guarded_root_lets_a_tank_run_dry(solver):
    def torricelli(self):
        yield ew.der(self.level) == ew.where(self.level > 0, -ca.sqrt(self.level), 0)

    result = ew.simulate(component(torricelli, level=ew.State(1)), stop=3, step=0.5, solver=solver)
    exact = np.maximum(1 - result.seconds / 2, 0) ** 2
    assert result["level"].to_numpy() == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("solver", ["native", "casadi"])
@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4)])
def test_fixed_steps_converge_at_their_order(solver, method, order):
    def error(step):
        options = {"fixed_step": step, "method": method, "inputs": {"Q_flow": 0}}
        result = ew.simulate(Tank(C=2), stop=1, solver=solver, **options)
        return abs(result["T"].iloc[-1] - 20 - 20 / math.e)

    assert math.log2(error(1 / 16) / error(1 / 32)) == pytest.approx(order, abs=0.05)


@each_solver
def test_a_continued_run_equals_the_whole(solver):
    simulator = ew.Simulator(store(), step="1 h", solver=solver, tolerance=1e-9)
    whole, first = simulator.run(stop="2 d"), simulator.run(stop="2 h")
    second = simulator.run(start=first, stop="2 d")
    joined = pd.concat([first.events, second.events])
    assert joined["time"].to_numpy() == pytest.approx(whole.events["time"], abs=0.05)
    assert second["tank.T"].to_numpy() == pytest.approx(whole["tank.T"].loc[7200:], abs=1e-4)


@each_solver
def test_a_run_can_be_steered_a_stretch_at_a_time(solver):
    run = ew.Simulator(Tank(UA=0), stop=30, step=10, inputs={"Q_flow": 0}, solver=solver).begin()
    for until, power in [(10, 1.2e5), (20, "240 kW")]:
        run.set({"Q_flow": power})
        run.advance(until)
    assert run.get("T") == pytest.approx(43)
    run.set({"T": 0, "C": 2.4e6})
    run.advance()
    assert run.result()["T"].tolist() == pytest.approx([40, 41, 0, 1])
    with pytest.raises(ew.InputError, match="cannot go to"):
        run.advance(5)


def test_totals_equal_single_runs_and_note_failures():
    simulator = ew.Simulator(store(), stop="2 d")
    totals = simulator.totals({"tank.UA": [5, -1, 30], "tank.T": [40, 40, 70]}, keep_going=True)
    single = simulator.run({"tank.UA": 30, "tank.T": 70})
    assert totals.integral["heater.Q_flow"][2] == single.integral("heater.Q_flow")
    assert totals.final["tank.T"][2] == single["tank.T"].iloc[-1]
    assert list(totals.failures) == [1] and "tank.UA" in totals.failures[1]
    assert totals.integral.loc[1].isna().all()


def test_record_keeps_only_what_is_named():
    result = ew.simulate(store(), stop="1 h", record=["heater", "*.T"], solver="casadi")
    assert set(result) == {"heater.T", "heater.on", "heater.Q_flow", "tank.T"}
    assert result.units["heater.Q_flow"] == "W"
    with pytest.raises(ew.InputError, match="not recorded"):
        result["tank.Q_flow"]


def test_derived_parameters_and_start_values_follow_and_can_be_overridden():
    class Lag(ew.Component):
        a = ew.Parameter(2)
        b = ew.Parameter(lambda self: 3 * self.a, max=100)
        u = ew.Input(default=5)
        x = ew.State(lambda self: self.b + self.u)

        def equations(self):
            yield ew.der(self.x) == 0

    simulator = ew.Simulator(Lag(), stop=1, solver="casadi")
    assert simulator.run({"a": 4})["x"].iloc[0] == 17
    assert simulator.run({"b": 1}, {"u": 2})["x"].iloc[0] == 3
    assert simulator.run().parameters == {"a": 2, "b": 6}
    with pytest.raises(ew.InputError, match="b is 150"):
        simulator.run({"a": 50})


def test_a_model_too_long_for_one_c_function_gives_the_same_answer():
    def rod(self):
        flow = (self.T[:-1] - self.T[1:]) * (1 + 0.1 * self.T[1:])
        yield ew.der(self.T) == ca.vertcat(1, flow) - ca.vertcat(flow, 0)

    plant = component(rod, T=ew.State(0, size=400))
    options = {"stop": 2, "step": 1, "fixed_step": 0.125, "record": ["T[3]"]}
    native, virtual = (ew.simulate(plant, solver=s, **options) for s in ("native", "casadi"))
    assert native.state.values == pytest.approx(virtual.state.values, rel=1e-12)
    assert sum(native.state.values.values()) == pytest.approx(2)


@each_solver
def test_a_flow_law_passes_through_its_singular_point(solver):
    plant = component(lambda s: [s.m * ca.fabs(s.m) == ca.sin(ew.time)], m=ew.Variable())
    result = ew.simulate(plant, stop=6, step=0.5, solver=solver)
    push = np.sin(result.seconds)
    assert result["m"].to_numpy() == pytest.approx(np.sign(push) * np.abs(push) ** 0.5, abs=1e-6)


@each_solver
def test_a_stiff_plant_with_a_loop(solver):
    def equations(self):
        yield self.z**3 + self.z == self.x**3 + self.x
        yield ew.der(self.x) == -1e6 * (self.z - ca.cos(ew.time)) - ca.sin(ew.time)

    plant = component(equations, x=ew.State(3), z=ew.Variable())
    result = ew.simulate(plant, stop=5, step=1, solver=solver)
    assert result["z"].to_numpy()[1:] == pytest.approx(np.cos(result.seconds[1:]), abs=1e-5)
    assert result.statistics["steps"] < 5000


@each_solver
def test_a_pulse_in_time_and_a_tiny_state_are_resolved(solver):
    def equations(self):
        yield self.pulse == ca.exp(-(((ew.time - 5e4) / 600) ** 2))
        yield ew.der(self.trace) == -self.trace / 4e4

    plant = component(equations, pulse=ew.Output(), trace=ew.State(1e-12))
    result = ew.simulate(plant, stop=8e4, solver=solver)
    assert result.integral("pulse") == pytest.approx(600 * math.sqrt(math.pi), rel=1e-5)
    assert result.state["trace"] * 1e12 == pytest.approx(math.exp(-2), rel=1e-5)
