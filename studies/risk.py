"""Monte Carlo studies: designs compared over the same samples of an uncertain future."""

from __future__ import annotations

import contextlib
import itertools
import os
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError, SolverError, choose
from ..solvers.simulation.progress import progress_bar
from .evaluation import Refusal, take
from .execution.executor import Executor
from .goals import Goals, numbers_of
from .outcome import design_text
from .pareto import nondominated
from .sampling import KINDS, Grid, check_count
from .space import Columns, Space
from .study import distinct_designs
from .uncertainty import Uncertainty

_AT_ONCE = 32768


def stochastic_dominance(first: Any, second: Any) -> int:
    """The order, 1 or 2, in which the sample `first` dominates `second`; or 0. More is better.

    In the first order it is at least as likely to exceed any level, so everyone prefers it. In the
    second, everyone who dislikes risk does.
    """
    samples = [np.sort(np.asarray(sample, dtype=float)) for sample in (first, second)]
    if not all(len(sample) and np.isfinite(sample).all() for sample in samples):
        raise InputError("Stochastic dominance compares two samples of finite numbers.")
    levels = np.union1d(*samples)
    below = [np.searchsorted(sample, levels, "right") / len(sample) for sample in samples]
    lead = below[1] - below[0]
    area = np.cumsum(lead[:-1] * np.diff(levels)) / (np.ptp(levels) or 1)
    for order, margin in (1, lead), (2, area):
        if (margin >= -1e-12).all() and (margin > 1e-12).any():
            return order
    return 0


def moments(values: Any, level: float = 0.05, sign: float = -1) -> dict[str, float]:
    """Statistics of a sample. `sign` is -1 if more is better, and 1 if less is."""
    values = np.asarray(values, dtype=float)
    values = values[~np.isnan(values)] if not np.isnan(values).all() else np.full(2, np.nan)
    centred = values - values.mean()
    scaled = centred / (centred.std() if np.ptp(values) else np.nan)
    deviation = values.std(ddof=len(values) > 1)
    low, median, high = np.quantile(values, [level, 0.5, 1 - level])
    at_risk = low if sign < 0 else high
    tail = values[sign * values >= sign * at_risk]
    found = {"mean": values.mean(), "standard_error": deviation / np.sqrt(len(values))}
    found |= {"deviation": deviation, "low": low, "median": median, "high": high}
    found |= {"value_at_risk": at_risk, "tail_mean": tail.mean() if len(tail) else np.nan}
    found |= {"skewness": np.mean(scaled**3), "kurtosis": np.mean(scaled**4)}
    if sign < 0:
        found["loss_probability"] = np.mean(values < 0)
    return {name: float(value) for name, value in found.items()}


