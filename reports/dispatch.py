"""The report of a dispatch, and of a front."""

from __future__ import annotations

import os
from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..core.component import contents
from .page import Page, styled
from .plan import course
from .series import time_axis
from .simulation import add_energy

if TYPE_CHECKING:
    from ..solvers.dispatch import DispatchPlan
    from ..solvers.dispatch.front import Front


def write_report(
    plan: DispatchPlan, path: str | os.PathLike[str], indicators: Mapping[str, Any] | None = None
) -> None:
    """Key figures, costs and goals, the tables by month and band, the schedule and its prices."""
    planned, replay = plan.result, plan.replay()
    first, last = (planned.timeline.text(t) for t in planned.seconds[[0, -1]])
    page = Page(planned.name, f"Dispatch from {first} to {last}: {plan.status}")
    figures = {"Planned objective": plan.objective, "Replayed": replay.objective}
    page.figures({**figures, "MIP_gap_pct": 100 * plan.gap, **(indicators or {})})
    page.text(f"In the replay on the exact plant, {replay.describe_violation()}.")
    for warning in replay.warnings:
        page.text(f"Warning: {warning}")
    runs: dict[str, Any] = {"Plan": plan, "Replay": replay}
    if plan.baseline_name:
        runs[plan.baseline_name] = plan.baseline()
    costs = pd.DataFrame({name: run.costs for name, run in runs.items()})
    costs.loc["Objective, with its weights"] = [run.objective for run in runs.values()]
    page.heading("Costs").table(costs)
    if plan.deviations:
        page.heading("Goals").table(plan.goals)
    if plan.designs:
        page.heading("Designs").table(pd.DataFrame({"Value, in SI": plan.designs}))
    for title, table in plan.tables().items():
        page.heading(title)
        months = table[table.index.str.startswith("month")].drop(columns="all", errors="ignore")
        if len(months) > 1 and "all" in table:
            page.plot(_bars(months))
        page.table(table.mask(table.abs() < 1e-6 * table.abs().max(axis=None), 0.0))
    page.heading("Controls, limits and prices").plot(course(plan, replay))
    if plan.is_priced and plan.marginal_prices.size:
        page.heading("Marginal prices").plot(_prices(plan))
    if contents(replay.plant).children:
        page.heading("Plant").diagram(replay.plant)
    page.heading("All variables of the replay").series(replay)
    if plan.scenario.flat.varies(plan.scenario.flat.weight):
        page.text("The energy flows below are those of the days shown, each counted once.")
    add_energy(page, replay)
    page.write(path)


def _bars(table: pd.DataFrame) -> Any:
    from plotly.graph_objects import Figure

    figure = Figure(layout={"barmode": "relative", "height": 300, "showlegend": True})
    for name, values in table.items():
        figure.add_bar(x=[escape(each) for each in table.index], y=values, name=escape(str(name)))
    return figure


def _prices(plan: DispatchPlan) -> Any:
    from plotly.graph_objects import Figure

    times, label = time_axis(plan.result)
    figure = Figure(layout={"height": 300, "showlegend": True})
    for name, prices in plan.marginal_prices.items():
        figure.add_scatter(x=times[:-1], y=3.6e6 * prices, name=escape(name), line_shape="hv")
    return figure.update_layout(xaxis_title=label, yaxis_title="Objective per kWh of load")


def front_figure(front: Front) -> Any:
    """The first cost against the second."""
    from plotly.graph_objects import Figure

    table, (one, other) = front.table, front.names[:2]
    figure = Figure().add_scatter(x=table[other], y=table[one], mode="markers", marker_size=9)
    return styled(figure.update_layout(xaxis_title=escape(other), yaxis_title=escape(one)))


def write_front(front: Front, path: str | os.PathLike[str]) -> None:
    """The plot and the table."""
    page = Page(front.plans[0].result.name, f"Trade-off between {' and '.join(front.names)}")
    page.plot(front_figure(front)).table(front.table, index=False).write(path)
