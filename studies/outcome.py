"""What a study found."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core.errors import Infeasible, InputError, SolverError, choose
from .evaluation import Refusal, take
from .pareto import compromise, hypervolume, nondominated
from .search import Search
from .space import plain

if TYPE_CHECKING:
    from .study import Study


def design_text(design: Mapping[str, Any]) -> str:
    """A design as a message shows it."""
    return ", ".join(
        f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in design.items()
    )


class Outcome:
    """The designs that a study evaluated, and the best of them.

    `best` holds the variables of the optimum, or with several objectives of the compromise, and
    `indicators` its results. `table` has a row for each distinct design, in the order asked for.
    `calls` counts the designs that the method asked for, and `evaluations` the distinct ones, of
    which `restored` came from the study's file. `notes` holds any figures that the method gave.
    """

    def __init__(
        self, study: Study, method: str, search: Search, restored: int, seconds: float, notes: Any
    ) -> None:
        self.name, self.method, self.space, self.goals = (
            study.name,
            method,
            study.space,
            study.goals,
        )
        self.prefer, self._cases = study.prefer, study.cases
        self.calls, self.evaluations = search.calls, search.evaluations
        self.restored, self.seconds = restored, seconds
        self.notes: dict[str, Any] = dict(notes) if isinstance(notes, Mapping) else {}
        self._objectives, self._violation = search.scores
        self._history, self._failures = search.history, search.results.failures
        self._designs = self.space.columns(search.points)
        self._indicators = take(search.results.columns, slice(self.evaluations))
        self._check(search)
        feasible = np.flatnonzero(self._violation == 0)
        self._front = feasible[nondominated(self._objectives[feasible])]
        self._front = self._front[np.lexsort(self._objectives[self._front].T[::-1])]
        row = self._optimum(self.prefer) if self.prefer else self._compromise(None)
        self.best, self.indicators = self._row(row)

    def _check(self, search: Search) -> None:
        if not self.evaluations:
            raise InputError(f"The method {self.method} evaluated no design.")
        row = int(search.ranking()[0])
        design, indicators = self._row(row)
        if len(self._failures) == self.evaluations:
            raise (InputError if isinstance(self._failures[row], Refusal) else SolverError)(
                f"All {self.evaluations} designs failed. The first, {design_text(design)}, with: "
                f"{self._failures[row]}"
            )
        if self._violation[row] > 0:
            row = min(set(range(self.evaluations)) - {*self._failures}, key=self._violation.item)
            design, indicators = self._row(row)
            values = {**indicators, **design}
            broken = [c for c in self.goals.constraints if c.violation(values[c.name]) > 0]
            error = Infeasible(
                f"None of the {self.evaluations} designs meets the constraints. The nearest is "
                f"{design_text(design)}, where "
                f"{' and '.join(c.breach(values[c.name]) for c in broken)}. Widen the ranges or "
                "ease the limits."
            )
            vars(error).update(nearest=design, table=self.table)
            raise error

    def __repr__(self) -> str:
        return f"<Outcome of {self.name}: {self.evaluations} designs, {design_text(self.best)}>"

    def _row(self, row: int) -> tuple[dict[str, Any], dict[str, Any]]:
        design = {name: plain(column[row]) for name, column in self._designs.items()}
        return design, {name: plain(column[row]) for name, column in self._indicators.items()}

    def _place(self, objective: str) -> int:
        choose(objective, self.goals.objectives, "The objective")
        return self.goals.objectives.index(objective)

    def _optimum(self, objective: str) -> int:
        return int(self._front[np.argmin(self._objectives[self._front, self._place(objective)])])

    def _compromise(self, weights: Mapping[str, float] | None) -> int:
        for name in weights or ():
            choose(name, self.goals.objectives, "A weighted objective")
        shares = weights and [weights.get(name, 1.0) for name in self.goals.objectives]
        return int(self._front[compromise(self._objectives[self._front], shares or None)])

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """Variables and indicators, then whether the design is `feasible`, and any `failure`."""
        table = pd.DataFrame({**self._designs, **self._indicators, **self._designs}, copy=False)
        table["feasible"] = self._violation == 0
        table["failure"] = pd.Series(self._failures, dtype=object)
        return table

    @property
    def failures(self) -> pd.DataFrame:
        """The designs that failed, each with its reason."""
        return self.table.loc[sorted(self._failures), [*self.space, "failure"]]

    @property
    def front(self) -> pd.DataFrame:
        """The feasible designs that no other dominates, from the best in the first objective."""
        return self.table.iloc[self._front, :-2]

    def optimum(self, objective: str) -> dict[str, Any]:
        """The variables and indicators of the best feasible design in one objective."""
        design, indicators = self._row(self._optimum(objective))
        return design | indicators

    def best_by(self, *variables: str, objective: str | None = None) -> pd.DataFrame:
        """The best feasible design for each combination of some variables' values."""
        for name in variables:
            choose(name, self.space, "A variable")
        values = self._objectives[
            :, self._place(objective or self.prefer or self.goals.objectives[0])
        ]
        order = np.argsort(values, kind="stable")
        table = self.table.iloc[order[self._violation[order] == 0], :-2]
        best = table.drop_duplicates(list(variables))
        return best.iloc[
            np.lexsort([pd.factorize(self.table[n])[0][best.index] for n in variables[::-1]])
        ]

    def compromise(self, weights: Mapping[str, float] | None = None) -> dict[str, Any]:
        """The design on the front that is nearest to the ideal, each objective scaled to its range.

        `weights`, by objective, are 1 unless given.
        """
        design, indicators = self._row(self._compromise(weights))
        return design | indicators

    def _reference(self) -> np.ndarray:
        front = self._objectives[self._front]
        spread = np.ptp(front, axis=0)
        return np.asarray(front.max(axis=0) + np.where(spread > 0, spread / 10, 1.0))

    def hypervolume(self, reference: Mapping[str, float] | None = None) -> float:
        """The volume that the front dominates, up to a `reference` value of each objective.

        By default that lies a tenth of the front's range beyond its worst. Give it to compare runs.
        """
        corner = self._reference()
        for name, value in (reference or {}).items():
            corner[self._place(name)] = value * self.goals.signs[self._place(name)]
        return hypervolume(self._objectives[self._front], corner)

    @functools.cached_property
    def convergence(self) -> pd.DataFrame:
        """The best feasible value of each objective against `evaluations`, `calls` and `seconds`.

        With one objective there is a row for each improvement, and one for the end. With several
        there are up to 50 evenly spaced rows, which also hold the `hypervolume`.
        """
        values = np.where(self._violation[:, None] == 0, self._objectives, np.inf)
        best = np.minimum.accumulate(values)
        several, last = best.shape[1] > 1, self.evaluations - 1
        if several:
            rows = np.linspace(last, 0, 50).astype(int)
        else:
            rows = np.flatnonzero(best[:, 0] < np.append(np.inf, best[:-1, 0]))
        rows = np.union1d(rows[rows >= np.argmin(self._violation)], [last])
        calls, seconds = (part[rows] for part in self._history)
        table = pd.DataFrame({"evaluations": rows + 1, "calls": calls, "seconds": seconds})
        table[self.goals.objectives] = best[rows] * self.goals.signs
        if several:
            table["hypervolume"] = [hypervolume(values[: r + 1], self._reference()) for r in rows]
        return table

    def summary(self) -> dict[str, Any]:
        """The main results as plain values, as ``enerweave design --json`` prints them."""
        found = {"best": self.best, "indicators": self.indicators, "evaluations": self.evaluations}
        found |= {"calls": self.calls, "restored": self.restored, "failed": len(self._failures)}
        found |= {
            "method": self.method,
            "objectives": self.goals.objectives,
            "seconds": self.seconds,
        }
        if len(self.goals.objectives) > 1:
            found |= {"front": self.front.to_dict("records"), "hypervolume": self.hypervolume()}
            found["optima"] = {name: self.optimum(name) for name in self.goals.objectives}
            found["compromise"], found["prefer"] = self.compromise(), self.prefer
        if self._cases:
            shown = dict.fromkeys([*self._cases, *self.space, *self.goals.objectives])
            found["cases"] = self.best_by(*self._cases)[list(shown)].to_dict("records")
        if self._failures:
            found["failures"] = self.failures.head(20).to_dict("records")
        return found | self.notes

    def plot(self) -> Any:
        """A Plotly figure: the front among all designs, or with one objective the convergence."""
        from ..reports import studies

        several = len(self.goals.objectives) > 1
        return studies.pareto_plot(self) if several else studies.convergence_plot(self)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one offline HTML page: the best design, front, contours and convergence."""
        from ..reports.studies import write_outcome

        write_outcome(self, path)
