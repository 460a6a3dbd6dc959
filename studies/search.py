"""What a search method works with.

A method is any callable that takes a `Search`. It proposes points (see `Space`), reads their
scores, and returns when it is done. The study keeps every design that it asked about.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.errors import InputError
from .evaluation import Evaluated, take
from .goals import Goals
from .pareto import nondominated
from .space import Columns, Space


class Scores(NamedTuple):
    """A row for each point. Less is better in every column of `objectives`.

    `violation` is zero for a feasible design. A design that failed has infinity in both.
    """

    objectives: np.ndarray
    violation: np.ndarray


class BudgetSpent(Exception):
    """Ends a method that has used all the designs that it may."""


class Search:
    """One run of a method. No design is evaluated twice, however often the method asks for it.

    `rng` is the only source of chance that a method may use, so that a seed fixes the answer.
    `calls` counts the points asked for, and `evaluations` the distinct ones. `budget` is the most
    evaluations allowed, or None.
    """

    def __init__(
        self,
        space: Space,
        goals: Goals,
        execute: Callable[[Columns, Callable[[int], None]], Evaluated],
        seed: int,
        budget: int | None,
        watch: Callable[[float], None],
    ) -> None:
        self.space, self.goals, self.budget = space, goals, budget
        self.rng = np.random.default_rng(seed)
        self.calls = self.evaluations = 0
        self.results = Evaluated(0)
        self._execute, self._watch = execute, watch
        self._rows: dict[bytes, int] = {}
        self._widths = np.cumsum([len(space), len(goals.objectives), 1, 1])
        self._log = np.empty((0, self._widths[-1] + 1))
        self._began, self._expected, self._done = time.perf_counter(), 0, 0

    def _part(self, which: int) -> np.ndarray:
        return np.split(self._log[: self.evaluations], self._widths, axis=1)[which]

    @property
    def points(self) -> np.ndarray:
        """The distinct points so far, in the order in which they were first asked for."""
        return self._part(0)

    @property
    def scores(self) -> Scores:
        """The scores of `points`."""
        return Scores(self._part(1), self._part(2)[:, 0])

    @property
    def history(self) -> tuple[np.ndarray, np.ndarray]:
        """For each of `points`, the number of the call that first asked for it, and the seconds."""
        return self._part(3)[:, 0].astype(int), self._part(4)[:, 0]

    @property
    def table(self) -> pd.DataFrame:
        """The variables and indicators of `points`."""
        designs = self.space.columns(self.points)
        found = take(self.results.columns, slice(self.evaluations))
        return pd.DataFrame(designs | found | designs)

    def expect(self, calls: int) -> None:
        """Tell the progress bar about how many more calls the method will make."""
        self._expected = self.calls + calls

    def random(self, count: int) -> np.ndarray:
        """Points drawn evenly from the space."""
        return self.space.from_unit(self.rng.random((count, len(self.space))))

    def evaluate(self, points: Any) -> Scores:
        """The scores of one point or of many. Ask for many at once, so that workers share them."""
        rows = self.rows(points)
        first, last = self._widths[:2]
        return Scores(self._log[rows, first:last], self._log[rows, last])

    def rows(self, points: Any) -> np.ndarray:
        """Evaluate points, and give the place of each in `points` and `results`."""
        given = np.array(points, dtype=float).reshape(-1, len(self.space))
        snapped = self.space.snap(given)
        if not np.allclose(snapped, given, rtol=1e-9, atol=1e-12):
            outside = given[np.argmax(~np.isclose(snapped, given).all(axis=1))]
            raise InputError(f"The search asked for {outside}, which is not a point of its space.")
        new: list[int] = []
        rows, room = [], (self.budget or math.inf) - self.evaluations
        for call, point in enumerate(snapped):
            key = point.tobytes()
            if key not in self._rows:
                if len(new) >= room:
                    break
                self._rows[key] = len(self._rows)
                new.append(call)
            rows.append(self._rows[key])
        self._done = self.calls + len(rows) - len(new)
        self._expected = max(self._expected, self.calls + len(rows))
        if new:
            self._add(snapped[new], self.calls + 1 + np.array(new))
        self.calls += len(rows)
        if len(rows) < len(snapped):
            raise BudgetSpent
        return np.array(rows, dtype=int)

    def _report(self, count: int) -> None:
        self._done += count
        self._watch(max(self._done / self._expected, self.evaluations / (self.budget or math.inf)))

    def _add(self, points: np.ndarray, calls: np.ndarray) -> None:
        designs, count = self.space.columns(points), len(points)
        found = self._execute(designs, self._report)
        objectives = np.full((count, len(self.goals.objectives)), np.inf)
        violation = np.full(count, np.inf)
        if len(found.failures) < count:
            columns = {**found.columns, **designs}
            objectives, violation = self.goals.score(columns)
            for row in np.flatnonzero(np.isnan(objectives).any(axis=1) | np.isnan(violation)):
                name = next(n for n in self.goals.needed if columns[n][row] != columns[n][row])
                found.failures.setdefault(int(row), f"{name} is not a number.")
            objectives[list(found.failures)] = violation[list(found.failures)] = np.inf
        first, self.evaluations = self.evaluations, self.evaluations + count
        if self.evaluations > len(self._log):
            self._grow(int(1.25 * self.evaluations) + 64)
        seconds = np.full(count, time.perf_counter() - self._began)
        rows = np.arange(first, self.evaluations)
        self._log[rows] = np.column_stack([points, objectives, violation, calls, seconds])
        self.results.place(rows, found)

    def _grow(self, size: int) -> None:
        extra, columns = size - len(self._log), self.results.columns
        self._log = np.concatenate([self._log, np.empty((extra, self._log.shape[1]))])
        self.results.count = size
        for name, column in columns.items():
            columns[name] = np.concatenate([column, np.full(extra, np.nan)])

    def ranking(self, objective: int = 0) -> np.ndarray:
        """The rows of `points` from best to worst: by violation, then by one objective."""
        objectives, violation = self.scores
        return np.lexsort((objectives[:, objective], violation))

    def best(self, objective: int = 0) -> np.ndarray:
        """The best point so far; if none is feasible, the nearest to being so."""
        return self.points[self.ranking(objective)[0]].copy()

    def front(self) -> np.ndarray:
        """The feasible points so far that no other dominates."""
        objectives, violation = self.scores
        return self.points[violation == 0][nondominated(objectives[violation == 0])]


Method = Callable[[Search], object]
