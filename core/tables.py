"""Lookup tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from .errors import ModelError
from .maths import clip, maximum, minimum


def lookup(at: Any, points: Any, values: Any, *, extrapolate: bool = False) -> Any:
    """Linear interpolation in a table; beyond its ends the last value holds, or the last slope.

    For several axes give `at` and `points` as tuples, and `values` nested with the first axis
    outermost: ``lookup((T_source, T_sink), (sources, sinks), cop)``. Points rise strictly. Values
    and points may be parameters.
    """
    if not isinstance(at, tuple):
        at, points = (at,), (points,)
    if len(at) != len(points):
        raise ModelError(f"lookup() was given {len(at)} coordinates for {len(points)} axes.")
    ramps = [_ramps(x, _entries(axis), extrapolate) for x, axis in zip(at, points, strict=True)]
    return _interpolate(ramps, values)


def _entries(sequence: Any) -> list[Any]:
    if isinstance(sequence, ca.SX):
        return list(sequence.elements())
    if hasattr(sequence, "to_numpy") or isinstance(sequence, np.ndarray):
        return list(np.asarray(sequence).tolist())
    if not isinstance(sequence, Sequence):
        raise ModelError(f"lookup() needs a list for each axis of its table, not {sequence!r}.")
    return list(sequence)


def _ramps(x: Any, points: list[Any], extrapolate: bool) -> list[Any]:
    """How far `x` has come through each interval, from 0 to 1."""
    ramps = []
    for i, (left, right) in enumerate(zip(points, points[1:], strict=False)):
        if not isinstance(right - left, ca.SX) and not right > left:
            raise ModelError(f"The points of a lookup table must rise, but {right} follows {left}.")
        fraction = (x - left) / (right - left)
        open_below, open_above = extrapolate and i == 0, extrapolate and i == len(points) - 2
        if not open_below and not open_above:
            fraction = clip(fraction, 0, 1, width=0.02)
        elif not open_below:
            fraction = maximum(fraction, 0, width=0.02)
        elif not open_above:
            fraction = minimum(fraction, 1, width=0.02)
        ramps.append(fraction)
    return ramps


def _interpolate(ramps: list[list[Any]], values: Any) -> Any:
    if not ramps:
        if isinstance(values, Sequence) or not (isinstance(values, ca.SX) or np.isfinite(values)):
            raise ModelError(f"A lookup table holds {values!r} where a number should be.")
        return values
    rows = [_interpolate(ramps[1:], row) for row in _entries(values)]
    if len(rows) != len(ramps[0]) + 1:
        raise ModelError(f"A lookup table has {len(ramps[0]) + 1} points but {len(rows)} values.")
    total = rows[0]
    for ramp, left, right in zip(ramps[0], rows, rows[1:], strict=False):
        total = total + (right - left) * ramp
    return total
