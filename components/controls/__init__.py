"""Controllers and signal blocks."""

from .differential import DifferentialController
from .thermostat import Thermostat

__all__ = ["DifferentialController", "Thermostat"]
