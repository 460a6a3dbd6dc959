"""Moving-horizon estimation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.component import Component
from ...core.errors import InputError
from ..simulation.start import Snapshot
from .kalman import KalmanFilter
from .predictor import Tracks
from .rig import bounds_of


@dataclass
class _Stage:
    """One update: what was expected before its `readings`, and the best `vector` so far."""

    prior: np.ndarray
    covariance: np.ndarray
    memory: Snapshot
    told: Tracks
    readings: np.ndarray
    vector: np.ndarray


class MovingHorizon(KalmanFilter):
    """Estimates the states by refitting the last `window` updates, within `bounds` by dotted name.

    Each update solves a bounded least-squares problem by multiple shooting and Gauss-Newton steps.
    A Kalman filter's covariance weighs what came before the window (Rao, Rawlings and Mayne 2003),
    so for a linear plant without bounds the two agree. The other arguments are the filter's.
    """

    def __init__(
        self,
        plant: Component,
        sensors: Mapping[Any, Any],
        *,
        window: int = 8,
        bounds: Mapping[Any, Any] | None = None,
        **arguments: Any,
    ) -> None:
        if not (isinstance(window, int) and window >= 1):
            raise InputError(f"window is a number of updates, at least 1, not {window!r}.")
        super().__init__(plant, sensors, **arguments)
        self._window = window
        for name, pair in (bounds or {}).items():
            for scalar in self._plant.model.find(name):
                if scalar.name not in self.names:
                    raise InputError(f"bounds names {scalar.name}, which is not estimated.")
                place = self.names.index(scalar.name)
                self._low[place], self._high[place] = bounds_of(scalar, pair)

    def reset(self, time: Any = None) -> None:
        super().reset(time)
        self._stages: list[_Stage] = []

    def _correct(
        self,
        vector: np.ndarray,
        covariance: np.ndarray,
        memory: Any,
        told: Tracks,
        readings: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        from scipy.optimize import lsq_linear

        filtered, after = super()._correct(vector, covariance, memory, told, readings)
        newest = _Stage(vector, covariance, memory, told, readings, filtered)
        stages = [*self._stages[-self._window :], newest]
        course = np.concatenate([stage.vector for stage in stages])
        low, high = (np.tile(ends, len(stages)) for ends in (self._low, self._high))
        residuals, jacobian = self._misfit(stages, course)
        for _ in range(20):
            sizes = np.linalg.norm(jacobian, axis=0)
            room = (low - course) * sizes, (high - course) * sizes
            move = lsq_linear(jacobian / sizes, -residuals, room, method="bvls").x / sizes
            if np.sum((jacobian @ move) ** 2) < 0.01:  # a tenth of a standard deviation
                course = np.clip(course + move, low, high)
                break
            for share in (1, 0.5, 0.2):
                trial = np.clip(course + share * move, low, high)
                misfit = self._misfit(stages, trial)
                if misfit[0] @ misfit[0] < residuals @ residuals:
                    break
            else:
                break
            course, (residuals, jacobian) = trial, misfit
        for stage, part in zip(stages, np.split(course, len(stages)), strict=True):
            stage.vector = part
        self._stages = stages
        return newest.vector, after

    def _misfit(self, stages: list[_Stage], course: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gaps to the prior, the model and the sensors in standard deviations, and derivatives."""
        size, vectors = len(self.names), np.split(course, len(stages))
        least = (
            1e-4 * np.sqrt(np.diag(stages[0].covariance)) + 1e-9 * np.abs(vectors[0]) + 1e-12
        ) ** 2
        residuals, rows = [], []

        def add(weight: np.ndarray, gap: np.ndarray, first: int, slopes: np.ndarray) -> None:
            residuals.append(weight @ gap)
            rows.append(np.zeros((len(gap), len(course))))
            rows[-1][:, first * size : first * size + slopes.shape[1]] = weight @ slopes

        spread = np.linalg.cholesky(stages[0].covariance + np.diag(least))
        add(np.linalg.inv(spread), vectors[0] - stages[0].prior, 0, np.eye(size))
        for k, (stage, vector) in enumerate(zip(stages, vectors, strict=True)):
            if k:
                before, now = stages[k - 1].memory, stage.memory.time
                moved, transition = vectors[k - 1], np.eye(size)
                if now > before.time:
                    moved, transition, _ = self._plant.advance(moved, before, now, stage.told)
                weight = np.diag((self._wander(now - before.time) + least) ** -0.5)
                add(weight, vector - moved, k - 1, np.hstack([-transition, np.eye(size)]))
            seen = np.isfinite(stage.readings)
            expected, slopes = self._plant.read(vector, stage.memory, stage.told)
            add(np.diag(1 / self._noise[seen]), (expected - stage.readings)[seen], k, slopes[seen])
        return np.concatenate(residuals), np.vstack(rows)
