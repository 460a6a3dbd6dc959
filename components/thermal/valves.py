"""Where streams part and meet. None of these devices stores or loses heat."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ... import core as ew


class Diverter(ew.Component):
    """A valve that sends the share `position` of a stream to `outlet_b`, the rest to `outlet_a`.

    Example:
        >>> plant = ew.System()
        >>> valve = plant.add("valve", components.Diverter(position=0.25))
        >>> plant.connect(plant.add("supply", components.FluidSource(m_flow=2)).outlet, valve.inlet)
        >>> plant.connect(valve.outlet_a, plant.add("a", components.Drain()).inlet)
        >>> plant.connect(valve.outlet_b, plant.add("b", components.Drain()).inlet)
        >>> round(ew.simulate(plant, stop=60, solver="casadi").integral("b.inlet.m_flow"))
        30
    """

    position = ew.Input(default=0, min=0, max=1, doc="Share of the flow that goes to outlet_b")
    inlet = ew.FluidPort("in", doc="The whole stream")
    outlet_a = ew.FluidPort("out", doc="Open at position 0")
    outlet_b = ew.FluidPort("out", doc="Open at position 1")

    def equations(self) -> Iterator[Any]:
        yield self.outlet_b.m_flow == -self.position * self.inlet.m_flow
        yield self.outlet_a.T_out == self.inlet.T_in
        yield self.outlet_b.T_out == self.inlet.T_in
        yield ew.energy()


class Tee(ew.Component):
    """Two streams join at their flow-weighted mean temperature; with no flow, at the plain mean.

    Example:
        >>> plant = ew.System()
        >>> tee = plant.add("tee", components.Tee())
        >>> hot = plant.add("hot", components.FluidSource(T=60, m_flow=1))
        >>> cold = plant.add("cold", components.FluidSource(T=20, m_flow=3))
        >>> plant.connect(hot.outlet, tee.inlet_a)
        >>> plant.connect(cold.outlet, tee.inlet_b)
        >>> plant.connect(tee.outlet, plant.add("drain", components.Drain()).inlet)
        >>> round(ew.simulate(plant, stop=60, solver="casadi").mean("tee.outlet.T"))
        30
    """

    inlet_a = ew.FluidPort("in", doc="One stream")
    inlet_b = ew.FluidPort("in", doc="The other")
    outlet = ew.FluidPort("out", doc="Their mixture")

    def equations(self) -> Iterator[Any]:
        a, b = self.inlet_a, self.inlet_b
        share = (b.m_flow + 1e-14) / (a.m_flow + b.m_flow + 2e-14)
        yield self.outlet.T_out == a.T_in + share * (b.T_in - a.T_in)
        yield ew.energy()


class ThreeWayValve(ew.Component):
    """A linear mixing valve. Of what is drawn from its outlet, the share `position` is hot.

    Example:
        >>> plant = ew.System()
        >>> valve = plant.add("valve", components.ThreeWayValve(position=0.25))
        >>> plant.connect(plant.add("hot", components.FluidSource(T=60)).outlet, valve.hot)
        >>> plant.connect(plant.add("cold", components.FluidSource(T=20)).outlet, valve.cold)
        >>> plant.connect(valve.outlet, plant.add("drain", components.Drain(m_flow=1)).inlet)
        >>> round(ew.simulate(plant, stop=60, solver="casadi").mean("valve.outlet.T"))
        30
    """

    position: Any = ew.Input(min=0, max=1, doc="Share of the flow that comes from the hot side")
    hot = ew.FluidPort("in", doc="Open at position 1")
    cold = ew.FluidPort("in", doc="Open at position 0")
    outlet = ew.FluidPort("out", doc="The mixture")

    def equations(self) -> Iterator[Any]:
        yield self.hot.m_flow == -self.position * self.outlet.m_flow
        yield self.outlet.T_out == self.cold.T_in + self.position * (self.hot.T_in - self.cold.T_in)
        yield ew.energy()


class TemperingValve(ThreeWayValve):
    """A thermostatic mixing valve, which adds cold water to hold its outlet down to `T_set`.

        position = (T_set - T_cold) / (T_hot - T_cold),  and 1 while T_hot is below T_set

    Example:
        >>> plant = ew.System()
        >>> valve = plant.add("valve", components.TemperingValve(T_set=45))
        >>> plant.connect(plant.add("hot", components.FluidSource(T=80)).outlet, valve.hot)
        >>> plant.connect(plant.add("cold", components.FluidSource(T=10)).outlet, valve.cold)
        >>> plant.connect(valve.outlet, plant.add("drain", components.Drain(m_flow=1)).inlet)
        >>> round(ew.simulate(plant, stop=60, solver="casadi").mean("valve.position"), 3)
        0.5
    """

    T_set = ew.Input("degC", default=45, doc="Highest temperature of the mixture")
    position = ew.Output(doc="Share of the flow that comes from the hot side")

    def equations(self) -> Iterator[Any]:
        wanted = ew.maximum(self.T_set - self.cold.T_in, 1e-6, width=0.1)
        offered = self.hot.T_in - self.cold.T_in
        yield self.position == wanted / ew.maximum(offered, wanted, width=0.2)
        yield from super().equations()
