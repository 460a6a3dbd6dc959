"""Finding a table's time: which columns hold it, and what its stamps mean."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from . import cells, zones
from .dates import COMMON_YEAR, LEAP_YEAR, Stamps, assemble, microseconds, read_clock, read_dates
from .numbers import read_numbers
from .options import advice, to_zone
from .sheet import TIME_WORDS, Column, Sheet, is_time_name

_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_YEAR_STEPS = {
    days * 1440 // minutes: 60.0 * minutes
    for days in (365, 366)
    for minutes in (60, 30, 15, 10, 6, 5, 1)
}
_PARTS = {
    "year": ("year", "yr", "yyyy", "jahr", "ετοσ"),
    "month": ("month", "mo", "monat", "μηνασ"),
    "day": ("day", "dy", "dd", "tag", "ημερα"),
    "hour": ("hour", "hr", "hh", "stunde", "ωρα", "hour ending", "heure", "hora"),
    "minute": ("minute", "mn"),
}
_DATE_WORDS = {"date", "datetime", "datum", "fecha", "ημερομηνια"}
_SERIAL_DAYS = 20_000, 80_000  # 1954 to 2119
_ENDING = re.compile(r"^(?!.*\b(start|from|von|απο)\b).*\b(end|ending|ende|bis|to|εωσ)\b")


@dataclass
class Axis:
    """Each row's start in the file's order, as dates or seconds; None if the table has no time."""

    index: pd.Index | None
    columns: list[Column]


def find_axis(sheet: Sheet) -> Axis:
    source, options = sheet.source, sheet.source.options
    found, used = (None, []) if (options.time or "").lower() == "none" else _stamps(sheet)
    if found is None:
        index = _counted(sheet)
        return Axis(None if index is None else _dated(sheet, index), used)
    headings = " ".join(column.heading for column in used)
    stamp = options.stamp
    if stamp is None and _ENDING.search(cells.folded(headings)):
        stamp = "end"
    if isinstance(found, Stamps):
        index = _instants(sheet, found, headings)
        # 01:00 to 24:00 counts hours by their ends; a 24:00 among others is only midnight.
        last = found.wall.max()
        if stamp is None and found.has_24 and last == last.normalize():
            stamp = "end" if found.wall.min() != found.wall.min().normalize() else None
    else:
        index = pd.Index(found, dtype=float)
        counts = TIME_WORDS.get(cells.folded(used[0].name).partition(" ")[0]) in ("h", "d")
        step = usual_step(index)
        if stamp is None and counts and step in (3600, 86400) and index.min() == step:
            stamp = "end"  # hours numbered from 1
    stamp = stamp or "start"
    source.facts["time"] = " + ".join(column.name for column in used)
    source.facts["stamp"] = stamp
    return Axis(_dated(sheet, _starts(sheet, index, stamp)).rename("time"), used)


def _stamps(sheet: Sheet) -> tuple[Stamps | np.ndarray | None, list[Column]]:
    chosen = sheet.source.options.time
    columns = sheet.columns if chosen is None else [sheet.find(key) for key in chosen.split("+")]
    names = {cells.folded(column.name): column for column in reversed(columns)}
    parts = {part: names[w] for part, words in _PARTS.items() for w in words if w in names}
    clocks = [column for column in columns if column.kind == "clock"]
    if clocks or "hour" in parts:
        for column in columns:
            _spell_serial_days(sheet, column)
    dated = [column for column in columns if column.kind == "date" or _is_compact(column)]
    if dated and (chosen or _leads(sheet, dated[0])):
        date = min(dated, key=lambda column: bool(_ENDING.search(cells.folded(column.heading))))
        return _from_dates(sheet, date, clocks, parts)
    if "month" in parts and "day" in parts:
        return _from_parts(sheet, parts, clocks)
    if clocks and (chosen or _leads(sheet, clocks[0])):
        return read_clock(sheet, clocks[0]), clocks[:1]
    if "day" in parts and "hour" in parts:
        day, hour = (complete_numbers(sheet, parts[part]) for part in ("day", "hour"))
        hour = hour - (hour.min() == 1 and hour.max() == 24)
        return (day - day.min()) * 86400 + hour * 3600, [parts["day"], parts["hour"]]
    for column in columns:
        if chosen or is_time_name(column.name) and column.unit in (None, *_SECONDS):
            read = read_dates if column.kind == "text" else _from_numbers
            return read(sheet, column), [column]
    return _from_unnamed(sheet)


def _spell_serial_days(sheet: Sheet, column: Column) -> None:
    """Turn a column of a spreadsheet's day numbers, such as 45362, into dates."""
    if cells.folded(column.name) in _DATE_WORDS and column.kind == "number":
        days = complete_numbers(sheet, column)
        if _SERIAL_DAYS[0] < days.min() and days.max() < _SERIAL_DAYS[1]:
            column.cells = pa.array(_from_serial(days))
            del column.kind


