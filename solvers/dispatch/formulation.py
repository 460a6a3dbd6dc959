"""A stated problem as a programme: its constraints and charges, and the solve that settles kinks."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Iterator
from typing import Any

import casadi as ca
import numpy as np

from ...core.errors import InputError
from ...core.graph import keys_in
from ...systems.model import Scalar
from ..problems.scenario import Scenario
from ..problems.statement import Constraint
from .columns import Columns
from .forms import Form, NotLinear, combined
from .highs import NoOptimum, Options, Solution, solve
from .program import Linear, Program, add, stack
from .stepping import changes, switching

KINK = "the optimum gains from its maximum, minimum or peak, whose sides have no finite bounds"


class Formulation(Columns):
    """`charges` is the cost of starts, stops and soft constraints, and `weights` how often each
    interval counts.
    """

    def __init__(self, scenario: Scenario, probed: Collection[Scalar] = ()) -> None:
        super().__init__(scenario, probed)
        self.weights = self.numbers(self.flat.weight)
        self._charges = [Linear(np.zeros(1))]
        constraints = [*self.flat.constraints, *self._device_ranges()]
        forms = self.forms.of(each.margin for each in constraints)
        for constraint, form in zip(constraints, forms, strict=True):
            if constraint.origin != "declared" or self._is_a_limit(form):
                self._constrain(constraint, form)
        self._limit_changes()
        self.charges = add(self._charges)

    def value(self, expression: Any, timed: bool = False) -> Linear:
        """A flat expression: its mean in each interval, or its one value."""
        return self.linear(self.forms.of([expression])[0], timed=timed)

    def minimize(self, objective: Linear, options: Options, program: Program) -> Solution:
        """Solve this programme or a copy with more rows. Raises `NoOptimum` or `NotLinear`.

        A maximum is at first only held above both its sides, which is exact if the optimum presses
        it down. If not, it gets a binary for each interval.
        """
        if not np.isfinite(objective.values).all() or not np.isfinite(objective.offset).all():
            raise InputError(
                "A cost is not a number. Look for a zero divisor or an infinite price."
            )
        try:
            solution = solve(program, objective, options)
            loose = self._press(solution, objective, program)
        except NoOptimum:
            loose = [kink for kink in self.kinks if _has_range(kink)]
            if not loose:
                raise
        if not loose:
            return solution
        for _, above, sides, gaps in filter(_has_range, self.kinks):
            first = program.columns("the side of a kink", len(above), 0, 1, integer=True)
            program.require(sides[0] + (first - 1.0) * np.minimum(gaps[0], 0.0) - above)
            program.require(sides[1] + first * np.maximum(gaps[1], 0.0) - above)
        solution = solve(program, objective, options)
        if loose := self._press(solution, objective, program):
            raise NotLinear(loose[0][0], KINK)
        return solution

    def _press(self, solution: Solution, objective: Linear, program: Program) -> list[Any]:
        """Put each maximum on its true value. Returns those that moved, if that does harm."""
        x, before, moved = solution.x, solution.x.copy(), []
        sizes = np.maximum(abs(x), solution.units)
        for kink in self.kinks:
            _, above, sides, _ = kink
            true = (
                np.concatenate([side.at(x) for side in sides]).reshape(-1, len(above)).max(axis=0)
            )
            if (abs(x[above.columns] - true) > 1e-7 * sizes[above.columns]).any():
                moved.append(kink)
            x[above.columns] = true

        def harmed(margin: Linear, equal: bool) -> bool:
            old, new = margin.at(before), margin.at(x)
            size = np.bincount(margin.rows, abs(margin.values) * sizes[margin.columns], len(old))
            miss = abs(new - old) if equal else np.minimum(old, 0.0) - new
            return bool((miss > 1e-6 * size).any())

        rows = [(objective * -1.0 + solution.cost, False)]
        rows += [(each.margin, each.equal) for each in program.rows]
        return moved if moved and any(harmed(*each) for each in rows) else []

    def _device_ranges(self) -> Iterator[Constraint]:
        """The limits that devices put on their own outputs, such as a dump that gives no heat."""
        model, decisions = self.flat.model, self.flat.decisions
        limits: list[tuple[Any, ...]] = [
            (s.name, s.unit, s.value, s.min, s.max, None)
            for s in model.scalars.values()
            if s.kind == "output" and s not in self.flat.controls
        ]
        for check in model.checks:
            if decisions.isdisjoint(keys_in(check.where)):
                where = None if check.where.is_one() else check.where
                for i, name in enumerate(check.names):
                    ends = (None if end is None else end[i] for end in (check.min, check.max))
                    limits.append((name, check.unit, check.value[i], *ends, where))
        for name, unit, value, low, high, where in limits:
            for word, end, sides in (("min", low, (value, low)), ("max", high, (high, value))):
                if isinstance(end, ca.SX) or end is not None and math.isfinite(end):
                    label = f"the {word} of {name}"
                    yield Constraint(label, *sides, unit, where=where, origin="declared")

    def _constrain(self, constraint: Constraint, form: Form | NotLinear) -> None:
        if isinstance(form, NotLinear):
            raise form
        needed = np.ones(self.count, bool)
        if constraint.where is not None:
            needed = self.numbers(constraint.where) != 0
        if not constraint.equal:
            needed &= ~((self.forms.range_of(form)[0] >= 0) | (form.get(None, 0.0) == np.inf))
        if not needed.any():
            return
        margin, intervals, exposure = self._sample(constraint, form, np.flatnonzero(needed))
        bad = ~np.isfinite(margin.at(np.ones(self.program.width)))
        if bad.any():
            first = self.scenario.edges[0 if intervals is None else intervals[bad.argmax()]]
            raise InputError(
                f"{constraint.name} is not a finite number at {self.scenario.timeline.text(first)}. "
                "Look for a zero divisor."
            )
        if constraint.soft and len(margin):
            shared = np.arange(len(margin)) if constraint.at or intervals is None else intervals
            _, firsts, which = np.unique(shared, return_index=True, return_inverse=True)
            for sign in (1.0, -1.0) if constraint.equal else (1.0,):
                miss = self.program.columns(f"the miss of {constraint.name}", len(firsts), 0)
                self._charges.append((miss * (constraint.soft * exposure[firsts])).total())
                margin = margin + miss[which] * sign
        self.program.require(margin, constraint.equal, constraint=constraint, intervals=intervals)

    def _is_a_limit(self, form: Form | NotLinear) -> bool:
        """Whether a device's range is linear, and says more than that a maximum tops its side."""
        if isinstance(form, NotLinear) or not any(form) or self.is_lost(form):
            return False
        sides = ((key, side) for key in form for side in getattr(key, "sides", ()))
        return all(combined((form, 1.0), ({key: 1.0}, -1.0), (side, 1.0)) for key, side in sides)

    def _sample(
        self, constraint: Constraint, form: Form, needed: np.ndarray
    ) -> tuple[Linear, Any, np.ndarray]:
        """A constraint's rows, their intervals, and how much a miss in each one counts."""
        if not self.forms.varies(form) and not self.flat.varies(constraint.margin):
            return self.linear(form), None, np.ones(1)
        if isinstance(constraint.at, tuple):
            found = [self.at_time(form, at) for at in constraint.at]
            kept = [(row, interval) for row, interval in found if interval in needed]
            intervals = np.array([interval for _, interval in kept], int)
            return stack(row for row, _ in kept), intervals, self.weights[intervals]
        if constraint.at == "nodes":
            return self.linear(form, "end", True)[needed], needed, self.weights[needed]
        exposure = self.weights * self.spans
        if constraint.equal or not self.reads_states(form):
            return self.linear(form, "mean", True)[needed], needed, exposure[needed]
        starts = needed
        if not constraint.soft and not self.forms.varies(self._apart_from_states(form)):
            # An interval starts where the last one ended, and a given start cannot be helped.
            starts = np.setdiff1d(needed, needed + 1)
        first = self.linear(form, "start", True)
        read = first.columns[first.rows == 0]
        if not constraint.soft and (self.program.low[read] == self.program.high[read]).all():
            starts = starts[starts > 0]
        intervals = np.concatenate([needed, starts])
        margin = stack([self.linear(form, "end", True)[needed], first[starts]])
        return margin, intervals, exposure[intervals]

    def _apart_from_states(self, form: Form) -> Form:
        return {k: v for k, v in form.items() if k not in self._nodes or np.ndim(v)}

    def _limit_changes(self) -> None:
        flat, scenario = self.flat, self.scenario
        for scalar, control in flat.controls.items():
            if control.rate is None:
                continue
            previous = scenario.previous.get(scalar)
            here = np.arange(previous is None, self.count)
            moves = changes(self.vectors[scalar], previous or 0.0)[here]
            label = Constraint(f"the rate of {scalar.name}", 0, 0, scalar.unit, origin="link")
            for sign, rate in zip((1.0, -1.0), control.rate, strict=True):
                if math.isfinite(rate):
                    margin = (moves - rate * self.spans[(here - 1).clip(0)]) * sign
                    self.program.require(margin, constraint=label, intervals=here)
        for unit in flat.units:
            if unit.min_up or unit.min_down or unit.start_cost or unit.stop_cost:
                switch = flat.model.scalars[unit.switch]
                past = scenario.previous[switch], scenario.elapsed[unit.switch]
                cost = switching(self.program, unit, self.vectors[switch], scenario.edges, *past)
                self._charges.append((cost * self.weights).total())


def _has_range(kink: tuple[Any, ...]) -> bool:
    return kink[3] is not None and all(np.isfinite(end).all() for end in kink[3])


def in_turn(
    formulation: Formulation, objectives: list[Linear], options: Options, program: Program
) -> Solution:
    """Minimise each objective while those before it keep their optima. `program` gains those rows."""
    solution = formulation.minimize(objectives[0], options, program)
    for held, objective in zip(objectives, objectives[1:], strict=False):
        program.hold(held, solution.x)
        later = formulation.minimize(objective, options, program)
        doubt = max(later.gap, solution.gap) * (abs(later.cost) or 1.0)
        timed_out = later.timed_out or solution.timed_out
        solution = dataclasses.replace(later, doubt=doubt, timed_out=timed_out)
    return solution
