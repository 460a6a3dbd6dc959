"""Running a plan on the exact plant, and scoring the run by the problem's costs and limits."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

from ...core.errors import PlantWarning, SolverError
from ...core.graph import symbolic
from ...core.units import quantity_text, to_seconds
from ...inputs.series import Track
from ...systems.model import Model
from ..simulation.recording import recorded
from ..simulation.result import Result
from ..simulation.simulator import Simulator
from .flat import Flat
from .names import extended, new_scalar
from .scenario import Scenario
from .statement import Constraint

PROBES = np.array([0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1 - 1e-7])
"""Where in each interval peaks and constraints are looked at."""

TEMPERATURE_SCALE = 50.0
"""The span in kelvin against which a temperature's error is judged."""


@dataclass(eq=False, repr=False)
class Replay(Result):
    """A simulated run with its `objective`, made of `costs`, and its `gap` above the plan's.

    `violations` has a row for each constraint that was missed: by how much at most, and when.
    The one that is worst for the size of its variables comes first.
    """

    objective: float = 0.0
    gap: float = 0.0
    costs: dict[str, float] = field(default_factory=dict)
    violations: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def violation(self) -> float:
        """The worst miss, in the unit of its constraint; zero if there is none."""
        return float(self.violations["miss"].iloc[0]) if len(self.violations) else 0.0

    def describe_violation(self) -> str:
        """The worst miss in words."""
        if not len(self.violations):
            return "no constraint is missed"
        worst = self.violations.iloc[0]
        size, when = (
            quantity_text(worst["miss"], worst["unit"]),
            self.timeline.text(worst["seconds"]),
        )
        return f"{worst['constraint']} is missed by {size} at {when}"


def miss_unit(constraint: Constraint) -> str:
    """The unit in which a constraint's miss is measured."""
    return "K" if constraint.unit == "degC" else constraint.unit


def replay(
    scenario: Scenario,
    controls: Mapping[str, Track] | None,
    nodes: np.ndarray,
    step: Any = None,
    **options: Any,
) -> Replay:
    """Simulate under `controls`, or without them by the plant's own rules. Rows are the `nodes`."""
    flat = Flat(scenario.flat.statement, ruled=controls is None)
    probes = (nodes[:-1, None] + np.diff(nodes)[:, None] * PROBES).ravel()
    shown = nodes
    if step is not None:
        shown = np.union1d(np.arange(nodes[0], nodes[-1], to_seconds(step, "step")), nodes[-1:])
    rows = np.unique(np.concatenate([probes, nodes, shown]))
    score = _Score(flat, scenario, nodes)
    model = extended(flat.model, score.watched.values())
    visible = [scalar.name for scalar in recorded(flat.model, None, flat.model.inputs)]
    visible = list(dict.fromkeys([*visible, *(scalar.name for scalar in flat.controls)]))
    model, usual = _conditions(model, scenario, controls, nodes)
    for name in ("inputs", "parameters"):
        usual[name].update({s.name: v for s, v in model.spread(options.pop(name, None)).items()})
    options = {**usual, **options, "step": rows, "record": [*visible, *score.watched]}
    try:
        run = Simulator(model, **options).run()
    except SolverError as error:  # a plan may lean on a limit at which a simulation stops
        run = Simulator(model, **{**options, "checks": False}).run()
        run.warnings.append(str(error))
        warnings.warn(f"In the replay: {error}", PlantWarning, stacklevel=3)
    costs, violations = score.of(run, np.searchsorted(rows, probes).reshape(-1, len(PROBES)))
    keep = np.searchsorted(rows, shown)
    parts = {each.name: getattr(run, each.name) for each in dataclasses.fields(run)}
    parts.update(
        seconds=shown,
        signals={name: run.signals[name] for name in visible},
        _values={name: run._values[name][keep] for name in visible},
        _running={name: run._running[name][keep] for name in visible if name in run._running},
        parameters={n: v for n, v in run.parameters.items() if model.scalars[n] not in flat.terms},
        plant=flat.statement.plant,
    )
    return Replay(**parts, objective=sum(costs.values()), costs=costs, violations=violations)


