"""Evaluating designs by simulating a plant."""

from __future__ import annotations

import copy
import functools
import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.component import Component
from ..core.errors import Error, InputError, PlantWarning, UnknownName, suggest
from ..solvers.simulation import Simulator
from ..systems.flatten import flatten
from ..systems.model import Model
from ..systems.system import walk
from .batch import Batch
from .evaluation import (
    Batched,
    Evaluated,
    StudyError,
    arguments,
    attempt,
    batch_of,
    each,
    isolated,
    length,
    take,
)
from .space import Columns, as_column, plain

_LANES = 4
_KEPT = 8
"""How many prepared plants an evaluator keeps at a time."""


@dataclass(eq=False)
class _Runs:
    """Some designs, made ready for one simulator. `varied` holds their dotted parameters."""

    model: Model
    simulator: Simulator
    varied: Columns
    inputs: dict[str, Any] | None
    count: int

    def result(self, row: int) -> Any:
        parameters = {name: plain(column[row]) for name, column in self.varied.items()}
        return self.simulator.run(parameters, self.inputs)

    def shares_inputs(self, other: _Runs) -> bool:
        pairs = zip((self.inputs or {}).values(), (other.inputs or {}).values(), strict=False)
        return self.simulator is other.simulator and all(a is b for a, b in pairs)

    def joined(self, other: _Runs) -> _Runs:
        varied = {name: np.append(own, other.varied[name]) for name, own in self.varied.items()}
        return _Runs(self.model, self.simulator, varied, self.inputs, self.count + other.count)

    def totals(self, memory: dict[Any, Any] | None = None) -> Batch:
        """`memory` keeps the last totals, for runs that come again and again."""
        matrix = np.array(list(self.varied.values())).reshape(len(self.varied), self.count).T
        runs = np.zeros(self.count, dtype=int)
        if self.count > 1:  # designs that differ only in, say, a price share one run
            keys: dict[bytes, int] = {}
            runs = np.array([keys.setdefault(row.tobytes(), len(keys)) for row in matrix])
            matrix = matrix[np.unique(runs, return_index=True)[1]]
        memory = {} if memory is None or self.inputs else memory
        key = self.simulator, matrix.tobytes()
        if key not in memory:
            table = pd.DataFrame(matrix, columns=_labels(tuple(self.varied)), copy=False)
            memory.clear()
            memory[key] = self.simulator.totals(table, self.inputs, keep_going=True)
        totals = memory[key]
        return Batch(self.model, totals, runs, self.varied, totals.duration)


@functools.lru_cache(maxsize=_KEPT)
def _labels(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names, dtype=object)


