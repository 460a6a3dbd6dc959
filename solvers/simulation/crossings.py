"""Locating the first zero crossing within a step, as `scan` and `locate` do in `c/loop.c`."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

Watch = Callable[..., np.ndarray]
"""The indicators at a local time, and optionally the exact time that it stands for."""


def slack(t: float) -> float:
    """Times closer than this differ only by rounding."""
    return 4e-15 * abs(t)


def first_crossing(
    watch: Watch, first: np.ndarray, a: float, b: float, base: float
) -> tuple[float, float | None, np.ndarray] | None:
    """The local time reached in [a, b], its exact time if that is a round one, and the indicators
    there: negative ones mark an event. None if there are no indicators.
    """
    if not len(first):
        return None
    enough = max(min(1e-10 * (b - a), 1e-7), slack(base + b))
    # These steppers take long strides, so each is searched in parts.
    times = np.linspace(a, b, 5)
    left = first
    for start, middle, end in (times[:3], times[2:]):
        centre, right = watch(middle), watch(end)
        curve, slope = 2 * (left + right - 2 * centre), 4 * centre - 3 * left - right
        floor = np.minimum(left, np.minimum(centre, right)) / 2
        dips = (slope < 0) & (-slope < 2 * curve) & (4 * curve * (left - floor) < slope**2)
        lowest = start - (end - start) * slope[dips] / (2 * curve[dips])
        for probe in sorted([middle, end, *lowest]):
            found = centre if probe == middle else right if probe == end else watch(probe)
            if (found < 0).any():
                probe, found = _narrow(watch, start, left, probe, found, enough)
                round_time = math.floor((base + probe) * 1000 + 0.5) / 1000
                if abs(round_time - base - probe) <= 2 * enough and a < round_time - base <= b:
                    there = watch(round_time - base, round_time)
                    if (there < 0).any():
                        return round_time - base, round_time, there
                return float(probe), None, found
            start, left = probe, found
    return b, None, left


def _narrow(
    watch: Watch, a: float, left: np.ndarray, b: float, right: np.ndarray, enough: float
) -> tuple[float, np.ndarray]:
    weight_a = weight_b = 1.0
    trial = side = 0
    while b - a > enough:
        above, below = weight_a * left[right < 0], weight_b * right[right < 0]
        share = float((above / (above - below)).min())
        if math.isnan(share) or (trial > 8 and trial % 2):
            share = 0.5
        c = min(max(a + share * (b - a), a + enough / 2), b - enough / 2)
        found = watch(c)
        if (found < 0).any():
            b, right, weight_b, weight_a, side = c, found, 1.0, weight_a / (1 + (side > 0)), 1
        else:
            a, left, weight_a, weight_b, side = c, found, 1.0, weight_b / (1 + (side < 0)), -1
        trial += 1
    return b, right
