"""What drives a plant from outside: weather, series from files, draws, schedules and tariffs."""

from .describing import describe_file
from .draws import random_draws, read_dhwcalc, tapping_profile
from .loads import (
    DurationCurve,
    correlated_loads,
    load_from_bills,
    load_from_years,
    load_statistics,
    with_noise,
)
from .resampling import resample
from .series import Schedule, hold, linear
from .tables import read_series, read_table
from .tariffs import Band, Block, Tariff
from .typical_days import fourier_day, typical_days, working_days
from .weather import Outdoors, Weather, read_weather
from .writing import write_table

__all__ = [
    "Band", "Block", "DurationCurve", "Outdoors", "Schedule", "Tariff", "Weather",
    "correlated_loads", "describe_file", "fourier_day", "hold", "linear", "load_from_bills",
    "load_from_years", "load_statistics", "random_draws", "read_dhwcalc", "read_series",
    "read_table", "read_weather", "resample", "tapping_profile", "typical_days", "with_noise",
    "working_days", "write_table",
]  # fmt: skip
