"""Temperatures that weather files do not hold: mains water and the wet bulb."""

from __future__ import annotations

import numpy as np
import pandas as pd

_COLDEST_MAINS = 1.0


def mains_temperature(temp_air: pd.Series, southern: bool) -> np.ndarray:
    """Burch and Christensen's (2007) yearly sine, from the mean and range of monthly air
    temperatures. It is written in degrees Fahrenheit, and kept above freezing here.
    """
    mean = temp_air.mean() * 1.8 + 32
    monthly = temp_air.groupby(temp_air.index.month).mean()
    swing = (monthly.max() - monthly.min()) * 1.8
    ratio, lag = 0.4 + 0.01 * (mean - 44), 35 - (mean - 44)
    phase = 0.986 * (temp_air.index.day_of_year.to_numpy() - 15 - lag) + (90 if southern else -90)
    fahrenheit = mean + 6 + ratio * swing / 2 * np.sin(np.radians(phase))
    return np.maximum((fahrenheit - 32) / 1.8, _COLDEST_MAINS)


def saturation_pressure(T: np.ndarray) -> np.ndarray:
    """Vapour pressure over liquid water in Pa: Magnus' formula with the WMO's coefficients."""
    return 611.2 * np.exp(17.62 * T / (243.12 + T))


def standard_pressure(altitude: float) -> float:
    """Air pressure in Pa in the standard atmosphere."""
    return 101325.0 * (1 - 2.25577e-5 * altitude) ** 5.2559


def wet_bulb(T: np.ndarray, vapour: np.ndarray, pressure: np.ndarray | float) -> np.ndarray:
    """The temperature of adiabatic saturation over liquid water; pressures are in Pa."""

    def humidity_ratio(partial: np.ndarray) -> np.ndarray:
        return 0.621945 * partial / (pressure - partial)

    held = humidity_ratio(vapour)
    low, high = T - 45.0, T
    for _ in range(20):  # bisection, to 0.05 mK
        middle = (low + high) / 2
        taken_up = (2501 - 2.326 * middle) * humidity_ratio(saturation_pressure(middle))
        too_warm = taken_up - 1.006 * (T - middle) > held * (2501 + 1.86 * T - 4.186 * middle)
        low, high = np.where(too_warm, low, middle), np.where(too_warm, middle, high)
    return high
