"""Wiring components into a plant."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import casadi as ca

from ..core.component import Component, Contents, contents
from ..core.declarations import Output
from ..core.errors import ModelError, choose
from ..core.media import Medium
from ..core.ports import FluidPort, HeatPort, Port, PowerPort
from ..core.slots import owner_of
from .signals import Drive, drives

Device = TypeVar("Device", bound=Component)

MOST_LEVELS = 100
_EXPERIMENT = ("start", "stop", "step", "tolerance", "fixed_step", "method", "record")


@dataclass
class Wiring:
    """What a system holds besides its members."""

    title: str = ""
    drives: dict[int, Drive] = field(default_factory=dict)
    links: list[tuple[list[Port], Medium | None]] = field(default_factory=list)
    experiment: dict[str, Any] = field(default_factory=dict)


class System(Component):
    """Components and their connections. A system is a component too, so systems nest."""

    _wiring: Wiring

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        system = super().__new__(cls)
        system._wiring = Wiring(cls.__name__)
        return system

    def __init__(self, name: str | None = None, **values: Any) -> None:
        if name is not None:
            self._wiring.title = str(name)
        super().__init__(**values)

    def add(self, name: str, component: Device) -> Device:
        """Put a component in the system under `name`, and return it."""
        own = self._contents
        if not isinstance(component, Component):
            hint = f" Write {component.__name__}()." if isinstance(component, type) else ""
            raise ModelError(f"add() takes a name and a component, not {component!r}.{hint}")
        if not isinstance(name, str) or not name.strip() or set(name) & set(".[]"):
            raise ModelError(f"{name!r} cannot name a component. Use text without . or [ ].")
        if name in own.children or name in own.members:
            raise ModelError(f"{self._wiring.title} already has a {name!r}. Choose another name.")
        child = contents(component)
        if child.parent is not None or _inside(own, child):
            raise ModelError(
                f"{child.describe()} is already part of a system. Make a new "
                f"{type(component).__name__} for {name!r}."
            )
        child.name, child.parent = name, own
        own.children[name] = component
        return component

    def connect(self, source: Any, *targets: Any, medium: Medium | None = None) -> None:
        """Join ports of one kind at a node, or feed a signal to one or more inputs.

        A signal's source is any variable, an expression, a number or a series. Two components are
        joined wherever an input of one has the name of a signal of the other. `medium` fills the
        circuit that the joined fluid ports belong to.
        """
        ends = [source, *targets]
        if not targets:
            raise ModelError("connect() needs at least two things to join.")
        if medium is not None and not (
            isinstance(medium, Medium) and isinstance(source, FluidPort)
        ):
            raise ModelError("medium= takes an ew.Medium, and applies to fluid ports only.")
        if any(isinstance(end, Port) for end in ends):
            self._link(ends, medium)
        elif all(isinstance(end, Component) for end in ends):
            for target in targets:
                self._connect_by_name(contents(source), contents(target))
        else:
            self._drive([d for target in targets for d in drives(source, target, self._contents)])

    def chain(self, *stages: Any, medium: Medium | None = None) -> None:
        """Pipe the `outlet` of each component to the `inlet` of the next.

        The first and last stage may be fluid ports, and any stage a pair (inlet, outlet).
        """
        if len(stages) < 2:
            raise ModelError("chain() needs at least two things to join.")
        for upstream, downstream in itertools.pairwise(stages):
            self.connect(_end(upstream, "outlet"), _end(downstream, "inlet"), medium=medium)

    def loop(self, *stages: Any, medium: Medium | None = None) -> None:
        """`chain` the stages, and the last back to the first."""
        self.chain(*stages, *stages[:1], medium=medium)

    def expose(self, name: str, member: Any, *others: Any) -> Any:
        """Offer a port or variable of a part as the system's own, and return it.

        Several inputs, or several parameters, may share one name.
        """
        own = self._contents
        if name in own.members or name in own.children:
            raise ModelError(f"{self._wiring.title} already has a {name!r}. Choose another name.")
        if isinstance(member, Port):
            self._link([member, *others], None)
            own.members[name] = own.ports[name] = member
            return member
        owner = owner_of(member[0]) if isinstance(member, ca.SX) and member.is_symbolic() else None
        if owner is None:
            raise ModelError(f"expose({name!r}, ...) takes a port or a variable of a part.")
        slot, size = owner[0], member.numel() if member.numel() > 1 else None
        declaration = copy.copy(slot.declaration)
        if slot.kind not in ("input", "parameter"):
            declaration = Output(doc=declaration.doc)
        else:
            values = slot.values()
            declaration.value = values if size else values[owner[1]]
        declaration.unit, declaration.size = slot.unit, size
        declaration.min, declaration.max = slot.bounds
        declaration.nominal = slot.owner.resolve(slot.declaration.nominal)
        declaration.display = slot.owner.resolve(slot.declaration.display)
        exposed = self.declare(name, declaration)
        if slot.kind == "input":
            self.connect(exposed, member, *others)
        elif slot.kind == "parameter":
            for parameter in (member, *others):
                found = owner_of(parameter[0])
                if not found or found[0].kind != "parameter" or found[0].unit != slot.unit:
                    raise ModelError(f"All that share {name!r} must be parameters in {slot.unit}.")
                found[0].give(exposed)
        else:
            self.connect(member, exposed)
        return exposed

    def experiment(self, **defaults: Any) -> None:
        """Store defaults for `simulate`: start, stop, step, tolerance, fixed_step, method, record."""
        for name in defaults:
            choose(name, _EXPERIMENT, "An option of experiment()")
        self._wiring.experiment.update(defaults)

    def diagram(self) -> str:
        """The system's graph as SVG. A notebook shows it when a system ends a cell."""
        from ..reports.diagram import diagram

        return diagram(self)

    def _repr_svg_(self) -> str:
        return self.diagram()

    def _drive(self, new: list[Drive]) -> None:
        checked: dict[int, Drive] = {}
        for drive in new:
            self._check_inside(drive.slot.owner, drive.target)
            key = drive.slot.keys[drive.index]
            if earlier := self._wiring.drives.get(key) or checked.get(key):
                raise earlier.clash(drive)
            checked[key] = drive
        self._wiring.drives.update(checked)

    def _connect_by_name(self, source: Contents, target: Contents) -> None:
        found = []
        for name, slot in target.slots.items():
            other = source.slots.get(name)
            if other is None or "parameter" in (slot.kind, other.kind):
                continue
            if "input" in (slot.kind, other.kind):
                found += drives(other.symbol, slot.symbol, self._contents)
        if not found:
            raise ModelError(
                f"{source.describe()} and {target.describe()} have no signal of the same name. "
                "Connect their ports or variables one by one."
            )
        self._drive(found)

    def _link(self, ports: list[Any], medium: Medium | None) -> None:
        first = next(port for port in ports if isinstance(port, Port))
        for port in ports:
            if not isinstance(port, Port):
                owner = owner_of(port[0]) if isinstance(port, ca.SX) else None
                other = f"the signal {owner[0].path}" if owner else repr(port)
                raise ModelError(
                    f"Cannot connect the {first.kind} port {first.path} to {other}. A port joins "
                    f"only other {first.kind} ports; put a source or a sensor between them."
                )
            self._check_inside(port.owner, port.path)
            if _carries(port) != _carries(first):
                raise ModelError(
                    f"Cannot connect the {_carries(first)} port {first.path} to the "
                    f"{_carries(port)} port {port.path}. Join ports of one kind, or put a device "
                    "between them."
                )
        if len(set(ports)) < len(ports):
            raise ModelError(f"connect() was given the same port twice, at {first.path}.")
        if isinstance(first, HeatPort) and len(ports) > 1:
            _agree_on_size(ports)
        self._wiring.links.append((ports, medium))

    def _check_inside(self, owner: Contents, what: str) -> None:
        if not _inside(owner, self._contents):
            raise ModelError(f"{what} is not part of {self._wiring.title}. Call add() first.")


