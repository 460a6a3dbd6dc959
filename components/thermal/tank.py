"""Liquid stores: stratified in layers, or fully mixed."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator
from typing import Any

import casadi as ca

from ... import core as ew
from ...core.component import contents
from ..optional import IfGiven, WithOptions


class Tank(WithOptions):
    """An upright cylinder of equal mixed layers, with fittings at any height."""

    layers: Any
    T: Any

    medium = ew.Setting(None, doc="The liquid; by default that of its circuit, or water")
    check_boiling = ew.Setting(True, doc="Whether to stop the run if the liquid boils")
    volume = ew.Parameter(0.3, "m3", min=1e-6, display="L", doc="Volume of liquid")
    height = ew.Parameter(
        lambda tank: (36 * tank.volume / math.pi) ** (1 / 3),
        "m",
        min=1e-3,
        doc="Inner height; by default three diameters",
    )
    UA = IfGiven(
        ew.Parameter(None, "W/K", min=0, doc="Standing loss of the whole tank; sets U"),
        instead_of="U",
    )
    U = ew.Parameter(
        lambda tank: 0.6 if tank.UA is None else tank.UA / (tank._side + 2 * tank._lid),
        "W/(m2 K)",
        min=0,
        doc="Loss through the side; by default 0.6",
    )
    U_top = ew.Parameter(U, "W/(m2 K)", min=0, doc="Loss through the lid")
    U_bottom = ew.Parameter(U, "W/(m2 K)", min=0, doc="Loss through the bottom")
    T_ambient = ew.Input("degC", default=20, doc="Temperature around the tank")
    Q_loss = ew.Output("W", doc="Heat lost to the surroundings")

    def configure(self) -> None:
        if not isinstance(self.medium, ew.Medium | None):
            raise ew.ModelError(f"A tank's medium must be an ew.Medium, not {self.medium!r}.")
        self._pipes: list[tuple[ew.FluidPort, int]] = []
        self._surfaces: list[tuple[ew.HeatPort, list[int]]] = []

    def inlet_at(self, height: float, name: str | None = None) -> ew.FluidPort:
        """A new port where liquid enters. Heights run from 0 at the bottom to 1 at the top."""
        return self._pipe("in", height, name or self._free_name("inlet", height))

    def outlet_at(self, height: float, name: str | None = None) -> ew.FluidPort:
        """A new port where liquid leaves."""
        return self._pipe("out", height, name or self._free_name("outlet", height))

    def port_at(self, height: float, name: str | None = None) -> ew.FluidPort:
        """A new port where liquid may flow either way."""
        return self._pipe("both", height, name or self._free_name("port", height))

    def surface_at(
        self, height: float, to: float | None = None, name: str | None = None
    ) -> ew.HeatPort:
        """A new heat port for a heater or a coil, on each layer from `height` `to` another.

        A coil's fluid enters at `height`.
        """
        start, end = self._depth(height), self._depth(height if to is None else to)
        # An end that lies between two layers counts for the one within the span.
        inwards = math.copysign(1e-6, end - start) if end != start else 0.0
        first, last = self._layer(start + inwards), self._layer(end - inwards)
        layers = list(range(first, last + 1) if first <= last else range(first, last - 1, -1))
        port = ew.HeatPort(size=len(layers), doc="Surface in the liquid")
        port = self.declare(name or self._free_name("surface", height), port)
        self._surfaces.append((port, layers))
        return port

    def T_at(self, height: float) -> Any:
        """What a sensor at `height` reads: linear between the middles of the layers."""
        place = round(min(max(self._depth(height) - 0.5, 0), self.layers - 1), 9)
        above, share = int(place), place % 1
        return self.T[above] + (share * (self.T[above + 1] - self.T[above]) if share else 0)

    def equations(self) -> Iterator[Any]:
        T, n = self.T, self.layers
        medium = self._pipes[0][0].medium if self._pipes else self.medium or ew.WATER
        C = medium.density * medium.cp * self.volume / n

        UA = ca.repmat(self.U * self._side / n, n)
        UA[0] += self.U_top * self._lid
        UA[-1] += self.U_bottom * self._lid
        loss = UA * (T - self.T_ambient)
        gain, inflow = -loss, ca.SX.zeros(n)
        for pipe, layer in self._pipes:
            inflow[layer] += pipe.m_flow
            gain[layer] += pipe.H_flow
            if pipe.direction != "in":
                yield pipe.T_out == T[layer]
        for surface, layers in self._surfaces:
            yield surface.T == T[layers]
            gain[layers] += surface.Q_flow
        if n > 1:
            down = self._downwards(ca.cumsum(inflow)[:-1], C, medium.cp)
            gain += ca.vertcat(0, down) - ca.vertcat(down, 0)

        yield C * ew.der(T) == gain
        yield self.Q_loss == ca.sum1(loss)
        yield ew.energy(C * T, loss=-self.Q_loss)
        yield ew.within(T, min=medium.T_freeze, warn=True, message="Ice is not modelled.")
        if self.check_boiling:
            advice = (
                f"The {medium.name} boils. Add a high-limit cut-out or enlarge the tank; "
                "check_boiling=False turns this check off."
            )
            yield ew.within(T, max=medium.T_boil, message=advice)

    def _downwards(self, m_flow: Any, C: Any, cp: float) -> Any:
        """The energy that passes from each layer to the one below."""
        raise NotImplementedError

    @property
    def _lid(self) -> Any:
        return self.volume / self.height

    @property
    def _side(self) -> Any:
        return 2 * ca.sqrt(math.pi * self.volume * self.height)

    def _pipe(self, direction: str, height: float, name: str) -> ew.FluidPort:
        layer = self._layer(self._depth(height))
        port = self.declare(name, ew.FluidPort(direction, medium=self.medium, doc="Pipe fitting"))
        self._pipes.append((port, layer))
        return port

    def _depth(self, height: float) -> float:
        """How many layers lie above a height."""
        if not (isinstance(height, numbers.Real) and 0 <= float(height) <= 1):
            raise ew.InputError(
                f"A height in {contents(self).describe()} is a share of the whole, from 0 at the "
                f"bottom to 1 at the top, not {height!r}."
            )
        return (1 - float(height)) * self.layers

    def _layer(self, depth: float) -> int:
        return min(max(int(depth + 1e-9), 0), self.layers - 1)

    def _free_name(self, kind: str, height: float) -> str:
        self._depth(height)
        place = {0: "bottom", 100: "top"}.get(round(100 * height), round(100 * height))
        name, count = f"{kind}_{place}", 1
        while name in contents(self).members:
            count += 1
            name = f"{kind}_{place}_{count}"
        return name


class StratifiedTank(Tank):
    """A store in equal mixed layers, with layer 0 at the top.

    `inlet_at`, `outlet_at`, `port_at` and `surface_at` add fittings, and `T_at` is a sensor. Their
    heights run from 0 at the bottom to 1 at the top. A layer of heat capacity C follows

        C dT/dt = enthalpy from pipes and neighbours + heat from surfaces - UA (T - T_ambient)

    Flow between layers carries the temperature of the layer that it leaves, so energy is conserved
    and no temperature overshoots; a front spreads less the more layers there are. Neighbours
    conduct. Where a layer is dT warmer than the one above, buoyancy lifts

        C dT^2 / (mixing_time 1 K)   or, with buoyancy="linear",   C dT / mixing_time

    The quadratic form is that of the Modelica Buildings library, which takes 1 s. The default of
    30 s for ten layers leaves under 1 K from layer to layer above a coil, and keeps the plant from
    being stiff. It shrinks with the cube of the layers' thickness, so that more layers mix alike.
    The default U, 0.6 W/(m2 K), is that of about 65 mm of foam; 0.6 W/(m K) is still water.

    Example:
        >>> plant = ew.System()
        >>> tank = plant.add("tank", components.StratifiedTank(volume="300 L", T=60))
        >>> tap = plant.add("tap", components.Draw(m_flow=0.1, T_mains=10))
        >>> plant.connect(tank.outlet_at(1), tap.inlet)
        >>> plant.connect(tap.outlet, tank.inlet_at(0))
        >>> result = ew.simulate(plant, stop="15 min", solver="casadi")
        >>> result["tank.T"].iloc[-1].round().tolist()[::3]
        [60.0, 58.0, 42.0, 13.0]
    """

    layers = ew.Setting(10, min=1, doc="Number of layers")
    buoyancy = ew.Setting("quadratic", choices=["quadratic", "linear"], doc="Law of mixing")
    mixing_time = ew.Parameter(
        lambda tank: 30 * min(1, 10 / tank.layers) ** 3,
        "s",
        min=1e-6,
        doc="Time scale on which an inversion of 1 K mixes; by default 30 s up to ten layers",
    )
    conductivity = ew.Parameter(0.6, "W/(m K)", min=0, doc="Vertical conductivity, wall included")
    T = ew.State(50.0, "degC", size=layers, doc="Temperature of each layer, from the top")
    T_mean = ew.Output("degC", doc="Mean temperature")

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        yield self.T_mean == ca.sum1(self.T) / self.layers

    def _downwards(self, m_flow: Any, C: Any, cp: float) -> Any:
        upper, lower = self.T[:-1], self.T[1:]
        carried = cp * ew.upwind(m_flow, upper, lower, width=2e-5)
        conducted = self.conductivity * self._lid * self.layers / self.height * (upper - lower)
        if self.buoyancy == "linear":
            inversion = ew.maximum(lower - upper, 0, width=0.005)
        else:
            inversion = ew.maximum(lower - upper, 0, width=0.02) ** 2
        return carried + conducted - C / self.mixing_time * inversion


class MixedTank(Tank):
    """A fully mixed store. It takes the fittings of `StratifiedTank`, whose heights do not matter.

        m cp dT/dt = sum of m_flow cp (T_in - T) + heat from surfaces - UA (T - T_ambient)

    Example:
        >>> tank = components.MixedTank(volume="100 L", UA=2, T=60, T_ambient=20)
        >>> result = ew.simulate(tank, stop="1 d", solver="casadi")
        >>> print(result["T"].iloc[-1].round(1))
        46.5
    """

    layers = 1
    T = ew.State(50.0, "degC", doc="Temperature of the liquid")
