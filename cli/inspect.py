"""`enerweave inspect`"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from . import options
from .output import print_json


def command(
    file: Annotated[Path, Argument(help="A weather file, a table, an FMU or a saved result.")],
    reading: options.Reading = None,
    json: options.Json = False,
) -> None:
    """Show how a file is understood."""
    suffix = file.suffix.lower()
    if suffix in (".fmu", ".xml"):
        from ..fmi import describe_fmu

        facts = describe_fmu(file)
    elif suffix == ".result":
        from ..solvers.simulation.storage import describe_result

        facts = describe_result(file)
    else:
        from ..inputs import describe_file

        facts = describe_file(file, **options.pairs(reading, "--read"))
    if json:
        print_json(facts)
        return
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:<{width}}  {_text(value)}".rstrip())


def _text(value: Any) -> str:
    import pandas as pd

    items = list(value.values()) if isinstance(value, Mapping) else value
    if isinstance(items, list | tuple) and items and all(isinstance(i, Mapping) for i in items):
        named = isinstance(value, Mapping)
        table = pd.DataFrame(items, list(value) if named else None).dropna(axis=1, how="all")
        text = table.astype(object).fillna("").to_string(index=named, max_colwidth=48)
        return "".join(f"\n  {line}" for line in text.splitlines())
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {_text(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return "; ".join(map(_text, value))
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)
