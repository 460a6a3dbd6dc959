"""An imported FMU as a component."""

from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import casadi as ca

from ..core.component import Component, contents
from ..core.declarations import (
    Declaration,
    Discrete,
    Input,
    Output,
    Parameter,
    Setting,
    State,
    Variable,
)
from ..core.errors import (
    InputError,
    ModelError,
    PlantWarning,
    UnknownAttribute,
    choose,
    listing,
    suggest,
)
from ..core.external import Terms, Unit, has_master
from ..core.graph import column
from ..core.scope import current_scope
from ..core.units import to_seconds
from ..inputs.timeline import Timeline
from .archive import MOST_BYTES, Archive
from .binaries import Binary
from .description import REAL, TEXT, Channel, Description
from .equations import Equations
from .exchange import Exchange
from .instance import Instance
from .stepping import SteppedFmu

MOST_SHOWN = 200
"""An FMU with more local variables than this has them recorded only on request."""

_KINDS = {"cs": "Co-Simulation", "me": "Model Exchange"}


class Fmu(Component):
    """An FMU of FMI 2 or 3. It is native code that runs in this process, so it must be trusted.

    `kind` is "cs" for Co-Simulation, the default where the FMU offers it, or "me" for Model
    Exchange, which joins the plant's own equations and so can be linearised and optimised. `step`
    is the communication step of a co-simulation.

    Variables keep their names: ``fmu.tank.T``, or ``fmu["der(x)"]``. Other keywords, or `values`
    for any name, give parameters, start values and defaults of inputs. Numbers are converted to SI
    and °C. `units` states units by name where the FMU gives none. `kelvin` is "temperature" or
    "difference", for all variables or by name, where the FMU does not say which its kelvin is.
    An archive that unpacks to more than `max_bytes` is refused.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | Archive,
        kind: str | None = None,
        step: Any = None,
        *,
        values: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
        kelvin: str | Mapping[str, str] | None = None,
        max_bytes: float = MOST_BYTES,
        **named: Any,
    ) -> None:
        given = {**(values or {}), **named}
        if not isinstance(kelvin, Mapping | None):
            choose(kelvin, ("temperature", "difference"), "kelvin")
        self._archive = archive = (
            path if isinstance(path, Archive) else Archive.open(path, max_bytes)
        )
        xml = archive.read("modelDescription.xml")
        self._description = description = Description(xml, archive.name, kelvin, units, given)
        self._kind = self._chosen_kind(kind)
        self._steps_itself = self._kind == "cs"
        self._step = None if step is None else to_seconds(step, "The step of an FMU")
        identifier = description.interfaces[self._kind].modelIdentifier
        self._binary = Binary(archive, description, identifier)
        self._experiment = self._default_experiment()
        self._title = description.model.modelName or identifier

        numeric = [channel for channel in description.channels.values() if channel.is_number]
        self._few = sum(channel.causality == "local" for channel in numeric) <= MOST_SHOWN
        for channel in description.channels.values():
            if (member := self._member(channel)) is not None:
                contents(self).add(channel.name, member)
        super().__init__(**dict(self._checked(name, value) for name, value in given.items()))
        unsure = [c.name for c in numeric if c.advice and c.causality in ("input", "output")]
        if unsure:
            advice = description.channels[unsure[0]].advice
            message = f"{listing(unsure)} of {archive.name} will stay in kelvin. {advice}"
            warnings.warn(message, PlantWarning, stacklevel=2)

    def _chosen_kind(self, kind: str | None) -> str:
        offered, name = self._description.interfaces, self._archive.name
        if not offered:
            raise InputError(f"{name} offers neither Co-Simulation nor Model Exchange.")
        if kind is None:
            return next(iter(offered))
        choose(kind, _KINDS, "kind")
        if kind not in offered:
            other = next(iter(offered))
            raise InputError(f"{name} offers only {_KINDS[other]}. Use kind={other!r}.")
        return kind

    def _default_experiment(self) -> dict[str, float]:
        stated = self._description.experiment
        start = stated.get("start", 0.0)
        experiment = {"start": start} if start else {}
        if 1e-13 <= stated.get("tolerance", 0.0) <= 0.1:
            experiment["tolerance"] = stated["tolerance"]
        if start < stated.get("stop", start) < float("inf"):
            experiment["stop"] = stated["stop"]
            if 1 <= (stated["stop"] - start) / (stated.get("step") or -1) <= 1e6:
                experiment["step"] = stated["step"]
        return experiment

    def _member(self, channel: Channel) -> Any:
        if channel.causality == "independent" or channel.type == "Clock":
            return None
        if not channel.is_number or channel.causality == "structuralParameter":
            return Setting(None, doc=channel.doc) if channel.takes_start else None
        internal = channel.name.startswith(("_", "der(", "$"))
        shown = channel.causality in ("input", "output") or (
            self._few and not internal and channel.variability in ("continuous", "discrete")
        )
        details: dict[str, Any] = {"size": channel.count if channel.shape else None}
        details.update(display=channel.display, nominal=channel.nominal, doc=channel.doc)
        start: Any = channel.start if channel.shape or not channel.start else channel.start[0]
        member: Declaration
        if channel.causality in ("input", "parameter"):
            numbers = channel.start or [0.0]
            if channel.min is not None and channel.min <= min(numbers):
                details["min"] = channel.min
            if channel.max is not None and channel.max >= max(numbers):
                details["max"] = channel.max
            start = 0.0 if start is None else start
            is_input = channel.causality == "input"
            kind = (
                functools.partial(Input, default=start)
                if is_input
                else functools.partial(Parameter, start)
            )
            member = kind(unit=channel.unit, **details)
        elif self._kind == "me" and channel in self._description.states:
            exact = channel.initial == "exact" and start is not None
            first = start if exact else functools.partial(_first_value, channel)
            member = State(first, channel.unit, **details)
        elif self._kind == "me" and channel.variability == "discrete" and shown:
            member = Discrete(functools.partial(_first_value, channel), channel.unit, **details)
        else:
            computed = Output if channel.causality == "output" else Variable
            member = computed(channel.unit, hidden=not shown, **details)
        member.any_unit, member.advice = channel.measure is None, channel.advice
        return member

    def _checked(self, name: str, value: Any) -> tuple[str, Any]:
        name = self._description.aliases.get(name, name)
        channel = self._description.channels.get(name)
        if channel is None:
            hint = suggest(name, self._description.channels)
            raise InputError(f"{self._archive.name} has no variable {name!r}.{hint}")
        if not channel.takes_start:
            raise InputError(f"{name} is calculated by {self._archive.name}, so it cannot be set.")
        if channel.items and isinstance(value, str):
            choose(value, channel.items, name)
            return name, channel.items[value]
        if channel.shape and channel.is_number and isinstance(value, list | tuple):
            while any(isinstance(item, list | tuple) for item in value):
                value = [element for row in value for element in row]
        if channel.type not in REAL and isinstance(value, float) and not value.is_integer():
            raise InputError(f"{name} is an {channel.type}, so it cannot be {value!r}.")
        return name, value

    def _assign(self, name: str, value: Any) -> None:
        """Give a value after the component was made. Text changes no structure, so it may be."""
        name, value = self._checked(name, value)
        if self._description.channels[name].is_number:
            contents(self).set(name, value)
        else:
            contents(self).settings[name] = value

    def __getitem__(self, name: str) -> Any:
        """A variable by its full name, or the elements ``name[1]``, ``name[2]``, ... as an array."""
        found = _lookup(self, str(name))
        return found if not isinstance(found, _Group) else found.array()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return _lookup(self, name)

    def __repr__(self) -> str:
        return f"<Fmu {self._archive.name}: FMI {self._description.fmi}, {_KINDS[self._kind]}>"

    def equations(self) -> Iterator[Any]:
        slots, channels = contents(self).slots, self._description.channels
        computed = [
            channels[name] for name, slot in slots.items() if slot.kind in ("output", "variable")
        ]
        if self._kind == "me":
            yield from self._equations(current_scope("An FMU"), computed)
        elif has_master():
            # The master drops these equations, and supplies the values.
            yield from (slots[channel.name].symbol == 0 for channel in computed)
        else:
            remedy = (
                'Import it with kind="me".'
                if "me" in self._description.interfaces
                else "Export it for Model Exchange, or search over simulations with ew.studies."
            )
            raise ModelError(
                f"The FMU {self._name()} is used for Co-Simulation, so it keeps its equations to "
                f"itself and can only be simulated. {remedy}"
            )

    def _name(self) -> str:
        path = contents(self).path
        return f"{path} ({self._archive.name})" if path else self._archive.name

    def _settings(self) -> dict[str, Any]:
        return {name: value for name, value in contents(self).settings.items() if value is not None}

    def _instance(self, clock: Callable[[float], str] | None = None) -> Instance:
        clock = clock or Timeline().text
        return Instance(self._description, self._binary, self._kind, self._name(), clock)

    @functools.cached_property
    def _equations(self) -> Equations:
        slots, channels = contents(self).slots, self._description.channels
        discretes = [channels[name] for name, slot in slots.items() if slot.kind == "discrete"]
        starts = {
            name: slot.values()
            for name, slot in slots.items()
            if slot.kind in ("discrete", "output", "variable")
            and slot.given is not slot.declaration.value
        }
        exchange = Exchange(
            self._description, self._instance, {**self._settings(), **starts}, discretes
        )
        return Equations(exchange, contents(self).get, self._name())

    @property
    def _hides_sensitivities(self) -> bool:
        return self._kind == "me" and self._equations.has_events()

    @functools.cached_property
    def _terms(self) -> Terms:
        interface = self._description.interfaces["cs"]
        kinds = {name: slot.kind for name, slot in contents(self).slots.items()}
        channels = [self._description.channels[name] for name in kinds]
        inputs = [name for name, kind in kinds.items() if kind == "input"]
        readable = [
            channel for channel in channels if kinds[channel.name] in ("output", "variable")
        ]
        usual = self._description.experiment.get("step") or float(
            interface.fixedInternalStepSize or 0
        )
        return Terms(
            inputs,
            [name for name, kind in kinds.items() if kind == "parameter"],
            frozenset(channel.name for channel in channels if channel.variability == "tunable"),
            {c.name: frozenset(inputs) if c.reads is None else c.reads for c in readable},
            frozenset(channel.name for channel in readable if channel.takes_start),
            frozenset(channel.name for channel in readable if channel.variability == "discrete"),
            frozenset(c.name for c in self._description.channels.values() if c.type in TEXT),
            self._step,
            usual if usual > 0 else None,
            interface.canHandleVariableCommunicationStepSize,
            interface.canGetAndSetFMUstate,
        )

    def _launch(self, clock: Callable[[float], str]) -> Unit:
        return SteppedFmu(self._instance(clock), self._settings())


def _first_value(channel: Channel, fmu: Fmu) -> ca.SX:
    """The start of a state or a discrete variable that the FMU works out itself."""
    exchange = fmu._equations.exchange
    is_state = channel in exchange.states
    group = exchange.states if is_state else list(exchange.discretes)
    first = sum(other.count for other in group[: group.index(channel)])
    return fmu._equations.first_values()[0 if is_state else 1][first : first + channel.count]


def _lookup(fmu: Fmu, name: str) -> Any:
    own = contents(fmu)
    name = fmu._description.aliases.get(name, name)
    if name in own.members:
        return own.get(name)
    if below := [member for member in own.members if member.startswith((name + ".", name + "["))]:
        elements = [f"{name}[{i}]" for i in range(len(below))]
        return column(map(own.get, elements)) if set(elements) == set(below) else _Group(fmu, name)
    if name in fmu._description.channels:
        raise UnknownAttribute(
            f"{name} is no number that can be connected. Read it with run.get()."
        )
    raise UnknownAttribute(f"{fmu._name()} has no variable {name!r}.{suggest(name, own.members)}")


class _Group:
    """The variables whose names begin alike. An index is the FMU's own, which may count from 1."""

    def __init__(self, fmu: Fmu, stem: str) -> None:
        vars(self).update(_fmu=fmu, _stem=stem)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return _lookup(self._fmu, f"{self._stem}.{name}")

    def __setattr__(self, name: str, value: object) -> None:
        self._fmu._assign(f"{self._stem}.{name}", value)

    def __getitem__(self, index: Any) -> Any:
        label = ",".join(map(str, index)) if isinstance(index, tuple) else index
        return _lookup(self._fmu, f"{self._stem}[{label}]")

    def array(self) -> Any:
        slots, stem = contents(self._fmu).slots, self._stem + "["
        names = [name for name in slots if name.startswith(stem) and "." not in name[len(stem) :]]
        return column(slots[name].symbol for name in names) if names else self

    def __repr__(self) -> str:
        return f"<the variables below {self._stem} of {self._fmu._name()}>"
