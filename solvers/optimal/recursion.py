"""Dynamic programming over on/off patterns, for plants without storage."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...core.errors import Infeasible, InputError, SolverError
from ..problems.course import evaluate
from .diagnosis import NOTICEABLE, STAGES
from .ipopt import Point
from .mesh import BEGIN
from .optimiser import Deadline, Optimiser
from .transcription import Instance, Transcription

MOST_UNITS = 10


def best_pattern(optimiser: Optimiser, instance: Instance, deadline: Deadline) -> np.ndarray:
    """The schedule of least running and switching cost: a row for each unit."""
    flat, scenario, mesh = optimiser.transcription.flat, instance.scenario, optimiser.mesh
    _check(optimiser.transcription)
    patterns = np.array(list(itertools.product((0.0, 1.0), repeat=len(flat.units))))
    running = np.array(_running_costs(optimiser, instance, patterns, deadline))
    for k in np.flatnonzero(np.isinf(running).all(axis=0))[:1]:
        raise Infeasible(
            "No choice of units meets the constraints in the interval from "
            f"{scenario.timeline.text(scenario.edges[k])}, as their minimum loads leave a gap there."
        )
    first = np.array([scenario.previous[flat.model.scalars[unit.switch]] for unit in flat.units])
    starts, stops = np.array([(unit.start_cost, unit.stop_cost) for unit in flat.units]).T
    rows = instance.blank.rows[mesh.firsts, BEGIN]
    weights = evaluate(flat.model, [flat.weight], rows, scenario.p)[:, 0]

    def switching(before: np.ndarray) -> np.ndarray:
        change = patterns - before[:, None]
        return np.maximum(change * starts, -change * stops).sum(axis=-1)

    between, origins = switching(patterns), []
    values = weights[0] * switching(first[None])[0] + running[:, 0]
    for k in range(1, running.shape[1]):
        arriving = values[:, None] + weights[k] * between
        origins.append(arriving.argmin(axis=0))
        values = arriving.min(axis=0) + running[:, k]
    path = [int(values.argmin())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return patterns[path[::-1]].T


def _running_costs(
    optimiser: Optimiser, instance: Instance, patterns: np.ndarray, deadline: Deadline
) -> list[np.ndarray]:
    """For each pattern, the least cost of each interval; infinite where it cannot serve.

    Intervals are independent, so one solve finds which of them a pattern can serve, and a second
    the costs of all those.
    """
    main, scenario, mesh = optimiser.transcription, instance.scenario, optimiser.mesh
    twin, run = optimiser.elastic(scenario, STAGES[-1])
    loose, guess = twin.instance(scenario), optimiser.guess(scenario, instance.blank, None)
    low, high = instance.low[main.switches], instance.high[main.switches]
    costs = []
    for pattern in patterns:
        held = pattern[:, None].clip(np.ceil(low), np.floor(high))
        fixed = twin.committed(loose, held)
        point = _converged(run(fixed, Point(twin.start(fixed, guess))), deadline)
        serves = (held == pattern[:, None]).all(axis=0)
        for each in twin.imposed:
            for slacks in each.slacks:
                serves[mesh.interval[each.elements[point.w[slacks] > NOTICEABLE]]] = False
        if not serves.any():
            costs.append(np.full(len(serves), math.inf))
            continue
        found = twin.grid.filled(loose.blank, point.w * twin.functions.scales)
        fixed = main.committed(instance, held)
        start = main.start(fixed, found)
        for each in main.imposed:
            idle = each.rows[~serves[mesh.interval[each.elements]]]
            fixed.row_low[idle], fixed.row_high[idle] = -math.inf, math.inf
        for i in main.grid.index[~serves[mesh.interval]][..., main.guesser.controls].ravel():
            fixed.low[i] = fixed.high[i] = start[i]
        point = _converged(optimiser.improve(fixed, Point(start), deadline, "cold"), deadline)
        costs.append(np.where(serves, optimiser.reader.interval_costs(fixed, point), math.inf))
    return costs


def _converged(point: Point, deadline: Deadline) -> Point:
    if deadline.left <= 0:
        raise SolverError(f"Dynamic programming reached its time limit of {deadline.seconds:g} s.")
    if not point.converged:
        raise SolverError(
            f"The dispatch under one choice of units did not converge ({point.status}). Try "
            "commitment='milp'."
        )
    return point


def _check(transcription: Transcription) -> None:
    flat, states = transcription.flat, transcription.guesser.equations.states
    links = [f"the state {scalar.name}" for scalar in states]
    links += [flat.term_names.get(scalar, scalar.name) for scalar in transcription.grid.whole]
    links += [f"the soft constraint {each.name}" for each in flat.constraints if each.soft]
    links += [
        f"the shape, rate or move cost of {control.name}"
        for control in flat.controls.values()
        if control.rate or control.move_cost or control.shape == "linear"
    ]
    if links:
        raise InputError(
            "Dynamic programming needs intervals that only start and stop costs link, and hard "
            f"constraints, but there is {links[0]}. Use commitment='milp'."
        )
    if len(flat.units) > MOST_UNITS:
        raise InputError(
            f"Dynamic programming tries all patterns of the units, so it takes at most {MOST_UNITS}, "
            f"not {len(flat.units)}. Use commitment='milp'."
        )
