"""Imperfect forecasts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.units import to_number, to_seconds
from ...inputs.series import Track
from ...systems.model import Scalar


@dataclass(frozen=True)
class ForecastNoise:
    """Turns an input's true course into a forecast with a normal error of standard `deviation`.

    With `relative` the deviation is a share of the true value, which keeps its sign. The error is
    nil for the present and approaches its full size over the lead time `growth`. It changes smoothly
    over `persistence`, and a given moment keeps its error from one forecast to the next, so
    replanning does not average it away. Inputs that share a `seed` err alike.
    """

    deviation: Any
    relative: bool = False
    growth: Any = "3 h"
    persistence: Any = "6 h"
    seed: int = 0

    def apply(self, truth: Track, scalar: Scalar, edges: np.ndarray) -> Track:
        """The forecast made at the first of `edges`, which holds until the last."""
        unit = "1" if self.relative else "K" if scalar.unit == "degC" else scalar.unit
        deviation = to_number(self.deviation, unit, f"The forecast's deviation for {scalar.name}")
        if deviation < 0:
            raise InputError(f"The forecast's deviation for {scalar.name} must not be negative.")
        times = np.union1d(edges[:-1], truth.breaks(edges[0], edges[-1]))
        knots, share = np.divmod(times / to_seconds(self.persistence, "persistence"), 1)
        first = int(knots[0])
        draws = np.array([
            np.random.default_rng([self.seed, knot % 2**32]).standard_normal()
            for knot in range(first, int(knots[-1]) + 2)
        ])  # fmt: skip
        left, angle = knots.astype(int) - first, np.pi / 2 * share
        error = draws[left] * np.cos(angle) + draws[left + 1] * np.sin(angle)
        error *= -deviation * np.expm1((edges[0] - times) / to_seconds(self.growth, "growth"))
        values = truth.means(np.append(times, edges[-1]))
        values = values * np.maximum(1 + error, 0) if self.relative else values + error
        return Track(times, np.clip(values, scalar.min, scalar.max), float(edges[-1]))
