"""Making coupled signals agree with themselves."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_PASSES = 50


def agree(
    sweep: Callable[[np.ndarray], np.ndarray],
    guess: np.ndarray,
    floor: np.ndarray,
    tolerance: float,
    circular: bool,
) -> np.ndarray | None:
    """Call `sweep` until it returns what it was given. If it never does, tell which entries differ.

    Plain passes settle a chain of signals, or a loop that damps itself. Where they do not gain
    quickly on a `circular` one, Powell's hybrid method takes over, which also solves a loop whose
    gain is above one.
    """
    first, before = guess, np.inf
    for count in range(_PASSES):
        values = sweep(guess)
        if values.tobytes() == guess.tobytes():
            return None
        gaps = np.abs(values - guess) / (floor + np.abs(guess))
        if (worst := gaps.max()) <= tolerance:
            return None
        guess = values
        if circular and count >= 2 and not worst < 0.2 * before:
            guess, circular = _root(sweep, first, floor + np.abs(first)), False
        before = worst
    return ~(gaps <= tolerance)


def _root(
    sweep: Callable[[np.ndarray], np.ndarray], first: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    from scipy.optimize import root

    # Counted from one, so that steps for differences are never relative to zero.
    def unscaled(v: np.ndarray) -> np.ndarray:
        return first + (v - 1) * scale

    def residual(v: np.ndarray) -> np.ndarray:
        return (sweep(unscaled(v)) - unscaled(v)) / scale

    options = {"xtol": 1e-13, "eps": 1e-10, "maxfev": 40 * (len(first) + 1), "factor": 1e4}
    found = root(residual, np.ones(len(first)), options=options).x
    return unscaled(found) if np.isfinite(found).all() else first
