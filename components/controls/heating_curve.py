"""Weather compensation of a supply temperature."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...core import Component, Input, Output, Parameter, clip, maximum


class HeatingCurve(Component):
    """The supply temperature that lets emitters meet a load in proportion to the cold outside.

    With the relative load q = (T_room - T_air) / (T_room_design - T_air_design), at least 0::

        T_supply = T_room + (T_mean_design - T_room_design) q^(1 / exponent)
                   + q (T_supply_design - T_return_design) / 2 + shift

    T_mean_design is the mean of the design supply and return. An exponent of 1.3 suits radiators,
    1.1 floors, and 1 gives a straight line.

    Example:
        >>> curve = components.HeatingCurve(T_supply_design=55, T_air_design=-10, T_air=-10)
        >>> print(f"{ew.simulate(curve, stop=1, solver='casadi')['T_supply'].iloc[0]:.1f}")
        55.0
    """

    T_supply_design = Parameter(55.0, "degC", doc="Supply temperature on the design day")
    T_return_design = Parameter(
        lambda curve: curve.T_supply_design - 10, "degC", doc="Return temperature on the design day"
    )
    T_air_design = Parameter(-10.0, "degC", doc="Outdoor temperature on the design day")
    T_room_design = Parameter(20.0, "degC", doc="Room temperature on the design day")
    exponent = Parameter(1.3, "1", min=1, doc="Exponent of the emitters")
    shift = Parameter(0.0, "K", doc="Parallel shift of the curve")
    T_min = Parameter(15.0, "degC", doc="Lowest supply temperature")
    T_max = Parameter(90.0, "degC", doc="Highest supply temperature")
    T_air = Input("degC", doc="Outdoor temperature")
    T_room = Input("degC", default=20.0, doc="Set point of the room")
    T_supply = Output("degC", doc="Set point of the supply")

    def equations(self) -> Iterator[Any]:
        design = self.T_room_design - self.T_air_design
        load = maximum((self.T_room - self.T_air) / design, 0, width=0.02)
        half_spread = (self.T_supply_design - self.T_return_design) / 2
        excess = self.T_supply_design - half_spread - self.T_room_design
        # load**(1 / exponent), with a finite slope at no load.
        curved = load * (load**2 + 1e-8) ** ((1 / self.exponent - 1) / 2)
        wanted = self.T_room + excess * curved + half_spread * load + self.shift
        yield self.T_supply == clip(wanted, self.T_min, self.T_max, width=0.2)
