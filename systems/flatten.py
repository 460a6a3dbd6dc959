"""From a plant to its flat `Model`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import casadi as ca

from ..core.clock import time
from ..core.component import Component
from ..core.errors import InputError, ModelError, listing
from ..core.external import substitute_in_order
from ..core.graph import column, keys_in, symbolic
from ..core.maths import SMOOTH
from ..core.ports import PowerPort
from ..core.slots import describe
from .diagnosis import Mismatch
from .equations import Equation
from .gathering import Gathered
from .model import Model, Scalar
from .ordering import match
from .solving import Solution, solve
from .statements import assign_levels
from .system import wiring


def flatten(
    plant: Component,
    *,
    free: Iterable[Any] = (),
    keep_widths: bool = False,
    open_buses: bool = False,
) -> Model:
    """Sort and solve a plant's equations.

    Whatever drove a variable named in `free` is dropped: a signal or a discrete variable becomes
    an input of the model, and a derived parameter an independent one. `keep_widths` leaves the
    marks of `core.maths.SMOOTH` in place. With `open_buses`, the balance of a bus that determines
    nothing goes to `Model.constraints` instead of being an error.
    """
    parts = Gathered(plant, keep_widths)
    scalars = parts.scalars
    named = {scalar.name: scalar for scalar in scalars.values()}
    title, experiment = wiring(plant).title, dict(wiring(plant).experiment)
    index = Model(title, named, parts.arrays, [], [], [], [], [], set(), {}, keep_widths)
    freed = {scalar for name in free for scalar in index.find(name)}
    derived = _follow_sources(parts)

    driven = {key for key, drive in parts.drives.items() if isinstance(drive.source, ca.SX)}
    unknowns = {
        key: scalar
        for key, scalar in scalars.items()
        if scalar.kind in ("rate", "variable", "output") or key in driven or scalar.name in derived
    }
    _release(parts, freed, unknowns)
    _check_symbols(parts)
    matched = _match(parts.equations, unknowns)
    used = set(matched.values())
    spare = [equation for equation in parts.equations if equation not in used]
    if len(matched) < len(unknowns) or not all(open_buses and _is_bus(e) for e in spare):
        kept = [e for e in parts.equations if e in used or not (open_buses and _is_bus(e))]
        raise Mismatch(kept, matched, unknowns, scalars, parts.networks).error()
    constants = {key for key, scalar in scalars.items() if scalar.kind == "parameter"}
    solution = solve(matched, unknowns, constants)

    def independent(kind: str) -> list[Scalar]:
        return [
            scalar
            for key, scalar in scalars.items()
            if key not in unknowns
            and kind == ("input" if scalar in freed and scalar.kind != "parameter" else scalar.kind)
        ]

    model = Model(
        title,
        named,
        parts.arrays,
        independent("state"),
        [scalars[key] for key in solution.iterated],
        independent("discrete"),
        independent("input"),
        independent("parameter"),
        derived,
        experiment,
        keep_widths,
        updates=parts.updates,
        checks=parts.checks,
        accounts=parts.accounts,
        constraints={equation.source: equation.residual for equation in spare},
    )
    _substitute(model, parts, solution)
    _check_constants(model, constants)
    assign_levels(model.updates, set(solution.iterated), set(keys_in(model.alg)))
    return model


def _follow_sources(parts: Gathered) -> set[str]:
    """Add the equations of connected signals, and of values that were given as expressions."""
    derived = set()
    for key, scalar in parts.scalars.items():
        drive = parts.drives.get(key)
        if (
            drive is not None
            and isinstance(drive.source, ca.SX)
            or drive
            and scalar.kind != "input"
        ):
            if not isinstance(drive.source, ca.SX | float):
                raise ModelError(f"A series can drive only an Input, which {scalar.name} is not.")
            owner = None if scalar.kind == "input" else scalar.owner
            source = f"the connection to {scalar.name}"
            parts.equations.append(Equation(scalar.symbol, drive.source, source, owner))
        elif drive is not None:
            scalar.given = drive.source
        elif scalar.kind in ("parameter", "input") and isinstance(scalar.given, ca.SX):
            source = f"the value of {scalar.name}"
            parts.equations.append(Equation(scalar.symbol, scalar.given, source))
            derived.add(scalar.name)
    return derived


def _release(parts: Gathered, freed: set[Scalar], unknowns: dict[int, Scalar]) -> None:
    """Drop the equation or the updates that set each freed scalar."""
    if not freed:
        return
    if states := [scalar.name for scalar in freed if scalar.kind in ("state", "rate")]:
        raise InputError(f"{listing(sorted(states))} is a state, so it cannot be set from outside.")
    matched = _match(parts.equations, unknowns)
    dropped = {matched.get(scalar.key) for scalar in freed}
    parts.equations = [equation for equation in parts.equations if equation not in dropped]
    for scalar in freed:
        unknowns.pop(scalar.key, None)
    for update in parts.updates:
        update.assignments = {s: v for s, v in update.assignments.items() if s not in freed}
    parts.updates = [update for update in parts.updates if update.assignments]


def _is_bus(equation: Equation) -> bool:
    return len(equation.ports) > 1 and isinstance(equation.ports[0], PowerPort)


def _match(equations: list[Equation], unknowns: dict[int, Scalar]) -> dict[int, Equation]:
    incidence = [[key for key in equation.keys if key in unknowns] for equation in equations]
    order = sorted(range(len(equations)), key=lambda i: (_is_bus(equations[i]), len(incidence[i])))
    matching = match(incidence, order)
    return {key: equations[matching[key]] for key in unknowns if key in matching}


def _check_symbols(parts: Gathered) -> None:
    allowed = {time.element_hash(), SMOOTH.element_hash(), *parts.scalars}
    for equation in parts.equations:
        if not allowed.issuperset(equation.keys):
            symbols = ca.symvar(column(equation.sides))
            stranger = next(s for s in symbols if s.element_hash() not in allowed)
            raise ModelError(
                f"{equation.source} reads {describe(stranger)}, which is not part of this plant. "
                "Add its component to the system first."
            )


def _substitute(model: Model, parts: Gathered, solution: Solution) -> None:
    """Put every expression of the model in terms of its independent variables."""
    starts = [
        scalar.given if scalar.given is not None else _first_guess(scalar)
        for scalar in (*model.states, *model.algebraics, *model.discretes)
    ]
    model.ode = column(parts.rates[state].symbol for state in model.states)
    model.alg, model.start = column(solution.residuals), column(starts)
    places: list[tuple[dict[Any, Any], Any]] = []
    places += [(vars(model), name) for name in ("ode", "alg", "start")]
    tables = [model.constraints]
    for update in model.updates:
        places += [(vars(update), name) for name in ("condition", "period", "offset")]
        tables.append(update.assignments)  # type: ignore[arg-type]
    for check in model.checks:
        places += [(vars(check), name) for name in ("value", "min", "max", "where")]
    for account in model.accounts.values():
        places.append((vars(account), "stored"))
        tables += [account.flows, account.mass]
    places += [(table, name) for table in tables for name in table]
    places = [(table, name) for table, name in places if table[name] is not None]

    symbols = [parts.scalars[key].symbol for key in solution.definitions]
    definitions = list(solution.definitions.values())
    if not model.keeps_widths:
        symbols, definitions = [SMOOTH, *symbols], [ca.SX(0), *definitions]
    expressions = [symbolic(table[name]) for table, name in places]
    if symbols:
        definitions, expressions = substitute_in_order(symbols, definitions, expressions)
    for (table, name), expression in zip(places, expressions, strict=True):
        table[name] = expression
    values = dict(zip(reversed(solution.definitions), reversed(definitions), strict=False))
    for key, scalar in parts.scalars.items():
        scalar.value = values.get(key, scalar.symbol)
    known = {time.element_hash(), SMOOTH.element_hash(), *parts.scalars}
    for symbol in ca.symvar(column(expressions)):
        if symbol.element_hash() not in known:
            raise ModelError(f"{describe(symbol)} is read, but is not part of {model.name}.")


def _first_guess(scalar: Scalar) -> float:
    if scalar.kind in ("state", "discrete"):
        raise ModelError(f"{scalar.name} needs a start value.")
    # Not zero, where products, roots and logarithms have no usable slope.
    typical = 20.0 if scalar.unit == "degC" else scalar.nominal or 1.0
    return (
        typical if scalar.min < typical < scalar.max else min(max(typical, scalar.min), scalar.max)
    )


def _check_constants(model: Model, constants: set[int]) -> None:
    model.derived -= {scalar.name for scalar in (*model.parameters, *model.inputs)}
    derived = (model.scalars[name] for name in model.derived)
    fixed = [(f"The parameter {s.name}", s.value) for s in derived if s.kind == "parameter"]
    for update in model.updates:
        if update.period is not None:
            fixed.append((f"The period of {update.source}", column([update.period, update.offset])))
    for what, value in fixed:
        for symbol in ca.symvar(value):
            key = symbol.element_hash()
            if key not in constants or model.by_key[key] in model.algebraics:
                raise ModelError(
                    f"{what} may depend only on parameters that do not depend on it, but it reads "
                    f"{describe(symbol)}. Use an Input for a value that varies."
                )
