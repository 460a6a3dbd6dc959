"""Plots of responses and of fits."""

from __future__ import annotations

from html import escape
from typing import Any

import pandas as pd

from .page import COLOURS, styled


def curves(table: pd.DataFrame, title: str) -> Any:
    """Each column against the index, in seconds or dates."""
    from plotly.graph_objects import Figure

    figure = Figure(layout={"title": {"text": escape(title, False)}, "hovermode": "x unified"})
    for name in table.columns:
        figure.add_scatter(x=table.index, y=table[name], name=escape(name, False), mode="lines")
    return styled(figure).update_layout(showlegend=True, xaxis_title=_axis_title(table.index))


def fit_figure(comparison: pd.DataFrame) -> Any:
    """Measured points, and the model in one colour where it was fitted and another where not."""
    from plotly.subplots import make_subplots

    panels = list(comparison.groupby(["experiment", "variable"]))
    several = comparison["experiment"].nunique() > 1
    titles = [
        escape(f"{name}, experiment {n}" if several else name, False) for (n, name), _ in panels
    ]
    figure = make_subplots(len(panels), 1, subplot_titles=titles, shared_xaxes=not several)
    colours = {"measured": COLOURS[-1], "fitted": COLOURS[0], "predicted": COLOURS[1]}
    named = set()
    for row, (_, rows) in enumerate(panels, 1):
        traces = [("measured", rows["time"], rows["measured"])]
        traces += [(part, some["time"], some["model"]) for part, some in rows.groupby("part")]
        for name, x, y in traces:
            look: dict[str, Any] = {
                "marker": {"size": 3, "color": colours[name]},
                "line": {"color": colours[name]},
            }
            look.update(name=name, legendgroup=name, showlegend=name not in named)
            mode = "markers" if name == "measured" else "lines"
            figure.add_scatter(x=x, y=y, mode=mode, **look, row=row, col=1)
            named.add(name)
        figure.update_xaxes(title_text=_axis_title(rows["time"]) * (row == len(panels)), row=row)
    return styled(figure).update_layout(height=120 + 260 * len(panels))


def _axis_title(times: Any) -> str:
    return "Time (s)" if times.dtype.kind in "iuf" else ""
