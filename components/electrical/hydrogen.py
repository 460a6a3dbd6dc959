"""Making and storing hydrogen. On a bus it counts as power, at its lower heating value."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...core import (
    Component,
    Input,
    Output,
    Parameter,
    PowerPort,
    Setting,
    State,
    clip,
    der,
    energy,
    maximum,
    minimum,
    within,
)
from .sources import HOUR, KWH, SIDES, UNLIMITED

LOWER_HEATING_VALUE = 120e6
HIGHER_HEATING_VALUE = 39.4 * KWH


class Electrolyser(Component):
    """An electrolyser of constant efficiency, with no minimum load.

        m_flow = efficiency P / 39.4 kWh/kg

    The efficiency is on the higher heating value and includes compression; 65 % is from
    Katsigiannis (2008). `P` is `P_set`, cut back to the rating and to what the store can take.

    Example:
        >>> stack = components.Electrolyser(rating="10 kW", P_set="10 kW")
        >>> round(ew.simulate(stack, stop="1 h", solver="casadi").integral("m_flow"), 3)
        0.165
    """

    carrier = Setting("dc", choices=SIDES, doc="The bus that feeds it: 'dc', or 'electricity'")
    rating = Parameter(10e3, "W", min=0, display="kW", doc="Rated electrical power")
    efficiency = Parameter(0.65, "1", min=0.01, max=1, doc="On the higher heating value")
    P_set = Input("W", default=0, display="kW", doc="Power offered")
    P_hydrogen_max = Input("W", default=UNLIMITED, doc="The most that is accepted", hidden=True)
    available = Input("1", default=1, min=0, max=1, doc="Share of the rating that is in order")
    P_max = Output("W", display="kW", doc="The most that it can take now", hidden=True)
    P = Output("W", display="kW", nominal=1e4, doc="Power drawn")
    m_flow = Output("kg/s", display="kg/h", nominal=1e-4, doc="Hydrogen made")
    port = PowerPort(carrier, doc="Electrical connection")
    hydrogen = PowerPort("hydrogen", doc="Hydrogen, at its lower heating value")

    def equations(self) -> Iterator[Any]:
        per_joule = self.efficiency / HIGHER_HEATING_VALUE
        accepted = self.P_hydrogen_max * (1 / (per_joule * LOWER_HEATING_VALUE))
        yield self.P_max == minimum(self.available * self.rating, accepted)
        yield self.P == clip(self.P_set, 0, self.P_max, width=10)
        yield self.m_flow == per_joule * self.P
        yield self.port.P == self.P
        yield self.hydrogen.P == -LOWER_HEATING_VALUE * self.m_flow
        yield energy(heat=-self.P - self.hydrogen.P)


class HydrogenTank(Component):
    """A hydrogen store without leaks. It takes or gives whatever its bus leaves over.

    `P_in_max` and `P_out_max` are the flows that would fill and empty it in the time `taper`.
    An electrolyser and a fuel cell that keep to them never overfill or overdraw it; a
    `Dispatcher` makes those connections.

    Example:
        >>> plant = ew.System("store")
        >>> tank = plant.add("tank", components.HydrogenTank(capacity=4))
        >>> cell = plant.add("cell", components.HydrogenFuelCell(P_set="5 kW"))
        >>> plant.connect(tank.port, cell.fuel)
        >>> plant.connect(tank.P_out_max, cell.P_fuel_max)
        >>> round(ew.simulate(plant, stop="10 h", solver="casadi").state["tank.m"], 3)
        1.0
    """

    capacity = Parameter(10, "kg", min=0, doc="Hydrogen that it holds when full")
    fill_start = Parameter(1, "1", min=0, max=1, doc="Share of the capacity at the start")
    taper = Parameter(HOUR, "s", min=1e-3, doc="No flow may fill or empty it sooner than this")
    available = Input("1", default=1, min=0, max=1, doc="0 while it is out of order")
    m = State(lambda tank: tank.fill_start * tank.capacity, "kg", nominal=10, doc="Hydrogen held")
    P_in_max = Output("W", display="kW", doc="The most that it can take now", hidden=True)
    P_out_max = Output("W", display="kW", doc="The most that it can give now", hidden=True)
    port = PowerPort("hydrogen", slack=True, doc="Hydrogen, at its lower heating value")

    def equations(self) -> Iterator[Any]:
        pace = self.available * (LOWER_HEATING_VALUE / self.taper)
        yield self.P_in_max == pace * maximum(self.capacity - self.m, 0, width=0.01)
        yield self.P_out_max == pace * maximum(self.m, 0, width=0.01)
        yield der(self.m) == self.port.P * (1 / LOWER_HEATING_VALUE)
        yield energy(LOWER_HEATING_VALUE * self.m)
        advice = "Connect P_in_max and P_out_max, and keep a fixed step no longer than taper."
        yield within(self.m, 0, self.capacity, advice)
