"""The C of an exported FMU: the source of native simulation, the plant's tables, and `c/`."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import casadi as ca

from ...core.errors import listing
from ...core.graph import Graph, column, keys_in
from ...solvers.cosimulation.views import in_memory, memory_symbols
from ...solvers.simulation import codegen
from .description import indicator_name
from .interface import Interface

TOKEN_MARK = "@token@"
"""Stands where the FMU's token goes, which is a hash of all the rest."""

_FOLDER = Path(__file__).parents[1] / "c"
_HEAD = "#define EW_PRIVATE\n"


def sources(interface: Interface, fmi: int) -> dict[str, str]:
    """The translation units by file name."""
    kernel = interface.kernel
    files = ["instance.c", "running.c", "values.c", f"fmi{fmi}.c", "alike.c"]
    texts = [(_FOLDER / name).read_text(encoding="utf-8") for name in ["variables.h", *files]]
    extras = [_start_function(interface), *_derivative_functions(interface, fmi)]
    runtime, _, bodies = codegen.generate("extras", extras)
    defined = [codegen.model_function(function, bodies[function.name()]) for function in extras]
    units = {
        "plant.c": "\n".join(
            [_HEAD, codegen.main_source(kernel), texts[0], _tables(interface, fmi), *texts[1:]]
        ),
        "extras.c": "\n".join(
            [runtime, *(c.replace("static void model_", "void ew_", 1) for c in defined)]
        ),
    }
    if not kernel.method:
        units["stiff.c"] = _HEAD + codegen.stiff_source(kernel)
    return units


def _start_function(interface: Interface) -> ca.Function:
    kernel, model = interface.kernel, interface.model
    scalars = [*model.states, *model.algebraics, *model.discretes]
    starts = dict(zip(scalars, in_memory(kernel, [model.start]).elements(), strict=True))
    moving = [starts[scalar] for scalar in (*model.states, *model.algebraics)]
    first = [column(moving if model.states else [0, *moving])]
    first.append(column(starts[scalar] for scalar in kernel.memory.discretes))
    return ca.Function("start", memory_symbols(kernel), first)


def _derivative_functions(interface: Interface, fmi: int) -> list[ca.Function]:
    """Functions from a seed for each variable to a sensitivity for each, forwards and back."""
    kernel, model, entries = interface.kernel, interface.model, interface.entries
    count = len(entries) + len(kernel.switches.indicators) * (fmi == 3)
    seeds, initial = ca.SX.sym("seed", count), ca.SX.sym("initial")
    knowns = {
        entry.scalar: seeds[i]
        for i, entry in enumerate(entries)
        if entry.home in ("time", "states") or entry.role in ("input", "parameter")
    }
    symbols = column(scalar.symbol for scalar in knowns)

    def slopes(expressions: ca.SX) -> ca.SX:
        direction = column(knowns.values())
        if model.algebraics:
            residual = in_memory(kernel, [model.alg])
            pushed = ca.jtimes(residual, symbols, direction)
            direction = column([direction, -ca.solve(ca.jacobian(residual, model.z), pushed)])
        return ca.densify(ca.jtimes(expressions, column([symbols, model.z]), direction))

    # During initialisation, a calculated state moves with what its start value reads.
    starts = {s: v for s, v in interface.calculated_starts.items() if s.kind == "state"}
    followers = column(scalar.symbol for scalar in starts)
    values = in_memory(kernel, starts.values())
    for _ in starts:
        if not ca.depends_on(values, followers):
            break
        values = ca.substitute(values, followers, values)
    for scalar, change in zip(starts, slopes(values).elements() if starts else (), strict=True):
        knowns[scalar] = knowns[scalar] + ca.if_else(initial, change, 0)

    shown = [entry.scalar.value for entry in entries]
    shown += kernel.switches.indicators if fmi == 3 else []
    forward = slopes(in_memory(kernel, shown))
    arguments = [*memory_symbols(kernel), initial]
    functions = [ca.Function("forward", [*arguments, seeds], [_sparing_zeros(forward, seeds)])]
    if fmi == 3:
        weights = ca.SX.sym("weight", count)
        adjoint = ca.densify(ca.jtimes(forward, seeds, weights, True))
        adjoint = _sparing_zeros(ca.substitute(adjoint, seeds, 0 * seeds), weights)
        functions.append(ca.Function("adjoint", [*arguments, weights], [adjoint]))
    return functions


