"""Putting a run's inputs on one clock, and checking that they cover it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.units import quantity_text, to_number
from .series import Sampled, Track
from .timeline import Timeline, is_date, to_date


def timeline_for(values: Iterable[Any], start: object = None) -> Timeline:
    """The clock of a run: zero is `start` if that is a date, else where the dated inputs begin."""
    series = [getattr(value, "series", value) for value in values]
    firsts = [
        item.index[0]
        for item in series
        if isinstance(item, pd.Series) and isinstance(item.index, pd.DatetimeIndex) and len(item)
    ]
    zoned = next((first for first in firsts if first.tz is not None), None)
    if is_date(start):
        firsts = [to_date(start, "start")]
    if not firsts:
        return Timeline()
    if zoned is None:
        return Timeline(max(firsts))
    latest = max(Timeline(zoned).moment(first) for first in firsts)
    return Timeline(zoned + pd.Timedelta(seconds=latest))


def to_track(value: Any, timeline: Timeline, unit: str, what: str) -> Track:
    """A number, text with a unit, a Series or a schedule as a `Track`."""
    if isinstance(value, pd.Series):
        value = Sampled(value)
    if hasattr(value, "track"):
        track: Track = value.track(timeline, unit, what)
        return track
    if isinstance(value, pd.DataFrame | np.ndarray | list) and np.size(value) != 1:
        raise InputError(f"{what} takes a number, or a pandas Series indexed by seconds or dates.")
    return Track.constant(to_number(value, unit, what))


def check_track(
    track: Track,
    given: Any,
    timeline: Timeline,
    span: tuple[float, float],
    what: str,
    unit: str = "1",
    bounds: tuple[float, float] = (-np.inf, np.inf),
) -> None:
    """Refuse an input that does not cover `span`, or has gaps or values out of `bounds` there."""
    start, stop = span
    times, values = track.times, track.values
    if not track.period:
        slack = 1e-9 * max(abs(start), abs(stop), 1.0)
        if times[0] > start + slack:
            raise InputError(
                f"The series for {what} begins at {timeline.text(times[0])}, after the run's start "
                f"at {timeline.text(start)}. Start later, or give a series that covers the run."
            )
        if track.end < stop - slack:
            raise InputError(
                f"The series for {what} is too short: it ends at {timeline.text(track.end)}, but "
                f"the run stops at {timeline.text(stop)}. Stop earlier, or give a longer series."
            )
        first = max(int(np.searchsorted(times, start, "right")) - 1, 0)
        last = int(np.searchsorted(times, stop, "left"))
        if isinstance(given, pd.Series) and isinstance(given.index, pd.DatetimeIndex):
            _check_spacing(times[first : last + 1], timeline, what)
        used = slice(first, max(last + track.ramp, first + 1))
        times, values = times[used], values[used]
    low, high = values.min(), values.max()
    if np.isfinite(low) and np.isfinite(high) and bounds[0] <= low and high <= bounds[1]:
        return
    row = int(np.argmin(np.isfinite(values) & (values >= bounds[0]) & (values <= bounds[1])))
    when = f" at {timeline.text(times[row])}" if np.isfinite(times[row]) else ""
    if not np.isfinite(values[row]):
        raise InputError(
            f"{what} has a gap{when}: its value is {values[row]}. Fill it, for example with "
            "series.interpolate()."
        )
    side, limit = ("at least", bounds[0]) if values[row] < bounds[0] else ("at most", bounds[1])
    raise InputError(
        f"{what} is {quantity_text(values[row], unit)}{when}, but must be {side} "
        f"{quantity_text(limit, unit)}."
    )


def _check_spacing(times: np.ndarray, timeline: Timeline, what: str) -> None:
    """Rows missing from an otherwise regular series are a gap, not a value that holds."""
    spacing = np.diff(times)
    if len(spacing) < 8 or spacing.max() < 1.5 * (usual := spacing.min()):
        return
    if np.mean(spacing < 1.001 * usual) >= 0.8:
        row = int(np.argmax(spacing >= 1.5 * usual))
        raise InputError(
            f"The series for {what} has a gap: it has a row every {usual:g} s, but none between "
            f"{timeline.text(times[row])} and {timeline.text(times[row + 1])}. Fill it, or pass "
            "ew.hold(series) if the value should hold across."
        )
