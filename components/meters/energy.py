"""The energy meter."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ... import core as ew


class EnergyMeter(ew.Component):
    """A metered supply: it gives whatever the devices on its bus draw, and prices it.

    `price` is an input, so a schedule or a series makes a time-of-use tariff. Power that flows back
    is credited at the same price. ``result.integral`` turns `P` into energy and `cost_rate` into
    money; `registers` keeps both as states too, as a controller or an FMU's user may need.

    Example:
        >>> plant = ew.System()
        >>> tariff = ew.Schedule({"07:00": "0.30 EUR/kWh", "23:00": "0.15 EUR/kWh"})
        >>> meter = plant.add("meter", components.EnergyMeter(price=tariff))
        >>> tank = plant.add("tank", components.MixedTank(volume="1000 L"))
        >>> heater = plant.add("heater", components.ElectricHeater(rating="1 kW", on=1))
        >>> plant.connect(heater.surface, tank.surface_at(0))
        >>> plant.connect(meter.power, heater.power)
        >>> round(ew.simulate(plant, stop="1 d", solver="casadi").integral("meter.cost_rate"), 2)
        6.0
    """

    carrier = ew.Setting("electricity", doc="What the bus carries")
    currency = ew.Setting("EUR", doc="Three-letter code of the money")
    registers = ew.Setting(False, doc="Whether to keep the states `energy` and `cost`")
    price = ew.Input(
        lambda self: f"{self.currency}/J",
        default=0,
        display=lambda self: f"{self.currency}/kWh",
        doc="Price of energy",
    )
    power = ew.PowerPort(carrier, slack=True, doc="The bus that it supplies")
    P = ew.Output("W", doc="Power supplied")
    cost_rate = ew.Output(
        lambda self: f"{self.currency}/s",
        display=lambda self: f"{self.currency}/h",
        doc="Money spent per unit of time",
    )

    def configure(self) -> None:
        if self.registers:
            self.declare("energy", ew.State(0, "J", nominal=3.6e6, display="kWh", doc="Supplied"))
            self.declare("cost", ew.State(0, self.currency, nominal=1, doc="Money spent"))

    def equations(self) -> Iterator[Any]:
        yield self.P == -self.power.P
        yield self.cost_rate == self.price * self.P
        yield ew.energy(**{self.carrier: self.P})
        if self.registers:
            yield ew.der(self.energy) == self.P
            yield ew.der(self.cost) == self.cost_rate
