"""A kernel made ready for one back end."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...core.errors import InputError, SolverError, listing
from ...core.graph import column
from ...systems.model import ORIGIN_NAMES, Scalar
from .calls import Call
from .compiler import NoCompiler
from .interpreted import PythonWalker
from .kernel import Kernel
from .native import Native
from .result import Signal
from .span import Setup
from .start import StartValues
from .workspace import Walker, Workspace, compact, layout

MOST_EVENTS = 50_000_000
"""The most rows (1.6 GB) that the event log may hold."""


class Engine:
    def __init__(self, kernel: Kernel, solver: str, balance: bool, plant: Any) -> None:
        self.kernel, self.balance, self.plant = kernel, balance, plant
        self.dtype = layout(kernel.sizes)
        self.start_values = StartValues(kernel.model)
        self.signals = {s.name: Signal(s.unit, s.kind, s.display, s.doc) for s in kernel.record}
        self.walker: Callable[[Workspace], Walker]
        if solver == "native" and any(f.find_functions() for f in kernel.functions.values()):
            solver = "scipy"  # outside code cannot be generated as C, and LSODA calls it least
        if solver == "native":
            try:
                self.walker = Native(kernel)
            except NoCompiler as reason:
                _advise(str(reason))
                solver = "casadi"
        if solver != "native":
            self.walker = functools.partial(PythonWalker, solver)
        self.solver = solver

    def workspace(
        self, setup: Setup, row_times: np.ndarray, tolerance: float, fixed_step: float, log: bool
    ) -> Workspace:
        """Memory with all but the parameters and the start values in place."""
        workspace = Workspace(self.kernel, self.dtype, row_times, log)
        r = workspace.r
        r["t"], r["tolerance"], r["fixed_step"] = setup.start, tolerance, fixed_step
        r["chatter_window"] = 5e-6 * (setup.stop - setup.start)
        for index, scalar in enumerate(self.kernel.inputs):
            workspace.set_track(index, compact(setup.tracks[scalar], setup.start, setup.stop))
        if setup.snapshot:
            r["continued"] = 1
            workspace.edges[:] = [
                setup.snapshot.edges.get(u.name, 0) for u in self.kernel.memory.whens
            ]
        return workspace

    def starter(self, setup: Setup) -> Callable[[Workspace, Mapping[Scalar, Any]], None]:
        """A function that writes given parameters and start values into a workspace."""
        model, start_values, call = self.kernel.model, self.start_values, self.start_values.call()
        tracks, origin = setup.tracks, setup.timeline.calendar_origin
        u = np.array([tracks[s].at(setup.start) if s in tracks else 0.0 for s in model.inputs])
        place = {scalar: i for i, scalar in enumerate(start_values.scalars)}
        order = [place[scalar] for scalar in self.kernel.memory.discretes]
        nx, nz = len(model.states), len(model.algebraics)
        parameters, remembered = set(model.parameters), {}
        if setup.snapshot:
            values = setup.snapshot.values
            if missing := [s.name for s in model.states if s.name not in values]:
                raise InputError(
                    f"The state to start from has no {listing(missing)}. It must come from a run "
                    "of a plant with the same states."
                )
            remembered = {s: values[s.name] for s in start_values.scalars if s.name in values}

        def start(workspace: Workspace, given: Mapping[Scalar, Any]) -> None:
            starts = dict(remembered)
            for scalar, value in given.items():
                if scalar in start_values:
                    starts[scalar] = scalar.number(value)
                elif scalar not in parameters:
                    raise InputError(
                        f"{scalar.name} is not a parameter or a state: it is declared as "
                        f"{scalar.kind}. Inputs are given in inputs."
                    )
            workspace.r["p"][:-1] = p = model.parameter_values(given, origin)
            first = start_values(setup.start, u, p, starts, call)
            workspace.y[:nx], workspace.d[:] = first[:nx], first[order]
            workspace.y[len(workspace.y) - nz :] = first[nx : nx + nz]

        return start

    @functools.cached_property
    def _parameters(self) -> tuple[list[str], Any]:
        model = self.kernel.model
        scalars = [s for s in model.scalars.values() if s.kind == "parameter"]
        scalars = [scalar for scalar in scalars if scalar.name not in ORIGIN_NAMES]
        return [s.name for s in scalars], model.function([column(s.value for s in scalars)])

    def parameters(self, p: np.ndarray) -> dict[str, float]:
        """All parameters by name, derived ones too."""
        names, function = self._parameters
        return dict(zip(names, Call(function)(0, 0, 0, 0, 0, p)[0].tolist(), strict=True))

    def check_event_count(self, count: int, latest: np.ndarray) -> None:
        if count > MOST_EVENTS:
            busiest = self.kernel.memory.discretes[np.bincount(latest[:, 1].astype(int)).argmax()]
            raise SolverError(
                f"The event log passed its limit of {MOST_EVENTS:,} rows, mostly with "
                f"{busiest.name}. Declare that with hidden=True, or let it change less often."
            )


@functools.cache
def _advise(reason: str) -> None:
    print(
        f"{reason}, so enerweave runs slowly on CasADi's virtual machine. "
        'For full speed install gcc or clang, or: pip install "enerweave[ziglang]"',
        file=sys.stderr,
    )
