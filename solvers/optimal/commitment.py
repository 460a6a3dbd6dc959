"""From a relaxed plan to one in which each unit is wholly on or off."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.errors import Infeasible, InputError, SolverError, choose, suggest
from ..problems.flat import Flat
from ..problems.plan import Plan
from .diagnosis import feasible_course
from .ipopt import Point
from .milp import Scheduler, keeps_dwell_times, rounded
from .optimiser import Deadline, Optimiser
from .recursion import best_pattern
from .transcription import Instance

COMMITMENTS = ("milp", "relaxed", "relax-then-fix", "dynamic-programming")

ROUNDS = 6
"""The most MILPs that are solved for a non-linear plant."""


def check_commitment(flat: Flat, commitment: Any) -> None:
    """Refuse a way of settling units that does not suit the problem."""
    names = [unit.name for unit in flat.units]
    if isinstance(commitment, str):
        choose(commitment, COMMITMENTS, "commitment")
    elif isinstance(commitment, list | tuple) and all(isinstance(p, Mapping) for p in commitment):
        for name, way in (item for each in commitment for item in each.items()):
            if name not in names:
                raise InputError(f"{name!r} is no on/off control.{suggest(name, names)}")
            choose(way, ("down", "up"), f"The rounding of {name}")
    else:
        raise InputError(
            f"commitment is one of {COMMITMENTS} or a list of passes, not {commitment!r}."
        )
    dwelling = [unit.name for unit in flat.units if unit.min_up or unit.min_down]
    if dwelling and commitment not in ("milp", "relaxed"):
        raise InputError(f"Only commitment='milp' can keep the minimum times of {dwelling[0]}.")


def commit(
    optimiser: Optimiser,
    instance: Instance,
    relaxed: Plan,
    guess: Any,
    commitment: Any,
    gap: float,
    deadline: Deadline,
) -> Plan:
    """The plan with whole on/off decisions."""
    search = _Search(optimiser, instance, relaxed.warm.point, deadline)
    if commitment == "milp":
        earlier = (
            optimiser.shifted(instance.scenario, guess) if getattr(guess, "relaxed", None) else None
        )
        status = search.by_milp(gap, earlier)
    elif commitment == "dynamic-programming":
        search.verify(best_pattern(optimiser, instance, deadline), search.relaxed)
        status = "best schedule by dynamic programming"
        status = "global optimum" if optimiser.transcription.functions.linear else status
    else:
        status = search.by_passes([] if commitment == "relax-then-fix" else commitment)
    if search.best is None:
        raise search.failure()
    statistics = {**relaxed.statistics, **search.statistics}
    plan = optimiser.reader.plan(instance, search.best, status, **statistics)
    plan.relaxed = relaxed
    return plan


class _Search:
    """Tries patterns on the non-linear plant, and keeps the best that has been verified."""

    def __init__(
        self, optimiser: Optimiser, instance: Instance, relaxed: Point, deadline: Deadline
    ) -> None:
        self.optimiser, self.instance, self.deadline = optimiser, instance, deadline
        self.transcription, self.relaxed = optimiser.transcription, relaxed
        self.best: Point | None = None
        self.tried: list[np.ndarray] = []
        self.statistics: dict[str, Any] = {"iterations": relaxed.iterations}

    def verify(self, pattern: np.ndarray, start: Point) -> Point:
        """Solve with the units held to a pattern. NaN in it leaves a decision relaxed."""
        fixed = self.transcription.committed(self.instance, pattern)
        point = self.optimiser.improve(fixed, Point(start.w), self.deadline, "cold")
        self.tried.append(pattern)
        self.statistics["iterations"] += point.iterations
        self.statistics["schedules"] = len(self.tried)
        whole = not np.isnan(pattern).any()
        if whole and point.converged and (self.best is None or point.cost < self.best.cost):
            self.best = point
        return point

    def by_milp(self, gap: float, earlier: Point | None) -> str:
        """Propose on the linearised plant and verify on the real one, while that brings gains."""
        transcription, switches = self.transcription, self.transcription.switches
        scheduler, around = Scheduler(transcription, self.instance), self.relaxed
        if earlier is not None:
            pattern = np.round(earlier.w[switches]).clip(*self._limits)
            if keeps_dwell_times(transcription, self.instance, pattern):
                self.verify(pattern, earlier)
        flips = None
        for turn in range(ROUNDS):
            if self.deadline.left <= 0:
                break
            known = None if self.best is None else self.best.w[switches]
            failed = [] if known is not None else self.tried
            proposal = scheduler.propose(
                around.w, gap, self.deadline, known=known, flips=flips, excluded=failed
            )
            if proposal is not None and transcription.functions.linear:
                self.verify(proposal.pattern, self.relaxed)
                reached = (proposal.cost - proposal.bound) / max(abs(proposal.cost), 1e-9)
                self.statistics["gap"] = reached = max(reached, 0.0)
                return (
                    f"global optimum to a gap of {reached:.2g}"
                    if reached <= gap + 1e-9
                    else "feasible"
                )
            before = math.inf if self.best is None else self.best.cost
            fresh = proposal is not None and not self._was_tried(proposal.pattern)
            if turn and self.best is not None and (
                proposal is None or proposal.cost > before - gap * abs(before)
            ):  # fmt: skip
                break
            if proposal is not None and fresh:
                around = self.verify(proposal.pattern, around)
            if turn == 0 and (proposal is None or not self._as_predicted(proposal.cost)):
                pattern = rounded(transcription, self.instance, self.relaxed.w[switches])
                if not self._was_tried(pattern) and keeps_dwell_times(
                    transcription, self.instance, pattern
                ):
                    point = self.verify(pattern, self.relaxed)
                    around = around if proposal is not None else point
            if self.best is not None:
                around = self.best
                if flips is None:
                    flips = max(4, switches.size // 12)
                elif self.best.cost >= before:
                    changed = np.abs(proposal.pattern - known).sum() if proposal else 0
                    if not (flips := int(changed) // 2):
                        break
            elif turn and proposal is None:
                break
        return "best schedule found"

    def by_passes(self, passes: list[Mapping[str, str]]) -> str:
        """Settle the units of each pass by their relaxed loads, and solve again; then the rest."""
        transcription, point, units = (
            self.transcription,
            self.relaxed,
            self.transcription.flat.units,
        )
        pattern, named = (
            np.full(transcription.switches.shape, np.nan),
            {n for p in passes for n in p},
        )
        rest = {unit.name: "down" for unit in units if unit.name not in named}
        scale = transcription.flat.statement.sense * transcription.program.objective_scale
        self.statistics["passes"] = [point.cost * scale]
        for ways in filter(None, [*passes, rest]):
            pattern, shares = pattern.copy(), transcription.load_shares(self.instance, point.w)
            for i, unit in enumerate(units):
                if unit.name in ways:
                    on = shares[i] > (1 - 1e-4 if ways[unit.name] == "down" else 1e-4)
                    pattern[i] = on.clip(self._limits[0][i], self._limits[1][i])
            point = self.verify(pattern, point)
            if not point.converged:
                break
            self.statistics["passes"].append(point.cost * scale)
        return "schedule by the relax-then-fix rule"

    def failure(self) -> SolverError:
        """Why no schedule was found."""
        if self.deadline.left <= 0:
            return SolverError(
                f"No on/off schedule was verified within the time limit of {self.deadline.seconds:g} s."
            )
        if self.tried:
            feasible_course(self.optimiser, self.instance, self.deadline, self.tried[0])
            return SolverError(
                "The optimiser did not converge once the units were held on or off. Try another "
                "commitment, a guess, or wider smoothing."
            )
        return Infeasible("No on/off schedule keeps the minimum times within the controls' limits.")

    @property
    def _limits(self) -> tuple[np.ndarray, np.ndarray]:
        switches = self.transcription.switches
        return np.ceil(self.instance.low[switches]), np.floor(self.instance.high[switches])

    def _was_tried(self, pattern: np.ndarray) -> bool:
        return any(np.array_equal(pattern, other) for other in self.tried)

    def _as_predicted(self, cost: float) -> bool:
        return self.best is not None and self.best.cost < cost + 0.05 * abs(cost)
