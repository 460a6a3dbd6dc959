"""What only this publication needs: its restarts, the heat that its program loses, and its gauges."""

from collections.abc import Iterator
from typing import Any

import casadi as ca

import enerweave as ew
from enerweave import components as parts

WATER = ew.Medium("water", cp=4180, density=998, T_freeze=-100, T_boil=1000)
"""The publication's water, which neither freezes nor boils."""


class Site(ew.Component):
    """The weather, the water and the calendar of restarts."""

    air_offset = ew.Parameter(-5.0, "K", doc="Added to the air's temperature, as published")
    G = ew.Input("W/m2", doc="Irradiance on the collector")
    T_weather = ew.Input("degC", doc="Temperature of the air, before the offset")
    T_mains = ew.Input("degC", doc="Temperature of the mains water")
    T_ground = ew.Input("degC", default=T_mains, doc="Temperature of the ground")
    new_day = ew.Input(default=0, hidden=True, doc="Rises to 1 for a midnight restart")
    new_month = ew.Input(default=0, hidden=True, doc="Rises to 1 for a month's fresh start")
    T_air = ew.Output("degC", doc="Temperature around the collector and the tanks")

    def equations(self) -> Iterator[Any]:
        yield self.T_air == self.T_weather + self.air_offset


class Restarted(ew.Component):
    """Sets a device's `T` to `T_restart` on a signal.

    The heat that this takes away stays in the balance as stored, as if each restart began a run.
    """

    T: Any
    listens = False
    """Whether it heeds the signal. An optimiser refuses a plant whose states may jump."""

    restart = ew.Input(default=0, hidden=True, doc="Restarts the device as it rises to 1")
    T_restart = ew.Input("degC", default=20, hidden=True, doc="Temperature after a restart")
    set_aside = ew.Discrete(0, "J", hidden=True, doc="Heat that restarts have taken away")

    def restarts(self, C: Any) -> Iterator[Any]:
        """`C` is the heat capacity of each element of `T`."""
        if not self.listens:
            return
        taken = C * ca.sum1(self.T - self.T_restart)
        yield ew.when(self.restart > 0.5, T=self.T_restart, set_aside=self.set_aside + taken)
        yield ew.energy(self.set_aside)


class Tank(parts.StratifiedTank, Restarted):
    """The library's tank, with restarts."""

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        yield from self.restarts(WATER.density * WATER.cp * self.volume / self.layers)


class Collector(parts.Collector, Restarted):
    """The library's collector, with restarts."""

    efficiency = ew.Output(doc="Q_gain over the sunlight on it; 0 in the dark")

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        yield from self.restarts(self.a5 * self.area)
        yield self.efficiency == self.Q_gain * ew.where(self.G > 0, 1 / (self.area * self.G), 0)


class LossyContact(ew.Component):
    """Lets a tank feel only a `share` of a coil's heat, as the published program does.

    The rest vanishes, and shows as this device's residual in the energy balance.
    """

    layers = ew.Setting(10, doc="Layers that the coil passes")
    share = ew.Parameter(1.0, min=0, doc="Heat into the tank over heat out of the coil")
    coil = ew.HeatPort(size=layers, doc="The coil's side")
    tank = ew.HeatPort(size=layers, doc="The tank's side")

    def equations(self) -> Iterator[Any]:
        yield self.coil.T == self.tank.T
        yield self.tank.Q_flow == -self.share * self.coil.Q_flow
        yield ew.energy()


class Gauges(ew.Component):
    """The signals whose integrals make the indicators."""

    m_flow = ew.Input("kg/s", hidden=True, doc="Flow at the tap")
    T_tap = ew.Input("degC", hidden=True, doc="Temperature at the tap")
    Q_solar_tank = ew.Input("W", doc="Solar heat that reaches the hot-water tank")
    Q_solar_surplus = ew.Input("W", doc="Solar heat that reaches the surplus tank")
    pump = ew.Input(hidden=True, doc="1 while the solar pump runs")
    heat_pump = ew.Input(hidden=True, doc="1 while the heat pump runs")
    pump_starts = ew.Discrete(0, doc="Starts of the solar pump so far")
    heat_pump_starts = ew.Discrete(0, doc="Starts of the heat pump so far")
    drawing = ew.Output(doc="1 while water is drawn")
    T_drawn = ew.Output("degC", doc="T_tap while water is drawn, and 0 otherwise")

    def equations(self) -> Iterator[Any]:
        yield self.drawing == (self.m_flow > 0)
        yield self.T_drawn == self.drawing * self.T_tap
        yield ew.when(self.pump > 0.01, pump_starts=self.pump_starts + 1)
        yield ew.when(self.heat_pump > 0.01, heat_pump_starts=self.heat_pump_starts + 1)
