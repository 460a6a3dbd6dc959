"""Fitting parameters and start values to measurements."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.component import Component
from ...core.errors import InputError, PlantWarning, SolverError, choose, listing
from ...inputs.binding import timeline_for, to_track
from ..simulation.span import input_values
from .experiments import change_of
from .fit import Fit
from .measurements import Experiment, Measurements
from .models import as_list, by_name, model_of
from .rig import Rig
from .uncertainty import redundancy, robust_weights, spread

# In standard deviations: each keeps 95 % of the efficiency of least squares under normal noise.
_WIDTHS = {"squares": 1.0, "huber": 1.345, "soft_l1": 1.287, "cauchy": 2.385}


def calibrate(
    plant: Component,
    measured: pd.DataFrame | Experiment | list[Any],
    parameters: Any,
    inputs: Mapping[Any, Any] | None = None,
    *,
    values: Mapping[Any, Any] | None = None,
    validation: Any = None,
    loss: str = "squares",
    noise: Mapping[Any, Any] | None = None,
    **options: Any,
) -> Fit:
    """Estimate `parameters` from `measured`: a DataFrame by dotted name, or a list of experiments.

    `parameters` lists parameters, states (for their start values, one for each experiment) and
    constant inputs, or maps them to (low, high). The fit begins at the plant's values, or at those
    in `values`. Stamps may be uneven, and NaN is a gap. A measured input drives the plant.

    `validation` is the time from which the data are only predicted, or further experiments to
    predict. `loss` is "squares", or "huber", "soft_l1" or "cauchy" against outliers. `noise` gives
    a column's standard deviation; otherwise that is estimated from the residuals. The run begins as
    that of `simulate` would, whose `options` these are.
    """
    choose(loss, _WIDTHS, "loss")
    fitted, predicted, split = _experiments(measured), [], None
    if isinstance(validation, pd.DataFrame | Experiment | list):
        predicted = _experiments(validation)
    else:
        split = validation
    everything = [*fitted, *predicted]
    named = [name for each in everything for name in (*(each.inputs or ()), *(each.values or ()))]
    model = model_of(plant, [*as_list(parameters), *(inputs or ()), *(values or ()), *named])
    data = [Measurements(model, experiment.measured) for experiment in everything]
    names = list(dict.fromkeys(scalar.name for each in data for scalar in each.outputs))
    stop = options.pop("stop", None)
    options = {"tolerance": 1e-8, "balance": False, **options, "record": names}
    rig = Rig(plant, parameters, names, inputs, values, also=named, **options)
    runs = [_Run(rig, e, d, stop, split) for e, d in zip(everything, data, strict=True)]
    for run in runs[len(fitted) :]:
        run.fitted[:] = False
    given = {
        s.name: abs(change_of(s, v, f"The noise of {s.name}"))
        for s, v in model.spread(noise).items()
    }
    if strangers := sorted(set(given) - set(names)):
        raise InputError(f"noise names {listing(strangers)}, which is not among the measurements.")
    problem = _Problem(rig, runs[: len(fitted)], given, loss)
    with warnings.catch_warnings(action="ignore", category=PlantWarning):
        problem.solve()
    fit = problem.conclude(runs)
    for text in fit.warnings:
        warnings.warn(text, PlantWarning, stacklevel=2)
    return fit


def _experiments(given: Any) -> list[Experiment]:
    items = given if isinstance(given, list | tuple) else [given]
    if not items:
        raise InputError("The list of experiments is empty.")
    return [item if isinstance(item, Experiment) else Experiment(item) for item in items]


class _Run:
    """One experiment on its clock. `observed` has a column for each of the rig's names."""

    def __init__(
        self, rig: Rig, experiment: Experiment, data: Measurements, stop: Any, split: Any
    ) -> None:
        model, index = rig.model, data.table.index
        inputs = {**data.inputs, **rig.inputs, **by_name(model, experiment.inputs)}
        for scalar in rig.unknowns:
            if scalar in model.inputs and scalar.given is None:
                inputs.setdefault(scalar.name, 0.0)
        feeds = input_values(model, model.spread(inputs))
        starts = experiment.start, rig.options.get("start"), model.experiment.get("start")
        start = next((each for each in starts if each is not None), None)
        if start is None and timeline_for(feeds.values()).origin is None:
            start = index[0] if isinstance(index, pd.DatetimeIndex) else None
        snapshot = getattr(start, "state", None)
        timeline = snapshot.timeline if snapshot else timeline_for(feeds.values(), start)
        tracks = [to_track(value, timeline, s.unit, s.name) for s, value in feeds.items()]
        if start is None:
            start = max([0.0, *(track.times[0] for track in tracks if not track.period)])
        begin = snapshot.time if snapshot else timeline.moment(start, "start")
        end = min((track.end for track in tracks), default=math.inf)
        seconds = data.seconds(
            timeline, begin, end if stop is None else timeline.moment(stop, "stop")
        )
        if seconds[-1] <= begin:
            raise InputError("The measurements must reach beyond the start of the run.")

        times, self.rows = np.unique(seconds, return_inverse=True)
        self.index, self.observed = index, data.table.reindex(columns=rig.names).to_numpy()
        self.fitted = np.ones(len(seconds), bool)
        if split is not None:
            self.fitted = seconds < timeline.moment(split, "validation")
            if self.fitted.all() or not self.fitted.any():
                raise InputError(
                    f"The validation begins at {timeline.text(timeline.moment(split))}, but the "
                    f"measurements go from {timeline.text(seconds[0])} to {timeline.text(seconds[-1])}."
                )
        values = by_name(model, experiment.values)
        self.options = {"inputs": inputs, "parameters": values, "start": start}
        self._times = times
        self.first = rig.first_values(rig.setup(**self.options, stop=times[-1]), values)

    def until(self, whole: bool) -> dict[str, Any]:
        """The options of a run over all rows, or over those that are fitted."""
        times = self._times if whole else self._times[: max(self.rows[self.fitted].max() + 1, 2)]
        return {**self.options, "stop": float(times[-1]), "step": times}