def _sparing_zeros(linear: ca.SX, seeds: ca.SX) -> ca.SX:
    """An expression that is linear in `seeds`, in which a zero seed cancels even an infinite slope,
    such as that of a root at zero.
    """
    graph = Graph(ca.cse(linear))
    seeded = graph.depends(set(keys_in(seeds)))
    bounded: list[bool] = []

    def replace(n: int, arguments: list[Any]) -> Any:
        op, operands = graph.ops[n], graph.operands[n]
        bounded.append(op not in _UNBOUNDED and all(bounded[i] for i in operands))
        if not seeded[n] or op not in (ca.OP_MUL, ca.OP_DIV):
            return None
        side = 0 if seeded[operands[0]] else 1
        if op == ca.OP_MUL and bounded[operands[1 - side]]:
            return None
        return ca.SX.binary(ca.OP_IF_ELSE_ZERO, arguments[side], ca.SX.binary(op, *arguments))

    return column(graph.rewrite(replace))


_UNBOUNDED = (ca.OP_DIV, ca.OP_INV, ca.OP_LOG, ca.OP_POW, ca.OP_CONSTPOW, ca.OP_SQRT)


def _tables(interface: Interface, fmi: int) -> str:
    kernel, model, switches = interface.kernel, interface.model, interface.kernel.switches
    variables = [
        f"{{{_text(e.scalar.name)}, IN_{e.home.upper()}, {e.index}, AS_{e.role.upper()}, "
        f"{_numbers([e.sign, e.start or 0.0, e.scalar.min, e.scalar.max])}}}"
        for e in interface.entries
    ]
    variables += [
        f"{{{_text(indicator_name(interface, i))}, IN_INDICATORS, {i}, AS_RESULT, 1, 0, 0, 0}}"
        for i in range(len(switches.indicators) if fmi == 3 else 0)
    ]
    checks = [
        f"{{{_text(listing(check.names, 3))}, {_text(check.message)}, {int(check.warn)}}}"
        for check in kernel.checks
    ]
    watched = []
    for place in switches.watched:
        read = (model.by_key.get(key) for key in keys_in(switches.definitions[place]))
        watched.append(listing(s.name for s in read if s and s.kind != "parameter") or "time")
    loops = {scalar.key for scalar in model.algebraics}
    constants = {
        "FMU_VERSION": fmi,
        "FMU_TOKEN": f'"{TOKEN_MARK}"',
        "FMU_START_TIME": f"({interface.start!r})",
        "FMU_TOLERANCE": interface.tolerance,
        "FMU_FIXED_STEP": interface.fixed_step,
        "FMU_EULER": int(interface.method == "euler"),
        "FMU_START_READS_LOOPS": int(not loops.isdisjoint(keys_in(model.start))),
        "FMU_LOOP": _text(listing(scalar.name for scalar in model.algebraics)),
        "FMU_DISCRETES": _text(listing(s.name for s in model.discretes or model.algebraics)),
        "NVARIABLE": len(variables),
        "NSTATE": len(model.states),
        "FIRST_STATE": 1,
        "NINDICATOR": len(switches.indicators),
        "NCHECK": len(checks),
    }
    return "\n".join(
        [
            *(f"#define {name} {value}" for name, value in constants.items()),
            _array("Variable", "VARIABLES", variables),
            _array("Check", "CHECKS", [*checks, "{0}"]),
            _array("char* const", "WATCHED", [*map(_text, watched), "0"]),
            _doubles("FLOOR", kernel.floor),
            _doubles("NOMINALS", [*(state.nominal or 1.0 for state in model.states), 0]),
            _series(interface),
        ]
    )


def _series(interface: Interface) -> str:
    arrays: dict[bytes, str] = {}
    lines, rows = [], []
    for scalar, track in interface.tracks.items():
        names = []
        for values in (track.times, track.values):
            if values.tobytes() not in arrays:
                arrays[values.tobytes()] = f"COLUMN{len(arrays)}"
                lines.append(_doubles(arrays[values.tobytes()], values.tolist()))
            names.append(arrays[values.tobytes()])
        rows.append(
            f"{{{_text(scalar.name)}, {interface.kernel.inputs.index(scalar)}, {', '.join(names)}, "
            f"{len(track.times)}, {_numbers([track.period, track.end])}}}"
        )
    return "\n".join([*lines, _array("Series", "SERIES", [*rows, "{0}"])])


def _array(kind: str, name: str, rows: list[str]) -> str:
    return f"static const {kind} {name}[] = {{\n  " + ",\n  ".join(rows) + "\n};"


def _doubles(name: str, values: Any) -> str:
    return _array("double", name, [_numbers(values[i : i + 8]) for i in range(0, len(values), 8)])


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(
        repr(float(v)) if math.isfinite(v) else "NAN" if v != v else "-INFINITY"[int(v > 0) :]
        for v in values
    )


def _text(text: str) -> str:
    """A C string literal. All but plain characters are escaped, so text stays text."""
    plain = b" .,:;_-+()[]='"
    escaped = (
        chr(byte) if byte < 128 and chr(byte).isalnum() or byte in plain else f"\\{byte:03o}"
        for byte in text.encode(errors="replace")[:400]
    )
    return f'"{"".join(escaped)}"'
