"""Expressions of a model as functions of a run's own memory."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import casadi as ca

from ...core.graph import column
from ..simulation.kernel import Kernel


def memory_symbols(kernel: Kernel) -> list[ca.SX]:
    """The symbols of (t, y, k, p), as the fields of a run hold them."""
    return [kernel.model.t, kernel.y, kernel.k, kernel.model.p]


def in_memory(kernel: Kernel, expressions: Iterable[Any]) -> ca.SX:
    """Flat expressions in terms of `memory_symbols`. An input that the run lacks reads as 0."""
    count, ramps, k = len(kernel.inputs), kernel.ramps, kernel.k.elements()
    kept = set(kernel.inputs)
    absent = [scalar.symbol for scalar in kernel.model.inputs if scalar not in kept]
    ramped = [k[i] + k[count + i] * (kernel.model.t - k[count + ramps + i]) for i in range(ramps)]
    symbols, values = column([*k[:ramps], *absent]), column([*ramped, *[0] * len(absent)])
    return ca.densify(ca.substitute(column(expressions), symbols, values))
