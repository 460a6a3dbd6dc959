"""Model predictive control."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.component import Component
from ...core.errors import InputError, SolverError, UnknownName, choose, suggest
from ...core.units import to_number, to_seconds
from ...inputs.binding import timeline_for, to_track
from ...inputs.series import Track
from ...inputs.timeline import Timeline, is_date, to_date
from ..optimal import OptimalControl, Plan
from ..simulation.start import Snapshot
from .actuation import Actuation
from .closed_loop import ClosedLoop, Move, close_loop, controlled_model, moment_on
from .forecast import ForecastNoise
from .kalman import KalmanFilter
from .models import by_name, scalars_of


class MPC:
    """Solves `problem` again and again from the present state, and applies its first move.

    The problem's span is the horizon, and its first interval the `period` between steps. With
    `replan`, a longer time, the plan is followed in between. Each solve starts from the last plan,
    and the first from `guess`. The `tolerance` replaces the problem's: a plan that is soon made again
    needs few digits. Further `options`, such as `time_limit`, go to the problem's `solve`.

    `controls` names those to apply, by default all. The rest are planned, but left to the plant's
    own rules.

    Without an `estimator` the measurements are states, and a state that is not measured follows the
    last plan. `forecasts` replaces inputs of the problem, each by a series, a function of the time
    that returns one, or a `ForecastNoise` on the problem's own.

    When a solve fails or runs out of time, the `fallback` acts: "plan" goes on with the last plan
    and then holds, "hold" keeps the last move, and a dict, or a function of the measurements that
    returns one, gives the values. Minimum run and rest times hold throughout.

    For `run`, `names` maps the model's controls and sensors to the plant's where they differ, and
    `noise` gives the standard deviation that is added to each sensor, repeatably by `seed`.
    """

    def __init__(
        self,
        problem: OptimalControl,
        *,
        controls: Any = None,
        estimator: KalmanFilter | None = None,
        forecasts: Mapping[Any, Any] | None = None,
        fallback: Any = "plan",
        replan: Any = None,
        guess: Any = None,
        tolerance: float = 1e-5,
        names: Mapping[str, str] | None = None,
        noise: Mapping[str, Any] | None = None,
        seed: int = 0,
        **options: Any,
    ) -> None:
        if not isinstance(problem, OptimalControl):
            raise InputError(f"MPC takes an ew.OptimalControl, not a {type(problem).__name__}.")
        if not 0 < to_number(tolerance, "1", "tolerance") < 1:
            raise InputError(f"tolerance must lie between 0 and 1, not {tolerance!r}.")
        self._problem, self._guess, self._options = _twin(problem), guess, options
        self._problem._method = dataclasses.replace(problem._method, tolerance=float(tolerance))
        self._stated = stated = self._problem._prepare(None, None)
        self._model = model = stated.flat.model
        if stated.flat.designs:
            raise InputError(
                "An MPC starts from the measured state, so its problem can have no design."
            )
        self.estimator, self.names, self.noise, self.seed = (
            estimator,
            dict(names or {}),
            dict(noise or {}),
            seed,
        )
        self._actuation = Actuation(stated.flat, fallback)
        self.controls = self._actuation.names
        if controls is not None:
            self.controls = [scalar.name for scalar in scalars_of(model, controls)]
            for name in self.controls:
                choose(name, self._actuation.names, "A control to apply")
        self.sensors = estimator.sensors if estimator else [scalar.name for scalar in model.states]
        for name in (*self.names, *self.noise):
            known = [*self.sensors, *(self.controls if name not in self.noise else ())]
            if name not in known:
                raise UnknownName(
                    f"{name!r} is no sensor or control of the MPC.{suggest(name, known)}"
                )
        if untold := [n for n in self.controls if estimator and n not in estimator.inputs]:
            raise InputError(f"The estimator must be told the moves. Give it known={untold}.")
        self._offsets = stated.edges - stated.edges[0]
        self.period, self.horizon = float(self._offsets[1]), float(self._offsets[-1])
        self._replan = self.period if replan is None else to_seconds(replan, "replan")
        if self._replan > self.horizon:
            raise InputError(
                f"replan is {self._replan:g} s, but the horizon only {self.horizon:g} s."
            )
        self._forecasts = self._by_input(forecasts)
        self.reset()

    def reset(self) -> None:
        """Forget all steps. `plan` is the last one that was found, and `fallbacks` counts the rest."""
        self.plan: Plan | None = None
        self.fallbacks, self._stale = 0, False
        self._time: float | None = None
        self._tracks: dict[str, Track] = {}

    def run(self, plant: Component | None = None, **options: Any) -> ClosedLoop:
        """Control a simulated plant, by default the model itself. `options` are those of `simulate`."""
        statement, fixed = self._stated.flat.statement, []
        if plant is None:
            plant, known = statement.plant, set(statement.own) | set(statement.controls)
            inputs = {name: value for name, value in statement.inputs.items() if name not in known}
            options["inputs"] = {**inputs, **(options.get("inputs") or {})}
            options["parameters"] = {**statement.parameters, **(options.get("parameters") or {})}
            options.setdefault("start", statement.start)
            fixed = list(inputs)
        given = [*(options.get("inputs") or ()), *(options.get("parameters") or ())]
        options.setdefault("step", self.period)
        return close_loop(plant, controlled_model(plant, self, given, fixed), self, options)

    def prepare(self, timeline: Timeline, start: float, stop: float) -> None:
        """Get ready for a closed loop, and see now that the forecasts will last."""
        self.reset()
        self._adopt(timeline)
        last = start + self._replan * (math.ceil((stop - start) / self._replan - 1e-9) - 1)
        fixed = {s: v for s, v in self._forecasts.items() if not callable(v)}
        for t in (start, last):
            moment = moment_on(timeline, t)
            self._inputs(
                self._seconds(moment), moment, fixed, self._forecasts.keys() - fixed.keys()
            )

    def step(
        self,
        time: Any,
        measurements: Mapping[Any, Any],
        forecasts: Mapping[Any, Any] | None = None,
        *,
        applied: Mapping[Any, Any] | None = None,
    ) -> Move:
        """The move from `time`, in seconds or as a date, until the next step.

        `forecasts` go over those given at first, for this step. `applied` tells what was really done
        since the last step, if that was not the last move.
        """
        fresh = {**self._forecasts, **self._by_input(forecasts)}
        if self._time is None and is_date(time):
            self._adopt(Timeline(to_date(time, "time")))
        elif self._time is None:
            self._adopt(timeline_for(fresh.values()))
        now, actuation = self._seconds(time), self._actuation
        if self._time is not None and now <= self._time:
            text = self._stated.timeline.text
            raise InputError(
                f"The last step was at {text(self._time)}, so the next cannot be at {text(now)}."
            )
        made = self.plan.scenario.edges[0] if self.plan and not applied else -math.inf
        due = self._stale or now >= made + self._replan - self.period / 2
        inputs = self._inputs(now, time, fresh) if due else {}
        if self._time is None:
            actuation.begin(now)
            if self.estimator:
                self.estimator.reset(time)
        if applied:
            actuation.correct(applied)
        try:
            state, reason = self._state(time, now, measurements), ""
            if due:
                self.plan = self._solve(now, state, inputs)
        except SolverError as error:
            reason = str(error)
        self._stale = bool(reason)
        if reason or self.plan is None:
            values = actuation.fall_back(self.plan, now, self.period, measurements)
            self.fallbacks += 1
        else:
            values = actuation.planned(self.plan, now, self.period)
        actuation.apply(now, values)
        self._time = now
        move = Move({name: values[name] for name in self.controls})
        move.fallback = reason
        return move

    def _solve(self, now: float, state: dict[str, float], inputs: dict[str, Track]) -> Plan:
        estimated = {name: value for name, value in state.items() if name in self._model.scalars}
        return self._problem.solve(
            self.plan or self._guess,
            start=Snapshot(now, {}, {}, self._stated.timeline),
            inputs=inputs | {n: Track.constant(v) for n, v in estimated.items() if n in inputs},
            parameters={n: v for n, v in estimated.items() if n not in inputs},
            previous=self._actuation.values,
            elapsed={name: now - since for name, since in self._actuation.since.items()},
            **self._options,
        )

    def _state(self, time: Any, now: float, measurements: Mapping[Any, Any]) -> dict[str, float]:
        """The states, and whatever else is estimated."""
        if self.estimator:
            told = {n: v for n, v in self._actuation.values.items() if n in self.controls}
            return self.estimator.update(time, measurements, told)
        state = {}
        for scalar, value in self._model.spread(measurements).items():
            if scalar not in self._model.states:
                raise InputError(f"{scalar.name} is no state, so measuring it needs an estimator.")
            if not pd.isna(value) and math.isfinite(
                number := to_number(value, scalar.unit, scalar.name)
            ):
                state[scalar.name] = min(max(number, scalar.min), scalar.max)
        for scalar in self._model.states if self.plan else ():
            if scalar.name not in state and self.plan and scalar.name in self.plan:
                course = self.plan.result
                state[scalar.name] = float(np.interp(now, course.seconds, course[scalar.name]))
        return state

    def _adopt(self, timeline: Timeline) -> None:
        """Take on a clock with dates, if the problem has none."""
        if self._stated.timeline.origin is None and timeline.origin is not None:
            self._problem = _twin(self._problem)
            self._stated = self._problem._prepare(None, Snapshot(0.0, {}, {}, timeline))

    def _seconds(self, time: Any) -> float:
        return self._stated.timeline.moment(time, "time")

    def _by_input(self, forecasts: Mapping[Any, Any] | None) -> dict[str, Any]:
        found, inputs = by_name(self._model, forecasts), [s.name for s in self._stated.flat.data]
        if strangers := [name for name in found if name not in inputs]:
            raise InputError(f"{strangers[0]} is no input of the problem, so it takes no forecast.")
        return found

    def _inputs(
        self, now: float, time: Any, forecasts: Mapping[str, Any], skipped: Any = ()
    ) -> dict[str, Track]:
        """Every input of the problem over the horizon from `now`."""
        timeline, flat, tracks = self._stated.timeline, self._stated.flat, {}
        for scalar in flat.data:
            stated = flat.statement.inputs.get(scalar.name, scalar.given)
            value = forecasts.get(scalar.name, stated)
            source = (
                stated
                if isinstance(value, ForecastNoise)
                else value(time)
                if callable(value)
                else value
            )
            if source is None or scalar.name in skipped:
                continue
            known = self._tracks.get(scalar.name) if source is stated else None
            track = known or to_track(source, timeline, scalar.unit, scalar.name)
            if source is stated:
                self._tracks[scalar.name] = track
            if track.end < now + self.horizon - 1e-6:
                raise InputError(
                    f"The forecast of {scalar.name} is shorter than the horizon: it ends at "
                    f"{timeline.text(track.end)}, but the plan from {timeline.text(now)} reaches "
                    f"{timeline.text(now + self.horizon)}. Give a longer one, or shorten the horizon."
                )
            if isinstance(value, ForecastNoise):
                track = value.apply(track, scalar, now + self._offsets)
            tracks[scalar.name] = track
        return tracks


def _twin(problem: OptimalControl) -> OptimalControl:
    """The problem as it stands, to be built anew and apart from the user's."""
    twin = copy.copy(problem)
    twin._statement, twin._built = problem._statement.copy(), -1
    return twin
