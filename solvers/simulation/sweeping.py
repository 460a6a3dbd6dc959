"""Many runs of one plant that keep only their totals."""

from __future__ import annotations

import contextlib
import functools
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import Error, PlantWarning
from ...core.graph import column, keys_in
from ...systems.model import Scalar
from .calls import Call
from .engine import Engine
from .lanes import Lanes
from .run import Run
from .span import Setup
from .workspace import Workspace

_BATCH = 256


@dataclass(frozen=True, eq=False)
class Totals:
    """A row for each design: the `integral` and the `final` value of each recorded variable.

    `failures` gives the reason for each row that did not finish; such rows hold NaN. `integrals`
    and `finals` are the same tables as plain arrays, with a column for each of `names`.
    `duration` is the length of each run in seconds.
    """

    index: pd.Index
    names: list[str]
    integrals: np.ndarray
    finals: np.ndarray
    failures: dict[Any, str]
    duration: float

    @functools.cached_property
    def integral(self) -> pd.DataFrame:
        return pd.DataFrame(self.integrals, self.index, self.names)

    @functools.cached_property
    def final(self) -> pd.DataFrame:
        return pd.DataFrame(self.finals, self.index, self.names)


class Sweep:
    """What the sweeps of one engine over one span share. Threads may share it too."""

    def __init__(self, engine: Engine, setup: Setup, tolerance: float, fixed_step: float) -> None:
        self.engine, self.setup = engine, setup
        self._blank = engine.workspace(setup, np.array([setup.stop]), tolerance, fixed_step, False)
        self._lanes = Lanes.of(engine.kernel) if engine.solver == "native" else None
        self._batch = (
            self._lanes.batch(setup.stop - setup.start, fixed_step) if self._lanes else _BATCH
        )

        model, starting = engine.kernel.model, engine.start_values.scalars
        self._place = {scalar: i for i, scalar in enumerate(model.parameters)}
        derived = (model.scalars[name] for name in sorted(model.derived))
        self._derived = [scalar for scalar in derived if scalar.kind == "parameter"]
        self._first = model.function([column([model.start, *(s.value for s in self._derived)])])
        self._direct = not setup.snapshot and {s.key for s in starting}.isdisjoint(
            keys_in(model.start)
        )
        self._memory = [starting.index(scalar) for scalar in engine.kernel.memory.discretes]
        tracks = setup.tracks
        self._u = [tracks[s].at(setup.start) if s in tracks else 0.0 for s in model.inputs]

    def __call__(
        self, table: pd.DataFrame, fixed: Mapping[Scalar, Any], keep_going: bool
    ) -> Totals:
        kernel, names = self.engine.kernel, list(self.engine.signals)
        columns = [(s, i) for i, name in enumerate(table.columns) for s in kernel.model.find(name)]
        designs = table.to_numpy()
        integrals = np.full((len(table), kernel.sizes["NTOTAL"]), np.nan)
        finals = np.full((len(table), kernel.sizes["NROW"]), np.nan)
        failures: dict[Any, str] = {}
        workspace: Workspace | None = None

        def give_up(row: int, error: Error) -> None:
            if not keep_going:
                raise error
            failures[table.index[row]] = str(error)

        with warnings.catch_warnings(action="once", category=PlantWarning):
            for first in range(0, len(table), self._batch):
                runs, refused = self._starts(designs[first : first + self._batch], columns, fixed)
                for row, error in refused.items():
                    give_up(first + row, error)
                rows = np.delete(np.arange(len(runs)), list(refused))
                if self._lanes:
                    done, totals, lasts = self._lanes(runs[rows], self.setup.stop)
                    integrals[first + rows[done]], finals[first + rows[done]] = totals, lasts
                    rows = rows[~done]
                for row in rows.tolist():
                    workspace = workspace or self._workspace()
                    workspace.r[()] = runs[row]
                    workspace.r["rows"] = workspace.rows.ctypes.data
                    try:
                        Run(self.engine, self.setup, workspace).finish()
                    except Error as error:
                        give_up(first + row, error)
                    else:
                        integrals[first + row] = workspace.r["total"][:-1]
                        finals[first + row] = workspace.rows[0]

        def named(values: np.ndarray, places: Mapping[str, tuple[int, float]]) -> np.ndarray:
            at, signs = [places[name][0] for name in names], [places[name][1] for name in names]
            return np.asarray(values[:, at] * signs + 0.0)

        integrals, finals = (
            named(integrals, kernel.total_places),
            named(finals, kernel.value_places),
        )
        duration = self.setup.stop - self.setup.start
        return Totals(table.index, names, integrals, finals, failures, duration)

    def _workspace(self) -> Workspace:
        blank = self._blank
        workspace = Workspace(blank.kernel, blank.r.dtype, blank.row_times, False)
        workspace.tracks = blank.tracks
        return workspace

    def _starts(
        self, designs: np.ndarray, columns: list[tuple[Scalar, int]], fixed: Mapping[Scalar, Any]
    ) -> tuple[np.ndarray, dict[int, Error]]:
        """A `Run` record that is ready to begin for each design, and why some cannot."""
        runs = np.frombuffer(bytearray(self._blank.r.tobytes() * len(designs)), self._blank.r.dtype)
        ready, refused = np.zeros(len(designs), bool), {}
        only_parameters = self._place.keys() >= {*fixed, *(scalar for scalar, _ in columns)}
        if self._direct and only_parameters and designs.dtype.kind in "fiu":
            with contextlib.suppress(Error):  # it is raised again below, for each design
                ready = self._start_together(runs, designs, columns, fixed)
        if not ready.all():
            workspace, start = self._workspace(), self.engine.starter(self.setup)
            for row in np.flatnonzero(~ready).tolist():
                workspace.r[()] = self._blank.r
                try:
                    start(workspace, {**fixed, **{s: designs[row, i] for s, i in columns}})
                    runs[row] = workspace.r
                except Error as error:
                    refused[row] = error
        return runs, refused

    def _start_together(
        self,
        runs: np.ndarray,
        designs: np.ndarray,
        columns: list[tuple[Scalar, int]],
        fixed: Mapping[Scalar, Any],
    ) -> np.ndarray:
        """Fill in designs that are plain numbers, and say which of them are in range."""
        kernel, model, p = self.engine.kernel, self.engine.kernel.model, runs["p"][:, :-1]
        given = {**fixed, **{scalar: designs[0, i] for scalar, i in columns}}
        p[:] = model.parameter_values(given, self.setup.timeline.calendar_origin)
        for scalar, i in columns:
            p[:, self._place[scalar]] = designs[:, i]
        call = Call(self._first)
        first = np.empty((len(runs), call(self.setup.start, 0, 0, 0, self._u, p[0])[0].size))
        for row, values in enumerate(p):
            call.arguments[-1][:] = values
            first[row] = call()[0]
        nx, nz, sizes = len(model.states), len(model.algebraics), kernel.sizes
        runs["y"][:, :nx] = first[:, :nx]
        runs["y"][:, sizes["NX"] : sizes["NX"] + nz] = first[:, nx : nx + nz]
        runs["k"][:, sizes["K_MEMORY"] : sizes["K_MEMORY"] + sizes["ND"]] = first[:, self._memory]
        bounded = [*model.parameters, *self._derived]
        values = np.hstack([p, first[:, model.start.numel() :]])
        inside = (values >= [s.min for s in bounded]) & (values <= [s.max for s in bounded])
        return np.asarray(inside.all(axis=1) & ~np.isnan(first).any(axis=1))
