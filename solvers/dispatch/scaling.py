"""Factors that bring a programme in SI units near 1, where a solver's tolerances make sense."""

from __future__ import annotations

from typing import Any

import numpy as np

from .program import Program


def scales(program: Program, matrix: Any, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A multiplier for each row and a unit for each column, in powers of two.

    A block is one quantity through time, so it gets one factor. The factors are a fit of the
    logarithms, as by Curtis and Reid (1972), reweighted so that a stray huge limit counts little.
    """
    height, width = len(program.rows), len(program.names)
    row_block = program.by_row(np.arange(height))
    entries = matrix.tocoo()
    # Right-hand sides count as one more column, and bounds as one more row, both of unit scale.
    largest = np.zeros((height + 1, width + 1))
    np.maximum.at(largest, (row_block[entries.row], program.block[entries.col]), abs(entries.data))
    np.maximum.at(largest[:, width], row_block, abs(sides))
    reach = np.maximum(abs(program.low), abs(program.high))
    np.maximum.at(largest[height], program.block, np.where(np.isfinite(reach), reach, 0.0))
    largest[height] = np.divide(1, largest[height], where=largest[height] > 0, out=largest[height])

    i, j = np.nonzero(largest)
    logs, trust = np.log2(largest[i, j]), np.where(i == height, 0.3, 1.0)
    free = np.ones(height + width + 2, bool)
    free[[height, -1]] = False
    free[height + 1 + program.block[program.integer]] = False
    j, weights, fitted = j + height + 1, trust, np.zeros(len(free))
    for _ in range(6):
        normal, right = 1e-9 * np.eye(len(free)), np.zeros(len(free))
        for one in (i, j):
            np.add.at(right, one, -weights * logs)
            for other in (i, j):
                np.add.at(normal, (one, other), weights)
        fitted[free] = np.linalg.solve(normal[np.ix_(free, free)], right[free])
        weights = trust / np.maximum(abs(logs + fitted[i] + fitted[j]), 1.0)
    factors = 2.0 ** np.round(fitted)
    return factors[row_block], factors[height + 1 + program.block]


def cost_scale(cost: np.ndarray) -> float:
    """A multiplier that brings a typical cost to 1, unless that makes the greatest huge."""
    sizes = abs(cost[cost != 0])
    if not sizes.size:
        return 1.0
    return float(2.0 ** -np.round(np.log2(max(np.median(sizes), 1e-7 * sizes.max()))))
