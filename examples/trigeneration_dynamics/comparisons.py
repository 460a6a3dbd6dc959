"""Many optima side by side: the months of a year, the strategies, and one price at a time."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from typing import Any

import pandas as pd

import enerweave as ew

from .campus import FOLDER
from .economics import indicators
from .optimize import optimize
from .plant import build
from .problem import Case
from .rules import STRATEGIES

MONTHS = range(1, 13)
_TANKS = ("hot_tank", "cold_tank")


def year(months: Iterable[int] = MONTHS, carry_over: bool = False, **settings: Any) -> pd.DataFrame:
    """The indicators of each month's optimum. `settings` are those of `build` and `optimize`.

    Each month starts afresh, as in the published schedules, or with `carry_over` where the one
    before it ended.
    """
    options = {n: settings.pop(n) for n in inspect.signature(optimize).parameters if n in settings}
    rows = {}
    ended: dict[str, float] = {}
    for month in months:
        plant = build(month, **settings)
        for tank, T in ended.items():
            getattr(plant, tank).T = T
        plan = optimize(plant, **options)
        if carry_over:
            ended = {tank: float(plan[f"{tank}.T"].iloc[-1]) for tank in _TANKS}
        rows[month] = indicators(plan.result)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("month")


def strategies(months: Iterable[int] = MONTHS, **settings: Any) -> pd.DataFrame:
    """Each month's cost under strategies A to E, and what A saves against each of the others."""
    months = list(months)
    costs = {name: year(months, strategy=name, **settings)["cost_EUR"] for name in STRATEGIES}
    savings = {f"saving_{name}_pct": 100 * (1 - costs["A"] / costs[name]) for name in "BCDE"}
    return pd.DataFrame({**{f"{name}_EUR": cost for name, cost in costs.items()}, **savings})


def sensitivity(
    setting: str, values: Iterable[Any], months: Iterable[int] = MONTHS, **settings: Any
) -> pd.DataFrame:
    """Totals over the months for each value of one setting, after the first pass and the last."""
    months, rows = list(months), {}
    for value in values:
        for commitment in ("relaxed", "three-pass"):
            table = year(months, commitment=commitment, **settings | {setting: value})
            rows[value, commitment] = table.drop(columns="peak_import_kW").sum()
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis([setting, "commitment"])


def published(table: str = "costs") -> pd.DataFrame:
    """The published "costs" of the optimum, or of the "strategies", for nine of the months."""
    return pd.read_csv(FOLDER / f"published_{table}.csv", index_col="month")


def chiller_day(element: Any = "5 min", absorber_cop: float = 2.0, guarded: bool = True) -> ew.Plan:
    """A January day on which an absorption chiller good enough to pay starts, runs and stops.

    The engine runs from 06:00 to 20:00, and no other unit has a minimum load. If not `guarded`,
    the tanks may take any temperature before 08:00 and after 18:00, and the chiller's rate is free
    at each collocation point: a little cheaper, but it does not replay well.
    """
    plant = build(days=1, absorber_cop=absorber_cop, fade=False)
    plant.accounts.gas_surcharge = plant.accounts.wage = 0
    case = Case(plant, plant.site.index[6:21:2], guarded=guarded)
    return case.collocation(case.widest_limits(), element).solve()
