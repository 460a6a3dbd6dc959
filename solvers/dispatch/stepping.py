"""Exact steps of linear state equations, and the rows of units that start and stop."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..problems.statement import Constraint, Unit
from .program import Linear, Program, stack


def propagators(slopes: np.ndarray, spans: np.ndarray) -> list[np.ndarray]:
    """For dx/dt = A x + b, the matrices E, F and G of each interval, of length h, in

        x(h) = E x(0) + h F b        mean of x = F x(0) + h G b

    `slopes` holds A for each interval, or once for all.
    """
    from scipy.linalg import expm

    n = slopes.shape[-1]
    if len(slopes) == 1:
        lengths, which = np.unique(spans, return_inverse=True)
        distinct = slopes * lengths[:, None, None]
    else:
        distinct, which = np.unique(slopes * spans[:, None, None], axis=0, return_inverse=True)
    # The block exponential of Van Loan (1978).
    blocks = np.tile(np.eye(3 * n, k=n), (len(distinct), 1, 1))
    blocks[:, :n, :n] = distinct
    coupled = np.linalg.matrix_power(np.eye(n, dtype=bool) | slopes.any(axis=0), n)
    top = expm(blocks)[:, :n]
    return [(part * coupled)[which.ravel()] for part in np.split(top, 3, axis=2)]


def changes(values: Linear, previous: float) -> Linear:
    """Each value less the one before it."""
    return values - stack([Linear(np.array([previous])), values[np.arange(len(values) - 1)]])


def switching(
    program: Program, unit: Unit, on: Linear, edges: np.ndarray, previous: float, elapsed: float
) -> Linear:
    """Add a unit's starts, stops and minimum times, after Rajan and Takriti (2005).

    Returns what its switching costs in each interval.
    """
    count, starts = len(on), edges[:-1]
    ups, downs = (program.columns(f"{unit.name} {word}", count, 0, 1) for word in ("up", "down"))
    program.require(changes(on, previous) - ups + downs, equal=True)
    rules = ("min_up", ups, on, 1.0), ("min_down", downs, on * -1.0 + 1.0, 0.0)
    for word, switches, holds, state in rules:
        if least := getattr(unit, word):
            here = np.arange(count)
            firsts = np.searchsorted(starts, starts - least + 1e-6).clip(max=here)
            rows = np.repeat(here, here - firsts + 1)
            back = np.arange(len(rows)) - np.searchsorted(rows, rows)
            waiting = (previous == state) & (starts - edges[0] + elapsed < least - 1e-6)
            recent = Linear(1.0 * waiting, rows, switches.columns[rows - back], np.ones(len(rows)))
            label: Any = Constraint(f"the {word} of {unit.name}", 0, 0, "1", origin="link")
            program.require(holds - recent, constraint=label, intervals=here)
    return ups * unit.start_cost + downs * unit.stop_cost
