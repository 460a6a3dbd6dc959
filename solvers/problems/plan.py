"""The answer to a problem."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.graph import keys_in
from ...core.maths import SMOOTH
from ...inputs.series import Track
from ..simulation.result import Result
from .course import Course, evaluate, result_of
from .replay import Replay, replay
from .scenario import Scenario


@dataclass(eq=False, repr=False)
class Plan:
    """The best course that was found: ``plan.objective``, ``plan["tank.T"]``, ``plan.replay()``.

    `status` says what is known of it, such as "local optimum". With on/off units, `relaxed` is the
    plan in which they may run at any share. `tracks` holds each control over time, and `scenario`
    the data, with the chosen designs in it. `warm` is what the method keeps to start from again.
    `replay_options` are the defaults of `replay`.
    """

    objective: float
    status: str
    scenario: Scenario
    tracks: Mapping[str, Track]
    _course: Callable[[], Course]
    statistics: dict[str, Any] = field(default_factory=dict)
    relaxed: Plan | None = None
    warm: Any = None
    replay_options: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Plan for {self.scenario.flat.model.name}: {self.objective:.6g}, {self.status}>"

    def __getitem__(self, name: Any) -> Any:
        """A planned variable as a Series. A control's value holds from its row to the next."""
        return self.result[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.result)

    def __contains__(self, name: object) -> bool:
        return name in self.result

    @functools.cached_property
    def result(self) -> Result:
        """All planned variables, as the optimiser saw them."""
        return result_of(self.scenario, self._traced, str(self.statistics.get("method", "")))

    @functools.cached_property
    def _traced(self) -> Course:
        return self._course()

    def integral(self, name: Any, unit: str | None = None, *, by: Any = None) -> Any:
        """The time integral of a planned variable; see `Result.integral`."""
        return self.result.integral(name, unit, by=by)

    @property
    def first_move(self) -> dict[str, float]:
        """The value of each control at the start."""
        return {name: float(track.values[0]) for name, track in self.tracks.items()}

    @property
    def designs(self) -> dict[str, float]:
        """The chosen parameters and start values."""
        scenario, flat = self.scenario, self.scenario.flat
        values = {**dict(zip(flat.model.parameters, scenario.p, strict=True)), **scenario.first}
        return {scalar.name: float(values[scalar]) for scalar in flat.designs}

    @functools.cached_property
    def costs(self) -> dict[str, float]:
        """The parts of the objective. "penalties" are for starts, moves and soft constraints."""
        flat = self.scenario.flat
        parts = ca.Function("costs", [flat.model.p, SMOOTH], list(flat.costs.values()))
        values = parts.call([self.scenario.p, 0])
        costs = {name: float(value) for name, value in zip(flat.costs, values, strict=True)}
        rest = self.objective - sum(costs.values())
        if abs(rest) > 1e-9 * max(map(abs, [self.objective, *costs.values()])):
            costs["penalties"] = rest
        return costs

    def replay(self, step: Any = None, **options: Any) -> Replay:
        """Simulate the exact plant under the planned controls, and score that run.

        Its rows are the plan's, or one each `step`. `options` are those of `simulate`.
        """
        options = {**self.replay_options, **options}
        run = replay(self.scenario, self.tracks, self._nodes, step, **options)
        run.gap = run.objective - self.objective
        return run

    def baseline(self, step: Any = None, **options: Any) -> Replay:
        """Like `replay`, but with the plant under its own controllers, from the same start."""
        try:
            run = replay(self.scenario, None, self._nodes, step, **options)
        except InputError as error:
            raise InputError(f"The plant cannot run by its own rules. {error}") from None
        run.gap = run.objective - self.objective
        return run

    def saving(self, replay: Replay | None = None, baseline: Replay | None = None) -> float:
        """By how much the replay beats the baseline. Either run is made if it is not given."""
        gain = (baseline or self.baseline()).objective - (replay or self.replay()).objective
        return self.scenario.flat.statement.sense * gain

    def limits(self) -> dict[str, list[pd.Series]]:
        """By variable, the stated limits that can be drawn beside it; NaN where they do not apply."""
        scenario, flat, result = self.scenario, self.scenario.flat, self.result
        found: dict[str, list[pd.Series]] = {}
        for stated, each in zip(flat.statement.constraints, flat.constraints, strict=False):
            for side, level in ((stated.high, each.low), (stated.low, each.high)):
                scalar = flat.model.by_key.get(side.element_hash())
                moves = not flat.decisions.isdisjoint(keys_in(level))
                if moves or scalar is None or scalar in flat.data or scalar.name not in result:
                    continue
                pair = [level, 1 if each.where is None else each.where]
                values, applies = evaluate(flat.model, pair, self._traced.nodes, scenario.p).T
                if isinstance(each.at, tuple):
                    share = (result.seconds - result.seconds[0]) / result.duration
                    wanted = [scenario.time_of(at) / scenario.time_of("end") for at in each.at]
                    applies = applies * np.isclose(share[:, None], wanted, 0, 1e-9).any(axis=1)
                series = pd.Series(np.where(applies, values, np.nan), result.index, name=each.name)
                series.attrs["points"] = each.at is not None
                found.setdefault(scalar.name, []).append(series)
        return found

    @property
    def baseline_name(self) -> str | None:
        """What `compare_with_rules` called the plant's own controllers, if it was used."""
        return self.scenario.flat.statement.baseline

    @property
    def _nodes(self) -> np.ndarray:
        return self.result.seconds

    def plot(self, *names: Any) -> Any:
        """A Plotly figure of the named variables; or of prices, controls and limits."""
        from ...reports.plan import course

        return self.result.plot(*names) if names else course(self)

    def report(
        self, path: str | os.PathLike[str], indicators: Mapping[str, Any] | None = None
    ) -> None:
        """Write one offline HTML page: costs, controls, limits, prices, and the replay."""
        from ...reports.plan import write_report

        write_report(self, path, indicators)
