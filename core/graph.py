"""Reading and rewriting the graph of a set of expressions, in time linear in its size."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from typing import Any

import casadi as ca

_ZERO, _ONE = ca.SX(0), ca.SX(1)

Affine = dict[int | None, Any]
"""Coefficients by symbol key, with the constant term under None."""


def symbolic(value: Any) -> ca.SX:
    """A number or an expression as SX. CasADi's own conversion is slow even when there is none."""
    return value if isinstance(value, ca.SX) else ca.SX(value)


def column(expressions: Iterable[Any]) -> ca.SX:
    """Expressions and numbers stacked as one dense column."""
    items = list(expressions)
    alone = len(items) == 1 and isinstance(items[0], ca.SX)
    stacked = items[0] if alone else ca.vertcat(*items) if items else ca.SX(0, 1)
    stacked = symbolic(stacked)
    if stacked.size2() == 0:
        return ca.SX(0, 1)
    return stacked if stacked.is_dense() else ca.densify(stacked)


def scalars_of(value: Any) -> list[ca.SX]:
    """The elements of a number or an expression, structural zeros included."""
    value = symbolic(value)
    if value.is_scalar(True):
        return [value]
    return list((value if value.is_dense() else ca.densify(value)).elements())


def keys_in(expression: Any) -> list[int]:
    """The identities of the symbols that an expression reads."""
    return [symbol.element_hash() for symbol in ca.symvar(symbolic(expression))]


class Graph:
    """The nodes of some expressions, each after its operands.

    Node `n` is `nodes[n]`, the operation `ops[n]` on the nodes `operands[n]`. `outputs` holds the
    node of each expression.
    """

    def __init__(self, expressions: ca.SX | Iterable[Any]) -> None:
        stacked = column([expressions] if isinstance(expressions, ca.SX) else expressions)
        symbols = ca.symvar(stacked)
        function = ca.Function("graph", [column(symbols)], [stacked], {"live_variables": False})
        self.nodes: list[Any] = []
        self.ops: list[int] = []
        self.operands: list[list[int]] = []
        self.outputs = [0] * stacked.numel()
        place: dict[int, int] = {}
        for k, node in enumerate(function.instructions_sx().elements()):
            op = function.instruction_id(k)
            reads, writes = function.instruction_input(k), function.instruction_output(k)
            if op == ca.OP_OUTPUT:
                self.outputs[writes[1]] = place[reads[0]]
                continue
            operands = [] if op == ca.OP_INPUT else [place[index] for index in reads]
            for position, index in enumerate(writes):
                if index >= 0:
                    place[index] = len(self.nodes)
                    self.nodes.append(
                        symbols[reads[1]] if op == ca.OP_INPUT
                        else node.get_output(position) if op == ca.OP_CALL
                        else node
                    )  # fmt: skip
                    self.ops.append(op)
                    self.operands.append(operands)

    def depends(self, keys: Collection[int]) -> list[bool]:
        """For each node, whether it reads any of the symbols with these keys."""
        flags: list[bool] = []
        for node, op, operands in zip(self.nodes, self.ops, self.operands, strict=True):
            if op == ca.OP_INPUT:
                flags.append(node.element_hash() in keys)
            else:
                flags.append(any(flags[operand] for operand in operands))
        return flags

    def rewrite(self, replace: Callable[[int, list[Any]], Any]) -> list[Any]:
        """The expressions, rebuilt. ``replace(n, operands)`` gives a node's stand-in, or None."""
        new: list[Any] = []
        for n, (node, op, operands) in enumerate(
            zip(self.nodes, self.ops, self.operands, strict=True)
        ):
            arguments = [new[operand] for operand in operands]
            stand_in = replace(n, arguments)
            if stand_in is not None:
                new.append(symbolic(stand_in))
            elif op == ca.OP_CALL or all(new[i] is self.nodes[i] for i in operands):
                new.append(node)
            else:
                new.append((ca.SX.binary if len(operands) == 2 else ca.SX.unary)(op, *arguments))
        return [new[n] for n in self.outputs]

    def affine(self, keys: Collection[int]) -> list[Affine | None]:
        """Each expression as an affine form in the symbols with these keys, or None if it is not."""
        depends = self.depends(keys)
        forms: dict[int, Affine | None] = {}

        def form(n: int) -> Affine | None:
            return forms[n] if depends[n] else {None: self.nodes[n]}

        for n, op in enumerate(self.ops):
            if not depends[n]:
                continue
            if op == ca.OP_INPUT:
                forms[n] = {self.nodes[n].element_hash(): _ONE}
            else:
                forms[n] = _apply(op, [form(operand) for operand in self.operands[n]])
        return [form(n) for n in self.outputs]


def _apply(op: int, operands: list[Any]) -> Affine | None:
    if any(operand is None for operand in operands):
        return None
    left, right = operands[0], operands[-1]
    if op in (ca.OP_NEG, ca.OP_TWICE):
        return {key: ca.SX.unary(op, term) for key, term in left.items()}
    if op in (ca.OP_ADD, ca.OP_SUB):
        total = dict(left)
        for key, term in right.items():
            total[key] = ca.SX.binary(op, total.get(key, _ZERO), term)
        return total
    if op in (ca.OP_MUL, ca.OP_DIV) and list(right) == [None]:
        return {key: ca.SX.binary(op, term, right[None]) for key, term in left.items()}
    if op in (ca.OP_MUL, ca.OP_IF_ELSE_ZERO) and list(left) == [None]:
        return {key: ca.SX.binary(op, left[None], term) for key, term in right.items()}
    return None
