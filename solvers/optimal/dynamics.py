"""The rows that tie states together: collocation, or one explicit step for each element."""

from __future__ import annotations

import math
from typing import Any

import casadi as ca
import numpy as np

from ...core.errors import InputError
from ...core.graph import column
from .grid import LENGTH, SHARE, Grid
from .guess import Guess
from .mesh import BEGIN, END, POINTS

MOST_SUBSTEPS = 40
"""The most Runge-Kutta steps in one shooting element. A stiffer plant is one for collocation."""

_RUNGE_KUTTA = ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6))


def add_dynamics(grid: Grid, rates: list[ca.SX]) -> np.ndarray:
    """Impose the placed `rates` of the states, and return the rows."""
    program, mesh, states = grid.program, grid.mesh, grid.guesser.equations.states
    scheme, sizes = mesh.scheme, [grid.scales.of[scalar] for scalar in states]
    x = grid.index[..., [grid.guesser.place[scalar] for scalar in states]]
    rows = program.rows.take((*mesh.weights.shape, len(states)), sizes, 0, 0, mesh.times[:, 0])
    if scheme.explicit:
        program.linear(rows, x[:, [END]], 1.0)
        program.linear(rows, x[:, [BEGIN]], -1.0)
    else:
        program.linear(rows[:, :, None], x[:, None, :-1], scheme.slopes[..., None])
    if scheme.method == "legendre":
        joins = program.rows.take((mesh.count, 1, len(states)), sizes, 0, 0, mesh.times[:, 0])
        program.linear(joins, x, np.append(scheme.ends, -1.0)[:, None])
    sites, lengths = grid.sites(None, POINTS), np.repeat(mesh.lengths, len(scheme.points))
    for i, rate in enumerate(rates):
        program.add(sites, rate * grid.stretch, rows[..., i], -lengths)
    return rows


def add_loops(grid: Grid, residuals: list[ca.SX], sizes: np.ndarray) -> None:
    """Impose the algebraic loops wherever their unknowns exist."""
    mesh = grid.mesh
    places = [(grid.sites(None, POINTS), mesh.times[:, 0])]
    places += [(grid.sites(k, j), mesh.times[k, 0]) for k, j in grid.unsettled]
    for sites, times in places:
        shape = (len(times), sites.count // len(times))
        for residual, size in zip(residuals, sizes, strict=True):
            grid.program.add(sites, residual, grid.program.rows.take(shape, size, 0, 0, times))


class Shooting:
    """Classical Runge-Kutta steps through one element, written in its values at the beginning."""

    def __init__(self, grid: Grid, rates: list[ca.SX], guess: Guess) -> None:
        model, mesh = grid.flat.model, grid.mesh
        if model.algebraics:
            raise InputError(
                f"Shooting needs explicit equations, but {model.algebraics[0].name} lies in an "
                "algebraic loop. Use method='radau'."
            )
        if any(c.shape == "linear" for c in grid.flat.controls.values()) and (
            mesh.count > len(mesh.firsts)
        ):
            raise InputError("With linear controls, shooting takes one element for each interval.")
        x = column(scalar.symbol for scalar in grid.guesser.equations.states)
        self._symbols = ca.vertcat(model.t, SHARE, x)
        count = _substeps(grid, guess)
        h = LENGTH * grid.stretch / count
        self.stages: list[ca.SX] = []
        """Time, share and states at each stage."""
        self.weights = np.tile([weight for _, weight in _RUNGE_KUTTA], count) / count
        now = x
        for n in range(count):
            slope, gain = ca.SX.zeros(x.shape), 0
            for reach, weight in _RUNGE_KUTTA:
                share = (n + reach) / count
                # The last stage stays inside the element, as the data of all stations do.
                time = model.t + LENGTH * share * (1 - 1e-9)
                self.stages.append(ca.vertcat(time, SHARE + share, now + reach * h * slope))
                slope = ca.substitute(column(rates), self._symbols, self.stages[-1])
                gain += weight * slope
            now = now + h * gain

    def means(self, expressions: list[ca.SX]) -> list[ca.SX]:
        """The mean of each placed expression over the element."""
        stacked: Any = column(expressions)
        staged = (ca.substitute(stacked, self._symbols, stage) for stage in self.stages)
        total = sum(weight * value for weight, value in zip(self.weights, staged, strict=True))
        return list(ca.cse(total).elements())


def _substeps(grid: Grid, guess: Guess) -> int:
    """Enough for stability and accuracy at the fastest rate along the guess."""
    speeds = grid.guesser.speeds(guess) * grid.mesh.lengths
    count = max(math.ceil(2 * speeds.max(initial=0.0)), 4)
    if count > MOST_SUBSTEPS:
        raise InputError(
            f"The plant is too stiff for shooting: an element would need {count} Runge-Kutta steps, "
            f"and the limit is {MOST_SUBSTEPS}. Use method='radau', or more elements."
        )
    return count
