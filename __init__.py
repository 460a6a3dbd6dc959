"""Dynamic energy-plant models: write a plant once, then simulate, optimise, size and export it."""

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = [
    "core", "systems", "inputs", "solvers.simulation", "solvers.optimal", "solvers.dispatch",
    "solvers.control", "fmi",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name in ("components", "studies", "reports", "examples", "cli", "solvers", *_HOMES):
        return importlib.import_module(f".{name}", __name__)
    broken = None
    for home in [] if name.startswith("_") else _HOMES:
        try:
            module = importlib.import_module(f".{home}", __name__)
        except Exception as error:
            broken = error
            continue
        if name in getattr(module, "__all__", ()):
            globals()[name] = getattr(module, name)
            return globals()[name]
    raise AttributeError(f"module 'enerweave' has no attribute {name!r}") from broken
