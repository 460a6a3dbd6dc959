"""`enerweave cache`"""

from __future__ import annotations

from typing import Annotated

from typer import Option

from ..solvers.simulation.compiler import CACHE_BYTES, cache_folder, clear_cache, entries
from .options import Json
from .output import print_json


def command(
    clear: Annotated[bool, Option("--clear", help="Remove all compiled models.")] = False,
    json: Json = False,
) -> None:
    """Show or clear the cache of compiled models."""
    removed = clear_cache() if clear else 0
    folder = cache_folder()
    sizes = [entry.stat().st_size for entry in entries(folder)]
    if json:
        print_json(
            {"folder": folder, "models": len(sizes), "bytes": sum(sizes), "removed": removed}
        )
    else:
        held = f"{len(sizes)} models, {sum(sizes) / 1e6:.1f} of at most {CACHE_BYTES / 1e6:.0f} MB"
        print(f"{folder}: {held}" + (f"; removed {removed}" if clear else ""))
