"""The report of a comparison of strategies."""

from __future__ import annotations

import os
from html import escape
from typing import TYPE_CHECKING, Any

from .page import COLOURS, Page
from .series import extremes, shown_values, time_axis
from .words import figure_text

if TYPE_CHECKING:
    from ..solvers.control.comparison import Comparison


def write_report(comparison: Comparison, path: str | os.PathLike[str]) -> None:
    first = next(iter(comparison.results.values()))
    span = " to ".join(first.timeline.text(t) for t in first.seconds[[0, -1]])
    page = Page(f"Strategies for {comparison.name}", span)
    page.table(comparison.table.rename(columns=_heading).T)
    for note in comparison.notes:
        page.text(note)
    page.heading("Figures").plot(_bars(comparison))
    if comparison.shown:
        page.heading("Over time").plot(_series(comparison))
    page.write(path)


def _heading(name: str) -> str:
    if name.endswith("_Kh"):
        return f"{_heading(name.removesuffix('_Kh'))} (K h)"
    if " of " in name:
        return name[0].upper() + name[1:]
    label, _, unit = figure_text(name, 0.0)
    return f"{label} ({unit})" if unit else label


def _bars(comparison: Comparison) -> Any:
    from plotly.subplots import make_subplots

    table = comparison.table
    columns = [n for n in table if not n.startswith(("uncorrected", "stored", "fallbacks"))]
    rows = -(-len(columns) // 3)
    titles = [escape(_heading(name), False) for name in columns]
    figure = make_subplots(rows, 3, subplot_titles=titles, shared_yaxes=True)
    strategies = [escape(name, False) for name in table.index]
    colours = [COLOURS[i % len(COLOURS)] for i in range(len(table))]
    for i, name in enumerate(columns):
        bars = {"x": table[name], "y": strategies, "marker_color": colours, "name": titles[i]}
        figure.add_bar(**bars, orientation="h", row=i // 3 + 1, col=i % 3 + 1)
    figure.update_yaxes(autorange="reversed", automargin=True).update_annotations(font_size=13)
    return figure.update_layout(showlegend=False, height=40 + rows * (90 + 24 * len(table)))


def _series(comparison: Comparison) -> Any:
    from plotly.subplots import make_subplots

    names = comparison.shown
    figure = make_subplots(len(names), 1, shared_xaxes=True, vertical_spacing=0.1 / len(names))
    for i, (strategy, result) in enumerate(comparison.results.items()):
        times, title = time_axis(result)
        label, line = escape(strategy, False), {"width": 1.2, "color": COLOURS[i % len(COLOURS)]}
        for row, name in enumerate(names, 1):
            values, unit = shown_values(result, name)
            kept = extremes(values, 8000)
            legend = {"name": label, "legendgroup": label, "showlegend": row == 1}
            figure.add_scatter(x=times[kept], y=values[kept], line=line, **legend, row=row, col=1)
            figure.update_yaxes(
                title_text=escape(f"{name} ({unit})" if unit else name, False), row=row
            )
    figure.update_traces(mode="lines").update_xaxes(title_text=title, row=len(names))
    return figure.update_layout(height=120 + 220 * len(names), hovermode="x unified")
