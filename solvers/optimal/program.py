"""A sparse non-linear program, put together from small functions that repeat along the mesh.

Each function is differentiated once, at one point. Its non-zeros are then scattered into the
program's gradient, Jacobian and Hessian, so that build time and memory grow linearly.
"""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

from ...core.graph import column, symbolic
from ..simulation.calls import Call

OBJECTIVE = -1
"""The row that stands for the objective."""


@dataclass(eq=False)
class Sites:
    """`count` places at which expressions are evaluated.

    For each symbol's key, `variables` or `numbers` gives its index at each place.
    """

    count: int
    variables: dict[int, Any]
    numbers: dict[int, Any]


@dataclass
class Block:
    """Expressions on one set of sites. Each adds to `rows` there, times `weights`."""

    expressions: list[ca.SX] = field(default_factory=list)
    rows: list[np.ndarray] = field(default_factory=list)
    weights: list[np.ndarray] = field(default_factory=list)


class Ledger:
    """Hands out indices, and remembers the scale, limits and time of each."""

    def __init__(self) -> None:
        self.count = 0
        self._parts: list[np.ndarray] = []
        self._timed: list[tuple[np.ndarray, np.ndarray]] = []

    def take(
        self,
        shape: Any,
        scale: Any = 1.0,
        low: Any = -math.inf,
        high: Any = math.inf,
        times: np.ndarray | None = None,
    ) -> np.ndarray:
        """New indices. If they follow the mesh, `times` says where each row of them lies."""
        size = int(np.prod(shape))
        indices = np.arange(self.count, self.count + size).reshape(shape)
        self.count += size
        self._parts.append(
            np.array([np.broadcast_to(v, shape).ravel() for v in (scale, low, high)])
        )
        if times is not None and size:
            self._timed.append((times, indices))
        return indices

    @functools.cached_property
    def table(self) -> np.ndarray:
        """Three rows: the scale, the lower and the upper limit. For use once all is taken."""
        return np.hstack([np.empty((3, 0)), *self._parts])

    @functools.cached_property
    def times(self) -> np.ndarray:
        """The time of each index, or NaN for one that belongs to the whole run."""
        found = np.full(self.count, np.nan)
        for times, indices in self._timed:
            found[indices.reshape(len(times), -1)] = times[:, None]
        return found

    def shifted(self, seconds: float) -> np.ndarray:
        """For each index, the one that lay `seconds` later. The last ones repeat."""
        source = np.arange(self.count)
        for times, indices in self._timed:
            source[indices] = indices[
                np.searchsorted((times[1:] + times[:-1]) / 2, times + seconds)
            ]
        return source


class Program:
    """Variables, rows and data are stated in SI. The scales apply when functions are made."""

    def __init__(self) -> None:
        self.variables, self.rows, self.numbers = Ledger(), Ledger(), Ledger()
        self.objective_scale = 1.0
        self.blocks: dict[Sites, Block] = {}
        self.entries: list[np.ndarray] = [np.empty((3, 0))]

    def linear(self, rows: Any, variables: Any, coefficients: Any) -> None:
        """Add multiples of variables to rows. The three arguments broadcast together."""
        parts = np.broadcast_arrays(rows, variables, coefficients)
        self.entries.append(np.array([part.ravel() for part in parts], dtype=float))

    def add(self, sites: Sites, expression: Any, rows: Any, weights: Any = 1.0) -> None:
        """Add an expression's value at each site, times a weight, to a row for that site."""
        block = self.blocks.setdefault(sites, Block())
        block.expressions.append(symbolic(expression))
        block.rows.append(np.broadcast_to(np.ravel(rows), sites.count))
        block.weights.append(np.broadcast_to(np.ravel(weights), sites.count))

    def bind(self, sites: Sites, expressions: ca.SX) -> tuple[ca.SX, ca.SX, np.ndarray]:
        """The variables that expressions read, all that they read, and its indices at each site.

        Indices count through the variables and then through the numbers.
        """
        symbols = ca.symvar(expressions)
        chosen = [s for s in symbols if s.element_hash() in sites.variables]
        given = [s for s in symbols if s.element_hash() not in sites.variables]
        columns = [sites.variables[s.element_hash()] for s in chosen]
        columns += [self.variables.count + sites.numbers[s.element_hash()] for s in given]
        indices = np.empty((sites.count, len(columns)), dtype=int)
        for i, each in enumerate(columns):
            indices[:, i] = each
        return column(chosen), column([*chosen, *given]), indices

    def evaluator(self, sites: Sites, expressions: ca.SX) -> Callable[..., np.ndarray]:
        """(variables, numbers) -> a row of the expressions' values for each site."""
        _, symbols, indices = self.bind(sites, expressions)
        call = Call(ca.Function("point", [symbols], [expressions]).map(sites.count))

        def evaluate(variables: np.ndarray, numbers: np.ndarray) -> np.ndarray:
            gathered = np.concatenate([variables, numbers])[indices]
            return call(gathered.ravel())[0].reshape(sites.count, -1).copy()

        return evaluate


