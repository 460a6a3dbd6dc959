"""A planned run at its nodes and quadrature points, and the result that it makes."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from ...core.graph import column, keys_in
from ...core.maths import SMOOTH
from ...systems.model import ORIGIN_NAMES, Model, Scalar
from ..simulation.calls import Call
from ..simulation.recording import is_flow, recorded
from ..simulation.result import Result, Signal
from ..simulation.start import Snapshot
from .scenario import Scenario


@dataclass(frozen=True)
class Course:
    """Each row of `nodes` and `points` holds the model's t, x, z, d and u at one time.

    `weights` has a row for each interval between nodes, with the seconds that each of its points
    stands for. The plan says nothing of what depends on the scalars in `unknown`. `outputs` may
    give other expressions for the recorded variables, such as smoothed ones.
    """

    nodes: np.ndarray
    points: np.ndarray
    weights: np.ndarray
    unknown: Collection[Scalar] = ()
    outputs: Any = None


def arguments(model: Model) -> ca.SX:
    """The symbols of a row of a `Course`."""
    return ca.vertcat(model.t, model.x, model.z, model.d, model.u)


def evaluate(model: Model, expressions: Any, rows: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Flat expressions at each row of t, x, z, d and u, with one `p` or a row of it for each."""
    stacked = column(expressions)
    function = ca.Function("rows", [arguments(model), model.p, SMOOTH], [stacked])
    mapped = Call(function.map(len(rows), [False, p.ndim == 1, True], [False]))
    return mapped(rows.ravel(), p.ravel(), 0.0)[0].reshape(len(rows), stacked.numel())


def result_of(scenario: Scenario, course: Course, solver: str) -> Result:
    """The plant's variables at the nodes, with their integrals by the course's own quadrature."""
    flat, model, p = scenario.flat, scenario.flat.model, scenario.p
    unknown = {scalar.key for scalar in course.unknown}
    shown = dict.fromkeys([*recorded(model, None, model.inputs), *flat.controls])
    scalars = [s for s in shown if not unknown or unknown.isdisjoint(keys_in(s.value))]
    expressions = [scalar.value for scalar in scalars]
    expressions = course.outputs(expressions) if course.outputs else expressions
    count = len(course.nodes)
    both = evaluate(model, expressions, np.vstack([course.nodes, course.points]), p)
    values, inner = both[:count], both[count:].reshape(*course.weights.shape, -1)
    pieces = np.einsum("kj,kjs->ks", course.weights, inner)
    running = np.vstack([np.zeros(len(scalars)), np.cumsum(pieces, axis=0)])
    columns = {scalar.name: values[:, i] for i, scalar in enumerate(scalars)}
    seconds = course.nodes[:, 0]

    constants = [s for s in model.scalars.values() if s.kind == "parameter"]
    constants = [s for s in constants if s not in flat.terms and s.name not in ORIGIN_NAMES]
    numbers = evaluate(model, (s.value for s in constants), course.nodes[:1], p)[0]
    held = [*model.states, *model.algebraics, *model.discretes, *model.inputs]
    last = {
        s.name: float(value)
        for s, value in zip(held, course.nodes[-1, 1:], strict=True)
        if s not in course.unknown and s not in flat.data
    }
    return Result(
        model.name,
        seconds,
        {s.name: Signal(s.unit, s.kind, s.display, s.doc) for s in scalars},
        columns,
        {s.name: float(running[-1, i]) for i, s in enumerate(scalars)},
        {s.name: running[:, i] for i, s in enumerate(scalars) if is_flow(s.unit)},
        scenario.timeline,
        _switchings(scenario, seconds, columns),
        parameters=dict(zip((s.name for s in constants), numbers.tolist(), strict=True)),
        state=Snapshot(float(seconds[-1]), last, {}, scenario.timeline),
        solver=solver,
        plant=flat.statement.plant,
    )


def _switchings(
    scenario: Scenario, seconds: np.ndarray, columns: dict[str, np.ndarray]
) -> tuple[np.ndarray, list[str]]:
    names = [unit.switch for unit in scenario.flat.units]
    log = []
    for n, name in enumerate(names):
        values = np.append(scenario.previous[scenario.flat.model.scalars[name]], columns[name])
        log += [(seconds[k], n, values[k + 1], values[k]) for k in np.flatnonzero(np.diff(values))]
    return np.array(sorted(log)).reshape(-1, 4), names
