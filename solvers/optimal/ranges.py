"""Interval arithmetic: the values that each node of an expression can take at all."""

from __future__ import annotations

import math
from collections.abc import Mapping

import casadi as ca

from ...core.graph import Graph

Range = tuple[float, float]

_ANY: Range = (-math.inf, math.inf)
_FIXED: dict[int, Range] = {
    **dict.fromkeys((ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_AND, ca.OP_OR, ca.OP_NOT), (0, 1)),
    **dict.fromkeys((ca.OP_SIN, ca.OP_COS, ca.OP_TANH, ca.OP_SIGN, ca.OP_ERF), (-1, 1)),
    **dict.fromkeys((ca.OP_EXP, ca.OP_SQRT, ca.OP_HYPOT), (0, math.inf)),
}  # fmt: skip


def ranges(graph: Graph, known: Mapping[int, Range]) -> list[Range]:
    """A range for each node, from those of the symbols with these keys. They may be too wide."""
    found: list[Range] = []
    for node, op, operands in zip(graph.nodes, graph.ops, graph.operands, strict=True):
        if op == ca.OP_INPUT:
            found.append(known.get(node.element_hash(), _ANY))
        elif op == ca.OP_CONST:
            found.append((float(node),) * 2)
        elif op == ca.OP_CALL:
            found.append(_ANY)
        else:
            low, high = _apply(op, found[operands[0]], found[operands[-1]])
            found.append((low, high) if low <= high else _ANY)
    return found


def _apply(op: int, a: Range, b: Range) -> Range:
    if op in (ca.OP_ADD, ca.OP_TWICE):
        return a[0] + b[0], a[1] + b[1]
    if op == ca.OP_SUB:
        return a[0] - b[1], a[1] - b[0]
    if op == ca.OP_NEG:
        return -a[1], -a[0]
    if op == ca.OP_MUL:
        return _product(a, b)
    if op in (ca.OP_DIV, ca.OP_INV) and b[0] >= 0 and b[1] > 0:
        inverse = 1 / b[1], 1 / b[0] if b[0] else math.inf
        return inverse if op == ca.OP_INV else _product(a, inverse)
    if op in (ca.OP_FABS, ca.OP_SQ):
        size = max(a[0], -a[1], 0.0), max(-a[0], a[1])
        return size if op == ca.OP_FABS else _product(size, size)
    if op == ca.OP_FMAX:
        return max(a[0], b[0]), max(a[1], b[1])
    if op == ca.OP_FMIN:
        return min(a[0], b[0]), min(a[1], b[1])
    if op == ca.OP_IF_ELSE_ZERO:
        return min(b[0], 0.0), max(b[1], 0.0)
    return _FIXED.get(op, _ANY)


def _product(a: Range, b: Range) -> Range:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)
