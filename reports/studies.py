"""Plots of design studies, as Plotly figures, and their reports."""

from __future__ import annotations

import os
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError, choose
from .page import COLOURS, Page, styled
from .words import figure_text, number_text

_MOST_POINTS = 4000
_GREY = "#c3c9d2"


def label(name: Any) -> str:
    """An axis title, which Plotly shows as it is."""
    words, _, unit = figure_text(str(name), 0)
    return escape(f"{words} ({unit})" if unit else words, quote=False)


def figure(x: str = "", y: str = "", **layout: Any) -> Any:
    """An empty figure with its axes named."""
    from plotly.graph_objects import Figure

    legend = {"orientation": "h", "y": 1.02, "yanchor": "bottom"}
    return styled(Figure(layout={"xaxis_title": x, "yaxis_title": y, "legend": legend} | layout))


def _texts(table: pd.DataFrame, between: str = "<br>") -> list[str]:
    return [
        between.join(escape(f"{name} {number_text(v)}", quote=False) for name, v in row.items())
        for row in table.to_dict("records")
    ]


def _points(plot: Any, table: pd.DataFrame, x: str, y: str, name: str, **marker: Any) -> None:
    table = table.iloc[:: 1 + len(table) // _MOST_POINTS]
    hover = {"hovertext": _texts(table), "hoverinfo": "text"}
    plot.add_scatter(x=table[x], y=table[y], mode="markers", name=name, marker=marker, **hover)


def pareto_plot(outcome: Any, x: str | None = None, y: str | None = None) -> Any:
    """The front among all designs, in two indicators: by default the first two objectives."""
    objectives, table = outcome.goals.objectives, outcome.table
    x, y = x or objectives[0], y or objectives[1 % len(objectives)]
    for name in x, y:
        choose(name, table.columns, "An axis")
    shown = list(dict.fromkeys([*outcome.space, *objectives, x, y]))
    plot, front = figure(label(x), label(y)), outcome.front[shown]
    _points(plot, table.loc[table["feasible"], shown], x, y, "Feasible", color=_GREY, size=5)
    refused = table.loc[~table["feasible"] & table["failure"].isna(), shown]
    if len(refused):
        _points(plot, refused, x, y, "Infeasible", color="#e8b4b9", size=5, symbol="x")
    colour: dict[str, Any] = {"color": COLOURS[0]}
    if third := next((name for name in objectives if name not in (x, y)), None):
        bar = {"title": {"text": label(third), "side": "right"}}
        colour = {"color": front[third], "colorscale": "Viridis", "colorbar": bar}
    _points(plot, front, x, y, "Front", size=8, **colour)
    best = pd.DataFrame([outcome.compromise()])[shown]
    _points(plot, best, x, y, "Compromise", size=16, symbol="star", color=COLOURS[1])
    if len(front) > 2:  # a few very poor designs would otherwise set the scale
        for axis, name in (plot.layout.xaxis, x), (plot.layout.yaxis, y):
            low, high, values = front[name].min(), front[name].max(), table[name]
            near = values[values.between(2 * low - high, 2 * high - low)]
            axis.range = [near.min() - (high - low) / 15, near.max() + (high - low) / 15]
    return plot


def convergence_plot(outcomes: Any, against: str = "evaluations") -> Any:
    """The best objective, or the hypervolume, as a search goes on: of an outcome, or some by name.

    `against` is "evaluations", "calls" or "seconds".
    """
    choose(against, ("evaluations", "calls", "seconds"), "against")
    named = outcomes if isinstance(outcomes, Mapping) else {outcomes.method: outcomes}
    plot = figure(label(against))
    for name, outcome in named.items():
        table = outcome.convergence
        line = {"mode": "lines+markers", "line_shape": "hv", "marker_size": 4}
        plot.add_scatter(x=table[against], y=table.iloc[:, -1], name=escape(str(name)), **line)
        plot.update_yaxes(title=label(table.columns[-1]))
    return plot


def contour_plot(table: pd.DataFrame, x: str, y: str, value: str, *, best: str = "min") -> Any:
    """`value` over two variables, each at the `best` ("min" or "max") of all the others.

    Designs that form no grid are gathered in cells. `value` may be text, which gives a map.
    """
    choose(best, ("min", "max"), "best")
    for name in x, y, value:
        choose(name, table.columns, "A column of the plot")
    table, plot = table.dropna(subset=value), figure(label(x), label(y))
    if table[value].dtype.kind not in "fiu":
        for name, rows in table.groupby(value):
            _points(plot, rows[[x, y]], x, y, escape(str(name)), symbol="square", size=12)
        return plot.update_layout(legend_title=label(value), showlegend=True)
    gridded = table.groupby([x, y]).ngroups >= 0.7 * table[x].nunique() * table[y].nunique()
    cells = int(np.clip(np.sqrt(len(table) / 3), 4, 24))

    def centres(name: str) -> Any:
        if gridded or table[name].nunique() <= cells:
            return table[name]
        places, edges = pd.cut(table[name], cells, labels=False, retbins=True)
        return (edges[1:] + edges[:-1])[places] / 2

    grid = table[value].groupby([centres(y), centres(x)]).agg(best).unstack()
    plot.add_contour(
        x=grid.columns,
        y=grid.index,
        z=grid.to_numpy(),
        connectgaps=True,
        colorscale="Viridis",
        reversescale=best == "min",
        contours={"showlabels": True, "labelfont": {"color": "white"}},
        colorbar={"title": {"text": label(value), "side": "right"}},
    )
    return plot


def distribution_plot(samples: Any, title: str = "", *, cumulative: bool = True) -> Any:
    """Samples by name, or the columns of a table, as cumulative distributions or as histograms."""
    if isinstance(samples, pd.Series | np.ndarray | list):
        samples = {title: samples}
    plot = figure(label(title), "Probability of no more" if cumulative else "Share of the samples")
    for name, values in samples.items():
        values, name = np.sort(pd.Series(values, dtype=float).dropna()), escape(str(name))
        if cumulative:
            shares = np.arange(1, len(values) + 1) / len(values)
            plot.add_scatter(x=values, y=shares, name=name, mode="lines", line_shape="hv")
        else:
            plot.add_histogram(x=values, name=name, histnorm="probability", opacity=0.6)
    return plot.update_layout(barmode="overlay")


def risk_plot(risk: Any, designs: list[int] | None = None, indicator: str | None = None) -> Any:
    """The distributions of some designs, by default of up to six on the efficient frontier."""
    if designs is None:
        frontier = risk.frontier().index
        designs = list(frontier[np.unique(np.linspace(0, len(frontier) - 1, 6).astype(int))])
    names = (", ".join(map(number_text, row)) for row in risk.designs.loc[designs].to_numpy())
    values = risk.values(indicator)[designs].set_axis(list(names), axis=1)
    plot = distribution_plot(values, indicator or risk.objective)
    return plot.update_layout(legend_title=escape(", ".join(risk.designs)), showlegend=True)


def frontier_plot(risk: Any, measure: str = "deviation") -> Any:
    """Each design's mean against a `measure` of its risk, with the efficient frontier."""
    frontier, shown = risk.frontier(measure), [*risk.designs, "mean", measure]
    plot = figure(label(measure), f"Mean: {label(risk.objective)}")
    _points(plot, risk.statistics()[shown], measure, "mean", "Designs", color=_GREY, size=7)
    _points(plot, frontier[shown], measure, "mean", "Frontier", color=COLOURS[0], size=9)
    return plot


def tornado_plot(table: pd.DataFrame) -> Any:
    """The table of `ew.studies.tornado` or of `sobol_indices`, as bars."""
    names = [escape(str(name)) for name in table.index]
    plot = figure(label(table.attrs.get("indicator", "")), yaxis_autorange="reversed")
    if "total" in table:
        for column, name in ("first", "Alone"), ("total", "With all others"):
            errors = {"array": table[f"{column}_error"]}
            plot.add_bar(y=names, x=table[column], orientation="h", name=name, error_x=errors)
        return plot.update_xaxes(title=f"Share of the variance: {plot.layout.xaxis.title.text}")
    if "at_base" not in table:
        raise InputError("tornado_plot() takes a table from tornado() or sobol_indices().")
    for end in "low", "high":
        bars = {"x": table[f"at_{end}"] - table["at_base"], "base": table["at_base"]}
        texts = table[end].map(number_text)
        plot.add_bar(y=names, orientation="h", name=end.capitalize(), text=texts, **bars)
    return plot.update_layout(barmode="overlay")


def _add_contours(page: Page, outcome: Any) -> None:
    table = outcome.table[outcome.table["feasible"]]
    space, goals = outcome.space, outcome.goals
    sizes = [n for n, o in zip(space, space.ordered, strict=True) if o and table[n].nunique() > 2]
    if len(sizes) < 2 or len(table) < 9:
        return
    page.heading("Contours").text(
        "The best of the feasible designs that were tried near each point."
    )
    for name, sign in zip(goals.objectives, goals.signs, strict=True):
        if name not in sizes[:2]:
            page.plot(
                contour_plot(table, sizes[0], sizes[1], name, best="min" if sign > 0 else "max")
            )
    choices = [n for n in space if table[n].dtype.kind not in "fiu" and table[n].nunique() > 1]
    if choices and outcome.method == "grid":
        page.heading("The best choices").text(f"At each point, in {goals.objectives[0]}.")
        best = outcome.best_by(*sizes[:2], objective=goals.objectives[0])
        for name in choices:
            page.plot(contour_plot(best, sizes[0], sizes[1], name))


def outcome_page(outcome: Any) -> Page:
    """The report of a search, to which more can be added."""
    goals, failures = outcome.goals, outcome.failures
    several, shown = len(goals.objectives) > 1, list(dict.fromkeys([*outcome.space, *goals.needed]))
    counts = f"{outcome.evaluations:,} designs in {outcome.calls:,} calls"
    page = Page(outcome.name, f"{counts}, by the method {outcome.method}")
    chosen = "The compromise" if several else "The best design"
    page.heading(f"The best in {outcome.prefer}" if outcome.prefer else chosen)
    page.figures(outcome.best).figures(outcome.indicators)
    if several:
        page.heading("Pareto front").plot(pareto_plot(outcome))
        optima = {f"Best {name}": outcome.optimum(name) for name in goals.objectives}
        optima["Compromise"] = outcome.compromise()
        page.table(pd.DataFrame.from_dict(optima, "index")[shown])
    if cases := outcome.summary().get("cases"):
        page.heading("The best in each case").table(pd.DataFrame(cases), index=False)
    _add_contours(page, outcome)
    page.heading("Convergence").plot(convergence_plot(outcome))
    if "surrogates" in outcome.notes:
        page.heading("Surrogates").table(pd.DataFrame(outcome.notes["surrogates"]).T)
    if several:
        rows = outcome.front.iloc[:: 1 + len(outcome.front) // 40]
    else:
        rows = outcome.table[outcome.table["feasible"]]
        rows = rows.sort_values(goals.objectives[0], ascending=bool(goals.signs[0] > 0)).head(15)
    page.heading("Along the front" if several else "The next best").table(rows[shown], index=False)
    if len(failures):
        page.heading(f"{len(failures):,} designs failed").table(failures.head(20), index=False)
    return page


def write_outcome(outcome: Any, path: str | os.PathLike[str]) -> None:
    outcome_page(outcome).write(path)


def write_risk(risk: Any, path: str | os.PathLike[str]) -> None:
    page = Page(risk.name, f"{len(risk.designs)} designs in the same {len(risk.samples)} samples")
    page.heading("The design with the best mean").figures(risk.best).figures(risk.indicators)
    page.heading("Distributions").plot(risk_plot(risk)).heading("Efficient frontiers")
    for measure in "deviation", "low", "high":
        page.plot(frontier_plot(risk, measure))
    page.text("Low and high are the 5 % and 95 % quantiles.").table(risk.frontier(), index=False)
    best = risk.foresight()
    page.heading("With foresight").text("The best design in each sample, which bounds the rest.")
    page.plot(distribution_plot(best[risk.objective], risk.objective, cumulative=False))
    counts = best.groupby(list(risk.designs)).size().rename("samples").reset_index()
    if len(names := list(risk.designs)) > 1:
        plot, sizes = figure(*map(label, names[:2])), counts["samples"] / counts["samples"].max()
        _points(plot, counts, names[0], names[1], "Best", size=5 + 25 * np.sqrt(sizes))
        page.plot(plot)
    page.table(counts.nlargest(15, "samples"), index=False).write(path)