def _from_serial(days: np.ndarray) -> np.ndarray:
    return np.asarray(np.datetime64("1899-12-30") + microseconds(np.rint(days * 86400)))


def _leads(sheet: Sheet, column: Column) -> bool:
    """Whether dates are the rows' time, and not one more detail in a list of named things."""
    before = sheet.columns[: sheet.columns.index(column)]
    named = cells.folded(column.name).partition(" ")[0] in TIME_WORDS
    return named or sum(other.kind == "text" for other in before) < 3


def _is_compact(column: Column) -> bool:
    """Dates such as 20250714 or 202507141300, which pass for numbers."""
    if not is_time_name(column.name) or column.unit:
        return False
    pattern = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-5]\d([0-5]\d)?)?"
    return all(re.fullmatch(pattern, str(column.cells[row].as_py())) for row in (0, -1))


def _from_dates(
    sheet: Sheet, date: Column, clocks: list[Column], parts: dict[str, Column]
) -> tuple[Stamps, list[Column]]:
    if pa.types.is_timestamp(date.cells.type) and not clocks:
        index = pd.DatetimeIndex(date.cells.to_pandas())
        if (wrong := ~((index.year >= 1800) & (index.year <= 2200))).any():
            raise sheet.error(f"the column {date.name!r} has no date here.", int(wrong.argmax()))
        stamps = Stamps(index.as_unit("us"))
    else:
        dayless = clocks and not re.search(r"[1-9]\d?:\d\d|:[1-9]", _sample(date))
        if dayless:
            return read_dates(sheet, date, clocks[0]), [date, clocks[0]]
        stamps = read_dates(sheet, date)
    if parts.get("hour", date) is not date and (stamps.wall == stamps.wall.normalize()).all():
        return _with_hours(sheet, stamps.wall, parts, [date])
    return stamps, [date]


def _sample(column: Column) -> str:
    return " ".join(map(str, column.cells[:30].to_pylist()))


def _from_parts(
    sheet: Sheet, parts: dict[str, Column], clocks: list[Column]
) -> tuple[Stamps, list[Column]]:
    month, day = complete_numbers(sheet, parts["month"]), complete_numbers(sheet, parts["day"])
    year = np.full(len(day), LEAP_YEAR if ((month == 2) & (day == 29)).any() else COMMON_YEAR)
    if "year" in parts:
        written = complete_numbers(sheet, parts["year"])
        year = np.where(written < 1800, year, written)
    days = assemble(year, month, day)
    if (wrong := np.isnat(days)).any():
        row = int(wrong.argmax())
        raise sheet.error(
            f"there is no day {day[row]:g} in month {month[row]:g} of that year.", row
        )
    used = [parts[part] for part in ("year", "month", "day") if part in parts]
    if clocks:
        seconds = read_clock(sheet, clocks[0])
        wall = pd.DatetimeIndex(days + microseconds(seconds))
        return Stamps(wall, has_24=86400 in seconds), [*used, clocks[0]]
    return _with_hours(sheet, pd.DatetimeIndex(days), parts, used)


def _with_hours(
    sheet: Sheet, days: pd.DatetimeIndex, parts: dict[str, Column], used: list[Column]
) -> tuple[Stamps, list[Column]]:
    seconds = np.zeros(len(days))
    for part, size, most in (("hour", 3600, 24), ("minute", 60, 60)):
        if part in parts:
            values = complete_numbers(sheet, parts[part])
            if (wrong := (values < 0) | (values > most)).any():
                raise sheet.error(f"there is no {part} {values[wrong][0]:g}.", int(wrong.argmax()))
            seconds += size * values
            used = [*used, parts[part]]
    return Stamps(days + microseconds(seconds), has_24=seconds.max() == 86400), used


def complete_numbers(sheet: Sheet, column: Column) -> np.ndarray:
    values = read_numbers(sheet, column)
    assert values is not None
    if (wrong := ~(np.abs(values) < 1e15)).any():
        raise sheet.error(f"the column {column.name!r} has no time here.", int(wrong.argmax()))
    return values


