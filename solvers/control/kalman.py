"""The extended Kalman filter."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.component import Component
from ...core.errors import InputError, SolverError, UnknownName, suggest
from ...core.units import to_number
from ...inputs.binding import to_track
from ...inputs.timeline import Timeline, is_date, to_date
from ...systems.model import Scalar
from .measurements import Measurements
from .models import by_name, typical
from .predictor import Predictor, Tracks


class KalmanFilter:
    """Estimates a plant's states from `sensors`, which maps dotted names to their noise.

    All spreads are standard deviations: the noise of each sensor, the `uncertainty` of the start
    values, and the `drift` by which the truth wanders from the model in an hour. The last two are
    one number for all states, or given by dotted name. By default the uncertainty is half a
    variable's size (5 K for a temperature) and the drift a twentieth of that.

    `known` names signals whose values are told at each update in place of the plant's own rules,
    such as a pump's command. `estimate` adds parameters and constant inputs to the states. `inputs`,
    `parameters`, `start` and the `options` are those of `simulate`.

    The estimate moves on by simulation, events included. Its covariance moves on by the exact
    Jacobian along the way, with switching times taken as certain.
    """

    def __init__(
        self,
        plant: Component,
        sensors: Mapping[Any, Any],
        *,
        uncertainty: Any = None,
        drift: Any = None,
        known: Any = (),
        estimate: Any = (),
        inputs: Mapping[Any, Any] | None = None,
        parameters: Mapping[Any, Any] | None = None,
        start: Any = None,
        **options: Any,
    ) -> None:
        if not (isinstance(sensors, Mapping) and sensors):
            raise InputError("Give each sensor with its noise, as in sensors={'tank.T[1]': 0.2}.")
        self._plant = Predictor(plant, sensors, known, estimate, inputs, parameters, start, options)
        self.names = [scalar.name for scalar in self._plant.scalars]
        self.inputs = [scalar.name for scalar in self._plant.model.inputs]
        self.sensors = [scalar.name for scalar in self._plant.sensors]
        self._noise = self._spreads(
            sensors, self._plant.sensors, np.zeros(len(self.sensors)), "noise"
        )
        if not self._noise.all():
            raise InputError(
                f"The noise of {self.sensors[self._noise.argmin()]} must be above zero."
            )
        sizes = [typical(s, v) for s, v in zip(self._plant.scalars, self._plant.first, strict=True)]
        scalars = self._plant.scalars
        self._uncertainty = self._spreads(uncertainty, scalars, np.array(sizes) / 2, "uncertainty")
        self._drift = self._spreads(drift, scalars, np.array(sizes) / 40, "drift")
        self._low, self._high = np.array([(scalar.min, scalar.max) for scalar in scalars]).T
        self.reset()

    def _spreads(
        self, given: Any, scalars: list[Scalar], usual: np.ndarray, what: str
    ) -> np.ndarray:
        model = self._plant.model
        if given is not None and not isinstance(given, Mapping):
            given = {scalar.name: given for scalar in model.states}
        spreads = usual.copy()
        for scalar, value in model.spread(given).items():
            if scalar not in scalars:
                raise InputError(f"{what} names {scalar.name}, which is not estimated.")
            unit = "K" if scalar.unit == "degC" else scalar.unit
            spreads[scalars.index(scalar)] = number = to_number(
                value, unit, f"The {what} of {scalar.name}"
            )
            if not 0 <= number < math.inf:
                raise InputError(f"The {what} of {scalar.name} cannot be {value!r}.")
        return spreads

    def reset(self, time: Any = None) -> None:
        """Forget all measurements, and go back to the start values, now taken to hold at `time`."""
        if is_date(time) and self.timeline.origin is None:
            self._plant.set_clock(Timeline(to_date(time, "time")))
        self._vector, self._memory = self._plant.first.copy(), self._plant.memory
        if time is not None:
            self._memory = dataclasses.replace(
                self._memory, time=self.timeline.moment(time, "time")
            )
        self._covariance = np.diag(self._uncertainty**2)
        self._told: Tracks = {}

    @property
    def timeline(self) -> Timeline:
        """The clock on which times are given."""
        return self._plant.timeline

    @property
    def time(self) -> float:
        """The time of the estimate, in seconds."""
        return self._memory.time

    @property
    def values(self) -> dict[str, float]:
        """The present estimate by dotted name."""
        return dict(zip(self.names, self._vector.tolist(), strict=True))

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the present estimate."""
        return pd.DataFrame(self._covariance, self.names, self.names, copy=True)

    def update(
        self, time: Any, measurements: Mapping[Any, Any], inputs: Mapping[Any, Any] | None = None
    ) -> dict[str, float]:
        """Move on to `time`, take in the sensors' readings, and return the estimate.

        `inputs` are those that acted since the last update; they stay until others are given. A
        reading that is absent, None or NaN is skipped.
        """
        plant = self._plant
        if is_date(time) and self.timeline.origin is None and self._memory is plant.memory:
            self.reset(time)
        now = self.timeline.moment(time, "time")
        if not self.time - 1e-6 <= now < math.inf:
            raise InputError(
                f"The estimate is at {self.timeline.text(self.time)}, so it cannot go back to "
                f"{self.timeline.text(now)}."
            )
        readings = np.full(len(self.sensors), np.nan)
        for name, value in by_name(plant.model, measurements).items():
            if name not in self.sensors:
                raise UnknownName(
                    f"{name} is not a sensor of this estimator.{suggest(name, self.sensors)}"
                )
            if not pd.isna(value):
                readings[self.sensors.index(name)] = to_number(
                    value, plant.model.scalars[name].unit, name
                )
        readings[np.isinf(readings)] = np.nan
        told = dict(self._told)
        for scalar, value in plant.model.spread(inputs).items():
            if scalar not in plant.tracks:
                raise InputError(
                    f"{scalar.name} follows from the plant. Name it in known= to give it."
                )
            told[scalar] = to_track(value, self.timeline, scalar.unit, scalar.name)

        vector, covariance, memory = self._vector, self._covariance, self._memory
        if now > self.time + 1e-6:
            vector, transition, memory = plant.advance(vector, memory, now, told)
            covariance = transition @ covariance @ transition.T + np.diag(
                self._wander(now - self.time)
            )
        vector, covariance = self._correct(vector, covariance, memory, told, readings)
        if not np.isfinite(vector.sum() + covariance.sum()):
            raise SolverError(f"The estimate is no longer a number at {self.timeline.text(now)}.")
        self._vector, self._covariance, self._memory, self._told = vector, covariance, memory, told
        return self.values

    def _wander(self, seconds: float) -> np.ndarray:
        return np.asarray(self._drift**2 * seconds / 3600)

    def _correct(
        self,
        vector: np.ndarray,
        covariance: np.ndarray,
        memory: Any,
        told: Tracks,
        readings: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        seen = np.isfinite(readings)
        expected, slopes = (part[seen] for part in self._plant.read(vector, memory, told))
        noise = np.diag(self._noise[seen] ** 2)
        gain = np.linalg.solve(slopes @ covariance @ slopes.T + noise, slopes @ covariance).T
        kept = np.eye(len(vector)) - gain @ slopes  # Joseph's form keeps it symmetric and positive
        corrected = np.clip(vector + gain @ (readings[seen] - expected), self._low, self._high)
        return corrected, kept @ covariance @ kept.T + gain @ noise @ gain.T

    def run(self, measured: pd.DataFrame) -> pd.DataFrame:
        """Start afresh and work through a log of sensors and inputs, whose values hold.

        The table has each estimate, and its standard deviation under the name with " std" added.
        """
        data = Measurements(self._plant.model, measured)
        index = data.table.index
        self.reset(index[0] if is_date(index[0]) and self.timeline.origin is None else None)
        seconds = data.seconds(self.timeline, self.time, math.inf)
        rows: list[list[float]] = []
        for t, readings in zip(seconds, data.table.to_dict("records"), strict=True):
            self.update(t, readings, None if rows else data.inputs)
            rows.append([*self._vector, *np.sqrt(np.diag(self._covariance))])
        return pd.DataFrame(rows, index, [*self.names, *(f"{name} std" for name in self.names)])
