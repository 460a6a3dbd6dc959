"""`enerweave export`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..core.errors import InputError
from . import options
from .output import print_json, quiet_stdout
from .plants import load_plant


def command(
    plant: options.Plant,
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="An .fmu, or an .ssp.")],
    fmi: Annotated[int, Option("--fmi", metavar="2|3", help="The version of FMI.")] = 3,
    platforms: Annotated[
        list[str] | None,
        Option(
            "--platform", metavar="P", help="linux, windows, macos or all; by default this one."
        ),
    ] = None,
    outputs: Annotated[
        list[str] | None,
        Option("--output", metavar="NAME", help="A variable, component or pattern to offer."),
    ] = None,
    embed: Annotated[bool, Option(help="Build series in, or else make them inputs.")] = True,
    settings: options.Settings = None,
    weather: options.WeatherFile = None,
    inputs: options.Inputs = None,
    reading: options.Reading = None,
    start: options.Start = None,
    stop: options.Stop = None,
    step: options.Step = None,
    json: options.Json = False,
) -> None:
    """Write a plant as an FMU that needs no Python, or as an SSP package of such FMUs."""
    from ..fmi import describe_fmu, export_fmu, write_ssp

    if out.suffix.lower() not in (".fmu", ".ssp"):
        raise InputError(f"Cannot write {out}: end the name with .fmu or .ssp.")
    with quiet_stdout():
        system = load_plant(plant, settings, weather, inputs, reading).build()
        chosen: dict[str, Any] = {"platforms": platforms or None, "start": start, "stop": stop}
        if out.suffix.lower() == ".ssp":
            write_ssp(system, out, fmi, **chosen)
        else:
            export_fmu(system, out, fmi, outputs=outputs or None, embed=embed, step=step, **chosen)
    facts: dict[str, Any] = {"file": str(out), "bytes": out.stat().st_size}
    text = f"Wrote {out} ({facts['bytes'] / 1e3:,.0f} kB)"
    if out.suffix.lower() == ".fmu":
        facts.update({k: v for k, v in describe_fmu(out).items() if k != "variables"})
        text += (
            f": FMI {facts['fmi']} for {', '.join(facts['platforms'])}; inputs {facts['inputs']}, "
            f"outputs {facts['outputs']}, parameters {facts['parameters']}, states {facts['states']}"
        )
    print_json(facts) if json else print(text + ".")
