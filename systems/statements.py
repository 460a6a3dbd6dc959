"""Turning `when`, `every` and `within` into the updates and checks of a model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

import casadi as ca

from ..core.errors import ModelError, suggest
from ..core.graph import column, keys_in
from ..core.slots import Slot, is_sequence
from ..core.statements import Every, When, Within
from ..core.units import to_number
from .model import Check, Scalar, Update
from .ordering import strong_parts

_LOGICAL = (ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_AND, ca.OP_OR, ca.OP_NOT)


def updates_of(
    statement: When | Every,
    name: str,
    source: str,
    slots: Mapping[str, Slot],
    scalars: Mapping[int, Scalar],
) -> list[Update]:
    """One update, or one for each element of an array condition."""
    targets: list[list[tuple[Scalar, ca.SX]]] = []
    for target, value in statement.updates.items():
        slot = slots.get(target)
        if slot is None or slot.kind not in ("discrete", "state"):
            allowed = [n for n, slot in slots.items() if slot.kind in ("discrete", "state")]
            hint = f" It is declared as {slot.kind}." if slot else suggest(target, allowed)
            raise ModelError(f"{source} updates {target!r}, which is no Discrete or State.{hint}")
        values = _spread(value, len(slot.keys), slot.unit, f"The new value of {slot.path}")
        targets.append([(scalars[key], v) for key, v in zip(slot.keys, values, strict=True)])
    together = dict(pair for target in targets for pair in target)
    if isinstance(statement, Every):
        period, offset = ca.SX(statement.period), ca.SX(statement.offset)
        return [Update(name, source, together, period=period, offset=offset)]
    conditions = [_condition(item, source) for item in column([statement.condition]).elements()]
    if len(conditions) == 1:
        return [Update(name, source, together, conditions[0])]
    if any(len(target) != len(conditions) for target in targets):
        raise ModelError(
            f"A when() of {source} has {len(conditions)} conditions, so it must update arrays of "
            "that size. Join them with ew.any_of or ew.all_of."
        )
    return [
        Update(f"{name}[{i}]", source, dict(target[i] for target in targets), condition)
        for i, condition in enumerate(conditions)
    ]


def _condition(condition: ca.SX, source: str) -> ca.SX:
    if condition.is_constant():
        raise ModelError(
            f"The condition of a when() in {source} is always {bool(float(condition))}, so it "
            "never switches. Check it for a slip, such as comparing a variable with itself."
        )
    return condition if condition.op() in _LOGICAL else condition != 0


def _spread(value: Any, count: int, unit: str, what: str) -> list[ca.SX]:
    items = value if is_sequence(value) else [value]
    numbers = (v if isinstance(v, ca.SX | bool) else to_number(v, unit, what) for v in items)
    elements = column(numbers).elements()
    if len(elements) not in (1, count):
        raise ModelError(f"{what} has {len(elements)} elements, but {count} are needed.")
    return list(elements * count if len(elements) == 1 else elements)


def check_of(statement: Within, source: str, scalars: Mapping[int, Scalar]) -> Check:
    value = column(statement.value if is_sequence(statement.value) else [statement.value])
    found = [scalars.get(element.element_hash()) for element in value.elements()]
    names = [scalar.name if scalar else f"A value in {source}" for scalar in found]
    units = [scalar.unit for scalar in found if scalar]
    unit = units[0] if units else "1"
    low, high, where = (
        None if item is None else column(_spread(item, len(found), unit, f"A limit in {source}"))
        for item in (statement.min, statement.max, statement.where)
    )
    return Check(names, unit, value, low, high, where, statement.message, statement.warn)


def assign_levels(updates: list[Update], loop_keys: Collection[int], loop_reads: set[int]) -> None:
    """Order simultaneous updates by data flow, and by declaration where that is circular.

    To read one of `loop_keys`, the unknowns of algebraic loops, is to read all of `loop_reads`.
    """

    def reads(expressions: Any) -> set[int]:
        keys = set(keys_in(column(expressions)))
        return keys if keys.isdisjoint(loop_keys) else keys | loop_reads

    in_values = [reads(update.assignments.values()) for update in updates]
    in_condition = [set() if u.condition is None else reads([u.condition]) for u in updates]
    in_all = [a | b for a, b in zip(in_values, in_condition, strict=True)]

    def parts(members: list[int], read: list[set[int]]) -> list[list[int]]:
        writers = defaultdict(list)
        for place, member in enumerate(members):
            for scalar in updates[member].assignments:
                writers[scalar.key].append(place)
        needs = [sorted({w for key in read[m] for w in writers.get(key, ())}) for m in members]
        return [[members[place] for place in part] for part in strong_parts(needs)]

    written: dict[int, int] = {}
    last_read: dict[int, int] = {}
    setters: dict[int, str] = {}
    for outer in parts(list(range(len(updates))), in_all):
        for index in (member for part in parts(outer, in_values) for member in part):
            update = updates[index]
            writes = [scalar.key for scalar in update.assignments]
            after = [written[key] + 1 for key in (*in_all[index], *writes) if key in written]
            update.level = max([0, *after, *(last_read.get(key, 0) for key in writes)])
            if update.condition is not None:
                earlier = (setters[key] for key in in_condition[index] if key in setters)
                update.defers = any(owner != update.name.rpartition(".")[0] for owner in earlier)
            written.update(dict.fromkeys(writes, update.level))
            setters.update({s.key: s.owner for s in update.assignments if s.kind == "discrete"})
            for key in in_values[index]:
                last_read[key] = max(last_read.get(key, 0), update.level)
