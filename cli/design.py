"""`enerweave design`

A plant's file gives its study in ``design(**settings)``. That returns an `ew.studies.Study` or a
`RiskStudy`; or anything else whose ``run`` takes the same options, and whose outcome has a
``summary()``, a ``table`` and a ``report(path)``.
"""

from __future__ import annotations

import inspect
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..core.errors import InputError, ModelError
from ..core.files import check_writable
from ..reports.words import number_text
from ..systems.assigning import settable
from . import options
from .output import check_targets, print_figures, print_json, quiet_stdout
from .plants import PlantFile, Source, load_plant

_TABLES = {"front": "Pareto front", "frontier": "Efficient frontier", "cases": "Cases"}
_MOST_ROWS = 12


def command(
    plant: options.Plant,
    settings: options.Settings = None,
    weather: options.WeatherFile = None,
    inputs: options.Inputs = None,
    reading: options.Reading = None,
    method: Annotated[
        str | None, Option(metavar="NAME", help="Such as auto, grid, sobol, nsga2 or surrogate.")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same answer.")] = 0,
    budget: Annotated[int | None, Option(help="The most designs to simulate.")] = None,
    workers: Annotated[int | None, Option(help="Local processes; by default all cores.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    resume: Annotated[
        Path | None, Option(metavar="FILE", help="Keep each evaluation here, and go on from it.")
    ] = None,
    start: options.Start = None,
    stop: options.Stop = None,
    solver: Annotated[str | None, Option(metavar="NAME", help="native, casadi or scipy.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write all designs as .csv, .parquet or .xlsx.")
    ] = None,
    report: options.Report = None,
    json: options.Json = False,
) -> None:
    """Run a plant's sizing study, and print the best design."""
    if out is not None and out.suffix.lower() not in (".csv", ".parquet", ".xlsx"):
        raise InputError(f"Cannot write {out}: end the name with .csv, .parquet or .xlsx.")
    check_targets(out, report)
    if resume is not None:
        check_writable(resume)
    with quiet_stdout():
        file = load_plant(plant, settings, weather, inputs, reading, hook="design")
        study = _study(file, _given(start=start, stop=stop, solver=solver))
        chosen = _given(budget=budget, workers=workers, scheduler=scheduler, resume=resume)
        try:
            outcome = study.run(method, seed=seed, **chosen)
        except KeyboardInterrupt:
            kept = f"Run it again to go on from {resume}." if resume else "--resume keeps its work."
            print(f"The study was interrupted. {kept}", file=sys.stderr)
            raise
        except (OSError, ImportError) as error:
            raise InputError(f"The study of {file.name} cannot run: {error}") from error
        summary = outcome.summary()
    if out:
        from ..inputs.writing import write_table

        table = outcome.table
        write_table(table.rename_axis("design") if table.index.names == [None] else table, out)
    if report:
        outcome.report(report)
    if json:
        print_json({"plant": file.name, **summary})
    else:
        _show(getattr(study, "name", file.name), summary, [out, report])


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _study(file: PlantFile, run: dict[str, Any]) -> Any:
    """The file's study, with the command's settings in its plant and its variables."""
    from ..studies import Evaluator, RiskStudy, Study

    slots = settable(file.build())  # which also checks the settings, before any design is run
    study = file.call("design")
    if not callable(getattr(study, "run", None)):
        raise ModelError(f"design() of {file.name} must return an ew.studies.Study, not {study!r}.")
    values = {**file.settings, **file.values}
    if isinstance(study, Study | RiskStudy):
        study.hold({name: values.pop(name) for name in study.variables if name in values})
    dotted = [name for name in file.values if name in values]
    if isinstance(getattr(study, "evaluate", None), Evaluator):
        for name in dotted:
            if isinstance(values[name], Source):
                values[name] = values[name].read(slots[name.partition("[")[0]].unit)
        study.evaluate = study.evaluate.changed(values, run)
        return study
    hook = inspect.getfullargspec(file.hook("design"))
    taken = file.settings if hook.varkw else [*hook.args, *hook.kwonlyargs]
    if unused := [*(name for name in values if name not in taken), *(f"--{name}" for name in run)]:
        raise InputError(
            f"The study of {file.name} would not use {unused[0]}. Name it as an argument of "
            "design(), or let the study evaluate an ew.studies.Evaluator."
        )
    return study


def _show(title: str, summary: dict[str, Any], written: list[Path | None]) -> None:
    import pandas as pd

    chosen = "the compromise" if len(summary.get("front", ())) > 1 else "the best design"
    chosen = f"the best in {summary['prefer']}" if summary.get("prefer") else chosen
    print_figures(f"{title}: {summary.get('heading', chosen)}", summary["best"])
    print()
    print_figures("", summary["indicators"])
    for key, heading in _TABLES.items():
        if len(rows := summary.get(key, ())) > 1:
            table, count = pd.DataFrame(rows), min(len(rows), _MOST_ROWS)
            if key != "cases":
                table = table.iloc[[i * (len(rows) - 1) // (count - 1) for i in range(count)]]
                wanted = [*summary["best"], *summary.get("objectives", table.columns)]
                table = table[[name for name in table if name in wanted]]
            print(f"\n{heading}" + (f" ({len(table)} of {len(rows)})" * (len(table) < len(rows))))
            print(table.map(number_text).to_string(index=False))
    if "surrogates" in summary:
        print(f"\nSurrogates\n{pd.DataFrame(summary['surrogates']).T.map(number_text).to_string()}")
    counts = [f"{summary['evaluations']:,} designs"]
    if summary.get("calls", 0) > summary["evaluations"]:
        counts[0] += f" in {summary['calls']:,} calls"
    counts += [f"{summary[key]:,} {key}" for key in ("restored", "failed") if summary.get(key)]
    seconds = f"; {summary['seconds']:.1f} s" if "seconds" in summary else ""
    print(f"\n{', '.join(counts)}{seconds}.")
    for failure in summary.get("failures", ())[:1]:
        print(f"The first failure: {failure['failure']}")
    for path in filter(None, written):
        print(f"Wrote {path}")