class Functions:
    """The scaled program as CasADi functions of its variables and its numbers."""

    def __init__(self, program: Program) -> None:
        self.width, self.height = program.variables.count, program.rows.count
        self.scales = program.variables.table[0]
        self.row_scales = np.append(program.rows.table[0], program.objective_scale)
        self._w, self._p = ca.MX.sym("w", self.width), ca.MX.sym("p", program.numbers.count)
        self._all = ca.vertcat(self._w * ca.DM(self.scales), self._p)
        self._parts = [_Part(program, sites, self) for sites in program.blocks]
        rows, columns, values = np.hstack(program.entries)
        rows, columns = rows.astype(int), columns.astype(int)
        values = values * self.scales[columns] / self.row_scales[rows]
        cost = rows == OBJECTIVE
        self._linear = {
            True: (rows[cost] * 0, columns[cost], values[cost]),
            False: (rows[~cost], columns[~cost], values[~cost]),
        }

    def gather(self, indices: np.ndarray) -> ca.MX:
        """A column for each row of indices into the variables, followed by the numbers."""
        return ca.reshape(self._all.nz[indices.ravel().tolist()], indices.shape[1], len(indices))

    @functools.cached_property
    def values(self) -> ca.Function:
        """(w, p) -> (f, g)."""
        outputs = [self._sum(cost, 1 if cost else self.height) for cost in (True, False)]
        return ca.Function("nlp", [self._w, self._p], outputs, ["x", "p"], ["f", "g"])

    @functools.cached_property
    def gradient(self) -> ca.Function:
        """(w, p) -> (nothing, the objective's gradient)."""
        gradient = ca.densify(self._slopes(True, 1).T)
        return ca.Function("nlp_grad_f", [self._w, self._p], [ca.MX(1, 1), gradient])

    @functools.cached_property
    def jacobian(self) -> ca.Function:
        """(w, p) -> (nothing, the rows' Jacobian)."""
        outputs = [ca.MX(self.height, 1), self._slopes(False, self.height)]
        return ca.Function("nlp_jac_g", [self._w, self._p], outputs)

    @functools.cached_property
    def hessian(self) -> ca.Function:
        """(w, p, objective factor, multipliers) -> the upper triangle of the Lagrangian's Hessian."""
        factor, multipliers = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", self.height)
        both = ca.vertcat(multipliers, factor)
        pieces = [piece for part in self._parts if (piece := part.curvature(both))]
        matrix = _assemble((self.width, self.width), pieces)
        return ca.Function("nlp_hess_l", [self._w, self._p, factor, multipliers], [matrix])

    def derivatives(self) -> dict[str, ca.Function]:
        """The derivatives, by their names among CasADi's options."""
        found = {"grad_f": self.gradient, "jac_g": self.jacobian}
        with contextlib.suppress(RuntimeError):  # outside code may have no second derivatives
            found["hess_lag"] = self.hessian
        return found

    @functools.cached_property
    def entries(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of each of the Jacobian's non-zeros."""
        pattern = self.jacobian.sparsity_out(1)
        columns = np.repeat(np.arange(self.width), np.diff(pattern.colind()))
        return np.array(pattern.row(), dtype=int), columns

    @functools.cached_property
    def linear(self) -> bool:
        """Whether the objective and all rows are linear in the variables."""
        return "hess_lag" in self.derivatives() and not self.hessian.nnz_out(0)

    def _sum(self, cost: bool, height: int) -> ca.MX:
        rows, columns, values = self._linear[cost]
        total = ca.MX.zeros(height)
        if len(rows):
            total = _spread(rows, values, height, self._w.nz[columns.tolist()], total)
        for part in self._parts:
            if piece := part.values(cost):
                total = _spread(piece.rows, piece.factors, height, piece.source, total)
        return total

    def _slopes(self, cost: bool, height: int) -> ca.MX:
        pieces = [piece for part in self._parts if (piece := part.slopes(cost))]
        return _assemble((height, self.width), [_Piece(*self._linear[cost]), *pieces])


@dataclass
class _Piece:
    """Matrix entries: `factors`, times the elements of `source` if there is one."""

    rows: np.ndarray
    columns: np.ndarray
    factors: np.ndarray
    source: Any = None


class _Part:
    """One block, with its arguments gathered."""

    def __init__(self, program: Program, sites: Sites, whole: Functions) -> None:
        self.whole, self.count, block = whole, sites.count, program.blocks[sites]
        self.expressions = column(block.expressions)
        self.variables, self.arguments, self.indices = program.bind(sites, self.expressions)
        self.gathered = whole.gather(self.indices)
        self.rows = np.column_stack(block.rows)
        self.factors = np.column_stack(block.weights) / whole.row_scales[self.rows]

    def values(self, cost: bool) -> _Piece | None:
        picked = self._picked(cost)
        if not picked:
            return None
        rows = self.rows[:, picked].clip(0).ravel()
        source = self._mapped(self.expressions[picked])
        return _Piece(rows, rows, self.factors[:, picked].ravel(), source)

    def slopes(self, cost: bool) -> _Piece | None:
        picked = self._picked(cost)
        if not picked or not self.variables.numel():
            return None
        jacobian = ca.jacobian(self.expressions[picked], self.variables)
        outputs, inputs = (np.array(each, dtype=int) for each in jacobian.sparsity().get_triplet())
        outputs, columns = np.array(picked)[outputs], self.indices[:, inputs]
        factors = self.factors[:, outputs] * self.whole.scales[columns]
        rows = self.rows[:, outputs].clip(0)
        return _Piece(rows.ravel(), columns.ravel(), factors.ravel(), self._mapped(jacobian))

    def curvature(self, multipliers: ca.MX) -> _Piece | None:
        if not self.variables.numel():
            return None
        weights = ca.SX.sym("weight", self.expressions.numel())
        hessian = ca.triu(ca.hessian(ca.dot(weights, self.expressions), self.variables)[0])
        if not hessian.nnz():
            return None
        first, second = (np.array(each, dtype=int) for each in hessian.sparsity().get_triplet())
        a, b = self.indices[:, first], self.indices[:, second]
        # Two symbols may stand for one variable; their mixed term then counts from both sides.
        factors = self.whole.scales[a] * self.whole.scales[b] * (1 + ((a == b) & (first != second)))
        rows = (self.rows % (self.whole.height + 1)).ravel().tolist()
        weighted = multipliers.nz[rows] * ca.DM(self.factors.ravel())
        source = self._mapped(hessian, weights, ca.reshape(weighted, -1, self.count))
        return _Piece(np.minimum(a, b).ravel(), np.maximum(a, b).ravel(), factors.ravel(), source)

    def _picked(self, cost: bool) -> list[int]:
        return list(np.flatnonzero((self.rows[0] == OBJECTIVE) == cost).tolist())

    def _mapped(self, matrix: ca.SX, symbols: Any = None, values: Any = None) -> ca.MX:
        """The non-zeros of a matrix at all sites, as one column."""
        more = symbols is not None
        flat = ca.sparsity_cast(matrix, ca.Sparsity.dense(matrix.nnz(), 1))
        function = ca.Function("point", [self.arguments, *[symbols] * more], [flat], {"cse": True})
        return ca.vec(function.map(self.count)(self.gathered, *[values] * more))


def _spread(rows: np.ndarray, factors: np.ndarray, height: int, source: ca.MX, total: Any) -> ca.MX:
    """`total`, with each element of `source`, times its factor, added to its row."""
    if not len(rows):
        return total
    pattern = ca.Sparsity(height, len(rows), list(range(len(rows) + 1)), rows.tolist())
    return ca.mac(ca.DM(pattern, ca.DM(factors)), source, total)


def _assemble(shape: tuple[int, int], pieces: list[_Piece]) -> ca.MX:
    height, width = shape
    places = [piece.columns * height + piece.rows for piece in pieces]
    if not sum(map(len, places)):
        return ca.MX(height, width)
    unique, inverse = np.unique(np.concatenate(places), return_inverse=True)
    starts = np.searchsorted(unique, height * np.arange(width + 1))
    pattern = ca.Sparsity(height, width, starts.tolist(), (unique % height).tolist())
    targets = np.split(inverse, np.cumsum([len(each) for each in places])[:-1])
    constant = np.zeros(len(unique))
    for piece, target in zip(pieces, targets, strict=True):
        if piece.source is None:
            constant += np.bincount(target, piece.factors, len(unique))
    total = ca.MX(ca.DM(constant))
    for piece, target in zip(pieces, targets, strict=True):
        if piece.source is not None:
            total = _spread(target, piece.factors, len(unique), piece.source, total)
    return ca.sparsity_cast(total, pattern)
