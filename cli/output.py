"""What subcommands print and write."""

from __future__ import annotations

import contextlib
import json
import math
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.files import check_writable
from ..reports.words import figure_text

_TABLES = (".csv", ".parquet", ".xlsx", ".result")


def check_targets(out: Path | None = None, report: Path | None = None) -> None:
    """Refuse a file that cannot be written before the work, not after."""
    if out is not None and out.suffix.lower() not in _TABLES:
        raise InputError(f"Cannot write {out}: end the name with one of {', '.join(_TABLES)}.")
    if report is not None and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write the report to {report}: end the name with .html.")
    for path in filter(None, (out, report)):
        check_writable(path)


def write_result(result: Any, path: Path) -> None:
    """A result's rows as a table, or all of it as a .result file."""
    from ..inputs.writing import write_table

    if path.suffix.lower() == ".result":
        result.save(path)
    else:
        write_table(result.table, path, result.units)


@contextlib.contextmanager
def quiet_stdout() -> Iterator[None]:
    """Send what a plant file or a library prints to standard error, so that JSON stands alone."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def print_json(content: Mapping[str, Any]) -> None:
    """One strict JSON object: NaN and infinity become null."""
    print(json.dumps(_plain(content), indent=2, default=str))


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        value = value.to_dict()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_figures(title: str, figures: Mapping[str, Any], *notes: str) -> None:
    """A heading, figures with their units lined up, and closing lines."""
    rows = [figure_text(name, value) for name, value in figures.items()]
    left, right = (max((len(row[i]) for row in rows), default=0) for i in (0, 1))
    lines = [
        f"  {label:<{left}}  {number:>{right}} {unit}".rstrip() for label, number, unit in rows
    ]
    print("\n\n".join(filter(None, [title, "\n".join(lines), "\n".join(filter(None, notes))])))
