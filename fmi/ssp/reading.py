"""From an SSP package or a system structure description to a `System`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...core.component import Component, contents
from ...core.declarations import Input, Output, Parameter
from ...core.errors import InputError, PlantWarning, listing, suggest
from ...core.units import ZERO_CELSIUS, dimension
from ...systems.signals import Drive
from ...systems.system import System, wiring
from ..archive import MOST_BYTES, Archive
from ..component import Fmu
from ..description import Channel
from ..quantities import Measure
from .files import Assignment, Place, assignments, measure_of, needed, number, transformed, typed

_ROOT = "SystemStructureDescription"
_DEEPEST = 20


def read_ssp(
    path: str | os.PathLike[str],
    *,
    step: Any = None,
    kind: str | None = None,
    max_bytes: float = MOST_BYTES,
) -> System:
    """Read an .ssp package, or an .ssd file with the FMUs that it names, as a system.

    `step` and `kind` are those of `Fmu`, for all components; `step` may also be a dict by dotted
    name. A dot in a component's name becomes an underscore. Its FMUs must be trusted.
    """
    if Path(path).suffix.lower() == ".ssd":
        place = Place(Path(path).as_posix(), None, max_bytes)
    else:
        place = Place("SystemStructure.ssd", Archive.open(path, max_bytes), max_bytes)
    root = place.xml(_ROOT)
    system = _Reader(step, kind).system(_top(root, place), place, [], "").part
    assert isinstance(system, System)
    if (experiment := root.find("DefaultExperiment")) is not None:
        times = {name: experiment.get(name + "Time") for name in ("start", "stop")}
        system.experiment(**{n: number(t, experiment) for n, t in times.items() if t is not None})
    return system


def _top(root: Any, place: Place) -> Any:
    if root.find("System") is None:
        raise InputError(f"{place} describes no system.")
    return root.find("System")


@dataclass
class _Element:
    """A system or a component, with the variable behind each of its connectors."""

    part: Component
    channels: Mapping[str, Channel]
    stated: dict[str, Measure | None] = field(default_factory=dict)


class _Reader:
    def __init__(self, step: Any, kind: str | None) -> None:
        self._step, self._kind = step, kind

    def system(self, element: Any, place: Place, outer: list[Assignment], path: str) -> _Element:
        """`outer` holds what enclosing systems assign, which prevails."""
        if path.count(".") > _DEEPEST:
            raise InputError(f"The systems in {place} contain one another without end.")
        system, values = System(needed(element, "name")), [*assignments(element, place), *outer]
        channels = {
            needed(c, "name"): _connector(c) for c in element.findall("Connectors/Connector")
        }
        for channel in channels.values():
            _declare(system, channel, [value for value in values if value.name == channel.name])
        children = [child for child in element.findall("Elements/*") if child.tag != "Annotations"]
        sources = [place.beside(c.get("source")) for c in children if c.get("source") is not None]
        if missing := [source.path for source in sources if not source.exists()]:
            raise InputError(f"{place} needs {listing(dict.fromkeys(missing))}, which it lacks.")

        elements: dict[str | None, _Element] = {None: _Element(system, channels)}
        for child in children:
            name = needed(child, "name")
            inner = [
                Assignment(value.name[len(name) + 1 :], value.value, value.measure, value.entry)
                for value in values
                if value.name.startswith(name + ".")
            ]
            label = name.translate(str.maketrans(".[]", "___"))
            elements[name] = self._element(child, place, inner, f"{path}{label}.")
            system.add(label, elements[name].part)
        for connection in element.findall("Connections/Connection"):
            _connect(system, connection, elements, place)
        return elements[None]

    def _element(self, element: Any, place: Place, outer: list[Assignment], path: str) -> _Element:
        if element.tag == "System":
            return self.system(element, place, outer, path)
        if element.tag != "Component":
            raise InputError(f"{place} uses a {element.tag}, which is not read. Connect directly.")
        source = place.beside(needed(element, "source"))
        values = [*assignments(element, place, source), *outer]
        form = element.get("type", "application/x-fmu-sharedlibrary")
        if form == "application/x-ssp-package":
            source = Place("SystemStructure.ssd", source.unzipped(), source.limit)
        if form.startswith("application/x-ssp-"):
            return self.system(_top(source.xml(_ROOT), source), source, values, path)
        if form != "application/x-fmu-sharedlibrary":
            raise InputError(f"{path[:-1]} in {place} is of the type {form}, which is no FMU.")

        stated = {"ModelExchange": "me", "CoSimulation": "cs"}.get(element.get("implementation"))
        step = self._step.get(path[:-1]) if isinstance(self._step, Mapping) else self._step
        for note in element.iterfind("Annotations/Annotation[@type='enerweave']/Communication"):
            step = step or number(needed(note, "step"), note)
        # Connections convert by the units as stated, so what a kelvin means does not matter here.
        with warnings.catch_warnings(action="ignore", category=PlantWarning):
            fmu = Fmu(source.unzipped(), self._kind or stated, step)
        units = {needed(c, "name"): measure_of(typed(c)) for c in element.findall("Connectors/*")}
        found = _Element(fmu, fmu._description.channels, units)
        for value in values:  # the standard says to pass over names that match nothing
            channel = found.channels.get(value.name)
            if channel and channel.takes_start:
                fmu._assign(value.name, _converted(value, channel, units.get(value.name)))
        return found


def _connector(element: Any) -> Channel:
    """A system's own connector, as if it were a variable of an FMU."""
    kind = typed(element)
    channel = Channel(
        element.get("name"),
        0,
        "Real" if kind is None else kind.tag,
        needed(element, "kind"),
        "",
        None,
    )
    if measure := measure_of(kind):
        channel.measure, channel.unit, channel.scale = measure, measure.unit, measure.factor
        if measure.offset:
            channel.unit, channel.shift = "degC", measure.offset - ZERO_CELSIUS
    return channel


