"""A formula for each month in place of its simulation, and one for its Pareto front."""

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

import enerweave as ew

from .presets import COLLECTORS

ELECTRICITY, COVERAGE = "electricity_kWh", "dhw_coverage_pct"
FACTORS = ("height", "area", "setpoint", "flow", "eta0", "a1")
TERMS = (*FACTORS, *(f"ln({name})" for name in FACTORS))
"""Those in eta0 and a1 only tell the four collectors apart, so they serve for no other."""
FRONT_TERMS = ("1", COVERAGE, f"ln({COVERAGE})")


def term_values(designs: Any, terms: Iterable[str]) -> pd.DataFrame:
    """The value of each term at each design."""
    table = pd.DataFrame(designs)
    if "collector" in table:
        kinds = pd.Categorical(table["collector"], list(COLLECTORS)).codes
        table[["eta0", "a1"]] = np.array(list(COLLECTORS.values()))[kinds]
    table["1"] = 1.0
    values = {t: np.log(table[t[3:-1]]) if t.startswith("ln(") else table[t] for t in terms}
    return pd.DataFrame(values, dtype=float)


@dataclasses.dataclass(frozen=True)
class MonthlyFits:
    """`coefficients` has a row for each month and a column for each term.

    After a fit, `quality` has each month's `r2` and `rmse` on the rows that it was fitted to.
    """

    coefficients: pd.DataFrame
    quality: pd.DataFrame | None = None

    @classmethod
    def published(cls, name: str) -> Self:
        """Those of Karanasos (2021) for "electricity", "coverage" or the "front".

        They have the full digits of his program. December's coverage term in ln(area) is that of his
        table, as the program's is ten times too large.
        """
        return cls(pd.read_csv(Path(__file__).with_name(f"published_{name}.csv"), index_col=0))

    @classmethod
    def fit(cls, runs: pd.DataFrame, response: str) -> Self:
        """For each month of `runs`, the linear and logarithmic terms with the least BIC."""
        fits = {}
        for month, rows in runs.groupby("month"):
            table = term_values(rows, FACTORS).assign(**{response: rows[response]})
            fits[month] = ew.studies.Surrogate.fit(table, response, [], terms=TERMS, unseen=0)
        return cls._of({m: (fit.terms["estimate"], fit.quality) for m, fit in fits.items()})

    @classmethod
    def fit_terms(cls, runs: pd.DataFrame, response: str, terms: Mapping[int, Any]) -> Self:
        """For each month of `runs`, least squares in just the `terms` given for it."""
        fits = {}
        for month, rows in runs.groupby("month"):
            x, y = term_values(rows, terms[month]), rows[response].to_numpy()
            estimates = pd.Series(np.linalg.lstsq(x, y)[0], x.columns)
            squares = float(np.mean((x @ estimates - y) ** 2))
            r2 = 1 - squares / y.var() if np.ptp(y) else np.nan
            fits[month] = estimates, {"r2": r2, "rmse": squares**0.5}
        return cls._of(fits)

    @classmethod
    def _of(cls, fits: dict[int, tuple[Any, Any]]) -> Self:
        months = pd.Index(fits, name="month")
        estimates, qualities = zip(*fits.values(), strict=True)
        coefficients = pd.DataFrame([dict(each) for each in estimates], months).fillna(0.0)
        return cls(coefficients, pd.DataFrame(qualities, months)[["r2", "rmse"]])

    @property
    def terms(self) -> dict[int, list[str]]:
        """The terms that each month keeps."""
        return {month: list(row.index[row != 0]) for month, row in self.coefficients.iterrows()}

    def only(self, months: Iterable[int]) -> Self:
        return dataclasses.replace(self, coefficients=self.coefficients.loc[list(months)])

    def __call__(self, designs: Any) -> pd.DataFrame:
        """A row for each design and a column for each month, to two decimals as published."""
        return (term_values(designs, self.coefficients) @ self.coefficients.T).round(2)

    def at(self, runs: pd.DataFrame) -> np.ndarray:
        """The prediction for each row of `runs`, in its own `month`."""
        table = self(runs)
        return table.to_numpy()[np.arange(len(runs)), table.columns.get_indexer(runs["month"])]


def pareto_fronts(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that no other of their month beats in both electricity and coverage."""
    fronts = [
        rows[ew.studies.nondominated(rows[[ELECTRICITY, COVERAGE]] * [1, -1])]
        for _, rows in runs.groupby("month")
    ]
    return pd.concat(fronts).sort_values(["month", ELECTRICITY])


def fit_fronts(fronts: pd.DataFrame) -> MonthlyFits:
    """Electricity against coverage. A front of under three points gets fewer terms."""
    sizes = fronts.groupby("month")[COVERAGE].nunique()
    return MonthlyFits.fit_terms(
        fronts, ELECTRICITY, {m: FRONT_TERMS[:n] for m, n in sizes.items()}
    )


def targets(fits: MonthlyFits, coverage: float, fronts: pd.DataFrame | None = None) -> pd.Series:
    """Each month's electricity on its front at a `coverage`.

    Given the points of the `fronts`, a fit is not followed beyond them: their nearest end serves.
    """
    if fronts is None:
        return fits({COVERAGE: [coverage]}).iloc[0]
    months = fronts.groupby("month")[[ELECTRICITY, COVERAGE]]
    low, high = months.min(), months.max()
    nearest = low[COVERAGE].clip(lower=coverage).clip(upper=high[COVERAGE]).reset_index()
    found = pd.Series(fits.at(nearest), low.index)
    return found.clip(low[ELECTRICITY], high[ELECTRICITY]).round(2)
