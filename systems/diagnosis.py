"""Saying, in plant terms, why equations and unknowns do not match."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..core.errors import ModelError, listing
from ..core.ports import FluidPort, PowerPort
from .equations import Equation
from .model import Scalar
from .networks import Networks


class Mismatch:
    """The parts of a plant that have too many equations, and too few (Dulmage and Mendelsohn)."""

    def __init__(
        self,
        equations: list[Equation],
        matched: Mapping[int, Equation],
        unknowns: Mapping[int, Scalar],
        known: Mapping[int, Scalar],
        networks: Networks,
    ) -> None:
        self.unknowns, self.known, self.networks = unknowns, known, networks
        unknown_of = {equation: key for key, equation in matched.items()}
        readers = defaultdict(list)
        for equation in unknown_of:
            for key in equation.keys:
                readers[key].append(equation)
        spare = [equation for equation in equations if equation not in unknown_of]
        unset = [key for key in unknowns if key not in matched]
        self.excess: list[Equation] = _reach(
            spare, lambda equation: (matched[key] for key in equation.keys if key in matched)
        )
        self.open: list[int] = _reach(unset, lambda key: (unknown_of[e] for e in readers[key]))
        self.counts = len(spare), len(unset)
        self.surplus = _surplus(equations, unknowns, networks)

    def error(self) -> ModelError:
        for explain in (self._tied_states, self._miscounted, self._flows, self._buses):
            if text := explain():
                return ModelError(text)
        return ModelError(" ".join(filter(None, [self._too_many(), self._too_few()])))

    def _tied_states(self) -> str:
        if not self.excess or any(count > 0 for count in self.surplus.values()):
            return ""
        read = dict.fromkeys(key for equation in self.excess for key in equation.keys)
        states = [
            self.known[k].name for k in read if k in self.known and self.known[k].kind == "state"
        ]
        if not states or not any(self.unknowns[key].kind == "rate" for key in self.open):
            return ""
        sources = listing(dict.fromkeys(equation.source for equation in self.excess), 4)
        subject = (
            f"The states {listing(states)} are tied together"
            if len(states) > 1
            else f"The state {states[0]} is prescribed"
        )
        return (
            f"{subject} by {sources}, so not all can follow their own der() equation. Put a "
            "conductance between them, merge them into one state, or make one a Variable."
        )

    def _miscounted(self) -> str:
        suspects = {equation.owner for equation in self.excess}
        short = {self.unknowns[key].owner for key in self.open}
        texts = []
        for owner, count in self.surplus.items():
            if count > 0 and owner in suspects or count < 0 and owner in short:
                amount = f"{abs(count)} equation{'s' * (abs(count) > 1)}"
                name = owner or "The component"
                if count > 0:
                    texts.append(f"{name} has too many equations: {amount} more than it needs.")
                    texts.append(self._too_many(owner))
                else:
                    texts.append(f"{name} has too few equations: it lacks {amount}.")
                    texts.append(self._too_few(owner))
        return " ".join(texts[:6])

    def _fluid_ports(self, keys: Iterable[int]) -> list[FluidPort]:
        wanted = set(keys)
        fluid = (port for port in self.networks.ports if isinstance(port, FluidPort))
        return [port for port in fluid if port.slots["m_flow"].keys[0] in wanted]

    def _flows(self) -> str:
        if ports := self._fluid_ports(key for equation in self.excess for key in equation.keys):
            if plugged := [port.path for port in ports if port in self.networks.unconnected]:
                return (
                    f"Fluid is pushed through {listing(_devices(ports))}, but nothing is connected "
                    f"to {listing(plugged)}. Close the circuit, or end it at a source or a drain."
                )
            setters = dict.fromkeys(e.source for e in self.excess if e.owner is not None)
            return (
                f"The flow through {listing(_devices(ports))} is set more than once, by "
                f"{listing(setters)}. Keep one pump or draw in each loop or branch."
            )
        if ports := self._fluid_ports(self.open):
            return (
                f"Nothing sets the flow through {listing(_devices(ports))}. Each loop or branch "
                "needs a pump, a draw or a valve that does."
            )
        return ""

    def _buses(self) -> str:
        for equation in self.excess:
            if len(equation.ports) > 1 and isinstance(equation.ports[0], PowerPort):
                return (
                    f"Every device sets its own power at {equation.source}, so the bus cannot "
                    "balance. Add one that takes up the rest, such as a grid or a dump load."
                )
        unset = set(self.open)
        for node in self.networks.nodes:
            if isinstance(node[0], PowerPort):
                loose = [port.path for port in node if port.slots["P"].keys[0] in unset]
                if len(loose) > 1:
                    return (
                        f"Nothing decides how {listing(loose)} share the power on their bus. Only "
                        "one device on a bus may take up the rest; give the others a set point."
                    )
        return ""

    def _too_many(self, owner: str | None = None) -> str:
        equations = [e for e in self.excess if owner is None or e.owner == owner]
        if not equations:
            return ""
        keys = dict.fromkeys(key for equation in equations for key in equation.keys)
        names = listing(self.unknowns[key].name for key in keys if key in self.unknowns)
        sources = listing(dict.fromkeys(equation.source for equation in equations))
        opening = "" if owner is not None else "The plant has too many equations. "
        if not names:
            return (
                f"{opening}The equation of {sources} holds only states, inputs, parameters and "
                "discrete variables, which are known already. Remove it, or declare a Variable."
            )
        return f"{opening}{names} is set more than once, by {sources}. Remove one equation."

    def _too_few(self, owner: str | None = None) -> str:
        scalars = [self.unknowns[key] for key in self.open]
        names = [scalar.name for scalar in scalars if owner is None or scalar.owner == owner]
        if not names:
            return ""
        opening = "" if owner is not None else "The plant has too few equations. "
        return (
            f"{opening}Nothing determines {listing(names)}. Add an equation, or declare it as an "
            "Input or a Parameter."
        )


def _devices(ports: list[FluidPort]) -> Iterable[str]:
    return dict.fromkeys(port.owner.describe() for port in ports)


def _reach(starts: list[Any], neighbours: Callable[[Any], Iterable[Any]]) -> list[Any]:
    found, seen = list(starts), set(starts)
    for item in found:
        for other in neighbours(item):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def _surplus(
    equations: list[Equation], unknowns: Mapping[int, Scalar], networks: Networks
) -> dict[str, int]:
    """By how many equations each component is certainly over (+) or under (-).

    A component may leave a flow or a power to its connections, so its count has a range.
    """
    stated = Counter(equation.owner for equation in equations if equation.owner is not None)
    needed = Counter(s.owner for s in unknowns.values() if s.kind not in ("input", "parameter"))
    optional: Counter[str] = Counter()
    for port in networks.ports:
        for name, slot in port.slots.items():
            for scalar in (unknowns[key] for key in slot.keys if key in unknowns):
                stated_by_device = name == "T_out" or (name == "T" and port.kind == "heat")
                needed[scalar.owner] -= not stated_by_device
                optional[scalar.owner] += name in ("m_flow", "P")
    surplus = {}
    for owner in dict.fromkeys([*needed, *stated]):
        over = stated[owner] - needed[owner]
        surplus[owner] = over if over < 0 else max(over - optional[owner], 0)
    return surplus
