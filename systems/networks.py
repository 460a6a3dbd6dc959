"""The equations that joined ports stand for."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import casadi as ca

from ..core.component import Component, contents
from ..core.errors import ModelError, listing
from ..core.maths import maximum, upwind
from ..core.media import WATER, Medium
from ..core.ports import FluidPort, HeatPort, Port, PowerPort
from .equations import Equation
from .ordering import groups
from .system import wiring

_TRICKLE = 1e-9
"""kg/s added to each stream that mixes, so that no flow never divides by zero."""
_FLOW_WIDTH = 1e-4
"""kg/s over which an optimiser may round a reversal of flow."""
_T_PLUGGED = 20.0


class Networks:
    """The ports of a plant, gathered into nodes, circuits and media."""

    def __init__(self, parts: list[Component]) -> None:
        ports: list[Any] = []
        links: list[list[Port]] = []
        filled: list[tuple[Any, Medium]] = []
        passing = set()
        for part in parts:
            own = contents(part)
            ports += [port for port in own.ports.values() if port.owner is own]
            for joined, medium in wiring(part).links:
                links.append(joined)
                filled += [(joined[0], medium)] if medium else []
                passing |= {port for port in joined if port.owner is own}
        # A system's own port that is wired inside only passes the connection on.
        self.ports: list[Any] = [port for port in ports if port not in passing]
        nodes = ([port for port in node if port not in passing] for node in groups(ports, links))
        self.nodes: list[list[Any]] = [node for node in nodes if node]
        self.unconnected = {node[0] for node in self.nodes if len(node) == 1}

        circuits: dict[Any, list[FluidPort]] = {}
        for port in self.ports:
            if isinstance(port, FluidPort):
                if port.circuit is not None:
                    circuits.setdefault((port.owner, port.circuit), []).append(port)
                if (medium := port.owner.resolve(port.declared_medium)) is not None:
                    filled.append((port, medium))
        self.circuits = list(circuits.values())
        networks = groups(ports, [*links, *self.circuits])
        self._networks = [network for network in networks if isinstance(network[0], FluidPort)]
        self.exchange = {port: n for n, network in enumerate(networks) for port in network}
        """Ports of one number pass energy among themselves: a node, or a whole fluid network."""
        self.media = _fill(self._networks, filled)

    def equations(self) -> Iterator[Equation]:
        for node in self.nodes:
            if isinstance(node[0], HeatPort):
                yield from _heat(node)
            elif isinstance(node[0], PowerPort):
                yield from _power(node)
            else:
                yield from _fluid(node, self.media[node[0]])
        # In a closed network the mass balances sum to 0 == 0, so one of them says nothing.
        circuit_of = {circuit[0]: circuit for circuit in self.circuits}
        real = set(self.ports)
        for network in self._networks:
            balances = [circuit_of[port] for port in network if port in circuit_of]
            if balances and all(port.circuit is not None for port in network if port in real):
                balances.remove(max(balances, key=len))
            for circuit in balances:
                what = f"the mass balance of {circuit[0].owner.describe()}"
                yield Equation(_total(port.m_flow for port in circuit), 0, what, ports=circuit)


def _fill(networks: list[list[Any]], filled: list[tuple[Any, Medium]]) -> dict[FluidPort, Medium]:
    network_of = {port: number for number, network in enumerate(networks) for port in network}
    chosen: dict[int, tuple[Port, Medium]] = {}
    for port, medium in filled:
        if not isinstance(medium, Medium):
            raise ModelError(f"The medium of {port.path} must be an ew.Medium, not {medium!r}.")
        other, first = chosen.setdefault(network_of[port], (port, medium))
        if first != medium:
            raise ModelError(
                f"One circuit holds {first.name} at {other.path} and {medium.name} at {port.path}. "
                "Use one medium, or part them with a coil or a heat exchanger."
            )
    return {port: chosen[n][1] if n in chosen else WATER for port, n in network_of.items()}


def _total(terms: Any) -> ca.SX:
    return functools.reduce(functools.partial(ca.SX.binary, ca.OP_ADD), terms)


def _source(node: list[Any]) -> str:
    if len(node) == 1:
        return f"the unconnected port {node[0].path}"
    return f"the connection of {listing((port.path for port in node), 4)}"


def _heat(node: list[HeatPort]) -> Iterator[Equation]:
    what = _source(node)
    for i, T in enumerate(node[0].slots["T"].elements):
        for port in node[1:]:
            yield Equation(port.slots["T"].elements[i], T, what, ports=node)
        yield Equation(_total(p.slots["Q_flow"].elements[i] for p in node), 0, what, ports=node)


def _power(node: list[PowerPort]) -> Iterator[Equation]:
    if len(node) > 1 or node[0].slack:
        yield Equation(_total(port.P for port in node), 0, _source(node), ports=node)


def _fluid(node: list[FluidPort], medium: Medium) -> Iterator[Equation]:
    what = _source(node)
    if len(node) > 1 and {port.direction for port in node} in ({"in"}, {"out"}):
        kind = "inlets" if node[0].direction == "in" else "outlets"
        raise ModelError(f"There are only {kind} at {what}. Join an outlet to an inlet.")
    yield Equation(_total(port.m_flow for port in node), 0, what, ports=node)
    for port in node:
        if port.direction != "out":
            others = [other for other in node if other is not port and other.direction != "in"]
            yield Equation(port.T_in, _mixture(others), what, ports=node)
        if port.direction == "both":
            # Not a comparison, as a value that is only shown should raise no events.
            entering = 0.5 + ca.copysign(0.5, port.m_flow - _TRICKLE)
            T = port.T_out + entering * (port.T_in - port.T_out)
            carried = upwind(port.m_flow, port.T_in, port.T_out, width=_FLOW_WIDTH)
        else:
            T = port.T_in if port.direction == "in" else port.T_out
            carried = port.m_flow * T
        yield Equation(port.T, T, what, ports=node)
        yield Equation(port.H_flow, medium.cp * carried, what, ports=node)


def _mixture(suppliers: list[FluidPort]) -> Any:
    if len(suppliers) < 2:
        return suppliers[0].T_out if suppliers else _T_PLUGGED
    flows = [
        _TRICKLE
        + (-port.m_flow if port.direction == "out" else maximum(-port.m_flow, 0, width=_FLOW_WIDTH))
        for port in suppliers
    ]
    return _total(m * port.T_out for m, port in zip(flows, suppliers, strict=True)) / _total(flows)
