"""What the five heaters cost, and the component that keeps each one's accounts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import enerweave as ew

YEAR = 8760 * 3600.0
COP = [7.3775, -0.1534, 0.001]
"""In rising powers of the lift: a regression over 308 units by Mouzeviris and Papakostas (2020)."""


def night_tariff(day: str = "0.15 EUR/kWh", night: str = "0.05 EUR/kWh") -> ew.Tariff:
    """Seven night hours from November to April, and nine from May to October."""
    winter = ew.Band(night, hours="01:00-08:00", months=[11, 12, 1, 2, 3, 4])
    return ew.Tariff(day, bands=[winter, ew.Band(night, hours="22:00-07:00", months=range(5, 11))])


@dataclass(frozen=True)
class Heater:
    """`capital` is in EUR per kW, or per m2 of collector: one number, or one for each month.

    `environmental` is monetised CO2 in EUR per kWh bought, and `life` is in years.
    """

    carrier: str
    efficiency: float | None
    capital: Any
    life: float
    environmental: float


HEATERS = {
    "bl": Heater("oil", 0.80, 100, 20, 0.04),
    "wd": Heater("biomass", 0.90, 250, 15, 0.003673),
    "el": Heater("electricity", 0.95, 100, 15, 0.065),
    "hp": Heater("electricity", None, 250, 15, 0.065),
    "sol": Heater("sunshine", 0.98, (400,) * 3 + (500,) * 5 + (400,) * 4, 15, 0.004),
}
"""The oil boiler, biomass boiler, resistance heater, heat pump and solar heater."""

TARIFFS = {
    "oil": ew.Tariff("0.10 EUR/kWh", bands=[ew.Band("0.025 EUR/kWh", months=[4, 5, 6])]),
    "biomass": ew.Tariff("0.04 EUR/kWh"),
    "electricity": night_tariff(),
    "sunshine": ew.Tariff(0.0),
}


class Account(ew.Component):
    """A device's costs, with its capital spread in a straight line over its life.

        economic = price P + capital paid_size / life          environmental = damage P

    With "fixed" capital it rents the size that the whole load needs whenever it is `on`. With
    "proportional" capital it rents its share of that. An "owned" heater pays for `size` all year.
    """

    charge = ew.Setting("fixed", choices=["fixed", "proportional", "owned"], doc="Of the capital")
    unit = ew.Setting("W", choices=["W", "m2", "J"], doc="What a size is measured in")
    life = ew.Parameter(15 * YEAR, "s", min=1, doc="Time over which the capital is spread")
    size = ew.Parameter(0.0, unit, min=0, doc="Size that is owned")
    damage = ew.Parameter(0.0, "EUR/J", display="EUR/kWh", doc="Environmental price")
    capital = ew.Input(lambda a: f"EUR/{a.unit}", doc="Price of a unit of size")
    price = ew.Input("EUR/J", display="EUR/kWh", doc="Price of what it takes")
    full_size = ew.Input(unit, 0.0, doc="Size that the whole load needs")
    share = ew.Input(default=0.0, doc="Share of the load that it carries")
    P = ew.Input("W", doc="Power that it takes")
    surcharge = ew.Input(default=1.0, doc="Power that it pays for, over the power that it takes")
    on = ew.Input(default=lambda a: a.share > 1e-9, min=0, max=1, doc="1 while it runs")
    P_paid = ew.Output("W", doc="Power that it pays for")
    economic = ew.Output("EUR/s", display="EUR/h", doc="Running cost and capital")
    environmental = ew.Output("EUR/s", display="EUR/h", doc="Environmental cost")

    def equations(self) -> Iterator[Any]:
        rented = self.full_size * (self.on if self.charge == "fixed" else self.share)
        paid_size = self.size if self.charge == "owned" else rented
        yield self.P_paid == self.surcharge * self.P
        yield self.economic == self.price * self.P_paid + self.capital * paid_size / self.life
        yield self.environmental == self.damage * self.P_paid
