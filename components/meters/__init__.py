"""Meters."""

from .demand import DemandMeter
from .energy import EnergyMeter

__all__ = ["DemandMeter", "EnergyMeter"]
