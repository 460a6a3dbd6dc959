"""Weather: reading it, and turning it into what a plant sees."""

from .outdoors import Outdoors
from .reading import read_weather
from .weather import Weather

__all__ = ["Outdoors", "Weather", "read_weather"]
