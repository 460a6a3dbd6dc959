"""Where a plant buys energy, and sells it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ...core import Component, Input, Output, Parameter, PowerPort, Setting, maximum, within
from .parts import KILOWATTS


def _price(doc: str) -> Input:
    return Input(lambda s: f"{s.currency}/J", 0.0, display=lambda s: f"{s.currency}/kWh", doc=doc)


class Supply(Component):
    """What every metered supply has: a price, and the cost and emissions that follow."""

    currency = Setting("EUR", doc="Three-letter code of the money that prices are in")
    price = _price("Price of the energy bought")
    emission_factor = Input("kg/J", 0.0, display="g/kWh", doc="Emissions per energy bought")
    cost_rate = Output(
        lambda s: f"{s.currency}/s",
        display=lambda s: f"{s.currency}/h",
        doc="Money spent, less money earned; its integral is the energy cost",
    )
    emissions = Output("kg/s", display="kg/h", doc="Emissions of the energy bought")


class Grid(Supply):
    """A grid connection, which gives what its bus lacks and takes what is left over.

        P_import - P_export = what the bus lacks, with at most one of them positive
        cost_rate = price P_import - feed_in_price P_export

    Exports earn no emission credit. Monthly charges are not a rate, so `Tariff.bill` adds them.
    To keep an optimisation smooth, take `P_export` as a control from 0 and hold ``P_import >= 0``:
    that is exact while buying costs more than selling earns.

    Example:
        >>> plant = ew.System("house")
        >>> grid = plant.add("grid", components.Grid(price="0.25 EUR/kWh"))
        >>> load = plant.add("load", components.Load(P="2 kW"))
        >>> plant.connect(grid.port, load.port)
        >>> round(ew.simulate(plant, stop="10 h", solver="casadi").integral("grid.cost_rate"), 2)
        5.0
    """

    carrier = Setting("electricity", doc="What the grid carries; 'heat' makes a district network")
    max_import = Parameter(math.inf, min=0, **KILOWATTS, doc="Warn above this import")
    max_export = Parameter(math.inf, min=0, **KILOWATTS, doc="Warn above this export")
    feed_in_price = _price("Price of the energy sold")
    port = PowerPort(carrier, slack=True, doc="The plant's bus")
    P_import = Output(**KILOWATTS, min=0, doc="Power bought")
    P_export = Output(**KILOWATTS, min=0, doc="Power sold")

    def equations(self) -> Iterator[Any]:
        yield self.P_export == maximum(self.port.P, 0, width=10.0)
        yield self.P_import == self.P_export - self.port.P
        yield self.cost_rate == self.price * self.P_import - self.feed_in_price * self.P_export
        yield self.emissions == self.emission_factor * self.P_import
        for flow, limit in (self.P_import, self.max_import), (self.P_export, self.max_export):
            yield within(flow, max=limit, message="The connection is overloaded.", warn=True)


class FuelSupply(Supply):
    """A metered supply of fuel, which gives what its bus takes. Fuel counts at its lower heating
    value.

        cost_rate = price P

    Example:
        >>> plant = ew.System("boiler house")
        >>> gas = plant.add("gas", components.FuelSupply(price="0.09 EUR/kWh"))
        >>> boiler = plant.add("boiler", components.Boiler(efficiency=0.9, Q_set="10 kW"))
        >>> plant.connect(gas.port, boiler.fuel)
        >>> round(ew.simulate(plant, stop="1 h", solver="casadi").integral("gas.cost_rate"), 2)
        1.0
    """

    carrier = Setting(
        "fuel", doc="What is supplied; another name, such as 'oil', keeps fuels apart"
    )
    port = PowerPort(carrier, slack=True, doc="The plant's fuel bus")
    P = Output(**KILOWATTS, min=0, doc="Fuel bought")

    def equations(self) -> Iterator[Any]:
        yield self.P == -self.port.P
        yield self.cost_rate == self.price * self.P
        yield self.emissions == self.emission_factor * self.P
