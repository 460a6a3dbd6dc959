"""A mixed-integer linear programme, put together from whole vectors of rows at a time."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..problems.statement import Constraint


def _no_indices() -> np.ndarray:
    return np.empty(0, np.int32)


@dataclass(frozen=True, eq=False)
class Linear:
    """A vector of affine expressions in a programme's columns. Repeated entries add up."""

    offset: np.ndarray
    rows: np.ndarray = field(default_factory=_no_indices)
    columns: np.ndarray = field(default_factory=_no_indices)
    values: np.ndarray = field(default_factory=lambda: np.empty(0))

    __array_ufunc__ = None

    def __len__(self) -> int:
        return len(self.offset)

    def __add__(self, other: Any) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.offset + other, self.rows, self.columns, self.values)
        return add([self, other])

    def __sub__(self, other: Any) -> Linear:
        return self + other * -1.0

    def __mul__(self, factor: Any) -> Linear:
        each = factor[self.rows] if np.ndim(factor) else factor
        return Linear(self.offset * factor, self.rows, self.columns, self.values * each)

    def __getitem__(self, index: Any) -> Linear:
        picked = self.matrix()[index].tocoo()
        return Linear(self.offset[index], picked.row, picked.col, picked.data)

    def matrix(self, width: int | None = None) -> Any:
        """The coefficients, as a sparse matrix of rows."""
        from scipy.sparse import csr_array

        shape = len(self), int(self.columns.max(initial=0)) + 1 if width is None else width
        matrix = csr_array((self.values, (self.rows, self.columns)), shape)
        matrix.eliminate_zeros()
        return matrix

    def total(self) -> Linear:
        """The sum of the expressions."""
        return Linear(self.offset.sum(keepdims=True), 0 * self.rows, self.columns, self.values)

    def at(self, x: np.ndarray) -> np.ndarray:
        """The values, given those of the columns."""
        return self.offset + np.bincount(self.rows, self.values * x[self.columns], len(self))


def add(parts: Iterable[Linear]) -> Linear:
    """The sum of vectors of one length."""
    parts = list(parts)
    entries = zip(*((part.rows, part.columns, part.values) for part in parts), strict=True)
    return Linear(np.sum([part.offset for part in parts], axis=0), *map(np.concatenate, entries))


def stack(parts: Iterable[Linear]) -> Linear:
    """Vectors one after another."""
    moved, count = [], 0
    for part in parts:
        moved.append((part.offset, part.rows + count, part.columns, part.values))
        count += len(part)
    if not moved:
        return Linear(np.empty(0))
    return Linear(*map(np.concatenate, zip(*moved, strict=True)))


@dataclass(frozen=True, eq=False)
class Rows:
    """``margin >= 0``, or with `equal` ``margin == 0``.

    Rows that stand for a `constraint` say in which of the `intervals` each one lies, if any.
    """

    margin: Linear
    equal: bool = False
    constraint: Constraint | None = None
    intervals: np.ndarray | None = None


class Program:
    """Columns in named blocks, whose numbers are in `block`, and blocks of `rows`."""

    def __init__(self) -> None:
        self.low, self.high = np.empty(0), np.empty(0)
        self.integer, self.block = np.empty(0, bool), _no_indices()
        self.names: list[str] = []
        self.rows: list[Rows] = []

    @property
    def width(self) -> int:
        return len(self.low)

    def copy(self) -> Program:
        """A programme that can be added to, and whose bounds can change, without this one."""
        twin = copy.copy(self)
        vars(twin).update({name: value.copy() for name, value in vars(self).items()})
        return twin

    def columns(
        self,
        name: str,
        count: int,
        low: Any = -math.inf,
        high: Any = math.inf,
        integer: bool = False,
    ) -> Linear:
        """Add a block of columns, and return them."""
        places = np.arange(count, dtype=np.int32)
        added = Linear(np.zeros(count), places, self.width + places, np.ones(count))
        values = {"low": low, "high": high, "integer": integer, "block": len(self.names)}
        for array, value in values.items():
            old = getattr(self, array)
            setattr(self, array, np.append(old, np.full(count, value, old.dtype)))
        self.names.append(name)
        return added

    def require(self, margin: Linear, equal: bool = False, **labels: Any) -> None:
        """Add a block of `Rows`."""
        if len(margin):
            self.rows.append(Rows(margin, equal, **labels))

    def arrays(self) -> tuple[Any, np.ndarray, np.ndarray]:
        """The matrix, and the least and greatest value of each of its rows."""
        margins = stack(rows.margin for rows in self.rows)
        equal = self.by_row([rows.equal for rows in self.rows]).astype(bool)
        return margins.matrix(self.width), -margins.offset, np.where(equal, -margins.offset, np.inf)

    def by_row(self, values: Any) -> np.ndarray:
        """A value for each block of rows, as one for each row."""
        return np.repeat(values, np.array([len(rows.margin) for rows in self.rows], int))

    def hold(self, cost: Linear, x: np.ndarray) -> None:
        """Keep a cost at its optimum, `x`. Parts that share no row are held apart, and stay so."""
        labels = components(self.arrays()[0])[1][cost.columns]
        kept, rows = np.unique(labels, return_inverse=True)
        parts = Linear(np.zeros(len(kept)), rows, cost.columns, cost.values)
        size = np.bincount(rows, np.abs(cost.values * x[cost.columns]), len(kept))
        self.require(parts * -1.0 + (parts.at(x) + 1e-10 * size))


def components(matrix: Any) -> tuple[np.ndarray, np.ndarray]:
    """For each row and each column, the number of the independent part that it lies in."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    entries, (height, width) = matrix.tocoo(), matrix.shape
    edges = np.ones(entries.nnz, bool), (entries.row, height + entries.col)
    labels = connected_components(coo_array(edges, (height + width,) * 2), directed=False)[1]
    return labels[:height], labels[height:]
