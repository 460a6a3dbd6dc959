"""The insulated pipe."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import casadi as ca

from ... import core as ew


class Pipe(ew.Component):
    """A pipe that delays its liquid and loses heat. The flow may vary, stop and reverse.

    It is a chain of n mixed segments, each with its share of the liquid, the wall and the loss:

        C/n dT/dt = |m_flow| cp (T_upstream - T) - U length/n (T - T_ambient)

    A change at the inlet arrives after C / (m_flow cp) on average, spread over 1/sqrt(n) of that
    time. The defaults are 22 mm copper tube in about 20 mm of foam. Short segments make a plant
    stiff: where only the loss matters, take one.

    Example:
        >>> plant = ew.System()
        >>> pipe = plant.add("pipe", components.Pipe(length=100, segments=40, U=0, C_wall=0))
        >>> supply = plant.add("supply", components.FluidSource(T=60, m_flow=0.1))
        >>> plant.connect(supply.outlet, pipe.inlet)
        >>> plant.connect(pipe.outlet, plant.add("drain", components.Drain()).inlet)
        >>> result = ew.simulate(plant, stop=600, step=200, solver="casadi")
        >>> result["pipe.outlet.T"].round().tolist()
        [20.0, 20.0, 58.0, 60.0]
    """

    segments = ew.Setting(8, min=1, doc="Mixed volumes along the pipe")
    length = ew.Parameter(10.0, "m", min=1e-3, doc="Length")
    diameter = ew.Parameter(0.02, "m", min=1e-4, display="mm", doc="Inner diameter")
    U = ew.Parameter(0.22, "W/(m K)", min=0, doc="Heat loss of a metre")
    C_wall = ew.Parameter(230.0, "J/(m K)", min=0, doc="Heat capacity of a metre of wall")
    T_ambient = ew.Input("degC", default=20, doc="Temperature around the pipe")
    inlet = ew.FluidPort(doc="The end where segment 0 lies")
    outlet = ew.FluidPort(doc="The other end")
    T = ew.State(T_ambient, "degC", size=segments, doc="Temperature of each segment")
    Q_loss = ew.Output("W", doc="Heat lost to the surroundings")

    def equations(self) -> Iterator[Any]:
        T, medium, part = self.T, self.inlet.medium, self.length / self.segments
        C = part * (medium.density * medium.cp * math.pi / 4 * self.diameter**2 + self.C_wall)
        inside = [
            medium.cp * ew.upwind(self.inlet.m_flow, T[i], T[i + 1], width=1e-4)
            for i in range(self.segments - 1)
        ]
        carried = ca.vertcat(self.inlet.H_flow, *inside, -self.outlet.H_flow)
        loss = self.U * part * (T - self.T_ambient)
        yield C * ew.der(T) == carried[:-1] - carried[1:] - loss
        yield self.inlet.T_out == T[0]
        yield self.outlet.T_out == T[-1]
        yield self.Q_loss == ca.sum1(loss)
        yield ew.energy(C * T, loss=-self.Q_loss)
        frost = f"The {medium.name} would freeze. Add antifreeze or insulation."
        yield ew.within(T, min=medium.T_freeze, warn=True, message=frost)
