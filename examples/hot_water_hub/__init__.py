"""Five water heaters in an energy hub: least cost by MILP and goal programming (Kilis 2020)."""

from .comparisons import band_table, by_device, coefficients, compare, coupling, indicators
from .heaters import HEATERS, Heater, night_tariff
from .optimize import MODELS, cost_rates, optimize, simulate, state
from .plant import build
from .published import published
from .site import air_temperature, climate, demand

__all__ = [
    "HEATERS", "MODELS", "Heater", "air_temperature", "band_table", "build", "by_device", "climate",
    "coefficients", "compare", "cost_rates", "coupling", "demand", "indicators",
    "night_tariff", "optimize", "published", "simulate", "state",
]  # fmt: skip
