"""Marginal-cost formulas that explain the optimum without solving for it.

As published, they leave out maintenance, personnel and the boilers' efficiency; `complete` puts
maintenance and the efficiency back. Powers are in kW and the answers in EUR/kWh or EUR/h.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from numpy.polynomial import Polynomial

from .economics import KWH, MAINTENANCE, Prices
from .machines import (
    ABSORBER_COP,
    ABSORBER_FADE,
    ABSORBER_HEAT,
    BOILER_EFFICIENCY,
    ENGINE_FUEL,
    ENGINE_HEAT,
    RANGES,
)


@dataclass(frozen=True)
class Screening:
    """The four formulas at some `prices` and a rated COP of the absorption chiller."""

    prices: Prices = Prices()
    absorber_cop: float = ABSORBER_COP
    complete: bool = False

    def power_alone(self, P: float) -> float:
        """S1: what one more kWh from the engine costs over the grid's, with its heat unused."""
        return float(self._gas * ENGINE_FUEL.deriv()(P) - self._power_margin)

    def power_and_heat(self, P: float) -> float:
        """S2: the same, when its heat displaces the boilers'."""
        return float(self.power_alone(P) - ENGINE_HEAT.deriv()(P) * self._boiler_heat)

    def critical_gas_price(self, P: float) -> float:
        """The gas price above which S2 is positive, so that the engine does not pay."""
        fuel, heat = ENGINE_FUEL.deriv()(P), ENGINE_HEAT.deriv()(P)
        saved = self._power_margin + self._capital("boilers") * heat
        return float(saved / (fuel - heat / self._efficiency))

    def fired_absorption(self, Q: float, chiller_cop: float) -> float:
        """S3: what a kWh of cooling saves when boilers drive the absorption chiller at `Q`."""
        return self._cooling_margin(chiller_cop) - self._boiler_heat * self._drive(Q) / Q

    def summer_absorption(self, Q: float, chiller_cop: float, P: float = 311.0) -> float:
        """S4: the gain in EUR/h of raising the engine from `P` to full load to make `Q` of cooling
        by absorption, with boilers adding the heat that is missing.
        """
        full = RANGES["engine"][1]
        fuel, heat = (curve(full) - curve(P) for curve in (ENGINE_FUEL, ENGINE_HEAT))
        gain = self._cooling_margin(chiller_cop) * Q + self._power_margin * (full - P)
        return float(gain - self._gas * fuel - self._boiler_heat * max(self._drive(Q) - heat, 0))

    def _drive(self, Q: float) -> float:
        rating = RANGES["absorber"][1]
        load = Q / rating
        faded = ABSORBER_HEAT[0] * (1 - math.tanh(load / ABSORBER_FADE))
        return float(rating / self.absorber_cop * (Polynomial(ABSORBER_HEAT)(load) - faded))

    def _capital(self, unit: str) -> float:
        return self.prices.capital[unit] * KWH

    def _cooling_margin(self, chiller_cop: float) -> float:
        compression = self.prices.electricity * KWH / chiller_cop + self._capital("chillers")
        return compression - self._capital("absorber")

    @property
    def _gas(self) -> float:
        return self.prices.gas[1] * KWH

    @property
    def _efficiency(self) -> float:
        return BOILER_EFFICIENCY if self.complete else 1.0

    @property
    def _boiler_heat(self) -> float:
        return self._gas / self._efficiency + self._capital("boilers")

    @property
    def _power_margin(self) -> float:
        upkeep = MAINTENANCE if self.complete else 0.0
        return (self.prices.electricity - upkeep) * KWH - self._capital("engine")
