"""Reading a table, or one of its columns as the input of a plant."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError, ModelError, listing
from ...core.media import WATER
from ...core.units import ZERO_CELSIUS, combine, dimension
from . import cells
from .headers import to_si
from .loading import Content, read_column, settle, warn_of_codes
from .numbers import read_numbers
from .options import advice
from .rows import interval_lengths
from .sheet import Column, Sheet
from .source import FilePath, Source
from .time_axis import Axis, find_axis

_ENERGY_NAME = re.compile(r"\b(energy|energie|energia|ενεργεια|ενεργειασ)\b")
# Words in square brackets, a ratio in round ones, or the likes of kWh: meant as a unit.
_UNKNOWN_UNIT = re.compile(r"(?i)\[[^\]]*[^\]\d, ]|\([^)]*/|(?<![a-z])[kmg]wh?(?![a-z])")
_METER_NAME = re.compile(r"cumul|kumul|reading|counter|zahlerstand|ενδειξη")


def read_table(path: FilePath, **options: Any) -> pd.DataFrame:
    """Read CSV, TSV, Excel, Parquet, a Modelica table or one value a line, as people save them.

    The index is each row's start, as dates or seconds, where the file has a time. Units in the
    header are taken out of the names and converted to SI; ``frame.attrs["units"]`` lists them.
    What is ambiguous raises an `InputError` that names the option which settles it.
    """
    return table_of(Content(Source(path, options)).table())


def table_of(sheet: Sheet) -> pd.DataFrame:
    axis = find_axis(sheet)
    values, units = {}, {}
    for column in sheet.columns:
        if (
            column in axis.columns
            or (read := read_column(sheet, column, axis.index is None)) is None
        ):
            continue
        if column.unit and read.dtype == float:
            read, units[column.name] = _in_si(sheet, column, read)
        values[column.name] = read
    if not values:
        raise sheet.source.error("it has no column of values.")
    frame = settle(sheet, axis, values).frame
    frame.attrs["units"] = units
    return frame


def read_series(
    path: FilePath, column: str | int | None = None, unit: str | None = None, **options: Any
) -> pd.Series:
    """One column of a table as a plant's input. `read_table` describes the files and options.

    `column` is a name or a number from 1, and may be left out if only one column has values.
    `unit` is the declared unit of the input that the series will feed. The header's unit is
    converted to it, and an amount per row (kWh, litres) becomes a rate (W, kg/s) where a rate
    is wanted. A column without a unit is taken to be in `unit` already.
    """
    try:
        dimension(unit or "1")
    except ModelError as error:
        raise InputError(
            f"unit is the unit of the input to be fed. {error} For the unit that the file is in, "
            f"pass {advice('units', unit)}."
        ) from None
    sheet = Content(Source(path, options)).table()
    axis = find_axis(sheet)
    chosen = _only_column(sheet, axis) if column is None else sheet.find(column)
    values = read_numbers(sheet, chosen)
    assert values is not None
    if np.isnan(values).all():
        raise sheet.source.error(f"the column {chosen.name!r} has no numbers.")
    if axis.index is None:
        raise sheet.source.error(
            f"it has no column of time, and its {len(values)} rows are not a year. Give their "
            f"spacing with {advice('step', '1 h')}, or name the column with {advice('time', 1)}."
        )
    warn_of_codes(sheet, chosen, values)
    values, found = _in_si(sheet, chosen, values) if chosen.unit else (values, None)
    series = settle(sheet, axis, {chosen.name: values}).frame[chosen.name]
    if sheet.source.options.cumulative:
        series = _differences(sheet, series)
    if unit is not None:
        series = _for_input(sheet, chosen, series, found, unit)
    series.attrs = {"unit": unit or found} if unit or found else {}
    return series


def _only_column(sheet: Sheet, axis: Axis) -> Column:
    others = [column for column in sheet.columns if column not in axis.columns]
    numeric = [column for column in others if column.kind == "number"] or others
    if len(numeric) == 1:
        return numeric[0]
    if not numeric:
        raise sheet.source.error("it has no column of values.")
    raise sheet.source.error(
        f"it has the columns {listing((repr(column.name) for column in numeric), 12)}. Choose one "
        f"with column={numeric[0].name!r} (on the command line: FILE:COLUMN)."
    )


def _in_si(sheet: Sheet, column: Column, values: np.ndarray) -> tuple[np.ndarray, str]:
    try:
        declared, scale, offset = to_si(column.unit or "1")
    except InputError as error:
        raise sheet.source.error(f"in the column {column.name!r}, {error}") from None
    with np.errstate(over="ignore"):
        values = values * scale + offset
    return np.where(np.isinf(values), np.nan, values), declared


def _differences(sheet: Sheet, readings: pd.Series) -> pd.Series:
    """What a meter counted from each reading to the next."""
    counted = readings.diff().shift(-1).iloc[:-1]
    if counted.empty:
        raise sheet.source.error("one meter reading tells no consumption.")
    if (counted < 0).any():
        raise sheet.source.error(
            f"the meter {readings.name!r} runs backwards after {(counted < 0).idxmax()}. If it "
            "was reset or replaced, split the file there."
        )
    return counted


def _for_input(
    sheet: Sheet, column: Column, series: pd.Series, found: str | None, wanted: str
) -> pd.Series:
    source, name = sheet.source, column.name
    goal = dimension(wanted)
    if found is None:
        energy = wanted.startswith("W") and _ENERGY_NAME.search(cells.folded(name))
        if energy or _UNKNOWN_UNIT.search(name[:300]):
            raise source.error(
                f"the column {name!r} feeds an input in {wanted}, but its heading gives no unit "
                f"that is known. State it, as in {advice('units', 'kWh' if energy else wanted)}."
            )
        if wanted == "degC" and 230 < series.min() < series.max() < 400:
            source.warn(
                f"the column {name!r} has no unit and was read as °C, but it looks like kelvin. "
                f"State its unit with {advice('units', 'K', 'degC')}."
            )
        return series
    if (found, wanted) == ("K", "degC"):
        if series.min() < 150:
            raise source.error(
                f"the column {name!r} is in K, but {series.min():g} is too cold for a temperature. "
                f"If it is in °C, pass {advice('units', 'degC')}."
            )
        return series - ZERO_CELSIUS
    if (column.unit, wanted) == ("degC", "K"):
        return series
    have = dimension(found)
    if dict(have).get("m") == 3 and dict(goal).get("kg") == 1 and "m" not in dict(goal):
        series, have = series * _density(sheet, column), combine(have, dimension("kg/m3"))
    if have == goal:
        return series
    if combine(goal, dimension("s")) == have and found != "s":
        return _rate(sheet, series)
    raise source.error(
        f"the column {name!r} is in {column.unit}, which cannot feed an input in {wanted}. Choose "
        f"another column, or correct its unit with {advice('units', wanted)}."
    )


def _density(sheet: Sheet, column: Column) -> float:
    density = sheet.source.options.density
    if density is None and not (column.unit or "").startswith(("L", "gallon")):
        sheet.source.warn(
            f"the volumes in the column {column.name!r} were taken as water. For another fluid, "
            f"pass {advice('density', 1020)}."
        )
    return density or WATER.density


def _rate(sheet: Sheet, amounts: pd.Series) -> pd.Series:
    """Amounts per row as the rates that deliver them."""
    source = sheet.source
    rising = amounts.is_monotonic_increasing and amounts.nunique() > 2
    if source.options.cumulative is None and rising:
        doubt = (
            f"the column {amounts.name!r} never falls, so it may hold a meter's readings and not "
            f"the amount in each row. Say which with {advice('cumulative', 'yes', 'no')}."
        )
        if _METER_NAME.search(cells.folded(str(amounts.name))) or len(amounts) > 200:
            raise source.error(doubt)
        if len(amounts) > 12:
            source.warn(doubt)
    if len(amounts) > 1:
        return amounts / interval_lengths(amounts.index)
    if source.options.step is None:
        raise source.error(f"one row does not show its length. Give {advice('step', '1 h')}.")
    return amounts / source.options.step
