"""Compare the devices with measurements and with other tools, and rebuild docs/validation.md.

    python benchmarks/validation.py --data FOLDER [--json] [--only WORD] [--out FOLDER]

It exits with 1 if a case is beyond its tolerance.
"""

import argparse
import importlib
import json
import pkgutil
import sys
from pathlib import Path

import numpy as np
import validation_cases
from validation_cases import Case

DOCS = Path(__file__).resolve().parents[1] / "docs"

INTRODUCTION = """\
# Validation

How far each device is from a measurement or from an established tool. Every case runs through the
public API. This command runs them all, rewrites this page and fails if one is out of tolerance:

    python benchmarks/validation.py --data FOLDER [--json]

The folder holds the outside data, which is not part of this repository. Agreement with another
tool shows that the same equations are solved correctly; only a measured case says how well the
equations describe a machine. Unless a case says otherwise, its tolerance is at most 1.5 times what
a short independent script reached with the same set-up.
"""
GROUPS = {
    False: ("Predicted", "Nothing in these models was tuned on the data they are compared with."),
    True: ("Fitted", "These models were tuned on the same data, so they show only the best case."),
}


def run_cases(data, only=""):
    """Each case of the modules whose name contains `only`."""
    for found in pkgutil.iter_modules(validation_cases.__path__):
        if only in found.name:
            module = importlib.import_module(f"validation_cases.{found.name}")
            for name, function in vars(module).items():
                if name.startswith("case_"):
                    made = function(data)
                    yield from [made] if isinstance(made, Case) else made


def amount(value, unit):
    return f"{value:.3g} {'' if unit == '1' else unit}".strip()


def plot(case, path):
    import matplotlib as mpl
    from matplotlib.figure import Figure

    model, observed = np.asarray(case.model, float), np.asarray(case.observed, float)
    style = {"svg.fonttype": "none", "svg.hashsalt": "validation", "font.size": 8}
    with mpl.rc_context(style | {"axes.spines.top": False, "axes.spines.right": False}):
        figure = Figure(figsize=(4.8, 2.4), layout="constrained")
        axes = figure.subplots(subplot_kw={"xlabel": case.x_label, "ylabel": case.y_label})
        if case.x is None:
            every = observed.size // 400 | 1  # odd, so as not to fall in step with the data
            axes.axline((observed.min(),) * 2, slope=1, color="0.75", linewidth=1)
            axes.plot(observed.ravel()[::every], model.ravel()[::every], ".", markersize=2.5)
        else:
            every = max(1, len(observed) // 600)
            x = np.asarray(case.x)[::every]
            theirs = axes.plot(x, observed[::every], color="0.72", linewidth=3)
            ours = axes.plot(x, model[::every], color="C0", linewidth=1)
            labels = [case.kind, "enerweave"]
            figure.legend([theirs[0], ours[0]], labels, loc="outside upper right", ncols=2)
            figure.legends[0].set_frame_on(False)
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def page(cases):
    lines = [INTRODUCTION]
    for fitted, (title, meaning) in GROUPS.items():
        lines += [f"## {title}\n\n{meaning}\n"]
        lines += ["| Case | Device | Reference | Kind | Measure | Error | Tolerance |"]
        lines += ["|---|---|---|---|---|--:|--:|"]
        for case in (case for case in cases if case.fitted == fitted):
            error = amount(case.error, case.unit) + ("" if case.passed else " **(fails)**")
            cells = [f"[{case.name}](#{case.name})", f"`{case.device}`", case.reference, case.kind]
            cells += [case.measure, error, amount(case.tolerance, case.unit)]
            lines += [f"| {' | '.join(cells)} |"]
        lines += [""]
    lines += ["## The cases\n"]
    for case in cases:
        lines += [f"### {case.name}\n", *([f"{case.note}\n"] if case.note else [])]
        lines += [f"![{case.device} against {case.reference}](validation/{case.name}.svg)\n"]
    return "\n".join(lines)


def write_docs(cases, folder):
    plots = folder / "validation"
    plots.mkdir(parents=True, exist_ok=True)
    for case in cases:
        plot(case, plots / f"{case.name}.svg")
    (folder / "validation.md").write_text(page(cases), encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True, help="the folder of outside data")
    parser.add_argument("--json", action="store_true", help="print the cases as a JSON list")
    parser.add_argument("--only", default="", help="run the case modules with this in their name")
    parser.add_argument("--out", type=Path, help="where the page goes; docs/ if all cases run")
    options = parser.parse_args()

    cases = []
    try:
        for case in run_cases(options.data, options.only):
            cases.append(case)
            error, tolerance = (amount(value, case.unit) for value in (case.error, case.tolerance))
            line = f"{'ok' if case.passed else 'FAILS':6}{case.name:44}{error:>12} of {tolerance}"
            print(line, file=sys.stderr if options.json else sys.stdout, flush=True)
    except FileNotFoundError as error:
        parser.error(f"{error.filename} is missing. Is --data the folder of outside data?")
    if not cases:
        parser.error(f"No case module has {options.only!r} in its name.")
    if options.out or not options.only:
        write_docs(cases, options.out or DOCS)
    if options.json:
        fields = ("device", "reference", "kind", "measure", "unit", "fitted", "passed")
        rows = [
            {"case": case.name, "error": abs(float(case.error)), "tolerance": float(case.tolerance)}
            | {field: getattr(case, field) for field in fields}
            for case in cases
        ]
        print(json.dumps(rows, indent=2))
    return 0 if all(case.passed for case in cases) else 1


if __name__ == "__main__":
    sys.exit(main())
