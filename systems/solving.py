"""Sorting equations into blocks, and solving symbolically what can be."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import casadi as ca

from ..core.errors import ModelError, listing
from ..core.external import substitute_in_order
from ..core.graph import Affine, Graph, column, keys_in
from .equations import Equation
from .model import Scalar
from .ordering import strong_parts

_LARGEST_SYMBOLIC_LOOP = 6
_ZERO = ca.SX(0)


@dataclass
class Solution:
    """Unknowns by key. Each definition reads only those before it, and the `iterated` ones."""

    definitions: dict[int, ca.SX] = field(default_factory=dict)
    iterated: list[int] = field(default_factory=list)
    residuals: list[ca.SX] = field(default_factory=list)


def solve(
    matched: Mapping[int, Equation], unknowns: Mapping[int, Scalar], constants: Collection[int]
) -> Solution:
    """Solve a complete matching of unknowns to equations. `constants` are the parameters' keys."""
    keys = list(matched)
    place = {key: i for i, key in enumerate(keys)}
    needs = [[place[other] for other in matched[key].keys if other in place] for key in keys]
    solution = Solution()
    for part in strong_parts(needs):
        block = [keys[i] for i in part]
        value = _isolate(matched[block[0]], block[0], None) if len(block) == 1 else None
        if value is not None:
            solution.definitions[block[0]] = value
        else:
            _solve_loop([matched[key] for key in block], block, unknowns, constants, solution)
    return solution


def _isolate(equation: Equation, key: int, constants: Collection[int] | None) -> ca.SX | None:
    """The unknown from an equation that is affine in it. With `constants`, only if that divides
    by nothing but them, as a variable may pass through zero.
    """
    if (value := equation.explicit(key)) is not None:
        return value
    slope = rest = zero = _ZERO
    for side, keys, op in zip(
        equation.sides, equation.side_keys, (ca.OP_ADD, ca.OP_SUB), strict=True
    ):
        form: Affine | None = Graph(side).affine({key})[0] if key in keys else {None: side}
        if form is None:
            return None
        slope = ca.SX.binary(op, slope, form.get(key, zero))
        rest = ca.SX.binary(ca.OP_ADD + ca.OP_SUB - op, rest, form.get(None, zero))
    if slope.is_zero():
        return None
    if constants is not None and any(other not in constants for other in keys_in(slope)):
        return None
    return ca.SX.binary(ca.OP_DIV, rest, slope)


def _solve_loop(
    equations: list[Equation],
    block: list[int],
    unknowns: Mapping[int, Scalar],
    constants: Collection[int],
    solution: Solution,
) -> None:
    torn, inner, left_over = _tear(equations, block, unknowns, constants)
    residuals = column(equation.residual for equation in left_over)
    if inner:
        symbols = [unknowns[key].symbol for key in inner]
        residuals = substitute_in_order(symbols, list(inner.values()), [residuals])[1][0]
    forms = [form for form in Graph(residuals).affine(set(torn)) if form is not None]
    if len(forms) == len(torn) <= _LARGEST_SYMBOLIC_LOOP:
        matrix = ca.blockcat([[form.get(key, ca.SX(0)) for key in torn] for form in forms])
        if _singular(matrix):
            raise ModelError(
                f"The equations of {listing(dict.fromkeys(e.source for e in equations), 4)} do "
                f"not determine {listing(unknowns[key].name for key in block)}: they repeat or "
                "contradict one another. In a fluid network, each loop and branch needs one pump, "
                "valve or draw that sets its flow."
            )
        rest = column(-form.get(None, ca.SX(0)) for form in forms)
        values = ca.densify(ca.solve(ca.sparsify(matrix), rest)).elements()
        solution.definitions.update(zip(torn, values, strict=True))
    else:
        solution.iterated += torn
        solution.residuals += residuals.elements()
    solution.definitions.update(inner)


def _singular(matrix: ca.SX) -> bool:
    if ca.sprank(ca.sparsify(matrix)) < matrix.size1():
        return True
    return bool(matrix.is_constant() and float(ca.det(matrix)) == 0)


def _tear(
    equations: list[Equation],
    block: list[int],
    unknowns: Mapping[int, Scalar],
    constants: Collection[int],
) -> tuple[list[int], dict[int, ca.SX], list[Equation]]:
    """Choose few unknowns to iterate on, such that the others follow from them one by one."""
    members = set(block)
    waiting = {equation: [key for key in equation.keys if key in members] for equation in equations}
    readers = defaultdict(list)
    for equation, keys in waiting.items():
        for key in keys:
            readers[key].append(equation)
    uses = Counter(key for keys in waiting.values() for key in keys)
    # An unknown with a guess is where the author expects iteration.
    candidates = sorted(block, key=lambda k: (unknowns[k].given is None, -uses[k]))
    torn: list[int] = []
    inner: dict[int, ca.SX] = {}
    for candidate in candidates:
        if candidate in inner:
            continue
        torn.append(candidate)
        known = [candidate]
        while known:
            key = known.pop()
            for equation in readers[key]:
                if equation not in waiting:
                    continue
                keys = waiting[equation]
                keys.remove(key)
                if len(keys) == 1 and keys[0] not in inner:
                    value = _isolate(equation, keys[0], constants)
                    if value is not None:
                        inner[keys[0]] = value
                        known.append(keys[0])
                        del waiting[equation]
    return torn, inner, list(waiting)
