"""`enerweave list`"""

from __future__ import annotations

import ast
from pathlib import Path

from .options import Json
from .output import print_json


def examples() -> dict[str, str]:
    """Each example's name and first line, read without importing it."""
    found = {}
    for file in sorted(Path(__file__).parents[1].glob("examples/*/__init__.py")):
        doc = ast.get_docstring(ast.parse(file.read_text(encoding="utf-8"))) or ""
        found[file.parent.name.replace("_", "-")] = " ".join(doc.partition("\n\n")[0].split())
    return found


def command(json: Json = False) -> None:
    """Name the example plants."""
    found = examples()
    if json:
        print_json({"examples": found})
    else:
        width = max(map(len, found))
        print("\n".join(f"{name:<{width}}  {doc}" for name, doc in found.items()))