def _declare(system: System, channel: Channel, values: list[Assignment]) -> None:
    if not channel.is_number:
        return
    value = _converted(values[-1], channel, None) if values else None
    member: Any
    if channel.causality == "input":
        member = Input(channel.unit, value)
    elif channel.causality in ("parameter", "calculatedParameter"):
        if value is None and channel.causality == "parameter":
            return  # with no value to pass on, those that it feeds keep their own
        member = Parameter(value or 0.0, channel.unit)
    else:
        member = Output(channel.unit)
    member.any_unit = channel.measure is None
    contents(system).add(channel.name, member)


def _between(
    value: Any, source: Measure | None, target: Measure | None, holder: Any, what: str
) -> Any:
    """A number in one stated unit as a number in another."""
    suppressed = holder is not None and holder.get("suppressUnitConversion") in ("true", "1")
    if source is None or target is None or suppressed:
        return value
    if dimension(source.unit) != dimension(target.unit):
        raise InputError(f"{what}: {source.name!r} cannot be converted to {target.name!r}.")
    return value * (source.factor / target.factor) + (source.offset - target.offset) / target.factor


def _converted(assignment: Assignment, channel: Channel, stated: Measure | None) -> Any:
    value, entry = assignment.value, assignment.entry
    if isinstance(value, float):
        value = _between(value, assignment.measure, channel.measure or stated, entry, channel.name)
    value = value if entry is None else transformed(value, entry)
    return channel.scale * value + channel.shift if isinstance(value, float) else value


def _connect(
    system: System, connection: Any, elements: Mapping[Any, _Element], place: Place
) -> None:
    ends = []
    for side in ("start", "end"):
        owner, name = (
            connection.get(side + "Element") or None,
            needed(connection, side + "Connector"),
        )
        where = f"Line {connection.sourceline} of {place} connects"
        if owner not in elements:
            hint = suggest(owner, filter(None, elements))
            raise InputError(f"{where} {owner!r}, which is not in the system.{hint}")
        channel = elements[owner].channels.get(name)
        if channel is None:
            hint = suggest(name, elements[owner].channels)
            raise InputError(
                f"{where} {name!r}, which {owner or 'the system'} does not have.{hint}"
            )
        if not channel.is_number:
            raise InputError(f"{where} {name}, a {channel.type}; only numbers can be connected.")
        takes = ("input", "parameter", "inout") if owner else ("output", "calculatedParameter")
        ends.append((channel.causality in takes, elements[owner], channel))
    # Start and end say nothing of the direction.
    (gives_not, giver, source), (takes_one, taker, target) = sorted(ends, key=lambda end: end[0])
    if gives_not or not takes_one:
        raise InputError(f"{where} {source.name} and {target.name}, but just one must be an input.")
    origin = contents(giver.part).slots.get(source.name)
    slot = contents(taker.part).slots.get(target.name)
    if origin is None or slot is None:
        return  # a parameter of the system that was given no value
    if source.count != target.count:
        raise InputError(f"{where} {source.name} and {target.name}, which differ in size.")
    units = [c.measure or end.stated.get(c.name) for end, c in ((giver, source), (taker, target))]
    direct = not any(child.tag.endswith("Transformation") for child in connection)

    def passed(value: Any) -> Any:
        if direct and (source.scale, source.shift, units[0]) == (
            target.scale,
            target.shift,
            units[1],
        ):
            return value
        what = f"{where} {source.name} to {target.name}"
        value = _between(
            (value - source.shift) / source.scale, units[0], units[1], connection, what
        )
        value = transformed(value, connection, (source.items, target.items))
        return target.scale * value + target.shift

    values = [passed(symbol) for symbol in origin.elements]
    if slot.kind == "parameter":
        slot.give(values if slot.size else values[0])
        return
    for index, value in enumerate(values):
        drive = Drive(slot, index, value)
        if earlier := wiring(system).drives.get(slot.keys[index]):
            raise earlier.clash(drive)
        wiring(system).drives[slot.keys[index]] = drive
    if direct and origin.kind == "input" and origin.given is None and target.start:
        # An input of the system that nothing feeds keeps the FMU's default.
        origin.give((target.start[0] - passed(0.0)) / (passed(1.0) - passed(0.0)))
