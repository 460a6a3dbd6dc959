"""What drives a plant from outside: weather, series from files, schedules."""

from .draws import tapping_profile
from .series import Schedule, hold, linear
from .weather import Outdoors, Weather, read_weather
from .writing import write_table

__all__ = [
    "Outdoors", "Schedule", "Weather", "hold", "linear", "read_weather", "tapping_profile",
    "write_table",
]  # fmt: skip
