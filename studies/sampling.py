"""Methods that lay their designs out beforehand."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError, choose
from .search import Search
from .space import Space

KINDS = ("random", "latin-hypercube", "sobol")
_AT_ONCE = 16384
_LARGEST_GRID = 20_000_000


def check_count(count: Any, what: str, least: int = 1) -> int:
    """Refuse what is not a whole number from `least` up."""
    if not (isinstance(count, numbers.Integral) and int(count) >= least):
        raise InputError(f"{what} must be a whole number from {least} up, not {count!r}.")
    return int(count)


def unit_sample(kind: str, count: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """`count` rows of `width` numbers between 0 and 1."""
    choose(kind, KINDS, "The kind of sample")
    check_count(count, "The number of samples")
    if kind == "random" or not width:
        return rng.random((count, width))
    from scipy.stats import qmc

    engine = qmc.Sobol if kind == "sobol" else qmc.LatinHypercube
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of powers of two
        return engine(width, seed=rng).random(count)


@dataclass(frozen=True)
class Sample:
    """`count` designs of a `kind`: "random", "latin-hypercube" or "sobol".

    Without a `count` it takes the study's budget, or else 256.
    """

    kind: str = "latin-hypercube"
    count: int | None = None

    def __call__(self, search: Search) -> None:
        count = (search.budget or 256) if self.count is None else self.count
        shares = unit_sample(self.kind, count, len(search.space), search.rng)
        search.expect(count)
        for first in range(0, count, _AT_ONCE):
            search.evaluate(search.space.from_unit(shares[first : first + _AT_ONCE]))


@dataclass(frozen=True)
class Grid:
    """Every combination of values. A continuous variable takes `levels` of them, ends included.

    `levels` may also map names to numbers of levels, which thins listed variables too. Without
    it, a grid has 9 levels, or as many as the study's budget allows.
    """

    levels: int | Mapping[str, int] | None = None

    def axes(self, space: Space, budget: int | None = None) -> list[np.ndarray]:
        """The coordinates along each variable."""
        named = self.levels if isinstance(self.levels, Mapping) else {}
        for name in named:
            choose(name, space, "A variable of the grid")
        usual: Any = 9 if self.levels is None or self.levels is named else self.levels
        if self.levels is None and budget and (free := int((space.counts == 0).sum())):
            share = budget / math.prod(space.counts[space.counts > 0].tolist())
            usual = max(2, int(share ** (1 / free) + 1e-9))
        axes = []
        for name, low, high, count in zip(space, space.low, space.high, space.counts, strict=True):
            levels = check_count(named.get(name, count or usual), f"The levels of {name}")
            axis = np.linspace(low, high, levels)
            axes.append(np.unique(axis.round()) if count else axis)
        return axes

    def __call__(self, search: Search) -> None:
        axes = self.axes(search.space, search.budget)
        size = math.prod(shape := [len(axis) for axis in axes])
        if size > (most := search.budget or _LARGEST_GRID):
            raise InputError(
                f"The grid has {size:,} designs, more than the budget of {most:,}. Use fewer "
                "levels, a larger budget, or a method that searches."
            )
        search.expect(size)
        for first in range(0, size, _AT_ONCE):
            places = np.unravel_index(np.arange(first, min(first + _AT_ONCE, size)), shape)
            search.evaluate(np.column_stack([a[i] for a, i in zip(axes, places, strict=True)]))


@dataclass(frozen=True)
class Given:
    """The `designs` that the user names, each as values by name."""

    designs: Iterable[Mapping[str, Any]]

    def __call__(self, search: Search) -> None:
        search.evaluate([search.space.point(design) for design in self.designs])


class Sequence:
    """Methods run one after another. Each can start from the designs that the others found."""

    def __init__(self, *methods: Any) -> None:
        self.methods = methods

    def __repr__(self) -> str:
        return f"Sequence{self.methods!r}"

    def __call__(self, search: Search) -> None:
        for method in self.methods:
            method(search)
