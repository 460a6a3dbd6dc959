"""Single shooting: the states follow from the controls, and only those are left to IPOPT."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from ...core.errors import InputError
from ...core.graph import column
from ..simulation.calls import Call
from .grid import LENGTH
from .ipopt import Ipopt, Point
from .mesh import BEGIN, END, POINTS
from .transcription import Instance, Transcription

MOST_VARIABLES = 4000
"""The most unknowns that are left. Their Hessian is dense, and takes 130 MB at this size."""


class Eliminated:
    """Solves an explicit transcription without its states. It is called like `Ipopt`.

    The states' own limits become rows, and derivatives are dense, so this is the slower form.
    """

    def __init__(
        self, transcription: Transcription, tolerance: float, options: Mapping[str, Any]
    ) -> None:
        grid, whole = transcription.grid, transcription.functions
        places = [grid.guesser.place[scalar] for scalar in grid.guesser.equations.states]
        self._gone = grid.index[:, END, places].ravel()
        self._kept = np.setdiff1d(np.arange(whole.width), self._gone)
        self._rows = np.setdiff1d(np.arange(whole.height), transcription.dynamic_rows)
        if len(self._kept) > MOST_VARIABLES:
            raise InputError(
                f"Without its states the problem is dense, with {len(self._kept)} unknowns, and the "
                f"limit is {MOST_VARIABLES}. Keep the states: that is much faster too."
            )
        self.width, self.height = len(self._kept), len(self._rows) + len(self._gone)
        v, p = ca.MX.sym("v", self.width), ca.MX.sym("p", transcription.program.numbers.count)
        w = ca.MX.zeros(whole.width)
        w[self._kept.tolist()] = v
        known = ca.vertcat(w * ca.DM(whole.scales), p)
        states = _marched(transcription, known, grid.index[0, BEGIN, places])
        states = states / ca.DM(whole.scales[self._gone])
        w[self._gone.tolist()] = states
        cost, rows = whole.values(w, p)
        outputs = [cost, ca.vertcat(rows.nz[self._rows.tolist()], states)]
        self.values = ca.Function("nlp", [v, p], outputs, ["x", "p"], ["f", "g"]).expand()
        self._expand = Call(ca.Function("expand", [v, p], [w]))
        self._ipopt = Ipopt(self, tolerance, options)

    def __call__(
        self, instance: Instance, start: Point, style: str = "cold", time_limit: float | None = None
    ) -> Point:
        """The point at which IPOPT stops, with its states filled in."""
        kept, rows, gone = self._kept, self._rows, self._gone
        reduced = dataclasses.replace(
            instance,
            low=instance.low[kept],
            high=instance.high[kept],
            row_low=np.concatenate([instance.row_low[rows], instance.low[gone]]),
            row_high=np.concatenate([instance.row_high[rows], instance.high[gone]]),
        )
        style = "cold" if style == "warm" else style
        point = self._ipopt(reduced, Point(start.w[kept]), style, time_limit)
        w = self._expand(point.w, instance.numbers)[0].copy()
        return Point(w, point.cost, status=point.status, iterations=point.iterations)

    def derivatives(self) -> dict[str, ca.Function]:
        """None are given, so CasADi differentiates the whole."""
        return {}

    @functools.cached_property
    def entries(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of each of the Jacobian's non-zeros."""
        rows, columns = self.values.jac_sparsity(1, 0).get_triplet()
        return np.array(rows, dtype=int), np.array(columns, dtype=int)


def _marched(transcription: Transcription, known: ca.MX, first: np.ndarray) -> ca.MX:
    """The states in SI at the end of each element, from the other variables and the numbers."""
    grid = transcription.grid
    x = column(scalar.symbol for scalar in grid.guesser.equations.states)
    after = x + LENGTH * grid.stretch * column(transcription.rates)
    _, symbols, indices = transcription.program.bind(grid.sites(None, POINTS), after)
    others = [i for i, symbol in enumerate(symbols.elements()) if not ca.depends_on(x, symbol)]
    step = ca.Function("step", [x, symbols[others]], [after])
    given = ca.reshape(known.nz[indices[:, others].ravel().tolist()], len(others), len(indices))
    return ca.vec(step.mapaccum(len(indices))(known.nz[first.tolist()], given))
