"""The unknowns of a transcription: which variable stands for what, at which station."""

from __future__ import annotations

import math
from typing import Any

import casadi as ca
import numpy as np

from ...core.graph import column, keys_in, symbolic
from ...systems.model import Scalar
from ..problems.scenario import Scenario
from .guess import Guess, Guesser
from .mesh import BEGIN, END, POINTS
from .program import OBJECTIVE, Program, Sites
from .scaling import Scales

SHARE, LENGTH, START = (ca.SX.sym(name) for name in ("share", "length", "start"))
"""How far a station lies through its control interval, its element's length, and the start time."""


class Grid:
    """`index` is laid out like the rows of a `Guess`, with -1 where there is no variable.

    `levels[control]` lists a control's values by interval, or by edge if it is linear. `whole`
    holds the variables that have one value for the run: designs, and terms that need one.
    """

    def __init__(self, program: Program, guesser: Guesser, scales: Scales) -> None:
        self.program, self.guesser, self.scales = program, guesser, scales
        self.mesh, self.flat = mesh, flat = guesser.mesh, guesser.flat
        self.index = np.full((*mesh.times.shape, 1 + len(guesser.place)), -1)
        self.levels: dict[Scalar, np.ndarray] = {}
        self.whole: dict[Scalar, int] = {}
        self.unsettled: list[tuple[np.ndarray, np.ndarray]] = []
        """Stations other than points that have loop unknowns, and so need the loops' equations."""
        self._later: dict[Scalar, ca.SX] = {}
        self._sites: dict[Any, Sites] = {}
        self._add_states()
        self._add_loops(np.arange(mesh.count), POINTS)
        if mesh.scheme.method != "legendre":
            same = (BEGIN, 1) if mesh.scheme.explicit else (END, -2)
            self.index[:, same[0], self._loops] = self.index[:, same[1], self._loops]
        for scalar, control in flat.controls.items():
            self._add_control(scalar, control.shape)
        for scalar, design in flat.designs.items():
            if scalar.kind == "parameter":
                self.add_whole(scalar, design.min, design.max)
        numbers, model = program.numbers, flat.model
        self._p, self._d = numbers.take(len(model.parameters)), numbers.take(len(model.discretes))
        self._data = numbers.take((*mesh.times.shape, len(guesser.data)))
        self._shares, self._lengths = numbers.take(mesh.times.shape), numbers.take(mesh.count)
        self._start = numbers.take(())
        self.stretch: Any = 1.0
        """The horizon's length over its stated one."""
        if flat.statement.duration:
            self.stretch = model.scalars[flat.statement.duration].symbol / mesh.nodes[-1]

    def add_whole(self, scalar: Scalar, low: float = -math.inf, high: float = math.inf) -> int:
        """Make a parameter of the model a variable."""
        self.whole[scalar] = int(self.program.variables.take((), self.scales.of[scalar], low, high))
        return self.whole[scalar]

    def numbers(self, scenario: Scenario, blank: Guess) -> np.ndarray:
        """The program's data for a scenario."""
        values, mesh = np.empty(self.program.numbers.count), self.mesh
        values[self._p], values[self._start] = scenario.p, scenario.edges[0]
        values[self._d] = [scenario.first[scalar] for scalar in self.flat.model.discretes]
        values[self._data] = blank.rows[..., self.guesser.data]
        values[self._shares], values[self._lengths] = mesh.shares, mesh.lengths
        return values

    def placed(self, expressions: list[Any]) -> list[ca.SX]:
        """Flat expressions with linear controls and a free horizon written out."""
        old = [scalar.symbol for scalar in self._later]
        new = [s.symbol + SHARE * (later - s.symbol) for s, later in self._later.items()]
        if self.flat.statement.duration:
            time = self.flat.model.t
            old, new = [*old, time], [*new, START + (time - START) * self.stretch]
        stacked = column(expressions)
        return list(
            (ca.substitute(stacked, column(old), column(new)) if old else stacked).elements()
        )

    def sites(self, elements: Any, stations: Any, reading: Any = 0) -> Sites:
        """The given stations of some elements (None for all). They broadcast together.

        If the expression `reading` needs loop unknowns that are not there, they are added.
        """
        key = (None, str(stations)) if elements is None else None
        elements = np.arange(self.mesh.count) if elements is None else np.asarray(elements)
        if isinstance(stations, slice):
            elements, stations = elements[:, None], np.arange(1, self.index.shape[1] - 1)
        k, j = (each.ravel() for each in np.broadcast_arrays(elements, stations))
        model, place = self.flat.model, self.guesser.place
        if model.algebraics and not {s.key for s in model.algebraics}.isdisjoint(keys_in(reading)):
            lacking = self.index[k, j, self._loops[0]] < 0
            if lacking.any():
                self._sites.pop(key, None)
                self._add_loops(k[lacking], j[lacking])
                self.unsettled.append((k[lacking], j[lacking]))
        if key in self._sites:
            return self._sites[key]
        moving = [*self.guesser.equations.states, *model.algebraics, *self.flat.controls]
        here = self.index[k, j]
        variables = {scalar.key: here[:, place[scalar]] for scalar in moving}
        for scalar, later in self._later.items():
            variables[scalar.key] = self.levels[scalar][self.mesh.interval[k]]
            variables[later.element_hash()] = self.levels[scalar][self.mesh.interval[k] + 1]
        variables.update({scalar.key: index for scalar, index in self.whole.items()})
        given = [model.t, *(scalar.symbol for scalar in self.flat.data)]
        numbers = dict(zip((s.element_hash() for s in given), self._data[k, j].T, strict=True))
        constants = (*model.parameters, *model.discretes)
        numbers.update(zip((s.key for s in constants), (*self._p, *self._d), strict=True))
        extras = ((SHARE, self._shares[k, j]), (LENGTH, self._lengths[k]), (START, self._start))
        numbers.update({symbol.element_hash(): index for symbol, index in extras})
        sites = Sites(len(k), variables, numbers)
        if key:
            self._sites[key] = sites
        return sites

    def price(
        self, variables: np.ndarray, elements: np.ndarray, prices: Any, factor: Any = 1
    ) -> None:
        """Add variables to the objective, each at its price, times its element's weight."""
        factor = symbolic(self.placed([self.flat.weight])[0] * factor)
        if factor.is_constant():
            self.program.linear(OBJECTIVE, variables, float(factor) * np.asarray(prices))
            return
        sites, amount = self.sites(elements, BEGIN), ca.SX.sym("amount")
        sites.variables[amount.element_hash()] = variables
        self.program.add(sites, amount * factor, OBJECTIVE, prices)

    def start_from(self, guess: Guess) -> np.ndarray:
        """The variables, in SI, that a guess gives. All others are zero."""
        values = np.zeros(self.program.variables.count + 1)
        values[self.index] = guess.rows
        values[self.index[0, BEGIN]] = guess.rows[0, BEGIN]
        for scalar, index in self.whole.items():
            values[index] = guess.p[self.flat.model.parameters.index(scalar)]
        return values[:-1]

    def filled(self, blank: Guess, values: np.ndarray) -> Guess:
        """The guess that variables in SI make. Missing loop unknowns repeat the nearest point's."""
        rows, p, mesh = (
            np.where(self.index < 0, blank.rows, values[self.index]),
            blank.p.copy(),
            self.mesh,
        )
        for station, point in ((BEGIN, 1), (END, -2)) if self._loops else ():
            lacking = self.index[:, station, self._loops] < 0
            own, near = rows[:, station, self._loops], rows[:, point, self._loops]
            rows[:, station, self._loops] = np.where(lacking, near, own)
        for scalar in self._later:
            levels = values[self.levels[scalar]]
            rows[..., self.guesser.place[scalar]] = np.interp(mesh.times, mesh.edges, levels)
        for scalar, index in self.whole.items():
            p[self.flat.model.parameters.index(scalar)] = values[index]
        return Guess(rows, p, blank.low, blank.high)

    def _add_states(self) -> None:
        mesh, states = self.mesh, self.guesser.equations.states
        places = [self.guesser.place[scalar] for scalar in states]
        sizes, take = [self.scales.of[scalar] for scalar in states], self.program.variables.take
        own = {"radau": slice(1, -1), "legendre": slice(1, None)}.get(
            mesh.scheme.method, slice(2, 3)
        )
        shape = self.index[:, own, places].shape
        self.index[0, BEGIN, places] = take(len(states), sizes)
        self.index[:, own, places] = take(shape, sizes, times=mesh.times[:, 0])
        if mesh.scheme.method == "radau":
            self.index[:, END, places] = self.index[:, -2, places]
        self.index[1:, BEGIN, places] = self.index[:-1, END, places]
        if mesh.scheme.explicit:
            self.index[:, 1, places] = self.index[:, BEGIN, places]

    @property
    def _loops(self) -> list[int]:
        return [self.guesser.place[scalar] for scalar in self.flat.model.algebraics]

    def _add_loops(self, elements: np.ndarray, stations: Any) -> None:
        sizes = [self.scales.of[scalar] for scalar in self.flat.model.algebraics]
        times = self.mesh.times[elements, 0]
        if isinstance(stations, slice):
            elements, stations = elements[:, None], np.arange(1, self.index.shape[1] - 1)
        where = (elements[..., None], stations[..., None], np.array(self._loops, dtype=int))
        self.index[where] = self.program.variables.take(self.index[where].shape, sizes, times=times)

    def _add_control(self, scalar: Scalar, shape: str) -> None:
        mesh, index = self.mesh, self.index[..., self.guesser.place[scalar]]
        take, size = self.program.variables.take, self.scales.of[scalar]
        if shape == "free":
            index[:, POINTS] = take(mesh.weights.shape, size, times=mesh.times[:, 0])
            index[:, BEGIN], index[:, END] = index[:, 1], index[:, -2]
        elif shape == "linear":
            levels = self.levels[scalar] = take(len(mesh.edges), size, times=mesh.edges)
            index[:, BEGIN], index[:, END] = levels[mesh.interval], levels[mesh.interval + 1]
            self._later[scalar] = ca.SX.sym("later")
        else:
            levels = self.levels[scalar] = take(len(mesh.firsts), size, times=mesh.edges[:-1])
            index[:] = levels[mesh.interval, None]
