"""Runs that cannot go on say where, when and what to try."""

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from small_plants import SOLVERS, Tank, component, store

import enerweave as ew

each_solver = pytest.mark.parametrize("solver", SOLVERS)


@each_solver
def test_a_nan_names_its_first_variable_and_time(solver):
    def equations(self):
        yield ew.der(self.x) == -1
        yield self.root == ca.sqrt(self.x)
        yield ew.der(self.total) == 2 * self.root

    plant = component(equations, x=ew.State(5), total=ew.State(0), root=ew.Variable())
    with pytest.raises(ew.SolverError, match=r"^root became NaN at t = 5(\.00\d*)? s, with x"):
        ew.simulate(plant, stop=10, solver=solver)


@each_solver
def test_a_thermostat_with_no_dead_band_is_named(solver):
    with pytest.raises(
        ew.SolverError, match=r"heater\.on.* chatters at t = 8011\.\d+ s.*dead band"
    ):
        ew.simulate(store(T_off=50), stop="2 d", solver=solver)


def test_a_sliding_comparison_is_named():
    plant = component(lambda s: [ew.der(s.x) == ew.where(s.x > 0, -1, 1)], x=ew.State(1))
    with pytest.raises(ew.SolverError, match="switch on x chatters at t = 1 s"):
        ew.simulate(plant, stop=2, solver="casadi")


@pytest.mark.parametrize("solver", ["native", "casadi"])
def test_updates_that_trigger_each_other_for_ever_are_named(solver):
    def equations(self):
        yield ew.when(self.on < 0.5, on=1)
        yield ew.when(self.on > 0.5, on=0)

    with pytest.raises(ew.SolverError, match="on chatters at t = 0 s"):
        ew.simulate(component(equations, on=ew.Discrete(0)), stop=1, solver=solver)


@each_solver
def test_a_blow_up_names_the_state(solver):
    plant = component(lambda self: [ew.der(self.x) == self.x**2], x=ew.State(1))
    with pytest.raises(ew.SolverError, match=r"t = (1|0\.9999\d*|1\.0000\d*) s"):
        ew.simulate(plant, stop=2, solver=solver)


@each_solver
def test_a_loop_that_loses_its_solution_is_named(solver):
    plant = component(lambda self: [self.z**2 == 1 - ew.time], z=ew.Variable(guess=1))
    with pytest.raises(ew.SolverError, match=r"loop in z .* t = (1|0\.9\d*|1\.000\d*) s"):
        ew.simulate(plant, stop=2, solver=solver)


@each_solver
def test_ranges_warn_once_or_stop_and_can_be_ignored(solver):
    def equations(self):
        yield ew.der(self.T) == ca.DM([1, 2])
        yield ew.within(self.T, max=100, message="The water boils.")
        yield ew.within(ca.sin(ew.time), min=-0.5, warn=True)

    plant = component(equations, T=ew.State(80, "degC", size=2))
    with pytest.warns(ew.PlantWarning, match=r"below its limit of -0\.5 at t = 3\.665") as caught:
        result = ew.simulate(plant, stop=9.99, solver=solver)
    assert len(caught) == 1 == len(result.warnings)
    boils = r"T\[1\] went above its limit of 100 °C at t = 10.* The water boils"
    with pytest.raises(ew.SolverError, match=boils), pytest.warns(ew.PlantWarning):
        ew.simulate(plant, stop=20, solver=solver)
    assert ew.simulate(plant, stop=20, solver="casadi", checks=False)["T[1]"].iloc[-1] > 119


hours = pd.date_range("2025-01-01", periods=24, freq="h")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Nothing is connected to the input Q_flow"),
        ({"inputs": {"Q_flwo": 1}}, "Did you mean 'Q_flow'"),
        ({"inputs": {"Q_flow": "3 kg"}}, "cannot be converted"),
        ({"inputs": {"Q_flow": [1, 2]}}, "pandas Series"),
        (
            {"inputs": {"Q_flow": pd.Series(1.0, hours[:5])}},
            "too short: it ends at 2025-01-01 05:00",
        ),
        ({"inputs": {"Q_flow": pd.Series(1.0, hours.delete([5, 6]))}}, "gap.* 2025-01-01 04:00"),
        ({"inputs": {"Q_flow": pd.Series([1, np.nan, 1], [0, 60, 1e6])}}, "gap at t = 60 s"),
        ({"inputs": {"Q_flow": pd.Series(1.0, hours[::-1])}}, "must rise"),
        ({"inputs": {"Q_flow": 0, "UA": 1}}, "UA is no input"),
        ({"inputs": {"Q_flow": 0}, "parameters": {"UA": -1}}, "UA is -1 W/K, but must be at least"),
        ({"inputs": {"Q_flow": 0}, "parameters": {"T_room": 1}}, "not a parameter"),
        ({"inputs": {"Q_flow": 0}, "step": 1e-9}, "Use a longer step"),
        ({"inputs": {"Q_flow": 0}, "step": -1}, "positive"),
        ({"inputs": {"Q_flow": 0}, "tolerance": 0}, "tolerance"),
        ({"inputs": {"Q_flow": 0}, "stepp": 1}, "Did you mean .step."),
        ({"inputs": {"Q_flow": 0}, "start": "2 d"}, "stop must come after"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ew.InputError, match=message):
        ew.simulate(Tank(), stop="1 d", solver="casadi", **options)


def test_a_connected_input_cannot_be_given():
    with pytest.raises(ew.InputError, match=r"tank\.Q_flow is driven twice"):
        ew.simulate(store(), stop=1, inputs={"tank.Q_flow": 1})


@each_solver
def test_a_ball_does_not_fall_through_the_floor(solver):
    def ball(self):
        yield ew.der(self.h) == self.v
        yield ew.der(self.v) == -10
        yield ew.when(self.h < 0, v=-0.5 * self.v)

    with pytest.raises(
        ew.SolverError, match=r"switch on h chatters at t = (3|2\.99\d*|3\.00\d*) s"
    ):
        ew.simulate(component(ball, h=ew.State(5), v=ew.State(0)), stop=4, solver=solver)


def test_waiting_for_an_exact_value_is_refused():
    plant = component(lambda self: [ew.when(ew.time == 1, n=1)], n=ew.Discrete(0))
    with pytest.raises(ew.ModelError, match="Write >= or <="):
        ew.simulate(plant, stop=2)