class Risk:
    """The outcome of a `RiskStudy`.

    `table` has a row for each design and sample. `best` is the design with the best mean, of those
    that fail least often, and `indicators` holds its means. A design's number is its place in
    `designs`.
    """

    def __init__(
        self, study: RiskStudy, table: pd.DataFrame, samples: pd.DataFrame, facts: dict[str, Any]
    ) -> None:
        self.name, self.designs, self.table, self.samples = (
            study.name,
            study.designs,
            table,
            samples,
        )
        self.objective, self._sign = study.goals.objectives[0], study.goals.signs[0]
        self._facts, self.evaluations = facts, facts["evaluations"]
        if table["failure"].notna().all():
            why = table["failure"].iloc[0]
            raise (InputError if isinstance(why, Refusal) else SolverError)(
                f"Every run failed: {why}"
            )
        found = self.statistics()
        self._best = int(np.lexsort((self._sign * found["mean"], found["failed"]))[0])
        self.best = self.designs.iloc[[self._best]].to_dict("records")[0]
        given = [*self.designs, *samples, *(study.adapt or ())]
        self.indicators = (
            table.drop(columns=given).loc[self._best].mean(numeric_only=True).to_dict()
        )

    def __repr__(self) -> str:
        return f"<Risk of {self.name}: {len(self.samples)} samples, {design_text(self.best)}>"

    def values(self, indicator: str | None = None) -> pd.DataFrame:
        """An indicator, by default the objective: a row for each sample, a column for each design."""
        values = numbers_of(self.table, indicator or self.objective)
        return pd.Series(values, self.table.index).unstack("design")

    def statistics(self, indicator: str | None = None, level: float = 0.05) -> pd.DataFrame:
        """A row for each design, over the samples in which it did not fail.

        `low` and `high` are the quantiles at `level` and 1 - `level`. `value_at_risk` is the worse
        of the two, in the objective's sense, and `tail_mean` the mean beyond it. A normal
        distribution's `kurtosis` is 3. `loss_probability` is that of a value below zero.
        """
        if not 0 < level < 0.5:
            raise InputError(f"The level must lie between 0 and 0.5, such as 0.05, not {level}.")
        values = self.values(indicator)
        table = pd.DataFrame([moments(values[design], level, self._sign) for design in values])
        return pd.concat([self.designs, table.assign(failed=values.isna().sum())], axis=1)

    def frontier(self, risk: str = "deviation", level: float = 0.05) -> pd.DataFrame:
        """The designs that no other beats in both the mean and `risk`, a column of `statistics`."""
        table = self.statistics(level=level)
        choose(risk, ["deviation", "value_at_risk", "tail_mean", "low", "high"], "The risk")
        signs = [self._sign, 1 if risk == "deviation" else self._sign]
        return table[nondominated(table[["mean", risk]] * signs)].sort_values("mean")

    def foresight(self) -> pd.DataFrame:
        """The best design in each sample. No one knows the sample beforehand, so it is a bound."""
        best = (self._sign * self.values()).dropna(how="all").idxmin(axis=1)
        return self.table.loc[list(zip(best, best.index, strict=True))].reset_index("design")

    def dominance(self, first: int, second: int, indicator: str | None = None) -> dict[str, float]:
        """The `order` of one design's `stochastic_dominance`, and the `share` of samples it wins."""
        values = -self._sign * self.values(indicator)
        for design in first, second:
            choose(design, values.columns, "A design's number")
        a, b = values[[first, second]].dropna().to_numpy().T
        return {"order": stochastic_dominance(a, b), "share": float(np.mean(a > b))}

    def summary(self) -> dict[str, Any]:
        """The main results as plain values, as ``enerweave design --json`` prints them."""
        return {
            "best": self.best,
            "indicators": self.indicators,
            **self._facts,
            "samples": len(self.samples),
            "objectives": ["mean", "deviation", "value_at_risk"],
            "statistics": self.statistics().to_dict("records"),
            "frontier": self.frontier().to_dict("records"),
            "with_foresight": moments(self.foresight()[self.objective], sign=self._sign),
        }

    def plot(self) -> Any:
        """A Plotly figure of the objective's distribution for the designs on the frontier."""
        from ..reports.studies import risk_plot

        return risk_plot(self)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one offline HTML page: statistics, distributions, frontiers and foresight."""
        from ..reports.studies import write_risk

        write_risk(self, path)


def _numbered(designs: Any) -> pd.DataFrame:
    return pd.DataFrame(distinct_designs(designs)[0]).rename_axis("design")


class RiskStudy:
    """Some `designs`, a table or what makes one, each run on the same `samples` of an `Uncertainty`.

    `evaluate` is as for `Study`, and one indicator is named to `minimize` or `maximize`. `adapt`
    lists the values of operating variables, which are chosen anew for each design in each sample.
    """

    def __init__(
        self,
        evaluate: Any,
        designs: Any,
        uncertainty: Uncertainty | Mapping[str, Any],
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        adapt: Mapping[str, Any] | None = None,
        samples: int = 500,
        name: str = "Risk study",
    ) -> None:
        self.uncertainty, self.goals = Uncertainty.of(uncertainty), Goals(minimize, maximize, ())
        if len(self.goals.objectives) > 1:
            raise InputError("A risk study has one objective. It reports the other indicators too.")
        self.evaluate, self.adapt = evaluate, Space(adapt) if adapt else None
        self.designs = _numbered(designs)
        self.samples, self.name = samples, name
        names = self.variables
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"{twice[0]} must be only one of designed, uncertain and adapted.")

    @property
    def variables(self) -> list[str]:
        """The names of all that the study varies."""
        return [*self.designs, *self.uncertainty.distributions, *(self.adapt or ())]

    def hold(self, values: Mapping[str, Any]) -> None:
        """Fix some of the designed or adapted variables, as ``enerweave design --set`` does."""
        if drawn := [name for name in values if name in self.uncertainty.distributions]:
            raise InputError(f"{drawn[0]} is drawn anew in each sample, so it cannot be set.")
        for name in values:
            choose(name, self.variables, "The variable to hold")
        designed = {name: value for name, value in values.items() if name in self.designs}
        self.designs = _numbered(self.designs.assign(**designed))
        if self.adapt:
            self.adapt = self.adapt.holding({n: v for n, v in values.items() if n not in designed})

    def _cases(self) -> Columns:
        """Each design with each choice of the operating variables."""
        designs = distinct_designs(self.designs)[0]
        if self.adapt is None:
            return designs
        points = np.array(list(itertools.product(*Grid().axes(self.adapt))))
        rows, choices = np.divmod(np.arange(len(self.designs) * len(points)), len(points))
        return take(designs, rows) | self.adapt.columns(points[choices])

    def run(
        self,
        method: str | None = None,
        *,
        seed: int = 0,
        budget: int | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        resume: str | os.PathLike[str] | None = None,
        progress: bool | None = None,
    ) -> Risk:
        """As `Study.run`. `method` is the kind of sample, and `budget` limits their number."""
        method, began, cases = method or "latin-hypercube", time.perf_counter(), self._cases()
        choose(method, KINDS, "The method of a risk study")
        width, count = len(next(iter(cases.values()))), check_count(self.samples, "samples")
        if budget is not None:
            count = min(count, check_count(budget, "The budget", width) // width)
        samples = self.uncertainty.draw(count, seed, method)
        drawn, places = distinct_designs(samples)
        identity = {"variables": [*cases, *drawn], "objectives or constraints": repr(self.goals)}
        evaluate, total = self.uncertainty.around(self.evaluate), (places.max() + 1) * width
        executor, parts = Executor(evaluate, identity, workers, scheduler, resume), []
        executor.group = width
        with contextlib.closing(executor), progress_bar(self.name, progress) as watch:
            block = width * max(1, _AT_ONCE // width)
            for first in range(0, total, block):
                sample, case = np.divmod(np.arange(first, min(first + block, total)), width)
                runs = take(cases, case) | take(drawn, sample)
                found = executor(runs, lambda _: watch(executor.done / total))
                parts.append(self._adapted(runs, found, width // len(self.designs)))
        rows = places * len(self.designs) + np.arange(len(self.designs))[:, None]
        table = pd.concat(parts).iloc[rows.ravel()]
        table.index = pd.MultiIndex.from_product([self.designs.index, samples.index])
        facts = {"evaluations": int(total), "restored": executor.restored, "method": method}
        facts |= {"failed": int(table["failure"].count()), "seconds": time.perf_counter() - began}
        return Risk(self, table, samples, facts)

    def _adapted(self, runs: Columns, found: Any, choices: int) -> pd.DataFrame:
        """The best of each run of `choices` rows."""
        name, columns = self.goals.objectives[0], found.columns
        if len(found.failures) == found.count:
            columns = {name: np.full(found.count, np.nan)}
        values = (self.goals.signs[0] * numbers_of(columns, name)).reshape(-1, choices)
        best = np.argmin(np.where(np.isnan(values), np.inf, values), axis=1)
        rows = best + choices * np.arange(len(values))
        table = pd.DataFrame(take({**runs, **columns, **runs}, rows))
        reasons = pd.Series([found.failures.get(row) for row in rows], dtype=object)
        table["failure"] = reasons.fillna(f"{name} is not a number.").where(table[name].isna())
        return table