def element_ends(
    scenario: Scenario,
    controls: Mapping[str, Track],
    nodes: np.ndarray,
    names: list[str],
    starts: np.ndarray,
) -> np.ndarray:
    """Where the exact plant takes some states by each next node, from a row of `starts` for each."""
    model, options = _conditions(Flat(scenario.flat.statement).model, scenario, controls, nodes)
    options.update(
        step=nodes[[0, -1]], record=names[:1], checks=False, balance=False, tolerance=1e-9
    )
    run, ends = Simulator(model, **options).begin(), np.empty(starts.shape)
    for k, until in enumerate(nodes[1:]):
        run.set(dict(zip(names, starts[k], strict=True)))
        run.advance(until)
        reached = run.state
        ends[k] = [reached[name] for name in names]
    return ends


def _conditions(
    model: Model, scenario: Scenario, controls: Mapping[str, Track] | None, nodes: np.ndarray
) -> tuple[Model, dict[str, Any]]:
    """The model and the arguments with which a simulation meets what the plan met."""
    model = extended(model, [new_scalar("run clock", "input", given=0.0, hidden=True)])
    model.experiment = {n: v for n, v in model.experiment.items() if n in ("fixed_step", "method")}
    inputs = {**{s.name: track for s, track in scenario.tracks.items()}, **(controls or {})}
    names = (scalar.name for scalar in scenario.flat.model.parameters)
    parameters = dict(zip(names, scenario.p.tolist(), strict=True))
    held = {scalar.name for scalar in (*model.states, *model.algebraics, *model.discretes)}
    first = (*scenario.first.items(), *scenario.previous.items())
    parameters.update({scalar.name: value for scalar, value in first if scalar.name in held})
    start: Any = float(nodes[0])
    if scenario.snapshot:
        start = dataclasses.replace(scenario.snapshot, time=start, timeline=scenario.timeline)
    elif scenario.timeline.origin is not None:
        # Tracks carry no dates, so one dated series tells the run where its time zero falls.
        inputs["run clock"] = pd.Series(0.0, pd.DatetimeIndex([scenario.timeline.origin]))
    return model, {
        "start": start,
        "stop": nodes[-1],
        "inputs": inputs,
        "parameters": parameters,
        "solver": "casadi" if len(nodes) < 3000 else "native",  # a short run is not worth compiling
        "tolerance": 1e-8,
    }


