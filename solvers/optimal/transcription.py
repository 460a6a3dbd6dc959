"""A problem as a non-linear program, built once and filled with the numbers of each solve."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from ...core.graph import column, keys_in
from ...systems.model import Scalar
from ..problems.course import evaluate
from ..problems.scenario import Scenario
from ..problems.statement import Constraint
from ..simulation.calls import Call
from .bounds import Bounds
from .constraints import Imposed, add_moves, impose, path_stations
from .dynamics import Shooting, add_dynamics, add_loops
from .grid import Grid
from .guess import Guess
from .mesh import BEGIN, POINTS
from .program import OBJECTIVE, Functions, Program
from .relaxation import relaxed
from .scaling import Scales
from .smoothing import Smoother

COST_SLOPE = 5.0
"""The objective is scaled to change by about this much when one element's controls do."""


@dataclass
class Instance:
    """The numbers of one solve. Limits of variables and of rows are scaled."""

    scenario: Scenario
    blank: Guess
    numbers: np.ndarray
    low: np.ndarray
    high: np.ndarray
    row_low: np.ndarray
    row_high: np.ndarray

    def copy(self) -> Instance:
        """An instance whose limits may be changed."""
        names = ("low", "high", "row_low", "row_high")
        return dataclasses.replace(self, **{name: getattr(self, name).copy() for name in names})