def _from_numbers(sheet: Sheet, column: Column) -> Stamps | np.ndarray:
    values = complete_numbers(sheet, column)
    words = cells.folded(column.name).split()
    implied = [word if word in _SECONDS else TIME_WORDS.get(word) for word in words]
    unit = sheet.source.options.time_unit or column.unit or next(filter(None, implied), None)
    low, high = values.min(), values.max()
    serial = _SERIAL_DAYS[0] < low and high < _SERIAL_DAYS[1]
    if unit is None and serial and usual_step(pd.Index(values)) <= 1:
        # Fractions such as .041667 are whole minutes of a day, and no round part of a second.
        minutes, milliseconds = (
            np.abs(x - np.rint(x)).max() for x in (values * 1440, values * 1e3)
        )
        if not (_DATE_WORDS & set(words) or minutes < 0.01 < milliseconds):
            raise sheet.error(
                f"{values[0]:g} in the column {column.name!r} is either a spreadsheet's date or "
                f"seconds. Say which with {advice('time_unit', 'excel', 's')}.",
                0,
            )
        unit = "excel"
    if unit == "excel" and low > 0 and high < 1e5:
        return Stamps(pd.DatetimeIndex(_from_serial(values)))
    if unit == "unix" or unit is None and low > 5e8 or unit == "ms" and low > 5e11:
        seconds = values / (1000 if low > 5e11 else 1)
        if np.abs(seconds).max() < 7e9:
            epoch = np.datetime64("1970-01-01") + microseconds(seconds)
            return Stamps(pd.DatetimeIndex(epoch), np.zeros(len(values)))
    if (unit or "s") not in _SECONDS:
        raise sheet.source.error(f"the column {column.name!r} does not hold times in {unit!r}.")
    sheet.source.facts["time_unit"] = unit or "s"
    seconds = values * _SECONDS[unit or "s"]
    # Hours written as 0.083333 are meant to be whole seconds.
    whole = np.rint(seconds)
    return whole if unit in ("h", "d") and np.abs(seconds - whole).max() < 0.05 else seconds


def _from_unnamed(sheet: Sheet) -> tuple[Stamps | np.ndarray | None, list[Column]]:
    """A first column without a name that rises evenly counts either the rows or the seconds."""
    first = sheet.columns[0]
    if first.heading or len(sheet.columns) < 2 or first.kind != "number" or len(sheet.lines) < 3:
        return None, []
    values = read_numbers(sheet, first, required=False)
    spacing = np.diff(values) if values is not None else np.zeros(1)
    if (
        sheet.source.options.time_unit
        or spacing.min() >= 60
        and np.median(spacing) == spacing.min()
    ):
        return _from_numbers(sheet, first), [first]
    return None, [first] if (spacing == 1).all() else []


def _counted(sheet: Sheet) -> pd.Index | None:
    """Seconds for rows without stamps: by the step given, or else as one year."""
    source, rows = sheet.source, len(sheet.lines)
    step = source.options.step or _YEAR_STEPS.get(rows)
    if len(sheet.columns) == 1 and rows > 2 and rows not in _YEAR_STEPS:
        skips = np.diff(sheet.lines)
        if (odd := skips > skips.min()).any():
            source.warn(
                "the empty row above was skipped. If it stands for a missing value, write nan in "
                "it, or all later values come a step early.",
                sheet.lines[odd.argmax() + 1],
            )
    if step is None:
        return None
    source.facts["time"] = "counted" if source.options.step else f"{rows} rows taken as one year"
    source.facts["stamp"] = "start"
    return pd.Index(np.arange(rows) * step, name="time")


def _instants(sheet: Sheet, stamps: Stamps, headings: str) -> pd.DatetimeIndex:
    index, zone = stamps.index(), sheet.source.options.timezone
    named = re.search(r"(?i)(?<![a-z])(utc|gmt)( ?[-+]\d\d?(:\d\d)?)?(?![a-z])", headings)
    if index.tz is None and named:
        index = index.tz_localize(to_zone(named[0]))
    if index.tz is not None:
        return index if zone is None else index.tz_convert(zone)
    if zone is None:
        return zones.without_summer_time(sheet, index)
    return zones.in_zone(sheet, index, zone)


def usual_step(index: pd.Index) -> float:
    ordered = index.unique().sort_values()
    if len(ordered) < 2:
        return np.nan
    step = (ordered[1:] - ordered[:-1]).sort_values()[(len(ordered) - 2) // 2]
    return float(step.total_seconds() if isinstance(step, pd.Timedelta) else step)


def _starts(sheet: Sheet, index: pd.Index, stamp: str) -> pd.Index:
    """Stamps moved to the start of their intervals."""
    if stamp == "start":
        return index
    step = sheet.source.options.step or usual_step(index)
    if np.isnan(step):
        raise sheet.source.error(f"one stamp does not show the step. Give {advice('step', '1 h')}.")
    dated = isinstance(index, pd.DatetimeIndex)
    if dated and stamp == "end" and (index.day == 1).all() and 28 <= step / 86400 <= 31:
        return index - pd.DateOffset(months=1)
    shift = step if stamp == "end" else step / 2
    return index - (microseconds(np.array(shift))[()] if dated else shift)


def _dated(sheet: Sheet, index: pd.Index) -> pd.Index:
    """Seconds as dates, if a start was given."""
    start, zone = sheet.source.options.start, sheet.source.options.timezone
    if start is None:
        return index
    if isinstance(index, pd.DatetimeIndex):
        raise sheet.source.error("it has dates of its own, so the option start does not apply.")
    if np.abs(index).max() > 5e9:
        raise sheet.source.error("its times span too many years to be put on dates.")
    if start.tz is None and zone is not None:
        start = start.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return (start + pd.TimedeltaIndex(microseconds(index.to_numpy()))).rename("time")
