"""Where liquid enters and leaves the plant: the tap, a source and a drain."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ... import core as ew
from ..optional import IfGiven, WithOptions


class Draw(ew.Component):
    """A hot-water tap, with the mains that replaces what it takes.

    It draws `m_flow` at its inlet, however warm that is, and gives the same flow of mains water at
    its outlet. Put a `TemperingValve` before it if the flow is meant at the temperature of use.

        Q_flow = m_flow cp (T - T_mains),   Q_unmet = m_flow cp max(T_use - T, 0)

    Example:
        >>> plant = ew.System()
        >>> tank = plant.add("tank", components.MixedTank(volume="100 L", UA=0, T=45))
        >>> tap = plant.add("tap", components.Draw(m_flow="6 kg/min", T_mains=10, T_use=45))
        >>> plant.connect(tank.outlet_at(1), tap.inlet)
        >>> plant.connect(tap.outlet, tank.inlet_at(0))
        >>> result = ew.simulate(plant, stop="5 min", solver="casadi")
        >>> [round(result.integral(name, "kWh"), 2) for name in ("tap.Q_flow", "tap.Q_unmet")]
        [1.05, 0.17]
    """

    T_use = ew.Parameter(45.0, "degC", doc="Temperature that the user wants")
    m_flow = ew.Input("kg/s", min=0, nominal=0.1, doc="Flow at the tap")
    T_mains = ew.Input("degC", default=10, doc="Temperature of the mains water")
    inlet = ew.FluidPort("in", doc="Hot water to the tap")
    outlet = ew.FluidPort("out", doc="Mains water to the plant")
    T = ew.Output("degC", doc="Temperature at the tap")
    Q_flow = ew.Output("W", doc="Heat delivered, counted from the mains temperature")
    Q_unmet = ew.Output("W", doc="Heat that is missing because the water is too cool")

    def equations(self) -> Iterator[Any]:
        rate = self.m_flow * self.inlet.medium.cp
        yield self.inlet.m_flow == self.m_flow
        yield self.outlet.T_out == self.T_mains
        yield self.T == self.inlet.T_in
        yield self.Q_flow == rate * (self.T - self.T_mains)
        # Narrow, as a tempering valve holds the tap right on this kink.
        yield self.Q_unmet == rate * ew.maximum(self.T_use - self.T, 0, width=0.02)
        yield ew.energy(delivered=-self.Q_flow)


class FluidSource(WithOptions):
    """Liquid from outside at the temperature `T`, such as the mains or a district network.

    It supplies what the circuit draws, or imposes `m_flow` if that is given. Flow may run back.

    Example:
        >>> plant = ew.System()
        >>> mains = plant.add("mains", components.FluidSource(T=12, m_flow="3 kg/min"))
        >>> plant.connect(mains.outlet, plant.add("drain", components.Drain()).inlet)
        >>> round(ew.simulate(plant, stop="1 h", solver="casadi").integral("drain.inlet.m_flow"))
        180
    """

    medium = ew.Setting(None, doc="The liquid that fills its circuit; by default water")
    T = ew.Input("degC", default=10, doc="Temperature of the liquid that it gives")
    m_flow = IfGiven(ew.Input("kg/s", nominal=0.1, doc="Flow that it imposes, out of its outlet"))
    outlet = ew.FluidPort(circuit=None, medium=medium, doc="Where the liquid enters the plant")

    def equations(self) -> Iterator[Any]:
        yield self.outlet.T_out == self.T
        if self.m_flow is not None:
            yield self.outlet.m_flow == -self.m_flow


class Drain(WithOptions):
    """Where liquid leaves the plant. It takes what arrives, or draws `m_flow` if that is given.

    Example:
        >>> plant = ew.System()
        >>> drain = plant.add("drain", components.Drain(m_flow=0.5))
        >>> plant.connect(plant.add("mains", components.FluidSource(T=12)).outlet, drain.inlet)
        >>> round(ew.simulate(plant, stop=60, solver="casadi").mean("drain.inlet.T"))
        12
    """

    m_flow = IfGiven(ew.Input("kg/s", min=0, nominal=0.1, doc="Flow that it draws"))
    inlet = ew.FluidPort("in", circuit=None, doc="Where the liquid leaves the plant")

    def equations(self) -> Iterator[Any]:
        if self.m_flow is not None:
            yield self.inlet.m_flow == self.m_flow
