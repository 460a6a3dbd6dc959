"""Measured series, checked and put on a run's clock."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError, UnknownName
from ...core.units import display_conversion
from ...inputs.series import hold
from ...inputs.timeline import Timeline
from ...systems.model import Model, Scalar
from .models import one_scalar


@dataclass(frozen=True, eq=False)
class Experiment:
    """One set of `measured` series by dotted name, with the conditions under which it was taken.

    `inputs`, `values` (parameters and start values) and `start` go over those of the calibration.
    """

    measured: pd.DataFrame
    inputs: Mapping[Any, Any] | None = None
    values: Mapping[Any, Any] | None = None
    start: Any = None


class Measurements:
    """A table split into the `inputs` that it drives and the `outputs` that it observes.

    `table` has the outputs in their declared units and in order of time, with NaN in the gaps.
    """

    def __init__(self, model: Model, measured: Any) -> None:
        measured = measured.to_frame() if isinstance(measured, pd.Series) else measured
        if not isinstance(measured, pd.DataFrame):
            raise InputError(
                "Measurements are a DataFrame with a column for each dotted name, not a "
                f"{type(measured).__name__}."
            )
        index = measured.index
        if (
            not isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
            and index.dtype.kind not in "iuf"
        ):
            raise InputError(
                "Measurements must be indexed by seconds or dates. Try pandas.to_datetime."
            )
        if index.hasnans:
            raise InputError(f"Row {np.argmax(index.isna()) + 1} of the measurements has no time.")
        if measured.columns.has_duplicates:
            twice = measured.columns[measured.columns.duplicated()][0]
            raise InputError(f"The measurements have two columns named {twice!r}.")
        units = measured.attrs.get("units", {})
        self.inputs: dict[str, Any] = {}
        self.outputs: list[Scalar] = []
        columns = {}
        for label in measured.columns:
            scalar = _variable(model, label)
            series = _numbers(
                measured[label], scalar, units.get(label) or measured.attrs.get("unit")
            )
            if scalar in model.inputs:
                self.inputs[scalar.name] = hold(series.dropna().groupby(level=0).mean())
            else:
                self.outputs.append(scalar)
                columns[scalar.name] = series
        self.table = pd.DataFrame(columns, index).sort_index(kind="stable").dropna(how="all")
        if self.table.empty:
            raise InputError(
                "The measurements hold no value of a state or an output to compare with."
            )

    def seconds(self, timeline: Timeline, start: float, stop: float) -> np.ndarray:
        """The stamps on a run's clock, which must lie within that run."""
        seconds = timeline.seconds(self.table.index)
        if seconds[0] < start - 1e-6 or seconds[-1] > stop + 1e-6:
            end = f" to {timeline.text(stop)}" if np.isfinite(stop) else " on"
            raise InputError(
                f"The measurements go from {timeline.text(seconds[0])} to "
                f"{timeline.text(seconds[-1])}, which is outside the run: that goes from "
                f"{timeline.text(start)}{end}. Cut the measurements, or give inputs that cover them."
            )
        return np.asarray(np.clip(seconds, start, stop))


def _variable(model: Model, label: Any) -> Scalar:
    try:
        scalar = one_scalar(model, label, f"The measured column {label!r}")
    except UnknownName as error:
        raise UnknownName(f"The measured column {label!r} matches no variable. {error}") from None
    if scalar.kind == "parameter":
        raise InputError(f"The measured column {label!r} is a parameter, which does not vary.")
    return scalar


def _numbers(series: pd.Series, scalar: Scalar, unit: str | None) -> pd.Series:
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The measured column {scalar.name!r} must hold numbers: {error}."
        ) from None
    if np.isinf(values).any():
        when = series.index[np.argmax(np.isinf(values))]
        raise InputError(f"The measured column {scalar.name!r} is infinite at {when}.")
    if np.isnan(values).all():
        raise InputError(f"The measured column {scalar.name!r} holds no values.")
    scale, offset = display_conversion(scalar.unit, unit) if unit else (1.0, 0.0)
    return pd.Series((values - offset) / scale, series.index)
