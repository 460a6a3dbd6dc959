"""What drives a plant from outside: weather, series from files, schedules."""

from .series import Schedule, hold, linear

__all__ = ["Schedule", "hold", "linear"]
