"""A campus's engine, boilers, chillers and two tanks, run at least cost (Vallianou 2009)."""

from .economics import Prices, indicators
from .plant import build
from .screening import Screening

__all__ = ["Prices", "Screening", "build", "indicators"]
