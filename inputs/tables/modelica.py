"""Modelica's text tables: '#1', then 'double name(rows, columns)' above each matrix."""

from __future__ import annotations

import re

import numpy as np

from ...core.errors import listing, suggest
from .grid import from_text
from .options import advice
from .sheet import Column, Sheet
from .source import Source

_DECLARATION = re.compile(
    r"^[ \t]*(?:double|float)[ \t]+(\w+)[ \t]*\([ \t]*(\d{1,9})[ \t]*,[ \t]*(\d{1,9})[ \t]*\).*",
    re.MULTILINE,
)
_COLUMN_REMARK = re.compile(r"(?i)(?:column \d+:|c\d+ |\w+ column:)\s*(.*)")


def is_modelica(text: str) -> bool:
    return text.lstrip().startswith("#1") and bool(_DECLARATION.search(text, 0, 2**20))


def read_modelica(source: Source, text: str) -> tuple[Sheet, list[str]]:
    """The matrix, whose first column is seconds, and the remarks above it."""
    declarations = list(_DECLARATION.finditer(text))
    names = [match[1] for match in declarations]
    wanted = source.options.sheet
    if wanted is None and len(names) > 1:
        raise source.error(
            f"it holds the tables {listing(names)}. Choose one with {advice('sheet', names[0])}."
        )
    if wanted is not None and wanted not in names:
        raise source.error(f"there is no table {wanted!r}.{suggest(wanted, names)}")
    position = names.index(wanted) if wanted else 0
    declared = declarations[position]
    height, width = int(declared[2]), int(declared[3])
    source.check_size(rows=height, columns=width)
    end = declarations[position + 1].start() if position + 1 < len(names) else len(text)
    above, below = text[: declared.start()], text[declared.end() : end]
    remarks = re.findall(r"(?m)^[ \t]*#[ \t]*(.*)", (above + below)[: 2**20])
    body = re.sub("#.*", "", below).replace(",", " ").replace(";", " ")
    first_line = above.count("\n") + 1
    grid = from_text(source, "\n" * (first_line - 1) + body, " ")
    if (wrong := grid.widths != width).any():
        row = int(np.argmax(wrong))
        raise source.error(
            f"this row has {grid.widths[row]} numbers, but the table declares {width} columns.",
            grid.lines[row],
        )
    if len(grid) != height or not height:
        raise source.error(
            f"the table declares {height} rows, but {len(grid)} follow. It may be cut short.",
            first_line,
        )
    source.facts |= {"format": "Modelica table", "sheet": declared[1]}
    headings = _headings(remarks, width)
    columns = [Column.headed(n + 1, headings[n], grid.column(n)) for n in range(width)]
    columns[0] = Column(1, "time", "time", "s", columns[0].cells)
    return Sheet(source, columns, grid.lines), remarks


def _headings(remarks: list[str], width: int) -> list[str]:
    """Names from remarks, which either describe a column each or list them all."""
    described = [match[1] for match in map(_COLUMN_REMARK.match, remarks) if match]
    if len(described) == width:
        return [_short(description) for description in described]
    for remark in reversed(remarks[1:]):
        for mark in "\t;,":
            if len(names := remark.split(mark)) == width and max(map(len, names)) < 60:
                return names
    return [""] * width


def _short(description: str) -> str:
    """'PEleNet, produced electric power, [w]' gives 'PEleNet [w]'."""
    unit = re.search(r"\[[^\]]*\]", description)
    name = re.split(r"[,(\[]", description)[0].strip(" .")
    return f"{name} {unit[0]}" if unit else name
