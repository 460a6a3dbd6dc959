"""Fronts, their size, and a choice from them. Rows are designs, and less is better."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.errors import InputError


def nondominated(objectives: Any) -> np.ndarray:
    """Whether each row is on the front: no other is as good in every column and better in one."""
    values = np.array(objectives, dtype=float, ndmin=2)
    left = np.lexsort(values.T[::-1])
    left = left[~np.isnan(values[left]).any(axis=1)]
    front = np.zeros(len(values), dtype=bool)
    while len(left):  # in this order, nothing dominates the first that is left
        equal = (values[left] == values[left[0]]).all(axis=1)
        front[left[equal]] = True
        left = left[(values[left] < values[left[0]]).any(axis=1)]
    return front


def hypervolume(objectives: Any, reference: Any) -> float:
    """The volume that the rows dominate, up to the `reference` point."""
    from pymoo.indicators.hv import HV

    corner = np.array(reference, dtype=float, ndmin=1)
    values = np.array(objectives, dtype=float, ndmin=2)
    if values.size and values.shape[1] != len(corner):
        raise InputError(f"The reference point needs {values.shape[1]} numbers, not {len(corner)}.")
    values = values[(values < corner).all(axis=1)] if values.size else values[:0]
    if not len(values):
        return 0.0
    if len(corner) == 1:
        return float(corner[0] - values.min())
    return float(HV(ref_point=corner)(values[nondominated(values)]))


def compromise(objectives: Any, weights: Any = None) -> int:
    """The row nearest to the ideal point, with each column scaled to its range over the rows."""
    values = np.array(objectives, dtype=float, ndmin=2)
    shares = np.ones(values.shape[1]) if weights is None else np.asarray(weights, dtype=float)
    if shares.shape != values.shape[1:] or not ((shares >= 0).all() and shares.any()):
        raise InputError(f"Give {values.shape[1]} weights that are not negative, not {weights!r}.")
    values = np.clip(values, -1e150, 1e150)
    scaled = (values - values.min(axis=0)) / np.where(np.ptp(values, 0), np.ptp(values, 0), 1)
    return int(np.argmin((shares * scaled**2).sum(axis=1)))
