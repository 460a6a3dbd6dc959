"""Two ways to switch the solar pump, the diverter and the heat pump.

A controller is any component with the signals `pump`, `diverter` and `heat_pump`. The plant feeds
each of its inputs that is named in `SENSORS`, and gives its `T_set`, if it has one, the set point.
"""

from collections.abc import Iterator
from typing import Any

import casadi as ca

import enerweave as ew
from enerweave import components as parts

SENSORS = ("T_collector", "T_top", "T_bottom", "T_surplus_top", "T_surplus_bottom", "restart")


class ThesisRules(ew.Component):
    """The rules of Karanasos (2021) as his program has them, sampled every `period`.

    They compare the collector with the top of each tank, and lock the heat pump out while the solar
    loop runs to the hot-water tank. Two of them meet with no dead band, so in weak sun the pump
    switches at every sample. Samples that would change nothing are skipped, which lets the
    integrator take long steps for the rest of the day.
    """

    T_set = ew.Parameter(45.0, "degC", doc="Set point of the heat pump")
    T_target = ew.Parameter(50.0, "degC", doc="Temperature up to which the sun heats the tank")
    margin = ew.Parameter(0.5, "K", min=0, doc="Difference at which each rule acts")
    period = ew.Parameter(1.0, "s", min=0.1, doc="Time between samples")
    T_collector = ew.Input("degC", doc="Temperature of the collector")
    T_top = ew.Input("degC", doc="Top of the hot-water tank")
    T_surplus_top = ew.Input("degC", doc="Top of the surplus tank")
    restart = ew.Input(default=0, doc="Switches everything off as it rises to 1")
    pump = ew.Discrete(0, min=0, max=1, doc="1 while the solar pump runs")
    diverter = ew.Discrete(0, min=0, max=1, doc="1 while the sun heats the surplus tank")
    heat_pump = ew.Discrete(0, min=0, max=1, doc="1 while the heat pump runs")
    waiting = ew.Discrete(0, hidden=True, doc="1 while a change waits for the next sample")
    sample = ew.Discrete(-1e12, "s", hidden=True, doc="Time of that sample")

    def rules(self) -> dict[str, Any]:
        """What a sample would set now. The first rule that matches acts."""
        T, margin = self.T_collector, self.margin
        wanted = self.T_top < self.T_target
        above_tank, below_tank = T > self.T_top + margin, T <= self.T_top - margin
        above_surplus = T > self.T_surplus_top + margin
        below_surplus = T <= self.T_surplus_top - margin

        to_tank = ew.all_of(wanted, above_tank)
        to_surplus = ew.all_of(above_surplus, ew.where(wanted, below_tank, 1))
        stop = ew.any_of(below_surplus, ew.all_of(wanted, below_tank))
        pump = ew.where(ew.any_of(to_tank, to_surplus), 1, ew.where(stop, 0, self.pump))
        diverter = ew.where(to_tank, 0, ew.where(to_surplus, 1, self.diverter))

        off = ew.any_of(pump * (1 - diverter), self.T_top > self.T_set + margin)
        heat_pump = ew.where(off, 0, ew.where(self.T_top <= self.T_set - margin, 1, self.heat_pump))
        return {"pump": pump, "diverter": diverter, "heat_pump": heat_pump}

    def equations(self) -> Iterator[Any]:
        rules = self.rules()
        changes = ew.any_of([value != getattr(self, name) for name, value in rules.items()])
        coming = self.period * ca.ceil(ew.time / self.period)
        yield ew.when(self.restart > 0.5, pump=0, diverter=0, heat_pump=0)
        yield ew.when(ew.all_of(changes, 1 - self.waiting), waiting=1, sample=coming)
        yield ew.when(ew.all_of(self.waiting, ew.time >= self.sample), waiting=0, **rules)


class DifferentialRules(ew.System):
    """A differential controller on the bottom of the tank in use, and two thermostats.

    The sun heats the hot-water tank until its bottom reaches 55 °C, then the surplus tank until that
    bottom has fallen to 50 °C. The heat pump is never locked out. These rules are ours.
    """

    T_set = ew.Parameter(45.0, "degC", doc="Set point of the heat pump")
    T_bottom = ew.Input("degC", doc="Bottom of the hot-water tank")
    T_surplus_bottom = ew.Input("degC", doc="Bottom of the surplus tank")

    def configure(self) -> None:
        full = self.add("full", parts.Thermostat(T_set=52.5, band=5, cooling=True))
        solar = self.add("solar", parts.DifferentialController(dT_on=4, dT_off=0.5))
        backup = self.add("backup", parts.Thermostat(band=1))
        self.connect(self.T_bottom, full.T)
        self.connect(ew.where(full.on, self.T_surplus_bottom, self.T_bottom), solar.T_cold)
        self.connect(self.T_set, backup.T_set)
        self.expose("T_collector", solar.T_hot)
        self.expose("T_top", backup.T)
        self.expose("pump", solar.on)
        self.expose("diverter", full.on)
        self.expose("heat_pump", backup.on)


CONTROLLERS = {"thesis": ThesisRules, "differential": DifferentialRules}
