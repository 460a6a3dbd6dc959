"""The published figures of the plant's machines, in kW as they were printed."""

from __future__ import annotations

from numpy.polynomial import Polynomial

RANGES = {
    "engine": (180.0, 539.357),
    "boilers": (500.0, 4890.0),
    "burner": (80.0, 550.0),
    "absorber": (144.2, 1442.0),
    "chillers": (330.0, 3520.0),
}
"""The least and the greatest output of each unit."""
WATTS = {unit: (1e3 * least, 1e3 * most) for unit, (least, most) in RANGES.items()}

ENGINE_HEAT = Polynomial([189.38, 5.4936, 0.0508])(Polynomial([0, 100 / 832]))
ENGINE_FUEL = Polynomial([242.33, 19.27, 0.0723])(Polynomial([0, 1 / 10]))
BOILER_EFFICIENCY = 0.91

ABSORBER_COP = 1442 / (1.6246 * 2110)
"""On the plant's 85 °C water; the catalogue gives 0.68, on water above 107 °C."""
ABSORBER_HEAT = [0.076244, 0.7618, 0.16]
ABSORBER_FADE = 0.0564
"""A stand-in for an unprinted curve, through its one known point: 65.5 kW for 294 kW of heat."""

CHILLER_COP = {"identified": [6.5013, -0.1052, 0.0006], "printed": [6.4583, -0.1024, 0.0005]}
"""The published schedules follow the first curve, although the text prints the second."""

WATER_CP = 4187.0
TANK_MASS = {"hot_tank": 12_300.0, "cold_tank": 5_000.0}
TANK_UA = {"hot_tank": 19.65, "cold_tank": 30.683}
"""In W/K. The hot tank's is identified from the schedules; the text prints 11.3677."""


def per_rating(curve: Polynomial) -> list[float]:
    """One of the engine's curves as the library takes it: over the rating, in powers of the load."""
    rating = RANGES["engine"][1]
    return [float(term) / rating for term in curve(Polynomial([0, rating])).coef]
