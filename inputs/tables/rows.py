"""Putting rows in order of time, and settling repeated stamps, missing rows and empty cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .options import advice
from .source import Source

_FILLINGS = advice("gaps", "interpolate", "hold", "zero", "keep")


@dataclass
class Rows:
    """Values, with the line of the file that each row came from."""

    source: Source
    frame: pd.DataFrame
    lines: np.ndarray

    def keep(self, rows: np.ndarray) -> None:
        self.frame, self.lines = self.frame.iloc[rows], self.lines[rows]


def seconds_of(index: pd.Index) -> np.ndarray:
    """Seconds since the first stamp."""
    elapsed = index - index[0]
    return np.asarray(elapsed.total_seconds() if hasattr(elapsed, "total_seconds") else elapsed)


def interval_lengths(index: pd.Index) -> np.ndarray:
    """Seconds from each stamp to the next. The last lasts like the one before, or its month."""
    lengths = np.diff(seconds_of(index))
    days = lengths / 86400
    if (
        isinstance(index, pd.DatetimeIndex)
        and 27 < days.min() <= days.max() < 32
        and index[-1].day == 1
    ):
        return np.append(lengths, index[-1].days_in_month * 86400.0)
    return np.append(lengths, lengths[-1])


def even_step(index: pd.Index) -> float | None:
    """The spacing in seconds, if it is the same throughout."""
    spacing = np.diff(seconds_of(index))
    if len(spacing) and np.ptp(spacing) <= 1e-6 * spacing[0]:
        return float(f"{spacing.mean():.12g}")
    return None


def put_in_order(rows: Rows, repeats: str = "refuse") -> None:
    """Sort the rows and leave one for each stamp. `repeats` applies unless the user chose."""
    source = rows.source
    if not rows.frame.index.is_monotonic_increasing:
        rows.keep(np.argsort(seconds_of(rows.frame.index), kind="stable"))
        source.notes.append("The rows were sorted by time.")
    index = rows.frame.index
    if index.is_unique:
        return
    rule = source.options.repeats or repeats
    if rule == "refuse":
        row = int(index.duplicated().argmax())
        other = f" If the rows are no series in time, pass {advice('time', 'none')}."
        if isinstance(index, pd.DatetimeIndex) and index.tz is None:
            other = f" If the clocks went back, give {advice('timezone', 'Europe/Athens')}."
        raise source.error(
            f"the stamp {_shown(index[row])} is repeated from {source.row_word} "
            f"{rows.lines[row - 1]}. Say which row counts with "
            f"{advice('repeats', 'first', 'last', 'mean')}.{other}",
            rows.lines[row],
        )
    means = rows.frame.select_dtypes("number").groupby(level=0).mean() if rule == "mean" else {}
    rows.keep(np.flatnonzero(~index.duplicated("last" if rule == "last" else "first")))
    rows.frame = rows.frame.copy()
    for name in means:
        rows.frame[name] = means[name]
    source.notes.append(f"Repeated stamps dropped: {len(index) - len(rows.frame)} ({rule} counts).")


def add_missing_rows(rows: Rows) -> None:
    """Refuse rows that are missing from a regular series, or add them empty if asked to."""
    source, index = rows.source, rows.frame.index
    spacing = np.diff(seconds_of(index))
    if len(spacing) < 2:
        return
    step = source.options.step or np.sort(spacing)[(len(spacing) - 1) // 2]
    usual = np.mean(np.abs(spacing - step) <= 0.11 * step)  # wide enough for calendar months
    regular = source.options.step or usual >= 0.9 or (usual > 0.5 and spacing.min() > 0.5 * step)
    if not regular or not (wide := spacing > 1.5 * step).any():
        return
    if source.options.gaps in (None, "refuse"):
        row = int(wide.argmax())
        raise source.error(
            f"there is a gap: a row comes every {step:g} s, but none between {_shown(index[row])} "
            f"and {_shown(index[row + 1])}. Say how to fill it with {_FILLINGS}.",
            rows.lines[row + 1],
        )
    counts = np.append(np.where(wide, np.rint(spacing / step), 1), 1)
    source.check_size(rows=int(min(counts.sum(), 1e18)), columns=rows.frame.shape[1])
    counts = counts.astype(int)
    origin = np.repeat(np.arange(len(index)), counts)
    rank = np.arange(len(origin)) - np.repeat(np.cumsum(counts) - counts, counts)
    later = rank * (np.append(spacing, 0) / counts)[origin]
    if isinstance(index, pd.DatetimeIndex):
        later = np.rint(later * 1e6).astype("int64").view("m8[us]")
    rows.frame = rows.frame.reindex((index[origin] + later).rename("time"))
    rows.lines = rows.lines[origin]
    source.notes.append(f"Missing rows added: {len(origin) - len(index)}.")


def fill_cells(rows: Rows) -> None:
    """Refuse numeric cells without a value, or fill them as asked."""
    source, frame = rows.source, rows.frame
    rule = source.options.gaps or "refuse"
    empty = frame.select_dtypes("number").isna()
    if rule == "keep" or not empty.any(axis=None):
        return
    if rule == "refuse":
        row = int(empty.any(axis="columns").to_numpy().argmax())
        name = empty.iloc[row].idxmax()
        raise source.error(
            f"there is a gap: the column {name!r} has no number here ({empty[name].sum()} of its "
            f"{len(frame)} cells have none). Say how to fill it with {_FILLINGS}.",
            rows.lines[row],
        )
    rows.frame = frame = frame.copy()
    for name in empty.columns[empty.any()]:
        frame[name] = filled(frame[name], rule)
    source.notes.append(f"Cells without a value filled: {empty.sum().sum()} ({rule}).")


def filled(values: pd.Series, rule: str) -> pd.Series:
    if rule == "zero":
        return values.fillna(0.0)
    known = values.notna().to_numpy()
    if rule == "hold" or not known.any():
        return values.ffill().bfill()
    seconds = seconds_of(values.index)
    return pd.Series(np.interp(seconds, seconds[known], values[known]), values.index)


def _shown(stamp: object) -> str:
    return f"{stamp:%Y-%m-%d %H:%M:%S}" if isinstance(stamp, pd.Timestamp) else f"{stamp:.10g} s"
