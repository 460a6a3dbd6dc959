"""The XML of an exported FMU: its model description and its build description."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any
from xml.etree import ElementTree

from ... import __version__
from ...core.units import display_conversion
from ..markup import add, base_unit, serialised
from .interface import Entry, Interface

_PART = r"[A-Za-z_][A-Za-z0-9_]*(\[\d+\])?"
_DOTTED = rf"{_PART}(\.{_PART})*"
_STRUCTURED = re.compile(rf"{_DOTTED}|der\({_DOTTED}\)")
_CATEGORIES = {
    "logEvents": "Each change of a discrete variable",
    "logStatusWarning": "A variable has left its range of validity",
    "logStatusError": "A call has failed",
}


def model_description(
    interface: Interface, fmi: int, identifier: str, token: str, doc: str, sources: list[str]
) -> bytes:
    entries, indicators = interface.entries, len(interface.kernel.switches.indicators)
    structured = all(_STRUCTURED.fullmatch(entry.scalar.name) for entry in entries)
    root = add(
        None,
        "fmiModelDescription",
        fmiVersion=f"{fmi}.0",
        modelName=interface.model.name,
        **{"guid" if fmi == 2 else "instantiationToken": token},
        description=doc or None,
        generationTool=f"enerweave {__version__}",
        variableNamingConvention="structured" if structured else "flat",
        numberOfEventIndicators=indicators if fmi == 2 else None,
    )
    _add_interfaces(root, interface, fmi, identifier, sources)
    _add_units(root, entries)
    categories = add(root, "LogCategories")
    for name, meaning in _CATEGORIES.items():
        add(categories, "Category", name=name, description=meaning)
    add(
        root,
        "DefaultExperiment",
        startTime=interface.start,
        stopTime=interface.stop,
        tolerance=interface.tolerance,
        stepSize=interface.step or interface.fixed_step or None,
    )
    variables = add(root, "ModelVariables")
    assigned = {scalar for update in interface.model.updates for scalar in update.assignments}
    for reference, entry in enumerate(entries):
        _add_variable(variables, entry, reference, fmi, entry.scalar in assigned)
    # FMI 3 wants each indicator to be a variable; they follow the others in `VARIABLES`.
    for i in range(indicators if fmi == 3 else 0):
        name, doc = indicator_name(interface, i), "Turns negative at an event"
        add(variables, "Float64", name=name, valueReference=len(entries) + i, description=doc)
    structure = _add_structure(root, interface, fmi)
    for i in range(indicators if fmi == 3 else 0):
        add(structure, "EventIndicator", valueReference=len(entries) + i)
    return serialised(root)


def indicator_name(interface: Interface, index: int) -> str:
    name = f"_indicator[{index}]"
    while name in interface.model.scalars:
        name = "_" + name
    return name


def _add_interfaces(
    root: ElementTree.Element, interface: Interface, fmi: int, identifier: str, sources: list[str]
) -> None:
    state = "state" if fmi == 2 else "State"
    for tag in ("ModelExchange", "CoSimulation"):
        flags = {f"canGetAndSetFMU{state}": True, f"canSerializeFMU{state}": True}
        # Model Exchange holds an Euler step's slope, which no partial derivative describes.
        if tag == "CoSimulation" or interface.method != "euler":
            flags["providesDirectionalDerivative" + "s" * (fmi == 3)] = True
            if fmi == 3:
                flags["providesAdjointDerivatives"] = True
        if fmi == 2:
            flags["canNotUseMemoryManagementFunctions"] = True
        if tag == "CoSimulation":
            flags["canHandleVariableCommunicationStepSize"] = True
            if fmi == 2:
                flags["canInterpolateInputs"] = True
        elif fmi == 3:
            flags["needsCompletedIntegratorStep"] = True
        element = add(root, tag, modelIdentifier=identifier, **flags)
        if fmi == 2:
            files = add(element, "SourceFiles")
            for name in sources:
                add(files, "File", name=name)


def _add_units(root: ElementTree.Element, entries: list[Entry]) -> None:
    displays: dict[str, set[str]] = {}
    for scalar in (entry.scalar for entry in entries):
        displays.setdefault(scalar.unit, set()).update(filter(None, [scalar.display]))
    definitions = add(root, "UnitDefinitions")
    for unit, shown in displays.items():
        element = add(definitions, "Unit", name=unit)
        if (base := base_unit(unit)) is not None:
            add(element, "BaseUnit", **base)
        for display in sorted(shown):
            factor, offset = display_conversion(unit, display)
            add(element, "DisplayUnit", name=display, factor=factor, offset=offset or None)


def _add_variable(
    parent: ElementTree.Element, entry: Entry, reference: int, fmi: int, jumps: bool
) -> None:
    scalar = entry.scalar
    head = {
        "name": scalar.name,
        "valueReference": reference,
        "description": scalar.doc or None,
        "causality": entry.causality,
        "variability": entry.variability,
        "initial": "exact" if entry.role == "start" else None,
    }
    temperature = scalar.unit in ("degC", "K")
    details = {
        "quantity": "ThermodynamicTemperature" if temperature else None,
        "unit": scalar.unit,
        "displayUnit": scalar.display or None,
        "relativeQuantity": scalar.unit == "K" or None,
        "min": scalar.min if math.isfinite(scalar.min) else None,
        "max": scalar.max if math.isfinite(scalar.max) else None,
        "nominal": scalar.nominal,
        "start": entry.start,
        # FMI 2 counts variables from 1, and the states follow time.
        "derivative": entry.index + 1 + (fmi == 2) if entry.home == "rates" else None,
        "reinit": entry.home == "states" and jumps or None,
    }
    if fmi == 2:
        add(add(parent, "ScalarVariable", **head), "Real", **details)
    else:
        add(parent, "Float64", **head, **details)


def _add_structure(root: ElementTree.Element, interface: Interface, fmi: int) -> Any:
    entries = interface.entries
    number = {entry: i + (fmi == 2) for i, entry in enumerate(entries)}
    between, at_events, at_start = interface.dependencies()
    known = {e for e in entries if e.home in ("time", "states") or e.role == "input"}
    inputs = {e for e in entries if e.role == "input"}
    if fmi == 3:
        known |= {e for e in entries if e.role == "parameter"}
    given = {e for e in entries if e.home == "time" or e.start is not None}

    outputs = {
        e: between[e] & known | at_events[e] & inputs for e in entries if e.causality == "output"
    }
    rates = {e: between[e] & known for e in entries if e.home == "rates"}
    initial = {
        e: at_start[e] & given
        for e in entries
        if e not in given
        and (e.causality in ("output", "calculatedParameter") or e.home in ("states", "rates"))
    }

    def numbers(read: Iterable[Entry]) -> str:
        return " ".join(map(str, sorted(number[entry] for entry in read)))

    structure = add(root, "ModelStructure")
    for group, tag, unknowns in (
        ("Outputs", "Output", outputs),
        ("Derivatives", "ContinuousStateDerivative", rates),
        ("InitialUnknowns", "InitialUnknown", initial),
    ):
        parent = add(structure, group) if fmi == 2 and unknowns else structure
        for entry, read in unknowns.items():
            if fmi == 2:
                add(parent, "Unknown", index=number[entry], dependencies=numbers(read))
            else:
                add(parent, tag, valueReference=number[entry], dependencies=numbers(read))
    return structure


def build_description(identifier: str, sources: list[str]) -> bytes:
    root = add(None, "fmiBuildDescription", fmiVersion="3.0")
    configuration = add(root, "BuildConfiguration", modelIdentifier=identifier)
    files = add(configuration, "SourceFileSet", language="C99")
    for name in sources:
        add(files, "SourceFile", name=name)
    return serialised(root)
