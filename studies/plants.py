"""Evaluating designs by simulating a plant."""

from __future__ import annotations

import copy
import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.component import Component
from ..core.errors import Error, InputError, PlantWarning, UnknownName, listing, suggest
from ..core.units import conversion, integral_unit
from ..solvers.simulation import Simulator
from ..systems.flatten import flatten
from ..systems.model import Model
from ..systems.system import walk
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
from .space import Columns, plain

_KEPT = 8
"""How many prepared plants an evaluator keeps at a time."""


class Batch:
    """The totals of many runs. Each method gives an array, with an element for each design."""

    def __init__(
        self, model: Model, totals: Any, rows: np.ndarray, given: Mapping[str, Any]
    ) -> None:
        self._model, self._rows, self._given = model, rows, given
        self._places = {name: i for i, name in enumerate(totals.final.columns)}
        self._integrals, self._finals = totals.integral.to_numpy(), totals.final.to_numpy()

    def _read(self, values: np.ndarray, name: str) -> np.ndarray:
        scalars = self._model.find(name)
        if any(scalar.name not in self._places for scalar in scalars):
            raise UnknownName(f"{name} is not among the evaluator's totals. Add it there.")
        if name in self._model.arrays:
            return values[np.ix_(self._rows, [self._places[s.name] for s in scalars])]
        return values[self._rows, self._places[name]]

    def integral(self, name: str, unit: str | None = None) -> np.ndarray:
        """The time integral, in SI unless `unit` says otherwise. An array gives a row a design."""
        declared = self._model.find(name)[0].unit
        scale = 1.0 if unit is None else conversion(integral_unit(declared), unit)[0]
        return scale * self._read(self._integrals, name)

    def final(self, name: str) -> np.ndarray:
        """The value at the end of the run. An array gives a row for each design."""
        return self._read(self._finals, name)

    @property
    def parameters(self) -> Mapping[str, Any]:
        """Parameters by dotted name: an array for one that the study varies, else a number."""
        scalars = self._model.parameters
        return {**{s.name: s.given for s in scalars if isinstance(s.given, float)}, **self._given}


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
        **options: Any,
    ) -> None:
        built = isinstance(plant, Component | Model)
        if not (built or callable(plant)) or not callable(indicators):
            raise InputError("An Evaluator takes a plant or its build function, then a function.")
        self.plant, self.indicators = plant, indicators
        self.settings, self.options = dict(settings or {}), options
        self.totals = [totals] if isinstance(totals, str) else totals and list(totals)
        self.parameters, self.inputs = parameters, inputs
        self.fixed: dict[str, Any] = {}
        for name in ("parameters", "inputs"):
            if isinstance(getattr(self, name), Mapping):
                self.fixed.update(getattr(self, name))
                setattr(self, name, None)
        self._settings_of_plant = [] if built else list(inspect.signature(plant).parameters)  # type: ignore[arg-type]
        self._models: dict[Any, Model] = {}
        self._prepared: dict[Any, tuple[Model, Simulator]] = {}
        self._routes: dict[tuple[str, ...], dict[str, list[str]]] = {}

    def __getstate__(self) -> dict[str, Any]:
        plant = None if isinstance(self.plant, Component) else self.plant
        return {**vars(self), "plant": plant, "_prepared": {}}

    def identity(self) -> Any:
        try:
            model = self._flat(self._build({}), ())
        except (Error, TypeError):  # the plant may need a variable of the study
            model = None
        code = None if isinstance(self.plant, Component | Model) else self.plant
        options = {k: v for k, v in self.options.items() if k != "progress"}
        functions = code, self.indicators, self.parameters, self.inputs
        return model, functions, self.settings, self.fixed, self.totals, options

    def portable(self, designs: Columns) -> Batched:
        other = copy.copy(self)
        other.plant, other._models = None, {}  # type: ignore[assignment]
        for structure, rows in _groups(designs, self._route(designs)["plant"]):
            key = self._key(structure, self._values(take(designs, rows[:1])))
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
            values.update(self.parameters(**self._pick(route["parameters"], designs)))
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
        model, simulator = self._prepare(self._key(self._pick(route["plant"], first), values))
        inputs = dict(self.inputs(**self._pick(route["inputs"], first))) if self.inputs else {}
        varied: Columns = {}
        signals: Columns = {}
        for name, value in values.items():
            scalars = model.find(name)
            if scalars[0].kind == "input":
                (signals if isinstance(value, np.ndarray) else inputs)[name] = value
            elif isinstance(value, np.ndarray):
                varied[name] = np.broadcast_to(value, count)
            else:
                for scalar, item in model.spread({name: value}).items():
                    varied[scalar.name] = np.full(count, scalar.number(item))
        whole = Evaluated(count)
        run = self._totals if self.totals else self._results
        for levels, rows in _groups(signals or designs, list(signals)):
            given = {**inputs, **levels} or None
            whole.place(rows, run(model, simulator, take(designs, rows), take(varied, rows), given))
        return whole

    def _results(
        self, model: Model, simulator: Simulator, designs: Columns, varied: Columns, inputs: Any
    ) -> Evaluated:
        names = self._route(designs)["indicators"]

        def one(row: int, design: dict[str, Any]) -> Any:
            parameters = {name: plain(column[row]) for name, column in varied.items()}
            return self.indicators(simulator.run(parameters, inputs), **self._pick(names, design))

        rows = [attempt(lambda pair=pair: one(*pair)) for pair in enumerate(each(designs))]  # type: ignore[misc]
        return Evaluated.from_rows(rows)

    def _totals(
        self, model: Model, simulator: Simulator, designs: Columns, varied: Columns, inputs: Any
    ) -> Evaluated:
        count, names = length(designs), self._route(designs)["indicators"]
        for name, column in varied.items():
            if column.dtype == object:
                varied[name] = np.array([model.find(name)[0].number(item) for item in column])
        matrix = np.array(list(varied.values()), dtype=float).reshape(len(varied), count).T
        runs = np.zeros(count, dtype=int)
        if count > 1:  # designs that differ only in, say, a price share one run
            matrix, runs = np.unique(matrix, axis=0, return_inverse=True)
        table = pd.DataFrame(matrix, columns=list(varied), copy=False)
        totals = simulator.totals(table, inputs, keep_going=True)
        failed = np.isin(runs, list(totals.failures)) if totals.failures else np.zeros(count, bool)
        reasons = {int(row): totals.failures[runs[row]] for row in np.flatnonzero(failed)}
        whole, rows = Evaluated(count, failures=reasons), np.flatnonzero(~failed)
        if len(rows):
            batch = Batch(model, totals, runs[rows], take(varied, rows))
            try:
                with np.errstate(divide="ignore", invalid="ignore"):
                    found = self.indicators(batch, **self._pick(names, take(designs, rows)))
            except (AttributeError, TypeError) as error:
                raise StudyError(
                    f"With totals=[{listing(self.totals or (), 2)}], indicators gets a Batch, "
                    f"which has integral(), final() and parameters, all as arrays: {error}."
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
