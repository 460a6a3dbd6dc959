"""From a `System` to an SSP package."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from ...core.component import Component, contents
from ...core.errors import InputError, ModelError
from ...core.files import replacing
from ...core.graph import Graph, keys_in
from ...core.slots import Slot, is_series, owner_of
from ...core.units import ZERO_CELSIUS, dimension
from ...inputs.binding import timeline_for
from ...systems.system import System, dotted, walk, wiring
from ..archive import write_archive
from ..component import Fmu
from ..description import REAL, Channel
from ..export import export_fmu
from ..markup import add, base_unit, serialised
from ..quantities import Measure

_SPACES = {
    f"xmlns:{prefix}": f"http://ssp-standard.org/SSP1/SystemStructure{name}"
    for prefix, name in (("ssd", "Description"), ("ssc", "Common"), ("ssv", "ParameterValues"))
}
_WRITTEN: dict[str, Any] = {"Integer": int, "Boolean": bool, "Binary": bytes.hex}


@dataclass(eq=False)
class _Unit:
    """What becomes one component of the package; or, with no name, its own connectors."""

    name: str | None
    part: Component
    file: str = ""
    channels: dict[str, Channel] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    used: dict[str, None] = field(default_factory=dict)


def write_ssp(
    system: System,
    path: str | os.PathLike[str],
    fmi: int = 2,
    *,
    platforms: str | Iterable[str] | None = None,
    start: Any = None,
    stop: Any = None,
) -> Path:
    """Write a system as an SSP 1.0 package. Imported FMUs are packed as they are, and each other
    part is exported as an FMU of version `fmi`, for `platforms`.

    Parts may be joined by signals only, each a linear function of one variable. Put parts that are
    joined by physical ports in one subsystem.
    """
    if not isinstance(system, System):
        raise InputError("An SSP package holds a System. Write a single part with export_fmu.")
    with replacing(path) as draft:
        package = _Package(system, {"start": start, "stop": stop})
        files = dict(package.resources(fmi, platforms))
        write_archive(draft, {"SystemStructure.ssd": package.description(), **files})
    return Path(path)


class _Package:
    def __init__(self, system: System, times: dict[str, Any]) -> None:
        self._system, self._own = system, _Unit(None, system)
        self._drives: dict[int, Any] = {}
        self._units = list(self._divide(system, ""))
        self._where: dict[Slot, tuple[_Unit, str]] = {
            slot: (unit, dotted(path, name))
            for unit in self._units
            for path, part in walk(unit.part)
            for name, slot in contents(part).slots.items()
        }
        for name, slot in contents(system).slots.items():
            if slot.kind in ("input", "output") and slot.size is None:
                self._where[slot] = self._own, name
                self._own.channels[name] = _own_channel(slot)
                self._own.used[name] = None
        self._connections: list[tuple[Any, ...]] = []
        self._measures: dict[str, Measure] = {}
        sources = [*self._drives.values(), *(slot.given for slot in self._where)]
        sources += [d.source for _, part in walk(system) for d in wiring(part).drives.values()]
        given = {**wiring(system).experiment, **{n: t for n, t in times.items() if t is not None}}
        self._timeline = timeline_for(sources, given.get("start"))
        self._times = {
            n: self._timeline.moment(given[n], n) for n in times if given.get(n) is not None
        }

    def _divide(self, system: System, path: str) -> Iterator[_Unit]:
        """Subsystems that hold FMUs are opened up. Any other part stays whole."""
        for ports, _ in wiring(system).links:
            if len(ports) > 1:
                raise ModelError(
                    f"{ports[0].path} is joined to {ports[1].path}, but SSP connects only signals. "
                    "Put the two parts in one subsystem, or write the whole with export_fmu."
                )
        self._drives.update({key: drive.source for key, drive in wiring(system).drives.items()})
        for name, child in contents(system).children.items():
            if isinstance(child, System) and any(isinstance(part, Fmu) for _, part in walk(child)):
                yield from self._divide(child, f"{path}{name}_")
            else:
                yield _Unit(path + name, child)

    def _resolved(self, source: Any) -> Any:
        """A source without the variables of opened subsystems, which are not in the package."""
        for _ in range(100):
            passing = [
                (symbol, owner)
                for symbol in (ca.symvar(source) if isinstance(source, ca.SX) else ())
                if (owner := owner_of(symbol)) and owner[0] not in self._where
            ]
            if not passing:
                break
            symbol, (slot, index) = passing[0]
            value = self._drives.get(slot.keys[index], slot.values()[index])
            if not isinstance(value, ca.SX | float):
                return value if source.is_symbolic() else source
            source = ca.substitute(source, symbol, ca.SX(value))
        return float(source) if isinstance(source, ca.SX) and source.is_constant() else source

    def resources(self, fmi: int, platforms: Any) -> Iterator[tuple[str, bytes]]:
        wanted: dict[_Unit, list[str]] = {unit: [] for unit in (*self._units, self._own)}
        for slot, (unit, name) in self._where.items():
            imported = isinstance(unit.part, Fmu) or unit is self._own
            for index, (key, value) in enumerate(zip(slot.keys, slot.values(), strict=True)):
                if key in self._drives or imported and slot.given is not slot.declaration.value:
                    source = self._resolved(self._drives.get(key, value))
                    self._note(unit, slot, index, name, source, wanted)
            if unit is self._own and isinstance(value, float) and slot.kind == "input":
                unit.values[name] = value
        for number, unit in enumerate(self._units):
            stem = re.sub(r"\W", "_", str(unit.name), flags=re.ASCII)
            fmu = unit.part
            if not isinstance(fmu, Fmu):
                fmu = self._exported(unit, stem, wanted[unit], fmi, platforms)
            unit.channels = fmu._description.channels
            unit.used.update(
                {
                    c.name: None
                    for c in unit.channels.values()
                    if c.causality in ("input", "output") and c.type != "Clock"
                }
            )
            unit.file = f"resources/{number + 1:03}_{stem}.fmu"
            yield unit.file, fmu._archive.content

    def _exported(self, unit: _Unit, stem: str, read: list[str], fmi: int, platforms: Any) -> Fmu:
        """A native part as an FMU, with its values built in and all that is `read` as outputs."""
        shown = [
            name
            for slot, (owner, name) in self._where.items()
            if owner is unit
            and slot.kind in ("state", "discrete", "output")
            and not slot.declaration.hidden
        ]
        inputs, unit.values = unit.values, {}
        with tempfile.TemporaryDirectory(prefix="enerweave-") as scratch:
            path = export_fmu(
                unit.part,
                Path(scratch, stem + ".fmu"),
                fmi,
                platforms=platforms,
                inputs=inputs,
                outputs=[*shown, *read],
                ports=False,
                start=self._timeline.origin,
            )
            return Fmu(path)

    def _note(
        self, unit: _Unit, slot: Slot, index: int, name: str, source: Any, wanted: Any
    ) -> None:
        what, imported = slot.element_name(index), isinstance(unit.part, Fmu)
        if imported and slot.size is not None:
            raise ModelError(f"{what} is part of an array, which SSP 1.0 cannot connect or set.")
        name = slot.element_name(index, name)
        if not isinstance(source, ca.SX):
            if is_series(source) and (imported or unit is self._own):
                raise ModelError(f"A series feeds {what}. Pass it through a native part.")
            if source is not None:
                unit.values[name] = source
            return
        keys = keys_in(source)
        form = Graph(source).affine(set(keys))[0] if len(keys) == 1 else None
        owner = owner_of(ca.symvar(source)[0]) if form else None
        if not form or not owner or owner[0] not in self._where or owner[0].kind == "parameter":
            raise ModelError(
                f"{what} follows an expression that SSP cannot hold, as it is not a linear function "
                "of one signal. Move the expression into a component."
            )
        giver, signal = self._where[owner[0]]
        signal = owner[0].element_name(owner[1], signal)
        if isinstance(giver.part, Fmu) and (
            owner[0].size or giver.part._description.channels[signal].causality != "output"
        ):
            raise ModelError(
                f"{owner[0].path} is no scalar output of its FMU, so SSP cannot connect it."
            )
        wanted[giver].append(signal)
        if not imported and slot.kind == "input" and isinstance(slot.values()[index], ca.SX):
            # Left to its default, it would follow that expression and be no input.
            unit.values[name] = min(max(0.0, slot.bounds[0]), slot.bounds[1])
        self._connections.append(
            (giver, signal, unit, name, float(form[keys[0]]), float(form.get(None, 0)))
        )

    def description(self) -> bytes:
        title = wiring(self._system).title
        root = add(
            None,
            "ssd:SystemStructureDescription",
            **_SPACES,
            version="1.0",
            name=title,
            generationTool="enerweave",
        )
        system = add(root, "ssd:System", name=title)
        self._add_common(system, self._own)
        elements = add(system, "ssd:Elements") if self._units else None
        for unit in self._units:
            fmu = unit.part if isinstance(unit.part, Fmu) else None
            kind = "ModelExchange" if fmu and fmu._kind == "me" else "CoSimulation"
            component = add(
                elements, "ssd:Component", name=unit.name, source=unit.file, implementation=kind
            )
            unit.values.update(fmu._settings() if fmu else {})
            self._add_common(component, unit)
            if fmu and fmu._step:
                note = add(add(component, "ssd:Annotations"), "ssc:Annotation", type="enerweave")
                add(note, "Communication", version=1, step=fmu._step)
        connections = add(system, "ssd:Connections") if self._connections else None
        for connection in self._connections:
            _add_connection(connections, *connection)
        units = add(root, "ssd:Units") if self._measures else None
        for measure in self._measures.values():
            base = {
                **(base_unit(measure.unit) or {}),
                "factor": measure.factor,
                "offset": measure.offset,
            }
            add(add(units, "ssc:Unit", name=measure.name), "ssc:BaseUnit", **base)
        if self._times:
            add(
                root,
                "ssd:DefaultExperiment",
                **{name + "Time": t for name, t in self._times.items()},
            )
        return serialised(root)

    def _add_common(self, element: Any, unit: _Unit) -> None:
        """Connectors and parameter values."""
        channels = [unit.channels[name] for name in unit.used if not unit.channels[name].shape]
        connectors = add(element, "ssd:Connectors") if channels else None
        for channel in channels:
            connector = add(connectors, "ssd:Connector", name=channel.name, kind=channel.causality)
            measure = channel.measure if channel.type in REAL else None
            if channel.type != "Enumeration":  # which a tool then takes from the FMU
                add(connector, "ssc:" + _type(channel), unit=measure and measure.name)
            if measure:
                self._measures[measure.name] = measure
        if not unit.values:
            return
        binding = add(add(element, "ssd:ParameterBindings"), "ssd:ParameterBinding")
        values = add(
            add(binding, "ssd:ParameterValues"), "ssv:ParameterSet", version="1.0", name="values"
        )
        parameters = add(values, "ssv:Parameters")
        for name, value in unit.values.items():
            channel = unit.channels[name]
            kind = _type(channel)
            if kind == "Real":
                value = (value - channel.shift) / channel.scale
            elif kind == "Enumeration":
                value = next(item for item, number in channel.items.items() if number == value)
            else:
                value = _WRITTEN.get(kind, str)(value)
            add(add(parameters, "ssv:Parameter", name=name), "ssv:" + kind, value=value)


def _type(channel: Channel) -> str:
    return "Real" if channel.type in REAL else "Integer" if "Int" in channel.type else channel.type


def _own_channel(slot: Slot) -> Channel:
    channel = Channel(slot.name, 0, "Real", slot.kind, "continuous", None, unit=slot.unit)
    if slot.unit == "degC":
        channel.measure = Measure("degC", "K", 1.0, ZERO_CELSIUS)
    elif not slot.declaration.any_unit:
        channel.measure = Measure(slot.unit, slot.unit)
    return channel


def _add_connection(
    parent: Any, giver: _Unit, signal: str, taker: _Unit, name: str, slope: float, rest: float
) -> None:
    source, target = giver.channels[signal], taker.channels[name]
    # Between the FMUs' own numbers, the connection is factor * x + offset.
    factor = slope * source.scale / target.scale
    offset = (slope * source.shift + rest - target.shift) / target.scale
    usual, a, b = (1.0, 0.0), source.measure, target.measure
    if a and b:
        alike = dimension(a.unit) == dimension(b.unit)
        usual = (
            (a.factor / b.factor, (a.offset - b.offset) / b.factor) if alike else (np.nan, np.nan)
        )
    plain = np.allclose((factor, offset), usual, rtol=1e-12, atol=1e-12 * abs(target.shift))
    connection = add(
        parent,
        "ssd:Connection",
        startElement=giver.name,
        startConnector=signal,
        endElement=taker.name,
        endConnector=name,
        suppressUnitConversion=None if plain else True,
    )
    if not plain:
        add(connection, "ssc:LinearTransformation", factor=factor, offset=offset)
