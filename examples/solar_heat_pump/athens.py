"""The site: Athens' mains water, an office's draw, and a stand-in for the weather.

The mains temperatures (TOTEE 20701-3) and the draw are those of Karanasos (2021), who does not
print his weather. Ours is a formula, with the monthly figures of the Athens IWEC year on a plane
that faces south at 45 degrees.
"""

from typing import Any

import numpy as np
import pandas as pd

import enerweave as ew

MAINS = np.array([11.3, 10.9, 11.8, 14.3, 17.7, 21.6, 24.7, 25.7, 24.2, 21.1, 16.9, 13.5])
"""°C, from January on."""
DRAW = {9: 2, 10: 1, 11: 1, 12: 0.5, 13: 0.5, 14: 0.5, 15: 1.5, 16: 1.5, 17: 1, 18: 0.5, 19: 0}
"""kg/h for one user, from each hour of the clock."""

_SUN = np.array([93, 98, 136, 150, 171, 190, 202, 197, 180, 133, 84, 81])  # kWh/m2
_SPREAD = np.array([0.78, 0.62, 0.55, 0.46, 0.36, 0.16, 0.05, 0.12, 0.16, 0.40, 0.73, 0.80])
_AIR = np.array([10.7, 9.6, 11.4, 15.1, 19.6, 24.6, 27.3, 27.6, 23.9, 19.2, 14.5, 10.9])  # °C
_SWING = np.array([5.6, 6.8, 6.8, 7.7, 8.0, 8.5, 8.7, 8.5, 8.3, 7.8, 7.1, 6.2])  # K
_WEEK = np.array([1, 0.6, -0.6, -1, 0.8, 0, -0.8])  # bright and dull days
_LATITUDE, _TILT = 37.9, 45.0


def standin_weather(year: int = 2001) -> pd.DataFrame:
    """An hourly year of `G` on the collector, in W/m2, and of `T_air`, in °C."""
    index = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h", name="time")
    hours, month = np.arange(len(index)) + 0.5, index.month.to_numpy() - 1
    day, hour = np.divmod(hours, 24)
    declination = np.radians(23.45) * np.sin(2 * np.pi * (285 + day) / 365)

    def facing(degrees: float) -> Any:
        """The cosine of the beam's angle to level ground at a latitude."""
        latitude, turn = np.radians(degrees), np.radians(15 * (hour - 12))
        daily = np.cos(declination) * np.cos(latitude) * np.cos(turn)
        return np.maximum(np.sin(declination) * np.sin(latitude) + daily, 0)

    sun = facing(_LATITUDE - _TILT) * facing(_LATITUDE) ** 0.25
    sun *= 1 + _SPREAD[month] * _WEEK[day.astype(int) % 7]
    G = 1000 * _SUN[month] * sun / np.bincount(month, sun)[month]
    daily = _SWING[month] / 2 * np.cos(2 * np.pi * (hour - 15) / 24)
    spells = 3 * np.sin(2 * np.pi * hours / 216)
    return pd.DataFrame({"G": G, "T_air": _AIR[month] + daily + spells}, index)


def office_draw(users: float) -> ew.Schedule:
    """Ten kilograms a day for each user, on every day of the week."""
    return ew.Schedule({f"{hour}:00": users * kg / 3600 for hour, kg in DRAW.items()})
