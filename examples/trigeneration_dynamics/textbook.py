"""Small problems with known answers, after Stoecker (1989), and the fastest start of a chiller."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import enerweave as ew

_PUSH = 252e6
"""Pa s: a mean pressure difference of 210 kPa over the 1200 s of pumping."""


class Accumulation(ew.Component):
    """A quantity and its rate."""

    rate = ew.Input("1/s", doc="Rate of change")
    m = ew.State(0.0, doc="The quantity")

    def equations(self) -> Iterator[Any]:
        yield ew.der(self.m) == self.rate


class Filter(ew.Component):
    """Liquid pumped through a filter that clogs as time passes."""

    dp = ew.Input("Pa", display="kPa", doc="Pressure difference")
    V = ew.State(0.0, "m3", doc="Volume pumped")
    P = ew.Output("W", display="kW", doc="Pumping power")

    def equations(self) -> Iterator[Any]:
        yield (3.6e6 + 6e3 * ew.time) * ew.der(self.V) == self.dp
        yield self.P == self.dp * ew.der(self.V)


def quadratic_cost() -> ew.Plan:
    """P1: go from m = 0 to 180 in 120 s, for the least integral of a quadratic cost."""
    plant = Accumulation()
    problem = ew.OptimalControl(plant, stop=120, step=6)
    rate, m = problem.control("rate", 0, 20, shape="free"), plant.m
    problem.subject_to(m == 180, at="end")
    problem.minimize(ew.integral(60 * rate**2 + 3.5 * m * rate + 0.05 * m**2))
    return problem.solve()


def least_pumping(mean_pressure: bool = False) -> ew.Plan:
    """P2: pump 40 m3 in 1200 s for the least energy. P2c holds the `mean_pressure` at 210 kPa."""
    plant = Filter()
    problem = ew.OptimalControl(plant, stop=1200, step=100)
    problem.control("dp", 0, 1e6, shape="linear")
    problem.subject_to(plant.V == 40, at="end")
    if mean_pressure:
        problem.subject_to(ew.integral(plant.dp) == _PUSH)
    problem.minimize(ew.integral(plant.P))
    return problem.solve()


def staged_pumping(slack: float = 0.5e6) -> pd.DataFrame:
    """P3: P2c in four stages of constant pressure, with five choices of volume after each.

    It gives the paths that meet the mean pressure to within `slack` Pa s, least energy first.
    """
    stages = np.arange(4) * 300.0
    unit_pressure = ew.simulate(Filter(dp=1e5), 1200, 300, solver="casadi", tolerance=1e-10)
    per_pascal = np.diff(unit_pressure["V"]) / 1e5
    grids = [first + 0.4 * np.arange(5) for first in (15.8, 26.4, 33.8)]
    paths = np.array(list(itertools.product([0], *grids, [40])))
    dp = np.diff(paths) / per_pascal
    table = pd.DataFrame(paths[:, 1:-1], columns=[f"V_{t:.0f}s" for t in stages[1:]])
    table["energy_kJ"] = (dp * np.diff(paths)).sum(axis=1) / 1e3
    return table[np.abs(300 * dp.sum(axis=1) - _PUSH) <= slack].sort_values("energy_kJ")


def fastest_start(elements: int = 10) -> ew.Plan:
    """The least time in which an absorption chiller goes from rest to full load."""
    chiller = ew.components.AbsorptionChiller()
    problem = ew.OptimalControl(chiller, stop=1200, step=1200 / elements)
    problem.control("rate", -math.inf, math.inf, shape="free")
    problem.subject_to([chiller.rate <= chiller.rate_max, chiller.rate >= chiller.rate_min])
    problem.subject_to(chiller.load >= 1, at="end")
    problem.minimize(problem.duration(min="5 min", max="1 h"))
    return problem.solve()
