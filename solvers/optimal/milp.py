"""Choosing on/off schedules with HiGHS, on the program linearised at one point."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .linearisation import linearised
from .optimiser import Deadline
from .transcription import Instance, Transcription

MOST_NODES = {"linearised": 100, "linear": 3000}
"""The branch-and-bound nodes that a problem is worth. A time limit lifts that of a linear one."""

MOST_SECONDS = 120.0
"""The time that a linearised problem is worth, as on long horizons even its first node is slow."""

NEAR = 0.15
"""Condensed rows with less scaled room than this are given to HiGHS; the others once they fail."""


@dataclass(frozen=True)
class Proposal:
    """A `pattern` with a row for each unit, its predicted scaled `cost`, and a `bound` below that."""

    pattern: np.ndarray
    cost: float
    bound: float


class Scheduler:
    """Keeps the linearised constraints, state limits among them, and minimum up and down times."""

    def __init__(self, transcription: Transcription, instance: Instance) -> None:
        self._transcription, self._instance = transcription, instance

    def propose(
        self,
        w: np.ndarray,
        gap: float,
        deadline: Deadline,
        *,
        known: np.ndarray | None = None,
        flips: int | None = None,
        excluded: Iterable[np.ndarray] = (),
    ) -> Proposal | None:
        """The best pattern as seen from `w`, within `flips` changes of a `known` one if given."""
        import highspy

        patience = Deadline(None if self._transcription.functions.linear else MOST_SECONDS)
        problem = linearised(self._transcription, self._instance, w)
        places = np.searchsorted(problem.kept, self._transcription.switches)
        switches, count = places.ravel().astype(np.int32), len(problem.kept)
        highs = highspy.Highs()
        highs.silent()
        highs.addVars(count, problem.low, problem.high)
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), problem.cost)
        highs.changeObjectiveOffset(problem.offset)
        whole = np.full(len(switches), highspy.HighsVarType.kInteger)
        highs.changeColsIntegrality(len(switches), switches, whole)
        self._add_dwell_times(highs, places)
        limits = [(other, 1, np.inf) for other in excluded]
        limits += [] if known is None or flips is None else [(known, 0, flips)]
        for other, least, most in limits:
            ones, signs = other.sum(), 1 - 2.0 * other.ravel()
            highs.addRow(least - ones, most - ones, len(switches), switches, signs)
        options: dict[str, Any] = {"mip_rel_gap": gap, "mip_abs_gap": 1e-9}
        options.update(mip_allow_restart=False, mip_pscost_minreliable=0, mip_pool_soft_limit=100)
        if not self._transcription.functions.linear:
            options.update(mip_max_nodes=MOST_NODES["linearised"], mip_heuristic_run_rens=False)
        elif deadline.seconds is None:
            options.update(mip_max_nodes=MOST_NODES["linear"])
        for name, value in options.items():
            highs.setOptionValue(name, value)

        def room(v: np.ndarray) -> np.ndarray:
            values = problem.matrix @ v
            return np.minimum(values - problem.row_low, problem.row_high - values)

        waiting = np.isfinite(problem.row_low) | np.isfinite(problem.row_high)
        dense = np.diff(problem.matrix.indptr) > (8 if count < len(w) else count)
        due = waiting & (~dense | (room(w[problem.kept]) < NEAR))
        while True:
            rows, waiting = problem.matrix[np.flatnonzero(due)], waiting & ~due
            low, high = problem.row_low[due], problem.row_high[due]
            highs.addRows(len(low), low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
            if known is not None:
                highs.setSolution(len(switches), switches, known.ravel().astype(float))
            left = min(0.7 * deadline.left, patience.left)
            highs.setOptionValue("time_limit", max(left, 0.01))
            highs.run()
            info = highs.getInfo()
            if info.primal_solution_status != highspy.kSolutionStatusFeasible:
                return None
            found = np.array(highs.getSolution().col_value)[:count]
            spare = np.where(waiting, room(found), np.inf)
            if spare.min(initial=0.0) > -1e-6 or min(deadline.left, patience.left) <= 0:
                pattern = np.round(found[places]) + 0.0
                return Proposal(pattern, info.objective_function_value, info.mip_dual_bound)
            due = spare < NEAR

    def _add_dwell_times(self, highs: Any, switches: np.ndarray) -> None:
        """The turn-on and turn-off inequalities of Rajan and Takriti (2005)."""
        flat, scenario = self._transcription.flat, self._instance.scenario
        starts = self._transcription.grid.mesh.edges[:-1]
        count = len(starts)

        def add(low: float, high: float, columns: Any, values: Any) -> None:
            highs.addRow(
                low, high, len(columns), np.array(columns, np.int32), np.array(values, float)
            )

        for unit, on in zip(flat.units, switches, strict=True):
            if not (unit.min_up or unit.min_down):
                continue
            ups = highs.getNumCol() + np.arange(count)
            downs, before = ups + count, scenario.previous[flat.model.scalars[unit.switch]]
            highs.addVars(2 * count, np.zeros(2 * count), np.ones(2 * count))
            add(before, before, [on[0], ups[0], downs[0]], [1, -1, 1])
            for k in range(1, count):
                add(0, 0, [on[k], on[k - 1], ups[k], downs[k]], [1, -1, -1, 1])
            for changes, least, sign in ((ups, unit.min_up, -1), (downs, unit.min_down, 1)):
                firsts = np.searchsorted(starts, starts - least + 1e-6).clip(max=np.arange(count))
                for k, first in enumerate(firsts):
                    recent = changes[first : k + 1]
                    add(-np.inf, max(sign, 0), [*recent, on[k]], [*[1] * len(recent), sign])


def rounded(transcription: Transcription, instance: Instance, shares: np.ndarray) -> np.ndarray:
    """Sum-up rounding (Sager, 2005) that waits out minimum times. It knows no state limits."""
    flat, scenario, edges = transcription.flat, instance.scenario, transcription.grid.mesh.edges
    pattern, spans = np.zeros(shares.shape), np.diff(edges)
    for i, (unit, switch) in enumerate(zip(flat.units, transcription.switches, strict=True)):
        on = scenario.previous[flat.model.scalars[unit.switch]]
        since, owed = -scenario.elapsed[unit.switch], 0.0
        wanted = np.append(0.0, np.cumsum(shares[i] * spans))
        for k, span in enumerate(spans):
            wish = on
            if edges[k] - since >= (unit.min_up if on else unit.min_down) - 1e-6:
                # A change is judged over all the time for which it would bind.
                end = min(edges[k] + max(span, unit.min_down if on else unit.min_up), edges[-1])
                due = owed + np.interp(end, edges, wanted) - wanted[k]
                wish = float(due >= (end - edges[k]) / 2 - 1e-9 * span)
            wish = min(
                max(wish, np.ceil(instance.low[switch[k]])), np.floor(instance.high[switch[k]])
            )
            on, since = wish, since if wish == on else edges[k]
            pattern[i, k], owed = on, owed + (shares[i, k] - on) * span
    return pattern


def keeps_dwell_times(
    transcription: Transcription, instance: Instance, pattern: np.ndarray
) -> bool:
    """Whether a pattern keeps the minimum up and down times."""
    flat, scenario, edges = transcription.flat, instance.scenario, transcription.grid.mesh.edges
    for unit, row in zip(flat.units, pattern, strict=True):
        changes = np.flatnonzero(
            np.diff(row, prepend=scenario.previous[flat.model.scalars[unit.switch]])
        )
        held = np.diff(edges[changes], prepend=-scenario.elapsed[unit.switch])
        if (held < np.where(row[changes], unit.min_down, unit.min_up) - 1e-6).any():
            return False
    return True
