"""Freezing the comparisons in a model, so that each step sees smooth equations."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import casadi as ca

from ...core.external import substitute_in_order
from ...core.graph import Graph

_TINY = 1e-300
"""Subtracted from an indicator whose switch flips at zero itself."""


class Switches:
    """`expressions`, with a symbol for each comparison or rounding of a moving value.

    `symbols[i]` stands for `definitions[i]`, which may read earlier symbols. When an entry of
    `indicators` turns negative, the symbol `watched` at that place is out of date. `wavy` holds the
    compared values that oscillate, which a step must resolve or miss their crossings.
    """

    def __init__(self, expressions: ca.SX, moving_keys: Collection[int]) -> None:
        self.symbols: list[ca.SX] = []
        self.definitions: list[ca.SX] = []
        self.indicators: list[ca.SX] = []
        self.watched: list[int] = []
        self.wavy: list[ca.SX] = []
        graph = Graph(expressions)
        moves: list[bool] = []
        waves: list[bool] = []

        def replace(n: int, arguments: list[Any]) -> Any:
            op, operands = graph.ops[n], graph.operands[n]
            moving = any(moves[i] for i in operands)
            wavy = moving and (op in (ca.OP_SIN, ca.OP_COS) or any(waves[i] for i in operands))
            stand_in = self._freeze(op, arguments, wavy) if moving else None
            if op == ca.OP_INPUT:
                moving = graph.nodes[n].element_hash() in moving_keys
            moves.append(moving and (stand_in is None or op == ca.OP_FMOD))
            waves.append(wavy and moves[-1])
            return stand_in

        self.expressions = graph.rewrite(replace)

    def _freeze(self, op: int, arguments: list[Any], wavy: bool) -> Any:
        if op in (ca.OP_LT, ca.OP_LE):
            return self._positive(arguments[1] - arguments[0], op == ca.OP_LT, wavy)
        if op == ca.OP_SIGN:
            value = arguments[0]
            return self._positive(value, True, wavy) - self._positive(-value, True, False)
        if op == ca.OP_FLOOR:
            return self._floor(arguments[0], wavy)
        if op == ca.OP_CEIL:
            return -self._floor(-arguments[0], wavy)
        if op == ca.OP_FMOD:
            value, size = arguments[0], ca.fabs(arguments[1])
            whole = self._floor(value / size, wavy)
            return value - size * (whole + (whole < 0))
        return None

    def _positive(self, value: ca.SX, strict: bool, wavy: bool) -> ca.SX:
        state = self._add(value > 0 if strict else value >= 0, value, wavy)
        self._watch((2 * state - 1) * value - _TINY * (state if strict else 1 - state))
        return state

    def _floor(self, value: ca.SX, wavy: bool) -> ca.SX:
        whole = self._add(ca.floor(value), value, wavy)
        self._watch(value - whole)
        self._watch((whole + 1 - value) - _TINY)
        return whole

    def _add(self, definition: ca.SX, value: ca.SX, wavy: bool) -> ca.SX:
        self.symbols.append(ca.SX.sym(f"switch{len(self.symbols)}"))
        self.definitions.append(definition)
        if wavy:
            self.wavy.append(value)
        return self.symbols[-1]

    def _watch(self, indicator: ca.SX) -> None:
        self.indicators.append(indicator)
        self.watched.append(len(self.symbols) - 1)

    def current(self, expressions: list[ca.SX]) -> tuple[list[ca.SX], list[ca.SX]]:
        """The up-to-date value of each symbol, and `expressions` with those values."""
        if not self.symbols:
            return [], expressions
        return substitute_in_order(self.symbols, self.definitions, expressions)
