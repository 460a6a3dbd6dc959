"""Plots of search methods compared over many seeds."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .page import Page, styled


def progress_plot(comparison: Any) -> Any:
    """The median over seeds of the best value so far. A run that has ended keeps its last."""
    import plotly.graph_objects as go

    figure, name = go.Figure(), comparison.objective
    for method, rows in comparison.convergence.groupby("method", sort=False):
        seeds = comparison.runs.loc[comparison.runs["method"] == method, "seed"]
        best = rows.pivot_table(name, "evaluations", "seed").ffill().reindex(columns=seeds)
        median = best.fillna(comparison.sign * np.inf).median(axis=1)
        median = median[np.isfinite(median)]
        figure.add_scatter(x=median.index, y=median, name=method, mode="lines", line_shape="hv")
    figure.update_xaxes(title="Distinct designs simulated", type="log")
    return styled(figure.update_yaxes(title=f"Median best {name}"))


def spread_plot(comparison: Any) -> Any:
    """Each run's result, by method."""
    import plotly.graph_objects as go

    figure = go.Figure()
    for method, rows in comparison.runs.groupby("method", sort=False):
        figure.add_box(y=rows[comparison.objective], name=method, boxpoints="all", pointpos=0)
    return styled(figure.update_layout(showlegend=False, yaxis_title=comparison.objective))


def write_comparison(comparison: Any, path: str | os.PathLike[str]) -> None:
    page = Page("Search methods compared", f"{len(comparison.runs)} runs")
    page.table(comparison.table()).heading("Results").plot(spread_plot(comparison))
    page.heading("Convergence").plot(progress_plot(comparison)).write(path)
