"""Meters."""

from .energy import EnergyMeter

__all__ = ["EnergyMeter"]
