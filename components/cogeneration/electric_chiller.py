"""A compression chiller between an electric bus and a cold bus."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...core import Component, Input, Output, Parameter, PowerPort, energy, maximum, within
from .parts import KILOWATTS, Curve, modulated, polynomial, switch


class ElectricChiller(Component):
    """An air-cooled compression chiller, or a bank of them, for plants that balance powers only.

    It is off, or gives `Q_set` within its range:

        P = Q_flow / COP          COP = cop_curve(max(T_air, T_air_min))

    Below `T_air_min` the chiller holds its condensing pressure, and gains no more. One coefficient
    is a constant COP; the default is a round figure. To dispatch it, take `on` and `Q_flow` as
    controls: it is then linear. `CompressionChiller` has water circuits and their temperatures.

    Example:
        >>> chiller = components.ElectricChiller(cop_curve=[6.5, -0.1], T_air=35, Q_set="90 kW")
        >>> round(ew.simulate(chiller, stop="1 h", solver="casadi").integral("P", "kWh"), 3)
        30.0
    """

    Q_nominal = Parameter(100e3, min=0, **KILOWATTS, doc="Cooling at full load")
    min_load = Parameter(0.0, min=0, max=1, doc="Least cooling, as a share of the nominal")
    cop_curve = Curve([3.0], "COP, in rising powers of the air temperature in °C")
    T_air_min = Parameter(20.0, "degC", doc="Air temperature below which the COP stays the same")
    T_air_max = Parameter(50.0, "degC", doc="Highest air temperature that the curve holds for")

    Q_set = Input(default=lambda c: c.Q_nominal, **KILOWATTS, doc="Cooling asked for")
    on = switch(lambda c: (c.Q_set, c.min_load * c.Q_nominal))
    T_air = Input("degC", 35.0, doc="Temperature of the air that cools the condenser")
    Q_flow = Output(**KILOWATTS, doc="Cooling delivered")
    P = Output(**KILOWATTS, doc="Electric power")
    COP = Output(doc="Cooling over electric power")

    electricity = PowerPort("electricity", doc="The electric bus")
    cold = PowerPort("cold", doc="The cold bus, from which it takes heat")

    def equations(self) -> Iterator[Any]:
        T = maximum(self.T_air, self.T_air_min, width=0.1)
        yield self.COP == polynomial(self.cop_curve, T)
        yield self.Q_flow == self.on * modulated(self.Q_set, self.Q_nominal, self.min_load)
        yield self.P == self.Q_flow / self.COP
        yield self.electricity.P == self.P
        yield self.cold.P == self.Q_flow
        yield energy(outdoors=-self.Q_flow - self.P)
        advice = "The COP curve is used beyond its range."
        yield within(self.T_air, max=self.T_air_max, message=advice, warn=True)
        yield within(self.COP, min=0.1, message="Check cop_curve, which is in rising powers.")
