"""What drives a plant from outside: weather, series from files, draws and schedules."""

from .describing import describe_file
from .draws import random_draws, read_dhwcalc, tapping_profile
from .resampling import resample
from .series import Schedule, hold, linear
from .tables import read_series, read_table
from .weather import Outdoors, Weather, read_weather
from .writing import write_table

__all__ = [
    "Outdoors", "Schedule", "Weather", "describe_file", "hold", "linear", "random_draws",
    "read_dhwcalc", "read_series", "read_table", "read_weather", "resample", "tapping_profile",
    "write_table",
]  # fmt: skip
