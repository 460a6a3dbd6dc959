"""A run's memory, and the one pass of updates that renews it."""

from __future__ import annotations

import functools
from collections.abc import Collection
from typing import Any

import casadi as ca

from ...core.graph import column
from ...systems.model import Check, Model
from .switches import Switches


def margins(check: Check, model: Model) -> list[ca.SX]:
    """How far each element is inside its range, with a millionth to spare for located events."""
    found = []
    for i, name in enumerate(check.names):
        limits = [
            (limit[i], side)
            for limit, side in ((check.min, 1), (check.max, -1))
            if limit is not None
        ]
        scale = (model.scalars[name].nominal if name in model.scalars else None) or 0.1
        for limit, _ in limits:
            scale = ca.fmax(scale, ca.if_else(ca.fabs(limit) < ca.inf, ca.fabs(limit), 0))
        inside = functools.reduce(ca.fmin, (side * (check.value[i] - lim) for lim, side in limits))
        found.append(ca.if_else(check.where[i], inside + 1e-6 * scale, 1))
    return found


def breach(check: Check, model: Model) -> ca.SX:
    """Whether any element is outside its range."""
    return ca.mmin(column(margins(check, model) or [1])) < 0


def _any(flags: list[Any]) -> ca.SX:
    return ca.SX(functools.reduce(ca.logic_or, flags, ca.SX(0)))


class Memory:
    """The symbols of the memory, in the order that `kernel` describes."""

    def __init__(self, model: Model, switches: Switches, read_by_rates: Collection[int]) -> None:
        self.model, self.switches = model, switches
        self.discretes = sorted(model.discretes, key=lambda scalar: scalar.hidden)
        self.logged = sum(not scalar.hidden for scalar in self.discretes)
        active = [symbol.element_hash() in read_by_rates for symbol in switches.symbols]
        self._order = sorted(range(len(active)), key=lambda i: not active[i])
        self.active = len(self.discretes) + sum(active)
        self.whens = [update for update in model.updates if update.condition is not None]

        clocks: dict[Any, int] = {}
        timing: list[ca.SX] = []
        self._clock_of = {}
        for update in model.updates:
            if update.period is not None:
                pair = update.period, update.offset
                identity = tuple(
                    float(v) if v.is_constant() else str(v.element_hash()) for v in pair
                )
                if identity not in clocks:
                    timing += pair
                self._clock_of[update] = clocks.setdefault(identity, len(clocks))
        self.clocks = column(timing)
        self.edges_at = len(self.discretes) + len(active)
        self.ticks_at = self.edges_at + len(self.whens) + len(model.updates)
        self.alarms_at = self.ticks_at + len(clocks)
        self.vector = ca.SX(0, 1)

    def update(
        self, x: ca.SX, conditions: list[ca.SX], assigned: list[ca.SX], breaches: list[ca.SX]
    ) -> list[ca.SX]:
        """One pass: refresh the switches, note new edges, and run the lowest level that is due."""
        model, switches = self.model, self.switches
        edges, pending, ticks, raised = (
            ca.SX.sym(name, count).elements()
            for name, count in (
                ("edge", len(self.whens)),
                ("pending", len(model.updates)),
                ("tick", self.clocks.numel() // 2),
                ("alarm", len(breaches)),
            )
        )
        frozen = [switches.symbols[i] for i in self._order]
        d = [scalar.symbol for scalar in self.discretes]
        self.vector = column([*d, *frozen, *edges, *pending, *ticks, *raised])

        current, refreshed = switches.current([*conditions, *breaches])
        current = [current[i] for i in self._order]
        # The unknowns of a loop lag behind a flipped switch, so nothing may act on them yet.
        flipped = [new != old for new, old in zip(current, frozen, strict=True)]
        stale = _any(flipped if model.algebraics else [])
        now = [ca.if_else(stale, old, new) for old, new in zip(edges, refreshed, strict=False)]
        triggers = {update: ticks[clock] for update, clock in self._clock_of.items()}
        triggers.update(
            zip(self.whens, (new > old for new, old in zip(now, edges, strict=True)), strict=True)
        )
        due = [ca.logic_or(was, triggers[u]) for was, u in zip(pending, model.updates, strict=True)]

        holds = dict(zip(self.whens, now, strict=True))
        for i, update in enumerate(model.updates):
            if update.defers:
                due[i] = ca.logic_and(due[i], holds[update])

        blocked, waits = stale, {}
        for level in sorted({update.level for update in model.updates}):
            waits[level] = blocked
            here = [flag for flag, u in zip(due, model.updates, strict=True) if u.level == level]
            blocked = _any([blocked, *here])
        new = {scalar: scalar.symbol for scalar in (*model.states, *self.discretes)}
        values, left = iter(assigned), []
        for flag, update in zip(due, model.updates, strict=True):
            fires = ca.logic_and(flag, ca.logic_not(waits[update.level]))
            left.append(ca.logic_and(flag, waits[update.level]))
            for scalar in update.assignments:
                new[scalar] = ca.if_else(fires, next(values), new[scalar])

        has_effects = self.whens or frozen or breaches or model.algebraics
        busy = blocked if has_effects else _any(left)
        outside = [ca.logic_and(ca.logic_not(busy), v) for v in refreshed[len(conditions) :]]
        alarms = [ca.logic_or(*pair) for pair in zip(raised, outside, strict=True)]
        tripped = _any([after > before for after, before in zip(alarms, raised, strict=True)])
        memory = [
            *(new[s] for s in self.discretes),
            *current,
            *now,
            *left,
            *[0] * len(ticks),
            *alarms,
        ]
        states = column(new[scalar] for scalar in model.states) if model.states else x
        return [states, column(memory), column([busy, tripped])]
