"""Reading weather files."""

from __future__ import annotations

import importlib.util
import os
from pathlib import Path

import pandas as pd

from .weather import UNITS, Weather, fixed_zone


def read_weather(path: Weather | str | os.PathLike[str] | None = None) -> Weather:
    """Read an EPW or TMY3 file; None gives the year that pvlib ships."""
    if isinstance(path, Weather):
        return path
    from pvlib import iotools

    if path is None:
        spec = importlib.util.find_spec("pvlib")
        assert spec and spec.origin
        path = Path(spec.origin).parent / "data" / "723170TYA.CSV"
    if str(path).lower().endswith(".epw"):
        table, site = iotools.read_epw(Path(path))
        table["pressure"] = table["atmospheric_pressure"]
    else:
        table, site = iotools.read_tmy3(path)
        table["pressure"] *= 100
    table["relative_humidity"] /= 100
    start = "2001" if len(table) == 8760 else "2020"
    table.index = pd.date_range(start, periods=len(table), freq="h", tz=fixed_zone(site["TZ"]))
    name = site.get("city") or site["Name"].strip('"')
    return Weather(table[list(UNITS)], site["latitude"], site["longitude"], site["altitude"], name)
