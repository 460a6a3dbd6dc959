"""What takes energy from a bus: a load, a dump, or a store behind a surface."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...core import Component, HeatPort, Input, Output, PowerPort, Setting, energy, within
from .parts import KILOWATTS


class Load(Component):
    """A demand for electricity, heat, cold or fuel, which its bus must meet.

    `P` is positive for every carrier. A port's power is always energy into the device, so a load
    on a "cold" bus puts heat into that bus, and a chiller takes it out.

    Example:
        >>> load = components.Load(carrier="heat", P=ew.Schedule({"06:00": "5 kW", "22:00": 0}))
        >>> round(ew.simulate(load, stop="1 d", solver="casadi").integral("P", "kWh"), 3)
        80.0
    """

    carrier = Setting("electricity", doc="What is demanded, such as 'heat' or 'cold'")
    P = Input(default=0.0, **KILOWATTS, doc="The demand")
    port = PowerPort(carrier, doc="The bus that serves it")

    def equations(self) -> Iterator[Any]:
        yield self.port.P == (-self.P if self.carrier == "cold" else self.P)


class HeatDump(Component):
    """A radiator that throws heat away, whatever the temperatures.

    It dumps `Q_set`, or with `slack` whatever its bus leaves over. `DryCooler` is the same job on
    a water circuit, with temperatures and a fan.

    Example:
        >>> plant = ew.System("engine house")
        >>> engine = plant.add("engine", components.GasEngine(P_nominal="100 kW"))
        >>> dump = plant.add("dump", components.HeatDump(slack=True))
        >>> plant.connect(engine.heat, dump.port)
        >>> round(ew.simulate(plant, stop="1 h", solver="casadi").integral("dump.Q_flow", "kWh"))
        140
    """

    slack = Setting(False, doc="Dump what the bus leaves over, instead of a set point")
    port = PowerPort("heat", slack=slack, doc="The heat bus")
    Q_flow = Output(**KILOWATTS, min=0, doc="Heat thrown away")

    def configure(self) -> None:
        if not self.slack:
            self.declare("Q_set", Input(default=0.0, min=0, **KILOWATTS, doc="Heat to throw away"))

    def equations(self) -> Iterator[Any]:
        yield self.Q_flow == self.port.P
        yield energy(outdoors=-self.Q_flow)
        if self.slack:
            advice = "The bus lacks heat, and a dump gives none. Raise a boiler's set point."
            yield within(self.Q_flow, min=-1e-3, message=advice)
        else:
            yield self.Q_flow == self.Q_set


class BusCoupler(Component):
    """Joins a heat or cold bus to a tank, a room or any other surface, without loss or limit.

    Whatever the bus leaves over goes into the surface, and whatever it lacks comes out.

    Example:
        >>> plant = ew.System("store")
        >>> boiler = plant.add("boiler", components.Boiler(Q_set="5 kW"))
        >>> coupler = plant.add("coupler", components.BusCoupler())
        >>> tank = plant.add("tank", components.MixedTank())
        >>> plant.connect(boiler.heat, coupler.port)
        >>> plant.connect(coupler.surface, tank.surface_at(0))
        >>> round(ew.simulate(plant, stop="1 h", solver="casadi").integral("coupler.Q_flow", "kWh"))
        5
    """

    carrier = Setting("heat", choices=("heat", "cold"), doc="What the bus carries")
    port = PowerPort(carrier, slack=True, doc="The bus")
    surface = HeatPort(doc="The store")
    Q_flow = Output(**KILOWATTS, doc="Heat from the bus into the store")

    def equations(self) -> Iterator[Any]:
        yield self.Q_flow == self.port.P
        yield self.surface.Q_flow == -self.Q_flow
        yield energy()
