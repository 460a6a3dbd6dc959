"""`enerweave optimize`

The plant's file has a function ``optimize(plant, ...)``. It returns a problem, whose `solve()` gives
a plan, or else the solved plan. A plan has an `objective`, a `result`, `replay()` and `report()`.
"""

from __future__ import annotations

import inspect
import time
from typing import Annotated, Any

from typer import Option

from ..core.errors import InputError, ModelError
from ..reports.words import number_text
from ..solvers.problems.problem import Problem
from . import options
from .output import check_targets, print_figures, print_json, quiet_stdout, write_result
from .plants import PlantFile, load_plant

_PROTOCOL = ("objective", "result", "replay", "report")


def command(
    plant: options.Plant,
    settings: options.Settings = None,
    weather: options.WeatherFile = None,
    inputs: options.Inputs = None,
    reading: options.Reading = None,
    start: options.Start = None,
    stop: options.Stop = None,
    step: Annotated[
        str | None, Option(metavar="DURATION", help="Time between changes of the controls.")
    ] = None,
    solver: Annotated[
        str | None, Option(metavar="NAME", help="For the replay: native, casadi or scipy.")
    ] = None,
    out: options.Out = None,
    report: options.Report = None,
    json: options.Json = False,
) -> None:
    """Solve a plant's control or dispatch problem, and replay the plan on the exact plant."""
    check_targets(out, report)
    given = {"start": start, "stop": stop, "step": step}
    backend = {"solver": solver} if solver else {}
    with quiet_stdout():
        file = load_plant(plant, settings, weather, inputs, reading, hook="optimize")
        began = time.perf_counter()
        plan = _solved(file, {name: value for name, value in given.items() if value is not None})
        seconds = time.perf_counter() - began
        replay = plan.replay(**backend)
        indicators = _indicators(file, replay, plan)
        baseline = plan.baseline(**backend) if getattr(plan, "baseline_name", None) else None
        facts = _facts(plan, replay)
        if baseline is not None:
            facts["baseline"] = {
                "name": plan.baseline_name,
                "objective": baseline.objective,
                "indicators": _indicators(file, baseline, plan),
            }
            facts["saving"] = plan.saving(replay, baseline)
        if out:
            write_result(plan.result, out)
        if report:
            plan.report(report, indicators if file.hook("indicators") else None)
    if json:
        print_json({"plant": replay.name, "indicators": indicators, **facts})
        return
    first, last = (replay.timeline.text(t) for t in replay.seconds[[0, -1]])
    written = (f"Wrote {path}" for path in (out, report) if path)
    notes = [*_sentences(facts, replay), f"Solved in {seconds:.2f} s.", *written]
    print_figures(f"{replay.name}: {first} to {last}", indicators, *notes)


def _solved(file: PlantFile, times: dict[str, str]) -> Any:
    hook = file.hook("optimize")
    if hook is None:
        raise InputError(
            f"{file.name} has no function optimize(plant). Add one to the plant's file that returns "
            "an ew.OptimalControl with its controls, constraints and costs."
        )
    named = {name: times.pop(name) for name in list(times) if _names(hook, name)}
    found = file.call("optimize", file.build(), **named)
    if isinstance(found, Problem):
        found.reschedule(**times)
    elif times:
        name = next(iter(times))
        raise InputError(f"--{name} has no effect: optimize() of {file.name} takes no {name}.")
    plan = found.solve() if hasattr(found, "solve") else found
    if not all(hasattr(type(plan), name) or hasattr(plan, name) for name in _PROTOCOL):
        raise ModelError(
            f"optimize() of {file.name} must return a problem or a plan, not {found!r}."
        )
    return plan


def _names(hook: Any, name: str) -> bool:
    return name in inspect.signature(hook).parameters


def _indicators(file: PlantFile, run: Any, plan: Any) -> dict[str, Any]:
    hook = file.hook("indicators")
    if hook is None:
        return {"objective": getattr(run, "objective", plan.objective), **file.indicators(run)}
    return dict(file.call("indicators", run, **({"plan": plan} if _names(hook, "plan") else {})))


def _facts(plan: Any, replay: Any) -> dict[str, Any]:
    """What is known of a plan. Only its objective is sure to be there."""
    facts = {"objective": plan.objective}
    for name in ("status", "costs", "designs", "statistics"):
        if hasattr(plan, name):
            facts[name] = getattr(plan, name)
    if getattr(plan, "relaxed", None) is not None:
        facts["relaxed_objective"] = plan.relaxed.objective
    if hasattr(replay, "violations"):
        facts["replay"] = {
            "objective": replay.objective,
            "gap": replay.gap,
            "violation": replay.violation,
            "violations": replay.violations.drop(columns="share").to_dict("records"),
        }
    return {**facts, "solver": replay.solver, "warnings": replay.warnings}


def _sentences(facts: dict[str, Any], replay: Any) -> list[str]:
    lines = [f"Objective {facts['objective']:.6g}: {facts.get('status', 'solved')}."]
    if "relaxed_objective" in facts:
        lines.append(f"With units that may run at any share: {facts['relaxed_objective']:.6g}.")
    if designs := facts.get("designs"):
        chosen = (f"{name} = {number_text(value)}" for name, value in designs.items())
        lines.append(f"Chosen: {', '.join(chosen)}.")
    if "replay" in facts:
        lines.append(
            f"Replayed on the exact plant: {replay.objective:.6g} (gap {replay.gap:+.2g}); "
            f"{replay.describe_violation()}."
        )
    if baseline := facts.get("baseline"):
        share = (
            f" ({facts['saving'] / abs(baseline['objective']):.1%})"
            if baseline["objective"]
            else ""
        )
        lines.append(
            f"{baseline['name']}: {baseline['objective']:.6g}. The plan saves "
            f"{facts['saving']:.4g}{share}."
        )
    return lines