class Evaluator(Batched):
    """Simulates a plant for each design, and gives its indicators.

    `plant` is a system, or a function that builds one from `settings`. Each variable of a study
    goes to those of these functions whose signature names it:

    - ``parameters(...)`` returns values by dotted name. It is given arrays.
    - ``inputs(...)`` returns inputs by dotted name. It is called once for each distinct value.
    - ``indicators(result, ...)`` returns numbers by name.
    - ``plant(...)``, unless `parameters` or `inputs` takes the variable. This is the slow way, as
      the plant is built anew for each distinct value.

    Any other variable is a dotted parameter or input. `settings` reach the functions in the same
    way; the dotted ones are fixed values. `options` are those of `ew.Simulator`.

    `reference` gives the values that turn a design into the reference plant, such as sizes of zero.
    That plant is run under the same inputs, and passed as ``indicators(result, reference=...)``.

    `totals` lists the variables that `indicators` reads. With it, no time series is kept, and
    `indicators` gets a `Batch` and arrays in place of one result and numbers, which is much faster.
    """

    def __init__(
        self,
        plant: Component | Model | Callable[..., Component],
        indicators: Callable[..., Mapping[str, Any]],
        *,
        totals: Iterable[str] | None = None,
        parameters: Callable[..., Mapping[str, Any]] | None = None,
        inputs: Callable[..., Mapping[str, Any]] | None = None,
        settings: Mapping[str, Any] | None = None,
        reference: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> None:
        built = isinstance(plant, Component | Model)
        if not (built or callable(plant)) or not callable(indicators):
            raise InputError("An Evaluator takes a plant or its build function, then a function.")
        self.plant, self.indicators = plant, indicators
        self.settings, self.options = dict(settings or {}), options
        self.totals = [totals] if isinstance(totals, str) else totals and list(totals)
        self.parameters, self.inputs, self.reference = parameters, inputs, reference
        self.one_by_one, self.together = not totals, 1
        self.fixed: dict[str, Any] = {}
        for name in ("parameters", "inputs"):
            if isinstance(getattr(self, name), Mapping):
                self.fixed.update(getattr(self, name))
                setattr(self, name, None)
        self._settings_of_plant = [] if built else list(inspect.signature(plant).parameters)  # type: ignore[arg-type]
        self._models: dict[Any, Model] = {}
        self._prepared: dict[Any, tuple[Model, Simulator]] = {}
        self._last_reference: dict[Any, Any] = {}
        self._routes: dict[tuple[str, ...], dict[str, list[str]]] = {}

    def __getstate__(self) -> dict[str, Any]:
        plant = None if isinstance(self.plant, Component) else self.plant
        return {**vars(self), "plant": plant, "_prepared": {}, "_last_reference": {}}

    def changed(self, settings: Mapping[str, Any], options: Mapping[str, Any]) -> Evaluator:
        """A copy with more settings and options. Settings that nothing here takes are left out."""
        other, taken = copy.copy(self), set(self._settings_of_plant)
        for function in self.parameters, self.inputs, self.indicators:
            taken.update(arguments(function, settings))
        usable = {name: v for name, v in settings.items() if name in taken or "." in name}
        other.plant, other.settings, other._routes = self.plant, self.settings | usable, {}
        other.options = {**self.options, **options}
        if not options and usable.keys().isdisjoint(self._settings_of_plant):
            other._prepared = self._prepared
        return other

    def identity(self) -> Any:
        try:
            model = self._flat(self._build({}), ())
        except (Error, TypeError):  # the plant may need a variable of the study
            model = None
        code = None if isinstance(self.plant, Component | Model) else self.plant
        options = {k: v for k, v in self.options.items() if k != "progress"}
        functions = code, self.indicators, self.parameters, self.inputs
        return model, functions, self.settings, self.fixed, self.reference, self.totals, options

    def portable(self, designs: Columns) -> Batched:
        other = copy.copy(self)
        other.plant, other._models = None, {}  # type: ignore[assignment]
        for part in self._with_reference(designs):
            for structure, rows in _groups(part, self._route(part)["plant"]):
                key = self._key(structure, self._values(take(part, rows[:1])))
                try:
                    other._models[key] = self._prepare(key)[0]
                except Error as error:
                    other._models[key] = str(error)  # type: ignore[assignment]
        other.holds = tuple(other._models)
        return other

    def _route(self, designs: Columns) -> dict[str, list[str]]:
        """The variables and settings that each function takes, and the `dotted` rest."""
        if tuple(designs) not in self._routes:
            names = list(dict.fromkeys([*designs, *self.settings]))
            route = {
                kind: arguments(getattr(self, kind), names)
                for kind in ("parameters", "inputs", "indicators")
            }
            cheap = {*route["parameters"], *route["inputs"]}
            route["plant"] = [n for n in designs if n in self._settings_of_plant and n not in cheap]
            named = {*cheap, *self._settings_of_plant}
            route["dotted"] = [
                name
                for name in names
                if name not in named and ("." in name or name not in route["indicators"])
            ]
            self._routes[tuple(designs)] = route
        return self._routes[tuple(designs)]

    def _pick(self, names: list[str], designs: Mapping[str, Any]) -> dict[str, Any]:
        return {name: designs[name] if name in designs else self.settings[name] for name in names}

    def _values(self, designs: Columns) -> dict[str, Any]:
        """Dotted values: an array for each that varies, and otherwise a single one."""
        route = self._route(designs)
        values = {**self.fixed, **self._pick(route["dotted"], designs)}
        if self.parameters:
            found = self.parameters(**self._pick(route["parameters"], designs))
            if twice := [name for name in found if name in values]:
                raise StudyError(f"{twice[0]} cannot be set, as the study's variables decide it.")
            values.update(found)
        return values

    @staticmethod
    def _key(structure: dict[str, Any], values: Iterable[str]) -> Any:
        return tuple(structure.items()), tuple(values)

    def _build(self, structure: Mapping[str, Any]) -> Component | Model:
        if self.plant is None:
            raise FileNotFoundError("The plant is in another process.")
        if isinstance(self.plant, Component | Model):
            return self.plant
        settings = {k: v for k, v in self.settings.items() if k in self._settings_of_plant}
        return self.plant(**{**settings, **structure})

    def _flat(self, plant: Component | Model, names: Iterable[str]) -> Model:
        model = plant if isinstance(plant, Model) else flatten(plant)
        free = model.derived.intersection(s.name for n in names for s in self._find(model, n))
        return flatten(plant, free=frozenset(free)) if free and model is not plant else model  # type: ignore[arg-type]

    def _find(self, model: Model, name: str) -> Any:
        if "." not in name and name not in model.scalars and name not in model.arrays:
            known = [*self._settings_of_plant, *model.scalars]
            raise UnknownName(
                f"The plant has no setting or parameter {name!r}.{suggest(name, known)}"
            )
        return model.find(name)

    def _prepare(self, key: Any) -> tuple[Model, Simulator]:
        if key not in self._prepared:
            if isinstance(self._models.get(key), str):
                raise InputError(self._models[key])
            plant = self._models.get(key) or self._build(dict(key[0]))
            model = self._flat(plant, key[1])
            for name in key[1]:
                if (kind := model.find(name)[0].kind) in ("output", "variable"):
                    raise StudyError(
                        f"{name} is no parameter, start value or input, but an {kind}."
                    )
            options: dict[str, Any] = {"progress": False}
            if self.totals:
                options.update(record=self.totals, balance=False)
            stepped = isinstance(plant, Component) and any(
                getattr(part, "_steps_itself", False) for _, part in walk(plant)
            )
            if self.totals and {**model.experiment, **self.options}.get("method") == "euler":
                self.together = _LANES
            source = model if self.totals and not stepped else plant
            if len(self._prepared) >= _KEPT:
                del self._prepared[next(iter(self._prepared))]
            self._prepared[key] = model, Simulator(source, **{**options, **self.options})
        return self._prepared[key]

    def batch(self, designs: Columns) -> Evaluated:
        route, whole = self._route(designs), Evaluated(length(designs))
        with warnings.catch_warnings(action="ignore", category=PlantWarning):
            for _, rows in _groups(designs, [*route["plant"], *route["inputs"]]):
                whole.place(rows, isolated(self._alike, take(designs, rows)))
        return whole

    def _alike(self, designs: Columns) -> Evaluated:
        """Evaluate designs that share their plant's structure and what `inputs` gives."""
        route, values, count = self._route(designs), self._values(designs), length(designs)
        first = {name: plain(column[0]) for name, column in designs.items()}
        model = self._prepare(self._key(self._pick(route["plant"], first), values))[0]
        inputs = dict(self.inputs(**self._pick(route["inputs"], first))) if self.inputs else {}
        signals = {
            name: value
            for name, value in values.items()
            if isinstance(value, np.ndarray) and model.find(name)[0].kind == "input"
        }
        whole = Evaluated(count)
        for _, rows in _groups(signals or designs, list(signals)):
            part = take(designs, rows)
            runs = [self._runs(each, inputs) for each in self._with_reference(part)]
            whole.place(rows, (self._totals if self.totals else self._results)(part, *runs))
        return whole

    def _with_reference(self, designs: Columns) -> list[Columns]:
        if self.reference is None:
            return [designs]
        count = length(designs)
        changed = {name: as_column([value]).repeat(count) for name, value in self.reference.items()}
        return [designs, designs | changed]

    def _runs(self, designs: Columns, given: dict[str, Any]) -> _Runs:
        values, count, inputs, varied = self._values(designs), length(designs), dict(given), {}
        structure = {name: plain(designs[name][0]) for name in self._route(designs)["plant"]}
        model, simulator = self._prepare(self._key(structure, values))
        for name, value in values.items():
            first = model.find(name)[0]
            if first.kind == "input":
                inputs[name] = plain(value[0]) if isinstance(value, np.ndarray) else value
            elif isinstance(value, np.ndarray):
                numbers = value if value.dtype != object else list(map(first.number, value))
                varied[name] = np.asarray(numbers, dtype=float)
            else:
                for scalar, item in model.spread({name: value}).items():
                    varied[scalar.name] = np.full(count, scalar.number(item))
        return _Runs(model, simulator, varied, inputs or None, count)

    def _results(self, designs: Columns, runs: _Runs, reference: _Runs | None = None) -> Evaluated:
        names = self._route(designs)["indicators"]
        known: dict[Any, Any] = {}

        def one(row: int, design: dict[str, Any]) -> Any:
            given = self._pick(names, design)
            if reference:
                key = tuple(column[row] for column in reference.varied.values())
                if key not in known:
                    known.clear()
                    known[key] = reference.result(row)
                given["reference"] = known[key]
            return self.indicators(runs.result(row), **given)

        return Evaluated.from_rows([attempt(one, *pair) for pair in enumerate(each(designs))])

    def _totals(self, designs: Columns, runs: _Runs, *reference_runs: _Runs) -> Evaluated:
        if reference_runs and runs.inputs and runs.shares_inputs(reference_runs[0]):
            both = runs.joined(reference_runs[0]).totals()  # so that inputs are prepared once
            batch, *references = (
                both._of(rows) for rows in np.arange(2 * runs.count).reshape(2, -1)
            )
        else:
            batch = runs.totals()
            references = [each.totals(self._last_reference) for each in reference_runs]
        whole = Evaluated(length(designs), failures=batch._failures())
        for reference in references:
            for row, why in reference._failures().items():
                whole.failures[row] = f"In the reference plant: {why}"
        rows = np.delete(np.arange(whole.count), list(whole.failures))
        if len(rows):
            given = self._pick(self._route(designs)["indicators"], take(designs, rows))
            if references:
                given["reference"] = references[0]._of(rows)
            try:
                with np.errstate(divide="ignore", invalid="ignore"):
                    found = self.indicators(batch._of(rows), **given)
            except (AttributeError, TypeError) as error:
                raise StudyError(
                    "With totals, indicators gets a Batch, whose integral(), final() and "
                    f"parameters are arrays over the designs, but: {error}."
                ) from error
            whole.place(rows, batch_of(found, len(rows)))
        return whole


def _groups(designs: Columns, names: list[str]) -> list[tuple[dict[str, Any], np.ndarray]]:
    """Each distinct combination of those `names` that are variables, with the rows that have it."""
    names = [name for name in names if name in designs]
    if not names:
        return [({}, np.arange(length(designs)))]
    rows: dict[tuple[Any, ...], list[int]] = {}
    for row, key in enumerate(zip(*(designs[name].tolist() for name in names), strict=True)):
        rows.setdefault(key, []).append(row)
    return [(dict(zip(names, key, strict=True)), np.array(found)) for key, found in rows.items()]
