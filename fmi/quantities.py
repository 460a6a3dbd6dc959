"""From the units that an FMU or an SSP states to the units of a model."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

from ..core.errors import Error
from ..core.units import ZERO_CELSIUS, conversion, dimension, si_unit, unit_of
from .markup import BASES

_NAMED = {
    **dict.fromkeys(["degC", "°C", "Celsius", "celsius"], (1.0, ZERO_CELSIUS)),
    **dict.fromkeys(["degF", "°F"], (5 / 9, ZERO_CELSIUS - 160 / 9)),
}


@dataclass(frozen=True)
class Measure:
    """A stated unit: ``factor * value + offset`` is in `unit`, which is coherent SI with kelvin."""

    name: str
    unit: str
    factor: float = 1.0
    offset: float = 0.0


def measures(definitions: Any) -> dict[str, Measure]:
    """The units below a UnitDefinitions or Units element that have base units."""
    found = {}
    for unit in () if definitions is None else definitions.findall("Unit"):
        name, base = unit.get("name"), unit.find("BaseUnit")
        if base is None or name is None or name in _NAMED:
            continue
        exponents = tuple(sorted((b, int(base.get(b, 0))) for b in BASES if int(base.get(b, 0))))
        factor, offset = float(base.get("factor", 1)), float(base.get("offset", 0))
        if factor == 0 or not exponents and factor == 1:
            continue  # tools write an empty element for units that they do not know
        named = measure_named(name) if (factor, offset) == (1, 0) else None
        if named and dimension(named.unit) == exponents:
            found[name] = named  # some tools leave out the factor of 'bar' or 'kW'
        else:
            unit = "rad" if not exponents and base.get("rad") == "1" else unit_of(exponents)
            found[name] = Measure(name, unit, factor, offset)
    return found


@functools.cache
def measure_named(name: str) -> Measure | None:
    """A unit that is known only by its name."""
    if name in _NAMED:
        return Measure(name, "K", *_NAMED[name])
    try:
        dimension(name)
        return Measure(name, name) if name.strip() not in ("", "-") else None
    except Error:
        pass
    try:
        unit = si_unit(name).replace("degC", "K")
        return Measure(name, unit, *conversion(name, unit))
    except Error:
        return None
