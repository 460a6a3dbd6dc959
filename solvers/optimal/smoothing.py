"""Rounding the kinks and steps that an optimiser would meet, and no others."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

import casadi as ca
import numpy as np

from ...core.errors import ModelError
from ...core.graph import Graph, column
from ...core.maths import SMOOTH
from .ranges import Range, ranges

AUTOMATIC_WIDTH = 0.002
"""The width of a kink that states none, as a share of the scale of what it compares."""

_KINKS = {ca.OP_FMAX, ca.OP_FMIN, ca.OP_FABS, ca.OP_LT, ca.OP_LE, ca.OP_SIGN, ca.OP_COPYSIGN}
_LOGIC = {ca.OP_AND, ca.OP_OR, ca.OP_NOT, ca.OP_IF_ELSE_ZERO}
_JUMPS = {
    ca.OP_FLOOR: "floor", ca.OP_CEIL: "ceil", ca.OP_FMOD: "fmod", ca.OP_REMAINDER: "remainder",
    ca.OP_EQ: "==", ca.OP_NE: "!=",
}  # fmt: skip


class Smoother:
    """Rounds what depends on the symbols with the keys `moving`, which stay in `limits`.

    `scale_of` gives the typical sizes of expressions. All widths are multiplied by `factor`.
    """

    def __init__(
        self,
        moving: Collection[int],
        limits: Mapping[int, Range],
        scale_of: Callable[[list[Any]], np.ndarray],
        factor: float,
    ) -> None:
        self._moving, self._scale_of, self._factor = moving, scale_of, factor
        self._limits = {**limits, SMOOTH.element_hash(): (0.0, 0.0)}
        self._widths: dict[int, tuple[ca.SX, Any]] = {}

    @property
    def count(self) -> int:
        """How many kinks have been rounded."""
        return len(self._widths)

    def __call__(self, expressions: list[Any], names: list[str] | None = None) -> list[ca.SX]:
        """The smooth expressions. Without `names`, only the kinks met before are rounded."""
        graph = Graph(expressions)
        moves, spans = graph.depends(self._moving), ranges(graph, self._limits)
        if names is not None:
            self._choose_widths(graph, moves, spans, names)
        blurred = [False] * len(graph.nodes)

        def replace(n: int, arguments: list[Any]) -> Any:
            op, operands = graph.ops[n], graph.operands[n]
            if op == ca.OP_INPUT:
                return 0 if _is_mark(graph.nodes[n]) else None
            if op in _LOGIC and any(blurred[i] for i in operands[: 1 + (op != ca.OP_IF_ELSE_ZERO)]):
                blurred[n] = op != ca.OP_IF_ELSE_ZERO
                return _blend(op, *arguments)
            if op not in _KINKS or not moves[n]:
                return None
            if known := self._widths.get(graph.nodes[n].element_hash()):
                blurred[n] = op in (ca.OP_LT, ca.OP_LE)
                return _rounded(op, known[1], *arguments)
            side = _side(op, [spans[i] for i in operands])
            return _one_sided(op, side, *arguments) if side else None

        smooth = graph.rewrite(replace)
        if ca.OP_CALL in graph.ops:  # the arguments of a call are not rewritten
            smooth = ca.substitute(column(smooth), SMOOTH, 0).elements()
        return list(smooth)

    def _choose_widths(
        self, graph: Graph, moves: list[bool], spans: list[Range], names: list[str]
    ) -> None:
        unmarked = []
        for n, (op, operands) in enumerate(zip(graph.ops, graph.operands, strict=True)):
            if op in _JUMPS and moves[n]:
                raise ModelError(
                    f"{names[_first_reader(graph, n)]} applies {_JUMPS[op]} to a value that the "
                    "optimiser changes, and such a jump cannot be smoothed. Write it with ew.step "
                    "or ew.where, or take its result as a control."
                )
            if op not in _KINKS or not moves[n] or _side(op, [spans[i] for i in operands]):
                continue
            node = graph.nodes[n]
            if (width := _marked_width(node)) is None:
                unmarked.append(node)
            else:
                self._widths[node.element_hash()] = node, self._factor * width
        scales: Any = self._scale_of([_compared(node) for node in unmarked]) if unmarked else []
        for node, scale in zip(unmarked, scales, strict=True):
            self._widths[node.element_hash()] = node, self._factor * AUTOMATIC_WIDTH * scale


def _is_mark(node: ca.SX) -> bool:
    return bool(node.element_hash() == SMOOTH.element_hash())


def _compared(node: ca.SX) -> ca.SX:
    """The value whose sign decides which side of a kink applies."""
    if node.n_dep() == 1 or node.is_op(ca.OP_COPYSIGN):
        return node.dep(node.n_dep() - 1)
    return node.dep(0) - node.dep(1)


def _marked_width(node: ca.SX) -> Any:
    """The width that `core.maths` added to an operand as ``SMOOTH * width``, or None."""
    for operand in (node.dep(i) for i in range(node.n_dep())):
        summed = operand.op() in (ca.OP_ADD, ca.OP_SUB)
        for part in (operand.dep(0), operand.dep(1)) if summed else (operand,):
            if _is_mark(part):
                return 1.0
            factors = [part.dep(i) for i in range(part.n_dep())] if not part.is_leaf() else []
            if part.op() in (ca.OP_MUL, ca.OP_TWICE) and any(_is_mark(f) for f in factors):
                width = next((f for f in factors if not _is_mark(f)), ca.SX(2))
                if width.is_constant():
                    return abs(float(width))
                # A width that vanishes, as with a rating of zero, must not divide.
                return ca.substitute(width, SMOOTH, 0) + 1e-30
    return None


def _side(op: int, spans: list[Range]) -> int:
    """1 if the compared value is never negative, -1 if it is never positive, else 0."""
    low, high = spans[-1]
    if len(spans) == 2 and op != ca.OP_COPYSIGN:
        low, high = spans[0][0] - high, spans[0][1] - low
    if op in (ca.OP_FMAX, ca.OP_FMIN, ca.OP_FABS, ca.OP_COPYSIGN):
        return 1 if low >= 0 else -1 if high <= 0 else 0
    if low > 0 or low == 0 and op == ca.OP_LT:
        return 1
    return -1 if high < 0 or high == 0 and op == ca.OP_LE else 0


def _one_sided(op: int, side: int, a: ca.SX, b: Any = None) -> Any:
    if op in (ca.OP_FMAX, ca.OP_FMIN):
        return a if (side > 0) == (op == ca.OP_FMAX) else b
    if op in (ca.OP_LT, ca.OP_LE):
        return float(side < 0)
    return side if op == ca.OP_SIGN else side * (a if op == ca.OP_FABS else ca.fabs(a))


def _rounded(op: int, width: Any, a: ca.SX, b: Any = None) -> ca.SX:
    if op in (ca.OP_FMAX, ca.OP_FMIN):
        apart = ca.sqrt((a - b) ** 2 + width**2)
        return 0.5 * (a + b + apart if op == ca.OP_FMAX else a + b - apart)
    if op == ca.OP_FABS:
        return ca.sqrt(a**2 + width**2)
    if op in (ca.OP_LT, ca.OP_LE):
        return 0.5 + 0.5 * ca.tanh((b - a) / width)
    return ca.tanh(a / width) if op == ca.OP_SIGN else ca.fabs(a) * ca.tanh(b / width)


def _blend(op: int, a: ca.SX, b: Any = None) -> ca.SX:
    """Logic on shares between 0 and 1."""
    if op == ca.OP_NOT:
        return 1 - a
    if op == ca.OP_IF_ELSE_ZERO:
        return ca.SX.binary(op, a, a * b)  # a branch that is wholly off may still be NaN
    return a * b if op == ca.OP_AND else a + b - a * b


def _first_reader(graph: Graph, node: int) -> int:
    reads = [False] * len(graph.nodes)
    for n, operands in enumerate(graph.operands):
        reads[n] = n == node or any(reads[i] for i in operands)
    return next(i for i, output in enumerate(graph.outputs) if reads[output])
