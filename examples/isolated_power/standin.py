"""Inputs that stand in for the publication's, which it does not print.

The sizing year keeps its 50 kW peak and 6 m/s mean wind. The shapes are typical ones, and five
parameters are fitted to the published costs and emissions, once for each plant. It is a test
fixture and not the data of any site.
"""

from __future__ import annotations

import functools
from pathlib import Path

import numpy as np
import pandas as pd

from .sun import Sun

STEP = 600.0
STEPS = 52_560

FITS = {
    # Load exponent, Weibull shape, wind's memory in hours, share of gusts, seasonal swing
    "battery": (1.27, 1.8, 18, 0.3, 0.4),
    "hydrogen": (1.20, 1.4, 12, 0.7, 0.5),
}
_MID_MONTHS = (15, 46, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349)
_LOAD_BY_MONTH = (0.88, 0.89, 0.83, 0.85, 0.96, 1.13, 1.32, 1.34, 1.18, 0.97, 0.82, 0.89)
_LOAD_BY_HOUR = (
    0.88, 0.78, 0.72, 0.69, 0.68, 0.70, 0.77, 0.88, 1.00, 1.08, 1.12, 1.15,
    1.16, 1.13, 1.05, 1.02, 1.03, 1.09, 1.17, 1.24, 1.27, 1.23, 1.12, 1.00,
)  # fmt: skip
_CLEARNESS = (0.45, 0.47, 0.49, 0.53, 0.57, 0.61, 0.63, 0.63, 0.60, 0.54, 0.47, 0.43)

_DAY = np.arange(STEPS) // 144 + 1
_HOUR = (np.arange(STEPS) % 144 + 0.5) / 6


def uniform_numbers(count: int) -> np.ndarray:
    """Park and Miller's sequence, so that the year is the same in any language and version."""
    state, numbers = 20_080_630, np.empty(count)
    for i in range(count):
        numbers[i] = state = 16_807 * state % 2_147_483_647
    return numbers / 2_147_483_647


@functools.cache
def sun() -> Sun:
    return Sun(_DAY, _HOUR, STEP / 3600)


@functools.cache
def _year(storage: str) -> pd.DataFrame:
    from scipy.special import ndtri

    exponent, shape, memory, gusts, season = FITS[storage]
    normal = ndtri(uniform_numbers(2 * STEPS + 730))
    slow, fast, daily_load, daily_sky = np.split(normal, [STEPS, 2 * STEPS, 2 * STEPS + 365])

    load = _by_month(_LOAD_BY_MONTH) * (1 + 0.04 * daily_load[_DAY - 1])
    load *= np.interp(_HOUR, range(24), _LOAD_BY_HOUR, period=24)
    level = np.sqrt(1 - gusts) * _persistent(slow, memory) + np.sqrt(gusts) * _persistent(fast, 1)
    level += season * np.cos(2 * np.pi * (_DAY - 213) / 365)
    wind = (-np.log(1 - (level.argsort().argsort() + 0.5) / STEPS)) ** (1 / shape)
    air = 17.5 - 9 * np.cos(2 * np.pi * (_DAY - 22) / 365)
    air += 3.5 * np.cos(2 * np.pi * (_HOUR - 15) / 24)
    mean = _by_month(_CLEARNESS)
    clearness = np.clip(mean + 0.6 * (0.75 - mean) * daily_sky[_DAY - 1], 0.1, 0.75)
    columns = {
        "load": 50e3 * (load / load.max()) ** exponent,
        "wind_speed": 6 * wind / wind.mean(),
        "T_air": air,
        "ghi": clearness * sun().extraterrestrial,
    }
    return pd.DataFrame(columns, STEP * np.arange(STEPS))


def standin_year(storage: str = "battery") -> pd.DataFrame:
    """Load in W, wind speed at 10 m, air temperature and ghi, each 10 minutes, by seconds."""
    return _year(storage).copy()


def _by_month(values: tuple[float, ...]) -> np.ndarray:
    return np.asarray(np.interp(_DAY, _MID_MONTHS, values, period=365))


def _persistent(noise: np.ndarray, hours: float) -> np.ndarray:
    kept, level = float(np.exp(-STEP / (3600 * hours))), 0.0
    fresh = (np.sqrt(1 - kept**2) * noise).tolist()
    return np.array([level := kept * level + value for value in fresh])


def ieee_load(peak: float = 20e3) -> pd.Series:
    """The hourly load of the IEEE Reliability Test System (1979) in W, from a Monday."""
    folder = Path(__file__).parent
    weekly = pd.read_csv(folder / "ieee_rts_weekly.csv", index_col=0).iloc[:, 0]
    hourly = pd.read_csv(folder / "ieee_rts_hourly.csv", index_col=0)
    days = []
    for day in range(365):
        week, weekday = min(day // 7 + 1, 52), day % 7
        season = "summer" if 18 <= week <= 30 else "spring_autumn" if 8 < week < 44 else "winter"
        shape = hourly[f"{season}_{'weekday' if weekday < 5 else 'weekend'}_pct"].to_numpy()
        days.append(weekly[week] * (93, 100, 98, 96, 94, 77, 75)[weekday] * shape)
    return pd.Series(peak * np.concatenate(days) / 100**3, 3600.0 * np.arange(8760), name="load")
