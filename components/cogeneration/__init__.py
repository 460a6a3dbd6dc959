"""Fuel-fired plant, chillers, heat rejection, and the ends of energy buses."""

from .absorption_chiller import AbsorptionChiller
from .boiler import Boiler, Burner
from .bus_ends import BusCoupler, HeatDump, Load
from .coolers import CoolingTower, DryCooler
from .electric_chiller import ElectricChiller
from .gas_engine import GasEngine
from .gompertz import Gompertz
from .heat_store import HeatStore, Shortfall
from .supplies import FuelSupply, Grid

__all__ = [
    "AbsorptionChiller", "Boiler", "Burner", "BusCoupler", "CoolingTower", "DryCooler",
    "ElectricChiller", "FuelSupply", "GasEngine", "Gompertz", "Grid", "HeatDump", "HeatStore",
    "Load", "Shortfall",
]  # fmt: skip
