"""Simulation, on three back ends that read one flat model."""

from .compiler import clear_cache
from .result import Result
from .simulator import Simulator, simulate
from .storage import load_result

__all__ = ["Result", "Simulator", "clear_cache", "load_result", "simulate"]
