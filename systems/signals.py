"""The rules for connecting signals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import casadi as ca

from ..core.component import Contents
from ..core.errors import ModelError
from ..core.graph import Graph
from ..core.slots import Slot, describe, owner_of
from ..core.units import Dimension, combine, dimension, unit_of

_CELSIUS, _KELVIN = dimension("degC"), dimension("K")


@dataclass(frozen=True, eq=False)
class Drive:
    """One element of an input, and what feeds it: an expression, a number or a series."""

    slot: Slot
    index: int
    source: Any

    @property
    def target(self) -> str:
        return self.slot.element_name(self.index)

    def clash(self, other: Drive) -> ModelError:
        first, second = (_source_text(drive.source) for drive in (self, other))
        return ModelError(
            f"{self.target} is driven twice, by {first} and by {second}. Remove one connection, "
            "or connect their sum."
        )


def _source_text(source: Any) -> str:
    if isinstance(source, ca.SX):
        return describe(source) if source.is_symbolic() else "an expression"
    return repr(source) if isinstance(source, float) else "a series"


def receivers(end: Any, system: Contents) -> list[tuple[Slot, int]] | None:
    """The elements of `end`, if a connection made in `system` may drive them all."""
    if not (isinstance(end, ca.SX) and end.is_symbolic()):
        return None
    found = []
    for element in end.elements():
        owner = owner_of(element)
        if owner is None:
            return None
        slot = owner[0]
        if slot.kind not in (("output", "variable") if slot.owner is system else ("input",)):
            return None
        found.append(owner)
    return found


def drives(source: Any, target: Any, system: Contents) -> list[Drive]:
    """Check one connection between signals, given in either order."""
    elements = receivers(target, system)
    if elements is None and (elements := receivers(source, system)) is not None:
        source, target = target, source
    if elements is None:
        raise ModelError(
            f"Cannot connect {_end_text(source)} to {_end_text(target)}: one of them must be an "
            "Input. To set a parameter, give it when the component is made."
        )
    if not isinstance(source, ca.SX):
        slot = elements[0][0]
        probe = Slot(slot.owner, slot.name, slot.declaration)
        probe.given = source
        values = probe.values()
        return [Drive(slot, index, values[index]) for slot, index in elements]
    sources = source.elements() * (len(elements) if source.numel() == 1 else 1)
    if len(sources) != len(elements):
        raise ModelError(
            f"Cannot connect {_end_text(source)}, with {len(sources)} elements, to "
            f"{elements[0][0].path}, with {len(elements)}. Pick elements by index, as in T[0]."
        )
    found = [Drive(*element, value) for element, value in zip(elements, sources, strict=True)]
    for drive in found:
        _check_unit(drive)
    return found


def _end_text(end: Any) -> str:
    if isinstance(end, ca.SX) and end.numel() and end.is_symbolic():
        owner = owner_of(end[0])
        if owner:
            return f"the {owner[0].kind} {owner[0].path}"
    return "an expression" if isinstance(end, ca.SX) else f"a {type(end).__name__}"


def _check_unit(drive: Drive) -> None:
    given, wanted = _dimension_of(drive.source), dimension(drive.slot.unit)
    if given is None or given == wanted or drive.slot.declaration.any_unit:
        return
    owner = owner_of(drive.source) if drive.source.is_symbolic() else None
    unit = owner[0].unit if owner else "degC" if given == _CELSIUS else unit_of(given)
    advice = "Connect a signal of the same quantity."
    if {given, wanted} == {_CELSIUS, _KELVIN}:
        advice = "'degC' is a temperature and 'K' a difference of two."
    advice = drive.slot.declaration.advice or (owner and owner[0].declaration.advice) or advice
    raise ModelError(
        f"Cannot connect {_source_text(drive.source)}, in {unit!r}, to {drive.target}, in "
        f"{drive.slot.unit!r}. {advice}"
    )


def _dimension_of(source: ca.SX) -> Dimension | None:
    """The dimension of an expression, or None where a bare number leaves it open."""
    if source.is_symbolic():
        owner = owner_of(source)
        return dimension(owner[0].unit) if owner and not owner[0].declaration.any_unit else None
    graph = Graph(source)
    found: list[Dimension | None] = []
    for node, op, operands in zip(graph.nodes, graph.ops, graph.operands, strict=True):
        known = [found[operand] for operand in operands]
        found.append(_dimension_of(node) if op == ca.OP_INPUT else _propagate(op, known))
    return found[graph.outputs[0]]


def _propagate(op: int, operands: list[Dimension | None]) -> Dimension | None:
    known = [operand for operand in operands if operand is not None]
    if op in (ca.OP_LT, ca.OP_LE, ca.OP_AND, ca.OP_OR, ca.OP_NOT):
        return ()
    if op in (ca.OP_NEG, ca.OP_FABS) and _CELSIUS not in known:
        return operands[0]
    if op in (ca.OP_ADD, ca.OP_SUB, ca.OP_FMIN, ca.OP_FMAX) and known:
        if _CELSIUS in known:
            if op == ca.OP_SUB and operands == [_CELSIUS, _CELSIUS]:
                return _KELVIN
            return _CELSIUS if operands == [_CELSIUS, _KELVIN] else None
        if known[0] != known[-1]:
            units = " and ".join(repr(unit_of(operand)) for operand in known)
            raise ModelError(f"A connected expression adds or compares {units}.")
        return None if known == [_KELVIN] else known[0]
    if op in (ca.OP_MUL, ca.OP_DIV) and len(known) == 2 and _CELSIUS not in known:
        return combine(known[0], known[1], 1 if op == ca.OP_MUL else -1)
    return None
