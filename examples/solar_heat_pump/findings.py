"""What the design study found, as figures and as a report."""

import calendar
import dataclasses
import math
import os
from typing import Any

import numpy as np
import pandas as pd

import enerweave as ew

from .search import SAMPLED, Scores
from .surrogates import COVERAGE, ELECTRICITY, MonthlyFits, pareto_fronts, term_values


@dataclasses.dataclass(frozen=True)
class Findings:
    """`search` is the outcome on the surrogates, and `winner` the simulated months of its `best`.

    `table` has the sample, a row for each design and month, and `cloud` the values from which the
    fronts were taken. With `published` surrogates neither is simulated.
    """

    search: ew.studies.Outcome
    winner: pd.DataFrame
    table: pd.DataFrame
    cloud: pd.DataFrame
    scores: Scores
    front_fits: MonthlyFits
    published: bool
    seconds: float

    @property
    def best(self) -> dict[str, Any]:
        return self.search.best

    @property
    def months(self) -> pd.DataFrame:
        """Each month's target, and the winner as simulated and as predicted."""
        winner, scores = self.winner, self.scores
        columns = {
            "target_kWh": scores.targets.to_numpy(),
            ELECTRICITY: winner[ELECTRICITY],
            "predicted_kWh": scores.electricity.at(winner),
            COVERAGE: winner[COVERAGE],
            "predicted_pct": scores.coverage.at(winner),
        }
        return pd.DataFrame(columns).set_axis(winner["month"])

    @property
    def quality(self) -> pd.DataFrame:
        """R2 and RMSE of each month's two surrogates on the sample, if they were fitted to it."""
        fits = {"electricity": self.scores.electricity, "coverage": self.scores.coverage}
        tables = [f.quality.add_prefix(f"{n}_") for n, f in fits.items() if f.quality is not None]
        return pd.concat(tables, axis=1) if tables else pd.DataFrame()

    @property
    def indicators(self) -> dict[str, float]:
        """The winner as simulated, then what the surrogates made of it, and their worst month."""
        winner, months, predicted = self.winner, self.months, self.search.indicators
        found = {
            name: np.average(winner[name], weights=winner["days"])
            if name.endswith("_pct")
            else winner[name].sum()
            for name in (ELECTRICITY, COVERAGE, "heat_coverage_pct", "solar_kWh")
        }
        found |= self.scores.of(winner[ELECTRICITY], winner[COVERAGE])
        found |= {
            f"predicted_{name}": predicted[name] for name in (ELECTRICITY, COVERAGE, "J2", "J4")
        }
        found["worst_electricity_error_kWh"] = (
            (months["predicted_kWh"] - months[ELECTRICITY]).abs().max()
        )
        found["worst_coverage_error_pct"] = (months["predicted_pct"] - months[COVERAGE]).abs().max()
        return {name: float(value) for name, value in found.items()}

    def summary(self) -> dict[str, Any]:
        """The main results as plain values, as ``enerweave design --json`` prints them."""
        simulated = self.winner if self.published else pd.concat([self.table, self.winner])
        failures = simulated.dropna(subset="failure")[["month", *SAMPLED, "failure"]]
        return {
            "best": self.best,
            "indicators": self.indicators,
            "evaluations": len(simulated.drop_duplicates(list(SAMPLED))),
            "month_runs": len(simulated),
            "scored": self.search.evaluations,
            "restored": self.table.attrs.get("restored", 0),
            "failed": len(failures),
            "failures": failures.head(20).to_dict("records"),
            "method": self.search.method,
            "seconds": self.seconds,
            "cases": self.months.reset_index().to_dict("records"),
            "fits": self.quality.reset_index().to_dict("records"),
        }

    def plot(self) -> Any:
        """A Plotly figure with a panel for each month: sample, front, its fit, and the winner."""
        from plotly.subplots import make_subplots

        months, fronts = self.months, pareto_fronts(self.cloud)
        across = min(len(months), 3)
        down, titles = (
            math.ceil(len(months) / across),
            [calendar.month_name[m] for m in months.index],
        )
        axes = {"y_title": "Hot-water coverage (%)"}
        figure = make_subplots(
            down, across, subplot_titles=titles, vertical_spacing=0.3 / down, **axes
        )
        for place, (month, won) in enumerate(months.iterrows()):
            cloud, front = (rows[rows["month"] == month] for rows in (self.cloud, fronts))
            line = pd.DataFrame({COVERAGE: np.linspace(*front[COVERAGE].agg(["min", "max"]))})
            fit = self.front_fits.coefficients.loc[month]
            line[ELECTRICITY] = term_values(line, fit.index) @ fit
            aim = {ELECTRICITY: won["target_kWh"], COVERAGE: self.scores.target_coverage}
            traces = {
                "Sample": (cloud, {"color": "#c3c9d2", "size": 5}),
                "Front": (front, {"color": "#1f6fb2", "size": 6}),
                "Fit of the front": (line, {"color": "#1f6fb2"}),
                "Target": (aim, {"color": "#2e9568", "size": 10, "symbol": "x"}),
                "Winner, simulated": (won, {"color": "#e0722c", "size": 13, "symbol": "star"}),
            }
            for name, (rows, marker) in traces.items():
                x, y = np.atleast_1d(rows[ELECTRICITY], rows[COVERAGE])
                look = {"mode": "lines" if rows is line else "markers", "marker": marker}
                legend = {"name": name, "legendgroup": name, "showlegend": not place}
                row, column = divmod(place, across)
                figure.add_scatter(x=x, y=y, row=row + 1, col=column + 1, **look, **legend)
        legend = {"orientation": "h", "y": 1 + 0.12 / down, "yanchor": "bottom"}
        figure.update_xaxes(title_text="Electricity (kWh)", row=down)
        return figure.update_layout(height=140 + 260 * down, legend=legend)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one offline HTML page: the winner, the monthly fronts and the surrogates."""
        count = len(self.table) // len(self.winner)
        source = "The published surrogates" if self.published else f"{count} simulated designs"
        page = ew.reports.Page("solar-heat-pump", f"{source}; {self.search.evaluations:,} scored")
        page.heading("The winner").figures(self.best).figures(self.indicators).table(self.months)
        page.heading("Monthly fronts").plot(self.plot())
        if not self.published:
            page.heading("The surrogates on their sample").table(self.quality)
        page.heading("Terms of electricity").table(self.scores.electricity.coefficients)
        page.heading("Terms of coverage").table(self.scores.coverage.coefficients)
        page.write(path)