class _Problem:
    """The unknowns of all experiments as one vector, and the residuals that they leave."""

    def __init__(self, rig: Rig, runs: list[_Run], noise: dict[str, float], loss: str) -> None:
        self.rig, self.runs, self.loss = rig, runs, loss
        places: dict[str, int] = {}
        self.places = np.zeros((len(runs), len(rig.unknowns)), int)
        for (i, j), _ in np.ndenumerate(self.places):
            scalar = rig.unknowns[j]
            own = len(runs) > 1 and scalar.kind in ("state", "discrete")
            name = f"{scalar.name} (experiment {i + 1})" if own else scalar.name
            self.places[i, j] = places.setdefault(name, len(places))
        self.names = list(places)
        self.values, self.kinds = np.zeros(len(places)), np.zeros(len(places), int)
        for run, at in reversed(list(zip(runs, self.places, strict=True))):
            self.values[at], self.kinds[at] = run.first, np.arange(len(at))
        self.low, self.high = rig.low[self.kinds], rig.high[self.kinds]
        self.scales = rig.scales(runs[0].first)

        self.masks = [np.isfinite(run.observed[run.fitted]) for run in runs]
        self.columns = np.concatenate([np.nonzero(mask)[1] for mask in self.masks])
        observed = np.concatenate(
            [r.observed[r.fitted][m] for r, m in zip(runs, self.masks, strict=True)]
        )
        if len(observed) <= len(places):
            raise InputError(
                f"{len(observed)} measured values cannot determine {len(places)} unknowns. Give "
                "more data, or fit fewer parameters."
            )
        self.given = np.array([noise.get(name, np.nan) for name in rig.names])
        # The integrator's own error is a floor under any noise.
        self.floor = 1e-6 * self._by_column(observed, lambda each: np.abs(each).max() or 1.0)
        self.noise = self.floor
        self._last: tuple[bytes, np.ndarray, np.ndarray] | None = None

    def _by_column(self, values: np.ndarray, statistic: Any) -> np.ndarray:
        parts = (values[self.columns == i] for i in range(len(self.rig.names)))
        return np.array([statistic(part) if len(part) else 1.0 for part in parts])

    def evaluate(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Model less measurement for each fitted value, and the derivatives of that."""
        if self._last is None or self._last[0] != values.tobytes():
            residuals, blocks = [], []
            for run, at, mask in zip(self.runs, self.places, self.masks, strict=True):
                model, slopes = self.rig.derivatives(
                    values[at], self.scales, False, **run.until(False)
                )
                rows = run.rows[run.fitted]
                residuals.append((model[rows] - run.observed[run.fitted])[mask])
                blocks.append(np.zeros((mask.sum(), len(values))))
                blocks[-1][:, at] = slopes[rows][mask]
            self._last = values.tobytes(), np.concatenate(residuals), np.vstack(blocks)
        return self._last[1:]

    def solve(self) -> None:
        """Fit, estimate each column's noise from what is left, and fit again until that holds."""
        self._weigh("squares")
        if self.loss != "squares":  # far from the optimum, every value would pass for an outlier
            self._fit("soft_l1")
            self._weigh(self.loss)
        for _ in range(12):
            before = self.noise
            self._fit(self.loss)
            self._weigh(self.loss)
            changes = np.log(self.noise / before)[np.unique(self.columns)]
            # To plain squares, only the ratios of the weights matter.
            if (np.ptp(changes) if self.loss == "squares" else np.abs(changes).max()) < 0.02:
                break

    def _weigh(self, loss: str) -> None:
        residuals = self.evaluate(self.values)[0]
        if loss == "squares":
            found = self._by_column(residuals, lambda each: np.sqrt(np.mean(each**2)))
        else:
            found = self._by_column(residuals, lambda each: 1.4826 * np.median(np.abs(each)))
        self.noise = np.where(self.given > 0, self.given, np.maximum(found, self.floor))

    def _fit(self, loss: str) -> None:
        from scipy.optimize import least_squares

        noise, scales = self.noise[self.columns], self.scales[self.kinds]
        origin = self.values - scales  # so that every unknown begins at 1, as does the first step

        def place(scaled: np.ndarray) -> np.ndarray:
            return np.asarray(np.clip(origin + scaled * scales, self.low, self.high))

        def residuals(scaled: np.ndarray) -> np.ndarray:
            try:
                return np.asarray(self.evaluate(place(scaled))[0] / noise)
            except (SolverError, InputError):  # the step was too bold
                return np.full(len(noise), np.nan)

        found = least_squares(
            residuals,
            np.ones(len(scales)),
            lambda scaled: self.evaluate(place(scaled))[1] * scales / noise[:, None],
            bounds=((self.low - origin) / scales, (self.high - origin) / scales),
            loss="linear" if loss == "squares" else loss,
            f_scale=_WIDTHS[loss],
            ftol=1e-7,
            xtol=1e-7,
            gtol=1e-12,
            max_nfev=200 + 20 * len(scales),
        )
        self.values = place(found.x)
        if not found.success:
            reached = listing(
                f"{n} = {v:.4g}" for n, v in zip(self.names, self.values, strict=True)
            )
            raise SolverError(
                f"The calibration did not converge in {found.nfev} runs. It had reached {reached}. "
                "Give bounds or better first values, or fit fewer parameters."
            )

    def conclude(self, runs: list[_Run]) -> Fit:
        from scipy.stats import t as student

        residuals, jacobian = self.evaluate(self.values)
        noise = self.noise[self.columns]
        weights = robust_weights(residuals / noise, self.loss, _WIDTHS[self.loss])
        pulls = weights * residuals / noise
        freedom = len(pulls) - len(self.values)
        ends = np.cumsum([mask.sum() for mask in self.masks])[:-1]
        parts = zip(np.split(pulls, ends), np.split(self.columns, ends), strict=True)
        alike = redundancy(
            [part[columns == i] for part, columns in parts for i in np.unique(columns)]
        )
        # Huber's variance of an M-estimate, which is the usual one for squares.
        nudged = 1.001 * residuals / noise
        slope = (robust_weights(nudged, self.loss, _WIDTHS[self.loss]) * 1.001 - weights) / 0.001
        variance = float(pulls @ pulls) / freedom / max(slope.mean(), 0.05) ** 2
        variance = (
            max(variance, 1.0)
            if ((self.given > 0) | (self.noise <= self.floor)).any()
            else variance
        )
        sizes = np.maximum(np.abs(self.values), 0.1 * self.scales[self.kinds])
        found = spread(jacobian / noise[:, None], sizes, variance * alike)
        reach = student.ppf(0.975, max(freedom / alike, 2)) * found.errors
        low, high = (
            np.maximum(self.values - reach, self.low),
            np.minimum(self.values + reach, self.high),
        )
        confused = [[self.names[i] for i in group] for group in found.confused]
        return Fit(
            dict(zip(self.names, self.values.tolist(), strict=True)),
            dict(zip(self.names, zip(low.tolist(), high.tolist(), strict=True), strict=True)),
            {
                name: self.rig.unknowns[j].unit
                for name, j in zip(self.names, self.kinds, strict=True)
            },
            pd.DataFrame(found.correlation, self.names, self.names),
            pd.concat([self._compare(i, run) for i, run in enumerate(runs)], ignore_index=True),
            confused,
            [*map(_confusion, confused), *self._at_bounds(sizes)],
        )

    def _compare(self, place: int, run: _Run) -> pd.DataFrame:
        if place < len(self.runs):
            values = self.values[self.places[place]]
        else:  # an experiment that is only predicted keeps its own start values
            own = [scalar.kind in ("state", "discrete") for scalar in self.rig.unknowns]
            values = np.where(own, run.first, self.values[self.places[0]])
        if self.rig.exact:  # that model is compiled already
            model = self.rig.derivatives(values, self.scales, False, **run.until(True))[0]
        else:
            model = self.rig.read(self.rig.run(values, **run.until(True)), False)
        model = model[run.rows]
        rows, columns = np.nonzero(np.isfinite(run.observed))
        return pd.DataFrame({
            "experiment": place + 1,
            "time": run.index[rows],
            "variable": np.array(self.rig.names)[columns],
            "part": np.where(run.fitted[rows], "fitted", "predicted"),
            "measured": run.observed[rows, columns],
            "model": model[rows, columns],
        })  # fmt: skip

    def _at_bounds(self, sizes: np.ndarray) -> list[str]:
        near = np.minimum(self.values - self.low, self.high - self.values) < 1e-5 * sizes
        names = [name for name, flag in zip(self.names, near, strict=True) if flag]
        text = f"{listing(names)} ended on a bound: the data ask for a value beyond it."
        return [text] if names else []


def _confusion(names: list[str]) -> str:
    if len(names) == 1:
        return f"The data say nothing of {names[0]}: it has no effect on what was measured."
    return (
        f"The data cannot tell {listing(names, 12)} apart: a change of one is made up for by the "
        "rest. Fix one of them, or add an experiment or a sensor that separates them."
    )
