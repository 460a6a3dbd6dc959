"""The rows of general constraints, of rate limits and of the costs of moving and switching."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from ...core.graph import keys_in
from ...systems.model import Scalar
from ..problems.scenario import Scenario
from ..problems.statement import Constraint
from .bounds import stations_of
from .grid import Grid
from .mesh import BEGIN, END, POINTS
from .program import OBJECTIVE


@dataclass(frozen=True, eq=False)
class Imposed:
    """A constraint's `rows`, each at one of `elements` and `stations`, with its `slacks` if any."""

    constraint: Constraint
    size: float
    rows: np.ndarray
    elements: np.ndarray
    stations: np.ndarray
    slacks: list[np.ndarray]


def impose(
    grid: Grid,
    scenario: Scenario,
    constraint: Constraint,
    margin: ca.SX,
    size: float,
    elastic: bool,
) -> Imposed:
    """Add the rows of a constraint, whose `margin` is smooth and placed.

    With `elastic`, each row may be missed, at a price that follows from its size.
    """
    program, mesh = grid.program, grid.mesh
    elements, stations, averaged = _places(grid, scenario, constraint)
    path = constraint.at is None and grid.flat.varies(constraint.margin)
    high = 0.0 if constraint.equal else math.inf
    if averaged:
        elements = mesh.firsts
        rows = program.rows.take(len(elements), size, 0.0, high, mesh.edges[:-1])
        shares = mesh.weights / np.diff(mesh.edges)[mesh.interval, None]
        each = np.repeat(rows[mesh.interval], shares.shape[1])
        program.add(grid.sites(None, POINTS), margin, each, shares)
        stations = np.full(len(rows), BEGIN)
    else:
        shape = (len(elements), *stations.shape[1:])
        times = mesh.times[elements, 0] if path or constraint.at == "nodes" else None
        rows = program.rows.take(shape, size, 0.0, high, times).ravel()
        at_points = path and np.array_equal(stations[0], np.arange(1, len(mesh.stations) - 1))
        elements, stations = np.repeat(elements, len(rows) // len(elements)), stations.ravel()
        sites = grid.sites(None, POINTS) if at_points else grid.sites(elements, stations, margin)
        program.add(sites, margin, rows)
    slacks = []
    for sign in ((1.0, -1.0) if constraint.equal else (1.0,)) if elastic or constraint.soft else ():
        # A soft constraint pays for its worst miss in each element.
        owners, shared = np.unique(elements, return_inverse=True)
        if elastic or not path:
            owners, shared = elements, np.arange(len(rows))
        times = mesh.times[owners, 0] if path and not elastic else None
        slack = program.variables.take(len(owners), size, 0.0, times=times)
        program.linear(rows, slack[shared], sign)
        slacks.append(slack[shared])
        if elastic:
            per_element = len(rows) / len(np.unique(elements))
            program.linear(OBJECTIVE, slack, 1 / (size * per_element))
        elif path:
            spans = np.diff(mesh.edges) if averaged else mesh.lengths[owners]
            grid.price(slack, owners, constraint.soft * spans, grid.stretch)
        elif grid.flat.varies(constraint.margin):
            grid.price(slack, owners, constraint.soft)
        else:
            program.linear(OBJECTIVE, slack, constraint.soft)
    return Imposed(constraint, size, rows, elements, stations, slacks)


def _places(
    grid: Grid, scenario: Scenario, constraint: Constraint
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Elements, a row of stations for each, and whether only each interval's mean is held."""
    mesh, flat = grid.mesh, grid.flat
    if not flat.varies(constraint.margin):
        return np.array([mesh.count - 1]), np.array([END]), False
    if constraint.at is not None:
        named = np.array(stations_of(constraint, mesh, scenario))
        return named[:, 0], named[:, 1], False
    stations = path_stations(grid, scenario, constraint.margin, constraint.where)
    if constraint.equal:
        # An equation can be held only as often as some control is free to answer it.
        keys = set(keys_in(constraint.margin))
        looped = any(scalar.key in keys for scalar in flat.model.algebraics)
        shapes = {c.shape for s, c in flat.controls.items() if looped or s.key in keys}
        lasts = np.append(mesh.firsts[1:], mesh.count) - 1
        if shapes == {"linear"}:
            return np.append(0, lasts), np.append(BEGIN, np.full(len(lasts), END)), False
        if not shapes:
            return lasts, np.full(len(lasts), END), False
        if "free" not in shapes:
            return lasts, lasts, True
        stations = list(range(1, len(mesh.stations) - 1))
    return np.arange(mesh.count), np.tile(stations, (mesh.count, 1)), False


def path_stations(grid: Grid, scenario: Scenario, value: Any, where: Any = None) -> list[int]:
    """The stations of an element at which an expression must be watched to keep it in bounds."""
    flat, method = grid.flat, grid.mesh.scheme.method
    keys = set(keys_in(value)) | set(keys_in(0 if where is None else where))
    points = list(range(1, len(grid.mesh.stations) - 1))
    shapes = {control.shape for scalar, control in flat.controls.items() if scalar.key in keys}
    data = [scalar for scalar in flat.data if scalar.key in keys]
    timed = flat.model.t.element_hash() in keys or any(scenario.tracks[s].ramp for s in data)
    looped = any(scalar.key in keys for scalar in flat.model.algebraics)
    if not looped and not any(scalar.key in keys for scalar in flat.model.states):
        if "linear" in shapes and "free" not in shapes:
            return [BEGIN, END]
        return points if timed or "free" in shapes else points[:1]
    if looped or shapes:
        return [*points, END] if method == "shooting" else points
    inner = {"radau": points, "legendre": [*points, END]}.get(method, [END])
    return [BEGIN, *inner] if data or timed else inner


def add_moves(grid: Grid, priced: bool) -> dict[Scalar, int]:
    """Rate limits and, if `priced`, the costs of moves, starts and stops.

    Returns the variables that stand for controls just before the start.
    """
    program, mesh, flat = grid.program, grid.mesh, grid.flat
    units = {unit.switch: unit for unit in flat.units if unit.start_cost or unit.stop_cost}
    before, spans, times = {}, np.diff(mesh.edges), mesh.edges[:-1]
    for scalar, control in flat.controls.items():
        unit, size = units.get(scalar.name), grid.scales.of[scalar]
        if not (control.rate or priced and (control.move_cost or unit)):
            continue
        levels, apart = grid.levels[scalar], spans
        if control.shape == "constant":
            levels = np.append(program.variables.take((), size), levels)
            apart = np.append(spans[0], spans[:-1])
        before[scalar] = int(levels[0])
        pairs, signs = np.column_stack([levels[:-1], levels[1:]]), np.array([-1.0, 1.0])
        for limit, sign in zip(control.rate or (), signs, strict=False):
            if math.isinf(limit):
                continue
            stretched = flat.statement.duration is not None
            most = 0.0 if stretched else abs(limit) * apart
            rows = program.rows.take(len(spans), size, high=most, times=times)
            program.linear(rows[:, None], pairs, sign * signs)
            if stretched:
                duration = grid.whole[flat.model.scalars[str(flat.statement.duration)]]
                program.linear(rows, duration, -abs(limit) * apart / mesh.nodes[-1])
        if priced and control.move_cost:
            sites, ends = grid.sites(mesh.firsts, BEGIN), ca.SX.sym("level", 2)
            sites.variables.update(zip(keys_in(ends), pairs.T, strict=True))
            weight = grid.placed([flat.weight])[0]
            program.add(sites, weight * (ends[1] - ends[0]) ** 2, OBJECTIVE, control.move_cost)
        if priced and unit:
            for cost, sign in ((unit.start_cost, 1.0), (unit.stop_cost, -1.0)):
                if cost:
                    counts = program.variables.take(len(spans), 1.0, 0.0, times=times)
                    rows = program.rows.take(len(spans), 1.0, 0.0, times=times)
                    program.linear(rows, counts, 1.0)
                    program.linear(rows[:, None], pairs, -sign * signs)
                    grid.price(counts, mesh.firsts, cost)
    return before
