"""Stores, collectors, heat pumps and the hydraulics between them."""

from .boundaries import Drain, Draw, FluidSource
from .collector import Collector
from .exchangers import Coil, HeatExchanger
from .heat import Conductance, ElectricHeater, FixedTemperature, HeatCapacity, HeatSource
from .heat_pump import CompressionChiller, HeatPump
from .pipe import Pipe
from .pump import Pump
from .tank import MixedTank, StratifiedTank
from .valves import Diverter, Tee, TemperingValve, ThreeWayValve

__all__ = [
    "Coil", "Collector", "CompressionChiller", "Conductance", "Diverter", "Drain", "Draw",
    "ElectricHeater", "FixedTemperature", "FluidSource", "HeatCapacity", "HeatExchanger",
    "HeatPump", "HeatSource", "MixedTank", "Pipe", "Pump", "StratifiedTank", "Tee",
    "TemperingValve", "ThreeWayValve",
]  # fmt: skip
