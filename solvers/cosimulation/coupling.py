"""Who reads whom in a co-simulation, and so in which order the units go."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import casadi as ca
import numpy as np

from ...core.external import Terms
from ...core.graph import column, keys_in
from ...systems.model import Model, Scalar
from ...systems.ordering import strong_parts
from ...systems.system import dotted
from ..simulation.kernel import Kernel
from .views import in_memory, memory_symbols


def scalars_of(model: Model, path: str, names: Iterable[str]) -> list[Scalar]:
    return [scalar for name in names for scalar in model.find(dotted(path, name))]


class Seat:
    """A unit's place in the native run, which holds the unit's outputs as inputs of its own.

    Of the vector of the variables `outputs`, the elements `taken` go to `places` in the run's k.
    """

    def __init__(self, kernel: Kernel, path: str, part: Any) -> None:
        model, place = kernel.model, {scalar: i for i, scalar in enumerate(kernel.inputs)}
        self.path, self.part = path, part
        self.terms: Terms = part._terms
        readable = {name: scalars_of(model, path, [name]) for name in self.terms.feed_through}
        self.outputs = [name for name, found in readable.items() if any(s in place for s in found)]
        named = [(name, scalar) for name in self.outputs for scalar in readable[name]]
        self.taken = np.array([i for i, (_, s) in enumerate(named) if s in place], int)
        self.names = {scalar: name for name, scalar in named if scalar in place}
        self.places = np.array([place[scalar] for scalar in self.names], int)
        self.inputs = scalars_of(model, path, self.terms.inputs)
        followed = set().union(*(self.terms.feed_through[name] for name in self.outputs))
        self.followed = np.isin(
            [scalar.name for scalar in self.inputs],
            [scalar.name for scalar in scalars_of(model, path, followed)],
        )
        # A series that holds its values jumps only where a step ends anyway.
        held = set(kernel.inputs[kernel.ramps :])
        self.varying = np.array([scalar not in held for scalar in self.inputs], bool)
        values = in_memory(kernel, (scalar.value for scalar in self.inputs))
        self.input_function = ca.Function("inputs", memory_symbols(kernel), [values])
        parameters = column(s.value for s in scalars_of(model, path, self.terms.parameters))
        self.parameter_function = ca.Function("parameters", [model.p], [parameters])


class Coupling:
    """`seats` are in the order of feed-through. `signals` are the units' outputs that act on
    anything, at `places` in k; those in `loop` act on themselves with no state between.
    """

    def __init__(self, kernel: Kernel, parts: Mapping[str, Any]) -> None:
        model = kernel.model
        seats = [Seat(kernel, path, part) for path, part in parts.items()]
        source = {scalar.key: (n, scalar) for n, seat in enumerate(seats) for scalar in seat.names}
        leads = _instant_causes(model)

        def sources(scalars: Iterable[Scalar]) -> list[int]:
            return [key for key in _closure((s.value for s in scalars), leads) if key in source]

        acting = [model.ode, model.alg, model.start, *(s.value for t in seats for s in t.inputs)]
        acting += [cause for causes in leads.values() for cause in causes]
        keys = [key for key in keys_in(column(acting)) if key in source]
        self.signals = [source[key][1] for key in keys]
        self.places = np.array([kernel.inputs.index(scalar) for scalar in self.signals], int)
        self.moves_start = not source.keys().isdisjoint(keys_in(model.start))

        number = {key: i for i, key in enumerate(keys)}
        follows: list[list[int]] = []
        at_once: list[set[int]] = [set() for _ in seats]
        for key in keys:
            n, scalar = source[key]
            seat = seats[n]
            read = sources(
                scalars_of(model, seat.path, seat.terms.feed_through[seat.names[scalar]])
            )
            follows.append([number[other] for other in read])
            at_once[n].update(source[other][0] for other in read)
        self.loop = [
            self.signals[i]
            for part in strong_parts(follows)
            for i in part
            if len(part) > 1 or i in follows[i]
        ]
        # Data flow orders the units; where that is circular, feed-through does.
        needs = [sorted({source[key][0] for key in sources(seat.inputs)}) for seat in seats]
        prompt = [n for part in strong_parts([sorted(s) for s in at_once]) for n in sorted(part)]
        order = [n for part in strong_parts(needs) for n in sorted(part, key=prompt.index)]
        self.seats = [seats[n] for n in order]


def _instant_causes(model: Model) -> dict[int, list[Any]]:
    """The expressions that can change a loop's unknown, or an updated variable, at an instant."""
    causes: dict[int, list[Any]] = {scalar.key: [model.alg] for scalar in model.algebraics}
    for update in model.updates:
        for scalar, value in update.assignments.items():
            read = [value] if update.condition is None else [value, update.condition]
            causes.setdefault(scalar.key, []).extend(read)
    return causes


def _closure(expressions: Iterable[Any], leads: Mapping[int, list[Any]]) -> set[int]:
    found: set[int] = set()
    new = set(keys_in(column(expressions)))
    while new:
        found |= new
        new = set(keys_in(column(e for key in new for e in leads.get(key, ())))) - found
    return found
