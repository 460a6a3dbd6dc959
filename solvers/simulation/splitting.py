"""Cutting a long generated function into short ones, as compile time grows faster than length."""

from __future__ import annotations

import re

_LONGEST_WHOLE = 2500
_PIECE = 150
_VARIABLE = re.compile(r"\ba\d+\b")


def c_function(name: str, parameters: dict[str, str], body: str) -> str:
    """A static C function. `body` is CasADi's: declarations, then one assignment a line."""
    signature = ", ".join(f"{kind} {parameter}" for parameter, kind in parameters.items())
    lines = [line for line in body.splitlines() if "=" in line]
    if len(lines) <= _LONGEST_WHOLE:
        return f"static void {name}({signature}) {{\n{body}}}\n"
    pieces, calls = [], []
    live: set[str] = set()
    places: dict[str, int] = {}
    for start in reversed(range(0, len(lines), _PIECE)):
        text, live = _piece(lines[start : start + _PIECE], live, places)
        head = (
            f"static __attribute__((noinline)) void {name}_{start}({signature}, double* restrict w)"
        )
        pieces.append(f"{head} {{\n{text}\n}}\n")
        calls.append(f"  {name}_{start}({', '.join(parameters)}, w);\n")
    whole = f"static void {name}({signature}) {{\n  double w[{len(places) + 1}];\n"
    return "".join([*pieces, whole, *reversed(calls), "}\n"])


def _piece(
    lines: list[str], needed_after: set[str], places: dict[str, int]
) -> tuple[str, set[str]]:
    """A piece's text, and the variables needed before it. They pass between pieces through `w`."""
    written: dict[str, None] = {}
    loaded: dict[str, None] = {}
    for line in lines:
        target, _, value = line.strip().partition("=")
        loaded.update(dict.fromkeys(v for v in _VARIABLE.findall(value) if v not in written))
        if _VARIABLE.fullmatch(target):
            written[target] = None

    def slot(variable: str) -> str:
        return f"w[{places.setdefault(variable, len(places))}]"

    declared = [f"{v}={slot(v)}" if v in loaded else v for v in {**loaded, **written}]
    stores = [f"  {slot(v)}={v};" for v in written if v in needed_after]
    needed_after.difference_update(written)
    needed_after.update(loaded)
    return "\n".join(
        [f"  double {', '.join(declared or ['unused'])};", *lines, *stores]
    ), needed_after
