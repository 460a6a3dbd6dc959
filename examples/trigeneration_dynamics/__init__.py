"""A campus's engine, boilers, chillers and two tanks, run at least cost (Vallianou 2009)."""

from .comparisons import chiller_day, published, sensitivity, strategies, year
from .economics import Prices, indicators
from .optimize import optimize
from .plant import build, tank_conductance
from .screening import Screening

__all__ = [
    "Prices", "Screening", "build", "chiller_day", "indicators", "optimize", "published",
    "sensitivity", "strategies", "tank_conductance", "year",
]  # fmt: skip
