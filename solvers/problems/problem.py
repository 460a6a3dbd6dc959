"""The words in which controls, constraints and costs are stated."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from ...core.component import Component
from ...core.errors import InputError, choose
from ...core.graph import column, symbolic
from ...core.slots import is_series
from ...core.units import combine, dimension, to_number, to_seconds, unit_of
from ...systems.model import Scalar
from .names import extended, index_of, new_scalar, text, unit_in
from .statement import Constraint, Control, Design, Statement, Unit, comparisons
from .terms import final, value_at


class Problem:
    """Controls, constraints and costs on a plant, over a horizon. Subclasses say how to solve it.

    `stop`, `inputs`, `parameters` and `start` are those of `simulate`. Controls may change every
    `step`, or at the times in `mesh`, which then lists the start and the stop too. `weights` is a
    series that says how often each moment counts in integrals, as typical days need.
    """

    def __init__(
        self,
        plant: Component,
        stop: Any = None,
        step: Any = None,
        inputs: Mapping[Any, Any] | None = None,
        parameters: Mapping[Any, Any] | None = None,
        *,
        start: Any = None,
        mesh: Any = None,
        weights: Any = None,
    ) -> None:
        self._index = index_of(plant)
        if mesh is not None and step is not None:
            raise InputError("Give a step or a mesh, but not both.")
        stored = self._index.experiment if mesh is None else {}
        given = {"start": start, "stop": stop, "step": step}
        start, stop, step = (stored.get(key) if v is None else v for key, v in given.items())
        self._statement = Statement(plant, start, stop, step, mesh)
        self._statement.starts = {
            name for name, s in self._index.scalars.items() if s.kind in ("state", "discrete")
        }
        self._revision = 0
        for name, value in self._index.spread(inputs).items():
            self.fix(name.name, value)
        for scalar, value in self._index.spread(parameters).items():
            self._statement.parameters[scalar.name] = value
        if weights is not None:
            self._statement.weight = self.input("weights", weights)

    def __getitem__(self, name: str) -> Any:
        """The variable of a dotted name, for use in costs and constraints."""
        return column(scalar.symbol for scalar in self._index.find(name))

    def input(self, name: str, value: Any, unit: str = "1", *, display: str | None = None) -> Any:
        """Bring in a series that the plant does not have, such as a price or a moving limit."""
        symbol = self._add(new_scalar(name, "input", unit, display=display))
        self._statement.inputs[name] = value
        return symbol

    def parameter(self, name: str, value: Any, unit: str = "1") -> Any:
        """Bring in a number that may change from one solve to the next, such as a weight."""
        return self._add(new_scalar(name, "parameter", unit, given=to_number(value, unit, name)))

    def fix(self, name: Any, value: Any) -> None:
        """Hold a signal or a discrete variable at a number or a series, whatever drove it."""
        for scalar in self._signals(name, "fixed"):
            self._edit().inputs[scalar.name] = value

    def control(
        self,
        name: Any,
        min: Any = None,
        max: Any = None,
        *,
        shape: str = "constant",
        rate: Any = None,
        move_cost: float = 0.0,
        previous: Any = None,
        binary: bool = False,
        min_load: Any = None,
        switch: Any = None,
        min_up: Any = None,
        min_down: Any = None,
        start_cost: float = 0.0,
        stop_cost: float = 0.0,
        elapsed: Any = None,
    ) -> Any:
        """Let the optimiser choose a signal or a discrete variable, whatever drove it. Returns it.

        `min` and `max` are numbers, series or expressions. `shape` is "constant" or "linear" over
        each interval, or "free" to change within it. `rate` limits the change per second, both ways
        or as (fall, rise). `move_cost` prices the square of each change. `previous` is the value
        just before the start.

        A `binary` control sits at its min (off) or its max (on), by default 0 or 1. One with a
        `min_load` is zero or between that and its max; `switch` may name a variable of the plant
        that is then 1 while it runs. Both kinds take `min_up` and `min_down` times, a `start_cost`
        and a `stop_cost`, and the time `elapsed` since they last switched.
        """
        choose(shape, ("constant", "linear", "free"), "shape")
        switched = binary or min_load is not None or switch is not None
        if not switched and any((min_up, min_down, start_cost, stop_cost, elapsed)):
            raise InputError(
                "Minimum times and start costs need an on/off control. Pass binary=True or a "
                "min_load."
            )
        if binary and shape != "constant" or shape == "free" and (rate or move_cost):
            raise InputError(
                f"A control of shape {shape!r} cannot "
                + ("be binary." if binary else "have a rate or a move_cost. Use 'linear'.")
            )
        scalars = self._signals(name, "a control")
        for scalar in scalars:
            what = scalar.name
            low = self._level(0 if switched and min is None else min, scalar, "min")
            high = self._level(max, scalar, "max")
            if high is None and binary and scalar.unit == "1":
                high = 1.0
            if isinstance(low, float) and isinstance(high, float) and low > high:
                raise InputError(f"The min of {what}, {low:g}, is above its max, {high:g}.")
            control = Control(
                what, low, high, shape, _rates(rate, scalar), _price(move_cost, "move_cost"),
                None if previous is None else scalar.number(previous),
            )  # fmt: skip
            load = self._level(0 if switch is not None and not binary else None, scalar, "min_load")
            load = load if min_load is None else self._level(min_load, scalar, "min_load")
            timing = (
                *(_duration(t, n) for t, n in ((min_up, "min_up"), (min_down, "min_down"))),
                _price(start_cost, "start_cost"),
                _price(stop_cost, "stop_cost"),
                math.inf if elapsed is None else _duration(elapsed, "elapsed"),
            )
            if switched:
                lever = self._switch(control, scalar, load, switch)
                self._edit().units[what] = Unit(what, lever, load, *timing)
            self._edit().inputs.pop(what, None)
            self._statement.controls[what] = control
        return column(scalar.symbol for scalar in scalars)

    def on(self, name: Any) -> Any:
        """1 while an on/off control runs and 0 while it is off, for use in costs and constraints."""
        names = [scalar.name for scalar in self._index.find(name)]
        if missing := [each for each in names if each not in self._statement.units]:
            raise InputError(f"{missing[0]} is no on/off control. Give it binary=True or min_load.")
        return column(self[self._statement.units[each].switch] for each in names)

    def design(self, name: Any, min: Any = None, max: Any = None, *, integer: bool = False) -> Any:
        """Let the optimiser choose a parameter, or the start value of a state. Returns it."""
        scalars = self._index.find(name)
        for scalar in scalars:
            if scalar.kind not in ("parameter", "state"):
                raise InputError(
                    f"design() takes a parameter or a state, but {scalar.name} is declared as "
                    f"{scalar.kind}. Use control() for a signal."
                )
            low = scalar.min if min is None else scalar.number(min)
            high = scalar.max if max is None else scalar.number(max)
            if low > high:
                raise InputError(f"The min of {scalar.name}, {low:g}, is above its max, {high:g}.")
            self._edit().designs[scalar.name] = Design(scalar.name, low, high, integer)
        return column(scalar.symbol for scalar in scalars)

    def subject_to(
        self,
        condition: Any,
        *,
        at: Any = None,
        where: Any = None,
        soft: float | None = None,
        name: str | None = None,
    ) -> None:
        """Require a comparison, such as ``tank.T <= 90`` or ``ew.integral(pump.P) <= 1e6``.

        It holds throughout, unless `at` says "start", "end", "nodes" (the end of each interval), a
        time or a list of times. `where` is a series, or a condition on time and inputs, that is
        true when it applies. With `soft` it may be missed at that cost per unit of the miss: per
        second if it holds throughout, else for each time.
        """
        if is_series(where):
            where = self._hidden_input(f"where {len(self._statement.constraints)}", where, "1")
        elif where is not None and not isinstance(where, ca.SX):
            raise InputError(f"where= takes a series or a condition on time, not {where!r}.")
        if at is not None and not (isinstance(at, str) and at == "nodes"):
            at = tuple(at) if np.ndim(at) else (at,)
        if soft is not None and not _price(soft, "soft"):
            raise InputError("soft must be above zero, or the constraint would have no effect.")
        for high, low, equal in comparisons(condition):
            sides = [text(self._index, high), "==" if equal else ">=", text(self._index, low)]
            if high.is_constant():
                sides = [sides[2], "==" if equal else "<=", sides[0]]
            unit = unit_in(self._index, high) or unit_in(self._index, low)
            self._edit().constraints.append(
                Constraint(name or " ".join(sides), high, low, unit, equal, at, where, soft)
            )

    def periodic(self, *names: Any, at: Any = "end") -> None:
        """Let states start anywhere, and require the same values `at` the end or at several times."""
        for scalar in (scalar for name in names for scalar in self._index.find(name)):
            if scalar.kind != "state":
                raise InputError(f"periodic() takes states, which {scalar.name} is not.")
            if scalar.name not in self._statement.designs:
                self.design(scalar.name)
            first = value_at(scalar.symbol, "start")
            for time in at if np.ndim(at) else [at]:
                again = (
                    final(scalar.symbol) if str(time) == "end" else value_at(scalar.symbol, time)
                )
                self.subject_to(again == first, name=f"{scalar.name} is periodic")
        if not names:
            raise InputError("Name the states that are periodic, as in periodic('tank.T').")

    def minimize(self, cost: Any, *, name: str | None = None) -> None:
        """Add a cost made of `integral`, `peak` and `final` terms and parameters. Costs add up."""
        self._add_cost(cost, name, 1)

    def maximize(self, gain: Any, *, name: str | None = None) -> None:
        """Like `minimize`, for a gain. Start costs and the like are then taken off it."""
        self._add_cost(gain, name, -1)

    def compare_with_rules(self, name: str = "Rules") -> None:
        """Have plans and their reports compared with the plant under its own controllers."""
        self._edit().baseline = str(name)

    def reschedule(self, *, start: Any = None, stop: Any = None, step: Any = None) -> None:
        """Give the horizon another start, stop or step. A step takes the place of a mesh."""
        statement = self._edit()
        if step is not None and statement.mesh is not None:
            times = list(statement.mesh)
            statement.start = times[0] if statement.start is None else statement.start
            statement.stop = times[-1] if statement.stop is None else statement.stop
            statement.mesh = None
        for name, value in (("start", start), ("stop", stop), ("step", step)):
            if value is not None:
                setattr(statement, name, value)

    def _add_cost(self, cost: Any, name: str | None, sense: int) -> None:
        statement = self._edit()
        if not isinstance(cost, ca.SX | int | float) or symbolic(cost).numel() != 1:
            raise InputError(
                f"The objective must be one expression, such as ew.integral(heater.P), not {cost!r}."
            )
        if statement.costs and sense != statement.sense:
            raise InputError("A problem either minimises or maximises. Change one term's sign.")
        name = name or text(self._index, cost)
        statement.costs[name] = statement.costs.get(name, 0) + symbolic(cost)
        statement.sense = sense

    def _edit(self) -> Statement:
        self._revision += 1
        return self._statement

    def _add(self, scalar: Scalar) -> ca.SX:
        if scalar.name in self._index.scalars or scalar.name in self._index.arrays:
            raise InputError(f"There is a {scalar.name!r} already. Choose another name.")
        self._edit().own[scalar.name] = scalar
        self._index = extended(self._index, [scalar])
        return scalar.symbol

    def _hidden_input(self, name: str, series: Any, unit: str) -> ca.SX:
        symbol = self._add(new_scalar(name, "input", unit, hidden=True))
        self._statement.inputs[name] = series
        return symbol

    def _signals(self, name: Any, role: str) -> list[Scalar]:
        scalars = self._index.find(name)
        for scalar in scalars:
            if scalar.name in self._statement.controls:
                raise InputError(f"{scalar.name} is a control already.")
            if scalar.kind in ("parameter", "state", "rate"):
                raise InputError(
                    f"{scalar.name} is declared as {scalar.kind}, so it cannot be {role}. Give its "
                    "value in parameters, or let design() choose it."
                )
            self._statement.starts.discard(scalar.name)
        return scalars

    def _level(self, value: Any, scalar: Scalar, role: str) -> Any:
        if value is None or isinstance(value, ca.SX):
            return value
        if is_series(value):
            return self._hidden_input(f"{scalar.name}.{role}", value, scalar.unit)
        return to_number(value, scalar.unit, f"The {role} of {scalar.name}")

    def _switch(self, control: Control, scalar: Scalar, load: Any, switch: Any) -> str:
        """The name of the 0/1 control behind an on/off control."""
        levels = [level for level in (control.min, control.max) if not isinstance(level, ca.SX)]
        if control.max is None and scalar.max == math.inf or math.inf in levels:
            raise InputError(f"{scalar.name} is on or off, so it needs a finite max.")
        if isinstance(load, float) and isinstance(control.max, float) and load > control.max:
            raise InputError(f"The min_load of {scalar.name}, {load:g}, is above its max.")
        if switch is not None:
            lever = self._signals(switch, "a switch")[0].name
        elif load is None and scalar.unit == "1" and set(levels) <= {0.0, 1.0}:
            return scalar.name
        else:
            lever = f"{scalar.name}.on"
            self._add(new_scalar(lever, "input", min=0.0, max=1.0, doc="1 while it runs"))
        self._statement.inputs.pop(lever, None)
        self._statement.controls[lever] = Control(lever, 0.0, 1.0)
        return lever


def _price(value: Any, what: str) -> float:
    number = to_number(value, "1", what)
    if not 0 <= number < math.inf:
        raise InputError(f"{what} must be a finite number that is not negative, not {value!r}.")
    return number


def _duration(value: Any, what: str) -> float:
    return 0.0 if value is None or value == 0 else to_seconds(value, what)


def _rates(rate: Any, scalar: Scalar) -> tuple[float, float] | None:
    if rate is None:
        return None
    per = dimension("K" if scalar.unit == "degC" else scalar.unit)
    unit, what = unit_of(combine(per, dimension("s"), -1)), f"The rate of {scalar.name}"
    fall, rise = rate if isinstance(rate, tuple | list) else (rate, rate)
    return -abs(to_number(fall, unit, what)), abs(to_number(rise, unit, what))