def _end(stage: Any, name: str) -> Any:
    if isinstance(stage, tuple) and len(stage) == 2:
        return stage[name == "outlet"]
    return getattr(stage, name) if isinstance(stage, Component) else stage


def _carries(port: Port) -> str:
    return f"{port.carrier} power" if isinstance(port, PowerPort) else port.kind


def _agree_on_size(ports: list[HeatPort]) -> None:
    sized = [port for port in ports if not port.adapts] or ports[:1]
    for port in ports:
        if port.adapts and port is not sized[0]:
            port.declared_size = sized[0].size or 1
        if (port.size or 1) != (sized[0].size or 1):
            raise ModelError(
                f"Cannot connect {sized[0].path}, with {sized[0].size or 1} surfaces, to "
                f"{port.path}, with {port.size or 1}. Give them the same number."
            )


def _inside(part: Contents | None, whole: Contents) -> bool:
    while part is not None and part is not whole:
        part = part.parent
    return part is whole


def wiring(component: Component) -> Wiring:
    """The connections of a component, which are none unless it is a system."""
    if isinstance(component, System):
        return component._wiring
    # An imported unit may bring a name and a default experiment of its own.
    title = getattr(component, "_title", type(component).__name__)
    return Wiring(title, experiment=getattr(component, "_experiment", {}))


def walk(plant: Component, path: str = "") -> Iterator[tuple[str, Component]]:
    """A plant and all its parts, each with its dotted name. The plant's own name is ''."""
    if not isinstance(plant, Component):
        raise ModelError(f"A plant is an ew.System or an ew.Component, not {plant!r}.")
    if path.count(".") >= MOST_LEVELS:
        raise ModelError(
            f"Systems nest more than {MOST_LEVELS} deep at {path[:60]}...; use fewer levels."
        )
    yield path, plant
    for name, child in contents(plant).children.items():
        yield from walk(child, dotted(path, name))


def dotted(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name