class _Score:
    """Adds to a model the outputs from which a run's costs and misses are worked out."""

    def __init__(self, flat: Flat, scenario: Scenario, nodes: np.ndarray) -> None:
        self.flat, self.scenario, self.nodes = flat, scenario, nodes
        self.limits = [each for each in flat.constraints if each.origin not in ("bound", "link")]
        outputs = {"weight": flat.weight}
        for scalar, term in flat.terms.items():
            outputs[scalar.name], outputs[f"{scalar.name} where"] = term.value, term.where
        for n, limit in enumerate(self.limits):
            if flat.varies(limit.margin):
                outputs[f"limit {n}"], outputs[f"limit {n} where"] = limit.margin, limit.where
                outputs[f"limit {n} size"] = _size(limit)
        self.watched = {
            f"score {name}": new_scalar(
                f"score {name}", "output", value=symbolic(value), hidden=True
            )
            for name, value in outputs.items()
            if value is not None
        }

    def of(self, run: Result, probes: np.ndarray) -> tuple[dict[str, float], pd.DataFrame]:
        """The costs and the violations of a run, whose rows `probes` lie in each interval."""
        self._run, self._probes = run, probes
        flat, model = self.flat, self.flat.model
        used = {s: run.parameters[s.name] for s in model.parameters if s.name in run.parameters}
        p = model.parameter_values(used, run.timeline.calendar_origin)
        for scalar, term in flat.terms.items():
            if term.kind == "integral":
                total = run.integral(f"score {scalar.name}")
            elif term.kind == "peak":
                counts = self._values(f"{scalar.name} where") != 0
                total = self._values(scalar.name)[counts].max(
                    initial=-np.inf if counts.any() else 0
                )
            else:
                total = self._values(scalar.name).flat[self._probe_at(term.time)]
            p[model.parameters.index(scalar)] = total

        def constant(expression: Any) -> float:
            return float(ca.Function("constant", [model.p], [symbolic(expression)])(p))

        costs = {name: constant(cost) for name, cost in flat.costs.items()}
        charges, found = self._charges(), []
        for n, limit in enumerate(self.limits):
            if flat.varies(limit.margin):
                miss, seconds, exposure = self._misses(n, limit)
                applies = self._values(f"limit {n} where") != 0
                size = self._values(f"limit {n} size")[applies].max(initial=0.0)
            else:
                margin, size = constant(limit.margin), constant(_size(limit))
                exposure = miss = abs(margin) if limit.equal else max(-margin, 0.0)
                seconds = self.nodes[-1]
            if limit.soft:
                charges["soft constraints"] = (
                    charges.get("soft constraints", 0) + limit.soft * exposure
                )
            if miss > 1e-12 * size:
                share = miss / (TEMPERATURE_SCALE if limit.unit == "degC" else size or 1.0)
                found.append((limit.name, miss, miss_unit(limit), seconds, bool(limit.soft), share))
        costs.update({name: flat.statement.sense * value for name, value in charges.items()})
        table = pd.DataFrame(
            found, columns=["constraint", "miss", "unit", "seconds", "soft", "share"]
        )
        table.insert(3, "time", run.timeline.index(table["seconds"].to_numpy(float)))
        return costs, table.sort_values("share", ascending=False, ignore_index=True)

    def _values(self, name: str) -> np.ndarray:
        if f"score {name}" not in self.watched:
            return np.ones(self._probes.shape)
        return self._run._values[f"score {name}"][self._probes]

    def _probe_at(self, at: Any) -> int:
        """The probe at a stated time."""
        stated, nodes = self.scenario.stated_edges, self.nodes
        share = self.scenario.time_of(at) / (stated[-1] - stated[0])
        node = int(np.abs(nodes - nodes[0] - share * (nodes[-1] - nodes[0])).argmin())
        return min(node * len(PROBES), self._probes.size - 1)

    def _misses(self, n: int, limit: Constraint) -> tuple[float, float, float]:
        """The worst miss, its time, and the sum of misses that a soft constraint is charged for."""
        margins, nodes = self._values(f"limit {n}"), self.nodes
        misses = np.abs(margins) if limit.equal else np.maximum(-margins, 0.0)
        misses = misses * (self._values(f"limit {n} where") != 0)
        weights = self._values("weight")
        if limit.at is None:
            exposure = (misses.max(axis=1) * weights[:, 0]) @ np.diff(nodes)
        else:
            ends = np.flatnonzero(np.isin(nodes, self.scenario.edges))[1:] * len(PROBES)
            ends[-1] -= 1
            chosen = ends if limit.at == "nodes" else [self._probe_at(at) for at in limit.at]
            counted = np.zeros(misses.shape)
            counted.flat[chosen] = 1.0
            misses = misses * counted
            exposure = (misses * weights).sum()
        k, j = np.unravel_index(misses.argmax(), misses.shape)
        return (
            float(misses[k, j]),
            nodes[k] + (nodes[k + 1] - nodes[k]) * round(PROBES[j], 3),
            exposure,
        )

    def _charges(self) -> dict[str, float]:
        """The costs of starts, stops and moves."""
        run, flat, previous = self._run, self.flat, self.scenario.previous
        before = {scalar.name: value for scalar, value in previous.items()}
        charges: dict[str, float] = {}
        weights = self._values("weight")
        for unit in flat.units:
            if unit.start_cost or unit.stop_cost:
                on = run._values[unit.switch][self._probes].ravel()
                change = np.diff(on, prepend=before[unit.switch])
                priced = np.maximum(change * unit.start_cost, -change * unit.stop_cost)
                charges["switching"] = charges.get("switching", 0) + priced @ weights.ravel()
        firsts = np.flatnonzero(np.isin(self.nodes[:-1], self.scenario.edges))
        for scalar, control in flat.controls.items():
            if control.move_cost:
                values = run._values[scalar.name]
                levels, counted = values[self._probes[firsts, 0]], weights[firsts, 0]
                if control.shape == "linear":
                    moves = np.diff(np.append(levels, values[-1]))
                else:
                    moves = np.diff(levels, prepend=before.get(scalar.name, levels[0]))
                charges["moves"] = charges.get("moves", 0) + control.move_cost * moves**2 @ counted
        return {name: float(value) for name, value in charges.items()}


def _size(limit: Constraint) -> ca.SX:
    """The magnitude of what a constraint compares, or of the parts that a balance adds up."""
    parts, total = [symbolic(limit.high), symbolic(limit.low)], ca.SX(0)
    for _ in range(64):
        if not parts:
            break
        part = parts.pop()
        if part.op() in (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG):
            parts += [part.dep(i) for i in range(part.n_dep())]
        else:
            total = ca.fmax(total, ca.fabs(part))
    return total
