"""Simulation, on three back ends that read one flat model."""

from .compiler import clear_cache
from .result import Result
from .simulator import Simulator, simulate

__all__ = ["Result", "Simulator", "clear_cache", "simulate"]
