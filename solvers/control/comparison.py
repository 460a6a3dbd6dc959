"""Several strategies on one plant, side by side."""

from __future__ import annotations

import dataclasses
import math
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

from ...core.component import Component
from ...core.errors import InputError, SolverError, suggest
from ...core.graph import keys_in
from ...core.units import dimension, to_number
from ...systems.model import Model, Scalar
from ..problems.plan import Plan
from ..problems.problem import Problem
from ..simulation import Result, Simulator
from .closed_loop import ClosedLoop, close_loop, controlled_model
from .models import as_list, by_name, extended, model_of, new_scalar, steps_itself
from .rig import measure_of

_MINUTE = 60.0
_DISCOMFORT = {"W": ("kWh", 3.6e6), "K": ("Kh", 3600), "degC": ("Kh", 3600)}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """`table` has a row for each strategy, in the units that its columns name.

    `results` holds the runs, `notes` says how the figures were made, and `shown` lists the
    variables that the report plots.
    """

    name: str
    table: pd.DataFrame
    results: dict[str, Result]
    notes: list[str]
    shown: list[str]

    def __repr__(self) -> str:
        return self.table.T.to_string(float_format="{:.4g}".format)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one offline HTML page: the table, a bar chart of each figure, and time series."""
        from ...reports.comparison import write_report

        write_report(self, path)


def compare(
    plant: Component,
    strategies: Mapping[str, Any],
    *,
    cost: Any = None,
    power: Any = None,
    emissions: Any = None,
    discomfort: Any = None,
    actuators: Any = (),
    storage: Any = None,
    efficiency: float = 1.0,
    show: Any = (),
    **options: Any,
) -> Comparison:
    """Run each of the named `strategies` on the same plant and inputs, and score the runs.

    A strategy is a dict of parameters and inputs for the plant's own rules (``{}`` leaves them as
    they are), an `MPC`, or an `OptimalControl` or its plan, whose controls are replayed.

    `cost` (money per second), `power` (W), `emissions` (kg/s) and `discomfort` (such as kelvin below
    a limit) are dotted names or expressions to integrate. `actuators` are watched for starts and
    travel. What is left in `storage` at the end, less what was there at first, is credited to the
    energy at one over `efficiency`, and to cost and emissions at the first strategy's means.
    `storage` lists devices, by default all, or is an expression in J. The report also plots the
    variables in `show`. The `options` are those of `simulate`.
    """
    if not (isinstance(strategies, Mapping) and strategies):
        raise InputError("Give the strategies by name, as in {'Rules': {}, 'MPC': controller}.")
    efficiency = to_number(efficiency, "1", "efficiency")
    if not efficiency > 0:
        raise InputError(f"efficiency must be above zero, not {efficiency:g}.")
    whole = model_of(plant)
    given = {"cost": cost, "power": power, "emissions": emissions, "discomfort": discomfort}
    measures = {role: what for role, what in given.items() if what is not None}
    levers = [scalar.name for name in as_list(actuators) for scalar in whole.find(name)]
    shown = [scalar.name for name in as_list(show) for scalar in whole.find(name)]
    if not (measures or levers):
        raise InputError("Say what to compare: cost, power, emissions, discomfort or actuators.")
    bench = _Bench(plant, measures, storage, [*levers, *shown], options)
    runs = {str(name): bench.run(str(name), strategy) for name, strategy in strategies.items()}
    results = {name: result for name, (result, _) in runs.items()}
    rows = {name: bench.score(result, levers) for name, result in results.items()}
    table = pd.DataFrame(rows).T
    notes = _correct_for_storage(table, efficiency)
    table["computing_s"] = [seconds for _, seconds in runs.values()]
    if any(isinstance(result, ClosedLoop) for result in results.values()):
        table["fallbacks"] = [getattr(result, "fallbacks", 0) for result in results.values()]
    spacing = np.diff(next(iter(results.values())).seconds[:2]).item()
    notes.append(
        f"Peaks, starts and travel are read from rows {spacing:g} s apart, or from the events of a "
        "discrete variable. Computing time is the CPU time of the controller or the optimiser; for "
        "the plant's own rules it is that of the run."
    )
    plotted = [*shown, *(bench.names[role] for role in ("power",) if role in measures)]
    return Comparison(whole.name, table, results, notes, plotted or levers)


class _Bench:
    """Runs and scores one strategy at a time."""

    def __init__(
        self,
        plant: Component,
        measures: dict[str, Any],
        storage: Any,
        watched: list[str],
        options: dict[str, Any],
    ) -> None:
        self.plant, self.measures, self.storage = plant, measures, storage
        self.watched, self.options = watched, options
        self.names: dict[str, str] = {}
        self.scalars: dict[str, Scalar] = {}
        self._switches: dict[int, dict[str, str]] = {}

    def run(self, name: str, strategy: Any) -> tuple[Result, float]:
        """The run, and the computing time."""
        given = [*(self.options.get("inputs") or ()), *(self.options.get("parameters") or ())]
        seconds = math.nan
        if isinstance(strategy, Problem):
            strategy = strategy.solve()  # type: ignore[attr-defined]
        if isinstance(strategy, Plan):
            seconds = strategy.statistics.get("cpu_seconds", math.nan)
            own = strategy.scenario.flat.statement.own
            values: dict[str, Any] = {n: v for n, v in strategy.tracks.items() if n not in own}
            model = model_of(self.plant, given, values)
            values.update(strategy.designs)
        elif isinstance(strategy, Mapping):
            model = model_of(self.plant, [*given, *strategy])
            values = by_name(model, strategy)
        elif hasattr(strategy, "step"):
            model, values = controlled_model(self.plant, strategy, given), {}
        else:
            raise InputError(
                f"The strategy {name!r} is a {type(strategy).__name__}. Give a dict of parameters, "
                "an MPC, an OptimalControl or a plan."
            )
        model, options = self._prepare(model, values)
        try:
            if hasattr(strategy, "step"):
                result: Result = close_loop(self.plant, model, strategy, options)
                seconds = result.steps["seconds"].sum()  # type: ignore[attr-defined]
            else:
                simulator = Simulator(self.plant if steps_itself(self.plant) else model, **options)
                began = time.process_time()
                result = dataclasses.replace(simulator.run(), plant=self.plant)
                seconds = time.process_time() - began if isinstance(strategy, Mapping) else seconds
        except SolverError as error:
            raise type(error)(f"Under the strategy {name!r}: {error}") from None
        self._switches[id(result)] = {
            watched: model.by_key[key].name
            for watched in self.watched
            if (key := model.scalars[watched].value.element_hash()) in model.by_key
            and model.by_key[key] in model.discretes
            and not model.by_key[key].hidden
        }
        return result, seconds

    def _prepare(self, model: Model, values: dict[str, Any]) -> tuple[Model, dict[str, Any]]:
        """The model with the measures as outputs, and the options of its run."""
        self.scalars = {role: measure_of(model, role, what) for role, what in self.measures.items()}
        if (stored := self._stored(model)) is not None:
            self.scalars["stored"] = stored
        self.names = {role: scalar.name for role, scalar in self.scalars.items()}
        added = [scalar for scalar in self.scalars.values() if scalar.name not in model.scalars]
        if added and steps_itself(self.plant):
            raise InputError("A co-simulated plant takes dotted names here, not expressions.")
        options = dict(self.options)
        inputs, parameters = (
            by_name(model, options.get(kind)) for kind in ("inputs", "parameters")
        )
        for name, value in values.items():
            (inputs if model.scalars[name] in model.inputs else parameters)[name] = value
        options["record"] = [*self.names.values(), *self.watched, *as_list(options.get("record"))]
        options.setdefault("step", _MINUTE)
        return extended(model, added), {**options, "inputs": inputs, "parameters": parameters}

    def _stored(self, model: Model) -> Scalar | None:
        if isinstance(self.storage, ca.SX):
            return measure_of(model, "stored", self.storage)
        if steps_itself(self.plant):
            return None if self.storage is None else measure_of(model, "stored", self.storage)
        stores = {name: a.stored for name, a in model.accounts.items() if a.stored is not None}
        stores = {name: energy for name, energy in stores.items() if keys_in(energy)}
        for name in as_list(self.storage):
            if name not in stores:
                raise InputError(
                    f"{name!r} is no device that stores energy.{suggest(name, stores)}"
                )
        chosen = [
            stores[name] for name in (stores if self.storage is None else as_list(self.storage))
        ]
        return new_scalar("stored", "output", sum(chosen), unit="J") if chosen else None

    def score(self, result: Result, actuators: list[str]) -> dict[str, float]:
        names, figures = self.names, {}
        if "cost" in names:
            money = [base for base, _ in dimension(self.scalars["cost"].unit) if len(base) == 3]
            figures["_".join(["cost", *money])] = result.integral(names["cost"])
        if "power" in names:
            figures["energy_kWh"] = result.integral(names["power"]) / 3.6e6
        if "emissions" in names:
            figures["emissions_kg"] = result.integral(names["emissions"])
        if "discomfort" in names:
            label, size = _DISCOMFORT.get(self.scalars["discomfort"].unit, ("h", 3600))
            figures[f"discomfort_{label}"] = result.integral(names["discomfort"]) / size
        if "power" in names:
            figures["peak_kW"] = result[names["power"]].max() / 1000
        for name in actuators:
            values = result[name].to_numpy()
            if switch := self._switches[id(result)].get(name):
                events = result.events[result.events["variable"] == switch]
                values = np.array([values[0], *events["value"]])
            running = values > 1e-3 * np.abs(values).max(initial=0)
            figures[f"starts of {name}"] = (np.diff(running * 1, prepend=0) > 0).sum()
            figures[f"travel of {name}"] = np.abs(np.diff(values)).sum()
        if "stored" in names:
            figures["stored_kWh"] = np.diff(result[names["stored"]].iloc[[0, -1]]).item() / 3.6e6
        return figures


def _correct_for_storage(table: pd.DataFrame, efficiency: float) -> list[str]:
    """Credit what each strategy leaves in storage, keep the raw totals, and say what was done."""
    if "stored_kWh" not in table or "energy_kWh" not in table:
        return ["Nothing is corrected for storage, which needs a power and a device that stores."]
    totals = [name for name in table if name.startswith(("cost", "energy_", "emissions_"))]
    first = table.iloc[0]
    for name in totals:
        table[f"uncorrected_{name}"] = table[name]
        per_kWh = first[name] / first["energy_kWh"] if first["energy_kWh"] else name == "energy_kWh"
        table[name] -= per_kWh * table["stored_kWh"] / efficiency
    return [
        f"Each kWh more in storage at the end counts as {1 / efficiency:.3g} kWh of energy saved, "
        f"at the mean price and emissions of {table.index[0]}."
    ]
