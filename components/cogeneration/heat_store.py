"""A buffer on a heat bus, and the load that a bus cannot meet."""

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
)
from ..optional import IfGiven, WithOptions
from .parts import KILOWATTS


class HeatStore(WithOptions):
    """A buffer for plants that balance powers only: a content with no temperature.

        dE/dt = Q_flow - loss_rate E        Q_flow = clip(Q_set, -E / tau, (capacity - E) / tau)

    With Euler steps of `tau` it can fill or empty in one step, and never overshoots. To dispatch
    it, take `Q_flow` as a control and hold ``0 <= E <= capacity``. A `MixedTank` behind a
    `BusCoupler` is the same job with a temperature.

    Example:
        >>> store = components.HeatStore(capacity="100 kWh", Q_set="20 kW")
        >>> round(ew.simulate(store, stop="2 h", solver="casadi").integral("Q_flow", "kWh"), 3)
        40.0
    """

    capacity = Parameter(3.6e8, "J", min=0, display="kWh", doc="Usable content when full")
    tau = Parameter(3600.0, "s", min=1, doc="Time in which the limits would fill or empty it")
    loss_rate = IfGiven(
        Parameter(None, "1/s", min=0, display="1/h", doc="Standing loss, over the content")
    )
    Q_set = Input(default=0.0, **KILOWATTS, doc="Heat to take in; negative to give out")
    E = State(0.0, "J", nominal=3.6e8, display="kWh", doc="Usable content")
    Q_flow = Output(**KILOWATTS, doc="Heat taken in")
    Q_charge_max = Output(**KILOWATTS, doc="Most that it can take now")
    Q_discharge_max = Output(**KILOWATTS, doc="Most that it can give now")
    port = PowerPort("heat", doc="The heat bus")

    def equations(self) -> Iterator[Any]:
        yield self.Q_charge_max == (self.capacity - self.E) / self.tau
        yield self.Q_discharge_max == self.E / self.tau
        yield self.Q_flow == clip(self.Q_set, -self.Q_discharge_max, self.Q_charge_max, width=10.0)
        lost = {} if self.loss_rate is None else {"loss": -self.loss_rate * self.E}
        yield der(self.E) == self.Q_flow + sum(lost.values())
        yield self.port.P == self.Q_flow
        yield energy(self.E, **lost)


class Shortfall(Component):
    """Closes a bus whose devices are limited: `P` is the load that they leave unmet.

    Example:
        >>> plant = ew.System("boiler house")
        >>> boiler = plant.add("boiler", components.Boiler(Q_nominal="20 kW"))
        >>> load = plant.add("load", components.Load(carrier="heat", P="25 kW"))
        >>> unmet = plant.add("unmet", components.Shortfall())
        >>> plant.connect(boiler.heat, load.port, unmet.port)
        >>> round(ew.simulate(plant, stop="2 h", solver="casadi").integral("unmet.P", "kWh"), 3)
        10.0
    """

    carrier = Setting("heat", doc="What the bus carries")
    port = PowerPort(carrier, slack=True, doc="The bus")
    P = Output(**KILOWATTS, doc="Load that is not met; negative for a surplus that nothing takes")

    def equations(self) -> Iterator[Any]:
        yield self.P == (self.port.P if self.carrier == "cold" else -self.port.P)
