"""What drives a plant from outside: weather, series from files, draws, schedules and tariffs."""

from .describing import describe_file
from .draws import random_draws, read_dhwcalc, tapping_profile
from .resampling import resample
from .series import Schedule, hold, linear
from .tables import read_series, read_table
from .tariffs import Band, Block, Tariff
from .typical_days import fourier_day, typical_days, working_days
from .weather import Outdoors, Weather, read_weather
from .writing import write_table

__all__ = [
    "Band", "Block", "Outdoors", "Schedule", "Tariff", "Weather", "describe_file", "fourier_day",
    "hold", "linear", "random_draws", "read_dhwcalc", "read_series", "read_table", "read_weather",
    "resample", "tapping_profile", "typical_days", "working_days", "write_table",
]  # fmt: skip
