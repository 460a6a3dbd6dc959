"""The device library."""

import importlib
from typing import Any

_FAMILIES = ["thermal", "controls", "meters", "electrical", "cogeneration", "buildings"]


def __getattr__(name: str) -> Any:
    broken, names = None, []
    for family in [] if name.startswith("_") and name != "__all__" else _FAMILIES:
        try:
            module = importlib.import_module(f".{family}", __name__)
        except Exception as error:
            broken = error
            continue
        names += module.__all__
        if name in module.__all__:
            return getattr(module, name)
    if name == "__all__":
        return names
    raise AttributeError(f"enerweave.components has no {name!r}") from broken
