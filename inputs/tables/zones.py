"""Summer time: turning what a wall clock showed into an even run of instants."""

from __future__ import annotations

import datetime
import zoneinfo

import numpy as np
import pandas as pd

from .options import advice
from .sheet import Sheet

# One zone for each rule and hour of changing the clocks.
_RULES = (
    "Europe/Athens", "Europe/Berlin", "Europe/London", "America/New_York", "Australia/Sydney",
    "Pacific/Auckland",
)  # fmt: skip
_INSTANT = pd.Timedelta(microseconds=1)


def standard_offset(moment: pd.Timestamp) -> datetime.timedelta:
    return moment.utcoffset() - (moment.dst() or datetime.timedelta())


def irregularities(index: pd.Index) -> int:
    """How many spacings differ from the median one."""
    spacing = np.diff(index.asi8)
    return int((spacing != np.sort(spacing)[len(spacing) // 2]).sum()) if len(spacing) else 0


def in_zone(sheet: Sheet, wall: pd.DatetimeIndex, zone: datetime.tzinfo) -> pd.DatetimeIndex:
    index = _localized(wall, zone)
    if index.hasnans:
        row = int(np.argmax(index.isna()))
        standard = standard_offset(pd.Timestamp(wall[row].date(), tz="UTC").tz_convert(zone))
        raise sheet.error(
            f"{wall[row]} never was in {zone}, as the clocks went forward. If the file ignores "
            "summer time, give a fixed offset: "
            f"{advice('timezone', f'UTC{standard.total_seconds() / 3600:+g}')}.",
            row,
        )
    return index


def without_summer_time(sheet: Sheet, wall: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Stamps in standard time, if hours are missing or doubled just where clocks change."""
    ordered = wall.sort_values()
    fewest = irregularities(ordered)
    spacing = np.diff(ordered.asi8)
    if not fewest or np.median(spacing) > np.timedelta64(1, "h") / np.timedelta64(1, wall.unit):
        return wall
    odd = ordered[1:][spacing != np.median(spacing)]
    if not ((odd.day_of_week == 6) & (odd.hour <= 4) & odd.month.isin([3, 4, 9, 10, 11])).any():
        return wall
    best = None
    for name in _RULES:
        index = _localized(wall, zoneinfo.ZoneInfo(name))
        if not index.hasnans and (count := irregularities(index.sort_values())) < fewest:
            best, fewest = index, count
    if best is None:
        return wall
    sheet.source.warn(
        f"its stamps follow summer time, as the clocks of {best.tz} do, and were put on standard "
        f"time. To say so, or to name another zone, pass {advice('timezone', str(best.tz))}."
    )
    return best.tz_convert(None) + standard_offset(best[0])


def _localized(wall: pd.DatetimeIndex, zone: datetime.tzinfo) -> pd.DatetimeIndex:
    """Of two equal stamps, the one that the file's order puts earlier is in summer time."""
    newest_first = (wall[1:] < wall[:-1]).sum() > len(wall) / 2
    summer = ~wall.duplicated("last" if newest_first else "first")
    index = wall.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if index.hasnans or irregularities(index.sort_values()):
        # A stamp that ends its interval may name the moment of the change by the old clock.
        ends = (wall - _INSTANT).tz_localize(zone, ambiguous=summer, nonexistent="NaT") + _INSTANT
        if not ends.hasnans and not irregularities(ends.sort_values()):
            return ends
    return index
