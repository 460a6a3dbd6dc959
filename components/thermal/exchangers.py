"""Heat exchangers that store nothing: the immersed coil, and two streams in counterflow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import casadi as ca

from ... import core as ew
from ..optional import IfGiven, WithOptions

_TRICKLE = 1e-7  # kg/s


class Coil(WithOptions):
    """A coil in a tank, or any pipe along a row of surfaces. It stores no heat.

    Join `surface` to ``tank.surface_at(height, to=height)``. The fluid passes the n layers in that
    order, and in each it comes closer to the layer's temperature:

        T_leaving - T_layer = (T_entering - T_layer) exp(-UA / (n m_flow cp))

    With `effectiveness` the factor is (1 - effectiveness)^(1/n) at any flow. The default UA is
    typical of 1.5 m2 of plain tube in still water.

    Example:
        >>> plant = ew.System()
        >>> tank = plant.add("tank", components.StratifiedTank(T=20))
        >>> coil = plant.add("coil", components.Coil(UA=500))
        >>> supply = plant.add("supply", components.FluidSource(T=60, m_flow=0.1))
        >>> plant.connect(coil.surface, tank.surface_at(0.4, to=0))
        >>> plant.connect(supply.outlet, coil.inlet)
        >>> plant.connect(coil.outlet, plant.add("drain", components.Drain()).inlet)
        >>> round(ew.simulate(plant, stop=60, solver="casadi")["coil.Q_flow"].iloc[0])
        11673
    """

    UA = ew.Parameter(500.0, "W/K", min=0, doc="Conductance of the whole coil")
    effectiveness = IfGiven(
        ew.Parameter(None, min=0, max=1, doc="Effectiveness of the whole coil, in place of UA"),
        instead_of="UA",
    )
    inlet = ew.FluidPort("in", doc="Where the fluid enters")
    outlet = ew.FluidPort("out", doc="Where it leaves")
    surface = ew.HeatPort(size="auto", doc="The layers that it passes, from inlet to outlet")
    Q_flow = ew.Output("W", doc="Heat given to the tank")

    def equations(self) -> Iterator[Any]:
        n, m_flow, cp = self.surface.size or 1, self.inlet.m_flow, self.inlet.medium.cp
        if self.effectiveness is None:
            kept = ca.exp(-self.UA / (n * cp * _moving(m_flow)))
        else:
            kept = (1 - self.effectiveness) ** (1 / n)
        T = self.inlet.T_in
        for i in range(n):
            drop = (1 - kept) * (T - self.surface.T[i])
            yield self.surface.Q_flow[i] == -m_flow * cp * drop
            T = T - drop
        yield self.outlet.T_out == T
        yield self.Q_flow == -ca.sum1(self.surface.Q_flow)
        yield ew.energy()


class HeatExchanger(WithOptions):
    """Two streams in counterflow, each with its own medium. It stores no heat.

        Q_flow = effectiveness min(C_hot, C_cold) (T_hot,in - T_cold,in),   C = m_flow cp

    The effectiveness is given, or follows from NTU = UA / C_min and r = C_min / C_max as
    (1 - exp(-NTU (1 - r))) / (1 - r exp(-NTU (1 - r))). No heat passes if either flow stops.

    Example:
        >>> plant = ew.System()
        >>> unit = plant.add("unit", components.HeatExchanger(UA=418.6))
        >>> for side, T in {"hot": 60, "cold": 20}.items():
        ...     source = plant.add(side, components.FluidSource(T=T, m_flow=0.1))
        ...     drain = plant.add(side + "_drain", components.Drain())
        ...     plant.connect(source.outlet, getattr(unit, side + "_inlet"))
        ...     plant.connect(getattr(unit, side + "_outlet"), drain.inlet)
        >>> round(ew.simulate(plant, stop=60, solver="casadi")["unit.cold_outlet.T"].iloc[-1])
        40
    """

    UA = ew.Parameter(2000.0, "W/K", min=1e-9, doc="Conductance between the streams")
    effectiveness = IfGiven(
        ew.Parameter(None, min=0, max=1, doc="Effectiveness at any flow, in place of UA"),
        instead_of="UA",
    )
    hot_inlet = ew.FluidPort("in", circuit="hot", doc="Inlet of the stream that gives heat")
    hot_outlet = ew.FluidPort("out", circuit="hot", doc="Its outlet")
    cold_inlet = ew.FluidPort("in", circuit="cold", doc="Inlet of the stream that takes heat")
    cold_outlet = ew.FluidPort("out", circuit="cold", doc="Its outlet")
    Q_flow = ew.Output("W", doc="Heat from the hot stream to the cold one")

    def equations(self) -> Iterator[Any]:
        hot, cold = self.hot_inlet, self.cold_inlet
        C_hot, C_cold = (_moving(port.m_flow) * port.medium.cp for port in (hot, cold))
        if self.effectiveness is None:
            # The same law, arranged so that it has no kink and no 0/0 at equal flows.
            x = ca.sqrt((self.UA / 2 * (1 / C_hot - 1 / C_cold)) ** 2 + 1e-10)
            conductance = 1 / (0.5 / C_hot + 0.5 / C_cold + x / ca.tanh(x) / self.UA)
        else:
            # C_min by way of a share, so that the rounding of its kink shrinks with the flows.
            share = C_hot / (C_hot + C_cold)
            least = share * C_cold / ew.maximum(share, 1 - share, width=0.005)
            conductance = self.effectiveness * least
        heat = conductance * (hot.T_in - cold.T_in)
        hot_runs, cold_runs = (port.m_flow / _moving(port.m_flow) for port in (hot, cold))
        yield self.hot_outlet.T_out == hot.T_in - heat * cold_runs / C_hot
        yield self.cold_outlet.T_out == cold.T_in + heat * hot_runs / C_cold
        yield self.Q_flow == heat * hot_runs * cold_runs
        yield ew.energy()


def _moving(m_flow: Any) -> Any:
    """The size of a flow, kept above a trickle so that it can divide."""
    return ca.sqrt(m_flow**2 + _TRICKLE**2)
