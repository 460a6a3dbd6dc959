"""Reading a plant's own expressions as affine forms in the decisions, with numbers for each interval."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from ...core.graph import Graph
from ...systems.model import Model, Scalar
from ..problems.course import evaluate

Form = dict[Any, Any]
"""Coefficients by `Scalar`, `Greater` or `Product`, with the constant under None.

Each is a number, or an array with a value for each interval. Zeros are left out.
"""


@dataclass(eq=False)
class NotLinear(Exception):
    """The `node` of an expression at which it stops being linear, and what else is known of why."""

    node: ca.SX
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Greater:
    """The greater of two forms, which stands for a maximum, a minimum or a magnitude."""

    node: ca.SX
    sides: tuple[Form, Form]


@dataclass(frozen=True)
class Product:
    """A `factor` with finite bounds, times a `switch` that is 0 or 1."""

    switch: Scalar
    factor: Any


def combined(*parts: tuple[Form, Any]) -> Form:
    """The sum of forms, each times a number or an array."""
    total: Form = {}
    for form, factor in parts:
        for key, value in form.items():
            total[key] = total.get(key, 0.0) + value * factor
    return {key: value for key, value in total.items() if np.any(value)}


class Forms:
    """`rows` hold the model's t, x, z, d and u in each interval, and `p` its parameters.

    `bounds` gives the least and the greatest value of the decisions that have them.
    """

    def __init__(
        self, model: Model, rows: np.ndarray, p: np.ndarray, decisions: Collection[Scalar]
    ) -> None:
        self._model, self._rows, self._p = model, rows, p
        self._decisions = {scalar.key: scalar for scalar in (*decisions, *model.discretes)}
        self._timed = {model.t.element_hash(), *(scalar.key for scalar in model.inputs)}
        self._lifted: dict[int, Greater] = {}
        self.bounds: dict[Any, tuple[Any, Any]] = {}
        self.switches: set[Scalar] = set()

    def of(self, expressions: Iterable[Any]) -> list[Form | NotLinear]:
        """The form of each flat expression, or the reason why it has none."""
        expressions = list(expressions)
        if not expressions:
            return []
        graph = Graph(expressions)
        chosen, timed = graph.depends(self._decisions), graph.depends(self._timed)
        read = {m for n, operands in enumerate(graph.operands) if chosen[n] for m in operands}
        known = [n for n in sorted(read.union(graph.outputs)) if not chosen[n]]
        forms: dict[int, Any] = {}
        for varies in (False, True):
            if nodes := [n for n in known if timed[n] == varies]:
                rows = self._rows if varies else self._rows[:1]
                table = evaluate(self._model, [graph.nodes[n] for n in nodes], rows, self._p)
                for n, values in zip(nodes, table.T.copy(), strict=True):
                    forms[n] = combined(({None: values if varies else values[0]}, 1.0))
        with np.errstate(all="ignore"):
            for n in np.flatnonzero(chosen).tolist():
                operands = [forms[m] for m in graph.operands[n]]
                forms[n] = self._apply(graph.ops[n], graph.nodes[n], operands)
        return [forms[n] for n in graph.outputs]

    def range_of(self, form: Form) -> tuple[Any, Any]:
        """The least and the greatest value that the bounds allow a form."""
        low = high = form.get(None, 0.0)
        with np.errstate(invalid="ignore"):
            for key in filter(None, form):
                bounds = self.bounds.get(key, (-math.inf, math.inf))
                ends = [np.where(form[key] == 0, 0.0, form[key] * end) for end in bounds]
                low, high = low + np.minimum(*ends), high + np.maximum(*ends)
        return low, high

    def varies(self, form: Form) -> bool:
        """Whether a form has a value in each interval, as opposed to one for the whole run."""
        return any(np.ndim(value) or key and self._moves(key) for key, value in form.items())

    def _moves(self, key: Any) -> bool:
        if isinstance(key, Greater):
            return any(map(self.varies, key.sides))
        if isinstance(key, Product):
            return self._moves(key.switch) or self._moves(key.factor)
        return bool(key.kind != "parameter")

    def _apply(self, op: int, node: ca.SX, operands: list[Any]) -> Form | NotLinear:
        if op == ca.OP_INPUT:
            scalar = self._decisions[node.element_hash()]
            return NotLinear(node) if scalar in self._model.discretes else {scalar: 1.0}
        left, right = operands[0], operands[-1]
        if op in (ca.OP_MUL, ca.OP_IF_ELSE_ZERO) and {} in operands or op == ca.OP_DIV and not left:
            return {}
        if failed := [each for each in operands if isinstance(each, NotLinear)]:
            return failed[0]
        if op in (ca.OP_NEG, ca.OP_TWICE):
            return combined((left, -1.0 if op == ca.OP_NEG else 2.0))
        if op in (ca.OP_ADD, ca.OP_SUB):
            return combined((left, 1.0), (right, 1.0 if op == ca.OP_ADD else -1.0))
        if op == ca.OP_MUL:
            return self._product(node, left, right)
        if op == ca.OP_DIV and not any(right):
            return combined((left, np.divide(1.0, right.get(None, 0.0))))
        if op == ca.OP_IF_ELSE_ZERO and not any(left):
            return combined(({k: np.where(left[None], v, 0.0) for k, v in right.items()}, 1.0))
        if op in (ca.OP_FMAX, ca.OP_FMIN, ca.OP_FABS):
            sign = -1.0 if op == ca.OP_FMIN else 1.0
            sides = combined((left, sign)), combined((right, 1.0 if op == ca.OP_FMAX else -1.0))
            return combined((self._greater(node, *sides), sign))
        if op != ca.OP_CALL and not any(map(any, operands)):
            numbers = (ca.DM(each.get(None, 0.0)) for each in operands)
            value = (ca.DM.binary if len(operands) == 2 else ca.DM.unary)(op, *numbers)
            return combined(({None: value.full().squeeze()[()]}, 1.0))
        return NotLinear(node)

    def _product(self, node: ca.SX, left: Form, right: Form) -> Form | NotLinear:
        for one, other in ((left, right), (right, left)):
            if not any(one):
                return combined((other, one[None]))
        if not self.switches.issuperset(filter(None, left)):
            left, right = right, left
        if not self.switches.issuperset(filter(None, left)):
            return NotLinear(node)
        parts = [(right, left.get(None, 0.0))]
        for switch in filter(None, left):
            for factor, value in right.items():
                key: Any = switch
                if factor not in (None, switch):
                    low, high = self.range_of({factor: 1.0})
                    if not np.isfinite(high - low).all():
                        name = getattr(factor, "name", "its other factor")
                        why = f"a product with {switch.name} needs a finite min and max on {name}"
                        return NotLinear(node, why)
                    key = Product(switch, factor)
                    self.bounds[key] = np.minimum(low, 0.0), np.maximum(high, 0.0)
                parts.append(({key: value}, left[switch]))
        return combined(*parts)

    def _greater(self, node: ca.SX, one: Form, other: Form) -> Form:
        low, high = self.range_of(combined((one, 1.0), (other, -1.0)))
        if np.all((low >= 0) | (high <= 0)):
            first = np.asarray(low >= 0)
            pairs = {key: (one.get(key, 0.0), other.get(key, 0.0)) for key in [*one, *other]}
            return combined(({key: np.where(first, a, b) for key, (a, b) in pairs.items()}, 1.0))
        key = self._lifted.setdefault(node.element_hash(), Greater(node, (one, other)))
        ends = zip(self.range_of(one), self.range_of(other), strict=True)
        self.bounds[key] = np.maximum(*next(ends)), np.maximum(*next(ends))
        return {key: 1.0}
