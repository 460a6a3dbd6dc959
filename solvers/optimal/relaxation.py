"""Letting on/off units run at any share: f(s) becomes s f(on) + (1 - s) f(off).

This partial outer convexification (Sager, 2005) is what fast switching could reach, so a relaxed
unit gains nothing from part-load terms that the real one never meets.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import casadi as ca

from ...core.errors import ModelError
from ...core.graph import Graph, column

MOST_TOGETHER = 8
"""The most units that may meet in one non-linear term, which is then written 2**n times."""


@dataclass(frozen=True, eq=False)
class Lever:
    """`symbols` take the values `off` while `switch` is 0, and `on` while it is 1."""

    switch: ca.SX
    symbols: list[ca.SX]
    off: list[Any]
    on: list[Any]


def relaxed(expressions: list[ca.SX], levers: list[Lever], strict: bool = True) -> list[ca.SX]:
    """Expressions that are linear in each switch, and unchanged where all switches are 0 or 1.

    Unless `strict`, a term in which too many units meet is left as it is.
    """
    if not levers:
        return expressions
    graph = Graph(expressions)
    owner = {s.element_hash(): i for i, lever in enumerate(levers) for s in lever.symbols}
    reads: list[frozenset[int]] = []
    for node, op, operands in zip(graph.nodes, graph.ops, graph.operands, strict=True):
        own = op == ca.OP_INPUT and node.element_hash() in owner
        reads.append(frozenset([owner[node.element_hash()]] if own else ()).union(
            *(reads[i] for i in operands)
        ))  # fmt: skip

    curved = defaultdict(list)
    reached = set(graph.outputs)
    for n in reversed(range(len(graph.nodes))):
        if n in reached and reads[n] and graph.ops[n] != ca.OP_INPUT:
            if _is_linear(graph.ops[n], [reads[i] for i in graph.operands[n]]):
                reached.update(graph.operands[n])
            elif strict or len(reads[n]) <= MOST_TOGETHER:
                curved[reads[n]].append(n)
    stand_ins: dict[int, ca.SX] = {}
    for group, nodes in curved.items():
        blend = _blend(column(graph.nodes[n] for n in nodes), [levers[i] for i in sorted(group)])
        stand_ins.update(zip(nodes, blend.elements(), strict=True))
    return graph.rewrite(lambda n, _: stand_ins.get(n)) if stand_ins else expressions


def _is_linear(op: int, reads: list[frozenset[int]]) -> bool:
    if op in (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE):
        return True
    if op == ca.OP_MUL:
        return reads[0].isdisjoint(reads[1])
    return op == ca.OP_DIV and not reads[1] or op == ca.OP_IF_ELSE_ZERO and not reads[0]


def _blend(expressions: ca.SX, levers: list[Lever]) -> ca.SX:
    if len(levers) > MOST_TOGETHER:
        raise ModelError(
            f"{len(levers)} on/off controls act through one non-linear term, but at most "
            f"{MOST_TOGETHER} can. Take their sum as one continuous control, or fix some of them."
        )
    symbols = column(symbol for lever in levers for symbol in lever.symbols)
    total = ca.SX.zeros(expressions.shape)
    for pattern in itertools.product((False, True), repeat=len(levers)):
        states = list(zip(levers, pattern, strict=True))
        values = column(v for lever, on in states for v in (lever.on if on else lever.off))
        share = math.prod(lever.switch if on else 1 - lever.switch for lever, on in states)
        total += share * ca.substitute(expressions, symbols, values)
    return total
