"""The `Simulator` of a plant with parts that step themselves."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.component import contents
from ...core.errors import Error, InputError, choose, listing
from ...core.external import Terms, under_master
from ...core.units import to_number
from ...systems.flatten import flatten
from ...systems.model import Model, Scalar
from ...systems.system import dotted, walk
from ..simulation.engine import Engine
from ..simulation.progress import progress_bar
from ..simulation.recording import recorded
from ..simulation.result import Result
from ..simulation.simulator import Simulator, Values
from ..simulation.span import Setup
from ..simulation.sweeping import Totals
from .coupling import Coupling, Seat, scalars_of
from .member import Beat, Member, Pace
from .run import CoupledRun, Method

MOST_STEPS = 1e9


class CoSimulator(Simulator):
    """What `Simulator` gives for a plant that holds Co-Simulation FMUs. It takes more options.

    With ``coupling="jacobi"`` all units hold the inputs that they have at the start of a step. With
    "gauss-seidel" they go one by one, each holding the values that those before it have reached.
    `iterate` repeats each step until all hold the values at its end. `coupling_tolerance` shortens
    steps until the relative error of each is below it. These two need FMUs that can save state.
    """

    def __init__(
        self,
        plant: Any,
        *arguments: Any,
        coupling: str = "jacobi",
        iterate: bool = False,
        coupling_tolerance: float | None = None,
        **options: Any,
    ) -> None:
        choose(coupling, ("jacobi", "gauss-seidel"), "coupling")
        if coupling_tolerance is not None:
            coupling_tolerance = to_number(coupling_tolerance, "1", "coupling_tolerance")
            if not 1e-10 <= coupling_tolerance < 1:
                raise InputError("coupling_tolerance must lie between 1e-10 and 1.")
            if iterate:
                raise InputError("Choose iterate or coupling_tolerance; they do not go together.")
        self._master = Method(coupling, bool(iterate), coupling_tolerance)
        self._parts = {p: part for p, part in walk(plant) if getattr(part, "_steps_itself", False)}
        self._check_abilities()
        self._freed: dict[frozenset[str], Model] = {}
        self._couplings: dict[Engine, Coupling] = {}
        with under_master():
            super().__init__(plant, *arguments, **options)

    def _check_abilities(self) -> None:
        def lacking(ability: str) -> str:
            parts = self._parts.items()
            return listing(path or repr(p) for path, p in parts if not getattr(p._terms, ability))

        option = "iterate" if self._master.iterate else "coupling_tolerance"
        if self._master.rewinds and lacking("saves_state"):
            raise InputError(
                f"{option} repeats steps, but {lacking('saves_state')} cannot save and restore "
                "its state. Leave the option out, and give the FMU a shorter step."
            )
        if self._master.tolerance and lacking("takes_any_step"):
            raise InputError(f"{option} varies the step, which {lacking('takes_any_step')} cannot.")

    def _model_for(self, names: Iterable[str]) -> Model:
        """The model whose inputs include all that the units calculate."""
        free = frozenset(self._model.derived.intersection(names))
        if free not in self._freed and self._plant is not None:
            parts = self._parts.items()
            supplied = [dotted(path, name) for path, p in parts for name in p._terms.feed_through]
            with under_master():
                model = self._freed[free] = flatten(self._plant, free=[*free, *supplied])
            for name in supplied:
                for scalar in model.find(name):
                    scalar.given = 0.0
        return self._freed[free]

    def _engine_for(self, model: Model, inputs: Mapping[str, Any]) -> Engine:
        for scalar in model.spread(inputs):
            if scalar.kind != "input" and scalar in model.inputs:
                raise InputError(f"{scalar.name} is no input: its FMU calculates it.")
        # The run must hold all that the units' inputs are made from, so those are recorded.
        wanted = self._options["record"]
        scalars = recorded(model, wanted, model.spread(inputs))
        for path, part in self._parts.items():
            scalars += scalars_of(model, path, part._terms.inputs)
        self._options["record"] = [scalar.name for scalar in scalars]
        try:
            return super()._engine_for(model, inputs)
        finally:
            self._options["record"] = wanted

    def run(
        self,
        parameters: Values = None,
        inputs: Values = None,
        *,
        start: Any = None,
        stop: Any = None,
        step: Any = None,
    ) -> Result:
        with progress_bar(self._model.name, self._progress) as watch:
            run = self._begin(parameters, inputs, start, stop, step, watch)
            with contextlib.closing(run):
                run.advance()
                return run.result()

    def totals(self, designs: Any, inputs: Values = None, *, keep_going: bool = False) -> Totals:
        table = pd.DataFrame(designs)
        engine, setup, _ = self._prepare(None, inputs, None, None, list(table.columns))
        names = list(engine.signals)
        integrals, finals = np.full((2, len(table), len(names)), np.nan)
        failures = {}
        for row, design in enumerate(table.to_dict("records")):
            try:
                result = self.run(design, inputs)
            except Error as error:
                if not keep_going:
                    raise
                failures[table.index[row]] = str(error)
            else:
                integrals[row], finals[row] = result.integral(names), result[names].iloc[-1]
        return Totals(table.index, names, integrals, finals, failures, setup.stop - setup.start)

    def _begin(
        self,
        parameters: Values,
        inputs: Values,
        start: Any,
        stop: Any,
        step: Any,
        watch: Callable[[float], None] | None,
    ) -> CoupledRun:
        engine, setup, given = self._prepare(parameters, inputs, start, stop)
        kernel, model = engine.kernel, engine.kernel.model
        step = self._options["step"] if step is None else step
        rows = setup.row_times(step, kernel.sizes["NROW"])
        workspace = engine.workspace(setup, rows, self._tolerance, self._fixed_step, True)
        if engine not in self._couplings:
            self._couplings[engine] = Coupling(kernel, self._parts)
        coupling = self._couplings[engine]
        starts = [_start_values(seat, model, given) for seat in coupling.seats]
        p = model.parameter_values(given, setup.timeline.calendar_origin)
        breaks = [t.breaks(setup.start, setup.stop) for t in workspace.tracks.values()]
        paces = [self._pace(seat.terms, setup, rows, breaks) for seat in coupling.seats]

        members = []
        with contextlib.ExitStack() as undo:
            for seat, values, pace in zip(coupling.seats, starts, paces, strict=True):
                unit = undo.enter_context(
                    contextlib.closing(seat.part._launch(setup.timeline.text))
                )
                members.append(member := Member(seat, model, unit, pace, setup.start))
                tracks = [setup.tracks.get(scalar) for scalar in seat.inputs]
                first = [np.nan if track is None else track.at(setup.start) for track in tracks]
                known = member.by_name(seat.terms.inputs, np.array(first, float))
                values.update({name: v for name, v in known.items() if not np.isnan(v).any()})
                unit.begin(
                    setup.start, setup.stop, self._tolerance, {**member.parameters(p), **values}
                )
            run = CoupledRun(
                engine, setup, workspace, watch, given, coupling, members, self._master
            )
            undo.pop_all()
        return run

    def _pace(self, terms: Terms, setup: Setup, rows: np.ndarray, breaks: list[Any]) -> Pace | Beat:
        span = setup.stop - setup.start
        longest = terms.step or terms.usual_step or span / 500
        if span / longest > MOST_STEPS:
            raise InputError(
                f"A communication step of {longest:g} s would take {span / longest:.2g} steps, "
                f"more than the limit of {MOST_STEPS:.0e}. Give the FMU a longer step."
            )
        spacing = float(np.diff(rows).max()) if len(rows) > 1 else span
        if terms.step or not terms.takes_any_step:
            whole = spacing / math.ceil(spacing / longest - 1e-6)
            return Beat(setup.start, terms.step or terms.usual_step or whole)
        marks = np.unique(np.concatenate([[setup.start, setup.stop], rows, *breaks]))
        marks = marks[np.append(np.diff(marks) > 1e-7 * min(spacing, longest), True)]
        marks[0] = setup.start
        return Pace(marks, math.inf if self._master.tolerance else longest)


def _start_values(seat: Seat, model: Model, given: dict[Scalar, Any]) -> dict[str, Any]:
    """Start values for a unit: those of its declarations, and those taken out of `given`."""
    values = {}
    slots = contents(seat.part).slots
    for name in seat.terms.starts:
        scalars = scalars_of(model, seat.path, [name])
        chosen = [given.pop(s, old) for s, old in zip(scalars, slots[name].values(), strict=True)]
        if any(value is not None for value in chosen):
            pairs = zip(scalars, chosen, strict=True)
            values[name] = np.array([np.nan if v is None else s.number(v) for s, v in pairs])
    return values
