"""A design study: what to vary, what to want, and how to search."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError, choose
from ..solvers.simulation.progress import progress_bar
from .evaluation import as_batched
from .execution.executor import Executor
from .goals import Constraint, Goals, names
from .methods import named_methods
from .outcome import Outcome
from .sampling import check_count
from .search import BudgetSpent, Method, Search
from .space import Columns, Space, as_column

Names = str | Iterable[str] | None


class Study:
    """A search for the best values of some `variables` (see `Space`).

    `evaluate` is an `Evaluator`, or any function that takes the variables by name and returns
    indicators by name. `minimize` and `maximize` name indicators, and `constraints` limits them,
    as in "unmet_kWh <= 5". `method` and `budget` are the defaults of `run`, and `methods` adds
    names for methods or changes their settings.

    Of several objectives, `prefer` names the one that picks the outcome's `best` design, in place
    of the compromise. `cases` names variables for each of whose values the best is reported too.
    """

    def __init__(
        self,
        evaluate: Any,
        variables: Mapping[str, Any],
        *,
        minimize: Names = None,
        maximize: Names = None,
        constraints: Constraint | str | Iterable[Constraint | str] = (),
        method: str | Method = "auto",
        methods: Mapping[str, Method] | None = None,
        budget: int | None = None,
        prefer: str | None = None,
        cases: Names = None,
        name: str = "Design study",
    ) -> None:
        self.evaluate, self.space = as_batched(evaluate), Space(variables)
        self.goals = Goals(minimize, maximize, constraints)
        self.method, self.methods = method, {**named_methods(), **(methods or {})}
        self.budget, self.name, self.prefer, self.cases = budget, name, prefer, names(cases)
        choose(prefer, [None, *self.goals.objectives], "The preferred objective")
        for case in self.cases:
            choose(case, self.space, "A variable of the cases")

    def __repr__(self) -> str:
        return f"<Study {self.name!r} of {', '.join(self.space)}>"

    @property
    def variables(self) -> list[str]:
        """The names of all that the study varies."""
        return list(self.space)

    def hold(self, values: Mapping[str, Any]) -> None:
        """Fix some of the variables, as ``enerweave design --set`` does."""
        self.space = self.space.holding(values)

    def run(
        self,
        method: str | Method | None = None,
        *,
        seed: int = 0,
        budget: int | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        resume: str | os.PathLike[str] | None = None,
        progress: bool | None = None,
    ) -> Outcome:
        """Search, with at most `budget` distinct designs. The `seed` alone fixes the answer.

        A long study uses all cores, or as many as `workers`. `scheduler` is the address or a client
        of a Dask cluster. `resume` names a file that keeps each evaluation, and gives back those
        that it already holds.
        """
        method = self.method if method is None else method
        if not callable(method):
            choose(method, self.methods, "The method")
        label = method if isinstance(method, str) else getattr(method, "__name__", repr(method))
        budget = self.budget if budget is None else budget
        if budget is not None:
            check_count(budget, "The budget")
        check_count(seed, "The seed", 0)
        identity = {"variables": repr(self.space), "objectives or constraints": repr(self.goals)}
        began, notes = time.perf_counter(), None
        executor = Executor(self.evaluate, identity, workers, scheduler, resume)
        with contextlib.closing(executor), progress_bar(self.name, progress) as watch:
            search = Search(self.space, self.goals, executor, seed, budget, watch)
            with contextlib.suppress(BudgetSpent):
                notes = (self.methods[method] if isinstance(method, str) else method)(search)
        seconds = time.perf_counter() - began
        return Outcome(self, label, search, executor.restored, seconds, notes)


def sweep(
    evaluate: Any,
    designs: Any,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Evaluate each row of `designs`, a DataFrame or what makes one, as `Study.run` would.

    The table comes back with the indicators added, and a column `failure` for any reasons.
    """
    table = pd.DataFrame(designs)
    columns, places = distinct_designs(table)
    identity, total = {"variables": list(columns)}, int(places.max()) + 1
    executor = Executor(as_batched(evaluate), identity, workers, scheduler, resume)
    with contextlib.closing(executor), progress_bar("Sweep", progress) as watch:
        found = executor(columns, lambda _: watch(executor.done / total))
    added = {name: values[places] for name, values in found.columns.items() if name not in columns}
    added["failure"] = pd.Series(found.failures, dtype=object).reindex(places).to_numpy()
    table = pd.concat([table, pd.DataFrame(added, table.index)], axis=1)
    table.attrs.update(evaluations=total, restored=executor.restored)
    return table


def distinct_designs(designs: Any) -> tuple[Columns, np.ndarray]:
    """The distinct rows of a table, and the place of each of its rows among them."""
    table = pd.DataFrame(designs)
    if table.empty:
        raise InputError("Give at least one design, as in [{'tank.volume': 0.3}].")
    if table.isna().any(axis=None):
        row, column = np.argwhere(table.isna().to_numpy())[0]
        raise InputError(f"Design {table.index[row]} has no value for {table.columns[column]}.")
    places = table.groupby([table[name] for name in table], sort=False).ngroup().to_numpy()
    columns = {
        str(name): column.to_numpy() if column.dtype.kind in "fi" else as_column(column.tolist())
        for name, column in table.iloc[np.unique(places, return_index=True)[1]].items()
    }
    return columns, places
