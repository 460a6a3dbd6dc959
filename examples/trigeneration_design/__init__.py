"""A hospital's gas engine and absorption chiller: how large, by which rule, on which tariff?

After K. Kavvadias (2012), Optimisation of a combined heat, cooling and power system, PhD thesis,
National Technical University of Athens.
"""

from .economics import indicators
from .plant import build

__all__ = ["build", "indicators"]