class Transcription:
    """The constraints whose origin is in `elastic` may be missed; their misses are then the cost."""

    def __init__(
        self,
        scenario: Scenario,
        scales: Scales,
        smoother: Smoother,
        bounds: Bounds | None = None,
        elastic: Collection[str] = (),
    ) -> None:
        self.flat, self.scales, self.smoother = scenario.flat, scales, smoother
        self.guesser = guesser = scales.guesser
        flat, equations = self.flat, guesser.equations
        loose = [each for each in equations.constraints if each.origin in elastic and not each.soft]
        firm = [each for each in equations.constraints if each.origin not in elastic]
        self.bounds = bounds or Bounds(guesser, scenario, firm)
        general = [*self.bounds.general, *loose, *self._designed_starts(scenario)]
        objective = ca.SX(0) if elastic else flat.statement.sense * flat.objective

        self.program = program = Program()
        self.grid = grid = Grid(program, guesser, scales)
        margins = [each.margin for each in general]
        direct = self._choose_terms(objective, margins)
        groups = {
            "rates": (equations.rates, [f"The rate of {s.name}" for s in equations.states]),
            "loops": (
                flat.model.alg.elements(),
                [f"The loop of {s.name}" for s in flat.model.algebraics],
            ),
            "terms": ([t.value for t in flat.terms.values()], list(flat.term_names.values())),
            "margins": (margins, [each.name for each in general]),
            "objective": ([objective], ["The objective"]),
        }
        stated, names = ([item for g in groups.values() for item in g[i]] for i in (0, 1))
        placed = iter(grid.placed(relaxed(smoother(stated, names), equations.levers)))
        ready = {key: [next(placed) for _ in group[1]] for key, group in groups.items()}
        sizes = scales([objective, *margins, flat.model.alg])
        program.objective_scale = (
            1 / COST_SLOPE if elastic else sizes[0] / (COST_SLOPE * grid.mesh.count)
        )

        self.values = dict(zip(flat.terms, ready["terms"], strict=True))
        """What each term sums up, in the grid's symbols."""
        self.shooting = None
        if grid.mesh.scheme.method == "shooting":
            self.shooting = Shooting(grid, ready["rates"], scales.guess)
            summed = [s for s, term in flat.terms.items() if term.kind == "integral"]
            means = iter(self.shooting.means([*ready["rates"], *(self.values[s] for s in summed)]))
            ready["rates"] = [next(means) for _ in ready["rates"]]
            self.values.update(zip(summed, means, strict=True))
        self.rates = ready["rates"]
        self.dynamic_rows = add_dynamics(grid, self.rates)
        self._own_rows = [np.arange(program.rows.count)]
        self._term_rows: list[tuple[Scalar, np.ndarray, np.ndarray, np.ndarray]] = []
        self._add_terms(scenario, ready["objective"][0], direct)
        self.imposed: list[Imposed] = [
            impose(grid, scenario, each, margin, size, each in loose)
            for each, margin, size in zip(general, ready["margins"], sizes[1:], strict=False)
        ]
        self._before = add_moves(grid, priced=not elastic)
        if flat.model.algebraics:
            first = program.rows.count
            add_loops(grid, ready["loops"], sizes[1 + len(general) :])
            self._own_rows.append(np.arange(first, program.rows.count))
        self.functions = Functions(program)
        self._present = np.flatnonzero(grid.index.ravel() >= 0)

    def instance(self, scenario: Scenario) -> Instance:
        """The program's numbers and limits for a scenario."""
        grid, flat, place = self.grid, self.flat, self.guesser.place
        blank, wheres = self.bounds(scenario)
        scale, low, high = self.program.variables.table.copy()
        owners = grid.index.ravel()[self._present]
        np.maximum.at(low, owners, blank.low.ravel()[self._present])
        np.minimum.at(high, owners, blank.high.ravel()[self._present])
        for scalar in self.guesser.equations.states:
            i, design = grid.index[0, BEGIN, place[scalar]], flat.designs.get(scalar)
            if design:
                low[i], high[i] = max(low[i], design.min), min(high[i], design.max)
            elif scalar not in self._following:
                low[i] = high[i] = scenario.first[scalar]
        for scalar, i in self._before.items():
            if scalar in scenario.previous:
                low[i] = high[i] = scenario.previous[scalar]
        starts = grid.mesh.edges[:-1]
        for unit in flat.units:
            switch = flat.model.scalars[unit.switch]
            on, levels = scenario.previous[switch], grid.levels[switch]
            left = (unit.min_up if on else unit.min_down) - scenario.elapsed[unit.switch]
            held = levels[starts < left - 1e-6]
            low[held], high[held] = np.maximum(low[held], on), np.minimum(high[held], on)
        row_scale, row_low, row_high = self.program.rows.table.copy()
        for each in self.imposed:
            if each.constraint.where is not None:
                applies = wheres.get(each.constraint)
                applies = (
                    self._applies(each.constraint.where, blank) if applies is None else applies
                )
                idle = each.rows[~applies[each.elements, each.stations]]
                row_low[idle], row_high[idle] = -math.inf, math.inf
        for scalar, rows, elements, stations in self._term_rows:
            if (where := flat.terms[scalar].where) is not None:
                counts = self._applies(where, blank)[elements, stations]
                row_low[rows[~counts]] = -math.inf
                if not counts.any():
                    low[grid.whole[scalar]] = high[grid.whole[scalar]] = 0.0
        numbers = grid.numbers(scenario, blank)
        limits = low / scale, high / scale, row_low / row_scale, row_high / row_scale
        return Instance(scenario, blank, numbers, *limits)

    def start(self, instance: Instance, guess: Guess) -> np.ndarray:
        """Scaled variables from a guess, with terms and slacks that fit it."""
        scales, grid = self.functions.scales, self.grid
        w = grid.start_from(guess) / scales
        for scalar, i in self._before.items():
            w[i] = w[grid.levels[scalar][0]]
        w = w.clip(instance.low, instance.high)
        slack = [each for each in self.imposed if each.slacks]
        for scalar, rows, _, _ in self._term_rows:
            missing = instance.row_low[rows] - self.rows_at(instance, w)[rows]
            w[grid.whole[scalar]] += np.nan_to_num(missing.max(), neginf=0.0)
        values = self.rows_at(instance, w) if slack else w
        for each in slack:
            for slacks, sign in zip(each.slacks, (-1, 1), strict=False):
                misses = np.where(instance.row_low[each.rows] == 0, sign * values[each.rows], 0.0)
                np.fmax.at(w, slacks, misses)
        return w

    @functools.cached_property
    def switches(self) -> np.ndarray:
        """The variables of the units' switches: a row for each unit, a column for each interval."""
        scalars = self.flat.model.scalars
        return np.array([self.grid.levels[scalars[unit.switch]] for unit in self.flat.units])

    @functools.cached_property
    def determined(self) -> tuple[np.ndarray, np.ndarray]:
        """The variables that the plant's equations determine from all others, and those rows."""
        index, count = self.grid.index[..., self.guesser.unknowns], len(self.rates)
        variables = np.setdiff1d(index[index >= 0], index[0, BEGIN, :count])
        return variables, np.concatenate(self._own_rows)

    def committed(self, instance: Instance, pattern: np.ndarray) -> Instance:
        """An instance whose units keep to a pattern of 0 and 1. NaN leaves a decision open."""
        fixed, grid, settled = instance.copy(), self.grid, ~np.isnan(pattern)
        held = self.switches[settled]
        fixed.low[held] = np.maximum(fixed.low[held], pattern[settled])
        fixed.high[held] = np.minimum(fixed.high[held], pattern[settled])
        for unit, row in zip(self.flat.units, pattern, strict=True):
            if unit.min_load is not None:
                # Two rows that pin a load to zero leave no interior; a fixed variable needs none.
                place = self.guesser.place[self.flat.model.scalars[unit.name]]
                loads = grid.index[row[grid.mesh.interval] == 0, :, place]
                loads = loads[loads >= 0]
                fixed.high[loads] = np.minimum(fixed.high[loads], 0.0)
        return fixed

    def load_shares(self, instance: Instance, w: np.ndarray) -> np.ndarray:
        """Each unit's mean load in each interval, over the least that it has while on."""
        flat, mesh, shares = self.flat, self.grid.mesh, w[self.switches]
        found = self.grid.filled(instance.blank, w * self.functions.scales)
        points = found.rows[:, POINTS].reshape(mesh.weights.size, -1)
        for i, unit in enumerate(flat.units):
            if unit.min_load is not None:
                load = flat.model.scalars[unit.name]
                pairs = evaluate(flat.model, [load.symbol, unit.min_load], points, found.p)
                weighted = pairs * mesh.weights.reshape(-1, 1)
                sums = np.add.reduceat(weighted, mesh.firsts * mesh.weights.shape[1])
                least = 1e-4 * self.scales.of[load] * np.diff(mesh.edges)
                shares[i] = sums[:, 0] / np.where(sums[:, 1] > 0, sums[:, 1], least)
        return shares

    def rows_at(self, instance: Instance, w: np.ndarray) -> np.ndarray:
        """The scaled value of each row."""
        return self._evaluate(w, instance.numbers)[1].copy()

    @functools.cached_property
    def _evaluate(self) -> Call:
        return Call(self.functions.values)

    @functools.cached_property
    def _where_calls(self) -> dict[int, Call]:
        return {}

    def _applies(self, where: ca.SX, blank: Guess) -> np.ndarray:
        key = where.element_hash()
        if key not in self._where_calls:
            self._where_calls[key] = self.bounds.mapped([where])
        values = self._where_calls[key](blank.rows.ravel(), blank.p, 0.0)[0]
        return values.reshape(blank.rows.shape[:2]) != 0

    def _designed_starts(self, scenario: Scenario) -> list[Constraint]:
        """Start values that follow from a design, such as a share of a chosen capacity."""
        flat, model = self.flat, self.flat.model
        designs = {scalar.key for scalar in flat.designs}
        self._following = {
            scalar: value
            for scalar, value in zip(model.states, model.start.elements(), strict=False)
            if scalar in self.guesser.equations.states
            and scalar not in (*flat.designs, *scenario.pinned)
            and not designs.isdisjoint(keys_in(value))
        } if designs else {}  # fmt: skip
        return [
            Constraint(f"the start of {s.name}", s.symbol, value, s.unit, True, ("start",))
            for s, value in self._following.items()
        ]

    def _choose_terms(self, objective: ca.SX, margins: list[ca.SX]) -> dict[Scalar, Any]:
        """Give variables to the terms that need one. Returns the others' factors in the objective."""
        flat, direct = self.flat, {}
        elsewhere = set(keys_in(column([*margins, *(term.value for term in flat.terms.values())])))
        for scalar, term in flat.terms.items():
            factor = ca.jacobian(objective, scalar.symbol)
            fixed = flat.decisions.isdisjoint(keys_in(factor))
            if term.kind == "integral" and fixed and scalar.key not in elsewhere:
                direct[scalar] = factor
            elif scalar.key in elsewhere or not factor.is_zero():
                self.grid.add_whole(scalar)
        return direct

    def _add_terms(self, scenario: Scenario, objective: ca.SX, direct: dict[Scalar, Any]) -> None:
        grid, program, mesh = self.grid, self.program, self.grid.mesh
        points = grid.sites(None, POINTS)
        self.cost_rate = sum(factor * self.values[scalar] for scalar, factor in direct.items())
        if direct:
            program.add(points, self.cost_rate * grid.stretch, OBJECTIVE, mesh.weights)
        rest = ca.substitute(objective, column(s.symbol for s in direct), ca.SX.zeros(len(direct)))
        if not rest.is_zero():
            program.add(grid.sites([0], BEGIN), rest, OBJECTIVE)
        for scalar, term in self.flat.terms.items():
            if scalar not in grid.whole:
                continue
            value, size = self.values[scalar], self.scales.of[scalar]
            k, j = np.array([mesh.station_at(scenario.time_of(term.time or "start"))]).T
            if term.kind == "peak":
                stations = path_stations(grid, scenario, term.value, term.where)
                k, j = (
                    np.repeat(np.arange(mesh.count), len(stations)),
                    np.tile(stations, mesh.count),
                )
                shape, times = (mesh.count, len(stations)), mesh.times[:, 0]
                rows = program.rows.take(shape, size, 0.0, times=times).ravel()
            else:
                rows = program.rows.take(1, size, 0.0, 0.0)
            if term.kind == "integral":
                program.add(points, value * grid.stretch, rows, -mesh.weights)
            else:
                program.add(grid.sites(k, j, value), value, rows, -1.0)
            program.linear(rows, grid.whole[scalar], 1.0)
            self._term_rows.append((scalar, rows, k, j))
        self.direct = list(direct)
