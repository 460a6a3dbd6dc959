"""The run-of-river hydro plant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...core import Input, Parameter, Variable, minimum, where
from .sources import Renewable

_WEIGHT = 1000 * 9.81  # of water, N/m3


class HydroTurbine(Renewable):
    """A run-of-river turbine, with no reservoir.

        P = efficiency rho g head (1 - head_loss) V_flow

    It takes the stream's flow less `residual_flow`, up to `most_flow` times its design flow, and
    stands still below `least_flow` times that. The efficiency is the product of hydraulic (0.87),
    mechanical (0.98), electrical (0.985) and volumetric (0.99) parts. These and the flow range are
    from Katsigiannis (2008), who puts friction at up to 20 % of the head.

    Example:
        >>> hydro = components.HydroTurbine(head=20, design_flow=0.1, stream_flow=0.1)
        >>> round(ew.simulate(hydro, stop="1 h", solver="casadi").mean("P"), -1)
        14680.0
    """

    resource = "water"

    head = Parameter(20, "m", min=0, doc="Gross head")
    head_loss = Parameter(0.1, "1", min=0, max=1, doc="Share of the head lost to friction")
    design_flow = Parameter(0.1, "m3/s", min=0, doc="Nominal flow of the turbine")
    residual_flow = Parameter(0, "m3/s", min=0, doc="Flow that must stay in the river")
    least_flow = Parameter(0.35, "1", min=0, doc="Lowest working flow, over the design flow")
    most_flow = Parameter(1.15, "1", min=0, doc="Highest flow, over the design flow")
    efficiency = Parameter(0.87 * 0.98 * 0.985 * 0.99, "1", min=0, max=1, doc="Water to wire")
    stream_flow = Input("m3/s", default=0, min=0, doc="Flow of the river")
    V_flow = Variable("m3/s", nominal=0.1, doc="Flow that the turbine can take")

    def potential(self) -> Any:
        return self.efficiency * _WEIGHT * self.head * (1 - self.head_loss) * self.V_flow

    def equations(self) -> Iterator[Any]:
        offered = self.stream_flow - self.residual_flow
        taken = minimum(offered, self.most_flow * self.design_flow)
        yield self.V_flow == where(offered >= self.least_flow * self.design_flow, taken, 0)
        yield from super().equations()
