"""Sequential Monte Carlo: years of a plant, one after another, with failures and random inputs."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.component import Component
from ...core.errors import InputError, choose
from ...core.units import YEAR, Duration, to_number, to_seconds
from ...solvers.simulation import Simulator
from ...solvers.simulation.progress import progress_bar
from ...systems.flatten import flatten
from ...systems.model import Scalar
from ..sampling import check_count
from .indices import ReliabilityOutcome

_KWH = 3.6e6
_TRACE = 1e-9
"""The share of the peak demand below which unmet power is only rounding."""


@dataclass(frozen=True)
class Failures:
    """Each of a number of `units` works and is repaired in turn, for exponential times.

    `mean_up` is the mean time to failure and `mean_repair` that to repair. Units fail
    independently, whether they run or not, and all work at the start.
    """

    mean_up: Duration
    mean_repair: Duration
    units: int = 1

    def __post_init__(self) -> None:
        to_seconds(self.mean_up, "mean_up")
        to_seconds(self.mean_repair, "mean_repair")
        check_count(self.units, "The number of units")

    def switchings(self, rng: np.random.Generator, step: float) -> Iterator[int]:
        """The steps at which one unit fails and returns in turn. Times are rounded up."""
        means, now = [to_seconds(self.mean_up), to_seconds(self.mean_repair)], 0
        while True:
            for mean in means:
                now += max(math.ceil(-mean * math.log1p(-rng.random()) / step), 1)
                yield now


class _Group:
    """The units behind one variable, whose value is `nominal` while all of them work."""

    def __init__(self, name: str, nominal: float, units: list[Iterator[int]]) -> None:
        self.name, self._nominal, self._units = name, nominal, units
        self._up, self._next = [True] * len(units), [next(unit) for unit in units]

    @property
    def next_change(self) -> int:
        return min(self._next)

    def value_at(self, step: int) -> float:
        for i, unit in enumerate(self._units):
            if self._next[i] == step:
                self._up[i], self._next[i] = not self._up[i], next(unit)
        return self._nominal * sum(self._up) / len(self._up)


class Reliability:
    """The loss-of-load indices of any plant, from simulating year after year.

    `unmet` and `demand` name two of the plant's powers. `failures` maps a device with an input
    `available`, or else any parameter or constant input, to its `Failures`: it is scaled by the
    share of the units that work. `draws` maps inputs to SciPy distributions, from which each
    `step` gets a new value. Parameters called "seed" are set from the study's seed.

    Other inputs repeat each `year`, and stores, counters and repairs carry over into the next.
    `energies` names further powers to total, and `ratings` those of them that get a capacity
    factor. `options` are those of `ew.Simulator`.
    """

    def __init__(
        self,
        plant: Component,
        *,
        unmet: str,
        demand: str,
        failures: Mapping[str, Failures] | None = None,
        draws: Mapping[str, Any] | None = None,
        energies: Mapping[str, str] | None = None,
        ratings: Mapping[str, Any] | None = None,
        step: Duration | None = None,
        year: Duration = YEAR,
        **options: Any,
    ) -> None:
        self._model = model = flatten(plant)
        self._unmet, self._demand, self._energies = unmet, demand, dict(energies or {})
        for name in (unmet, demand, *self._energies.values()):
            if (unit := self._scalar(name).unit) != "W":
                raise InputError(f"{name} must be a power, but it is in {unit!r}.")
        self._ratings = {}
        for label, rating in (ratings or {}).items():
            choose(label, self._energies, "A name in ratings")
            self._ratings[label] = to_number(rating, "W", f"The rating of {label}")
        usual = options.get("fixed_step") or model.experiment.get("fixed_step") or 3600
        self._step = to_seconds(usual if step is None else step, "step")
        self._steps = round(to_seconds(year, "year") / self._step)
        if not math.isclose(self._steps * self._step, to_seconds(year)):
            raise InputError(f"A year of {year!r} is not a whole number of {self._step:g} s steps.")

        self._draws = dict(draws or {})
        for name, distribution in self._draws.items():
            if self._scalar(name).kind != "input" or not hasattr(distribution, "ppf"):
                raise InputError(
                    f"draws maps inputs to SciPy distributions, such as scipy.stats.uniform(), but "
                    f"gives {distribution!r} for the {self._scalar(name).kind} {name}."
                )
        given = {**model.spread(options.get("parameters")), **model.spread(options.get("inputs"))}
        self._failures = {}
        for name, law in (failures or {}).items():
            if not isinstance(law, Failures):
                raise InputError(f"failures gives {law!r} for {name}. Use ew.studies.Failures.")
            scalar = self._scalar(f"{name}.available" if self._has_available(name) else name)
            self._failures[scalar] = law, self._nominal(scalar, given.get(scalar, scalar.given))
        record = [unmet, demand, *self._energies.values()]
        fixed = {"record": record, "balance": False, "progress": False}
        self._simulator = Simulator(plant, to_seconds(year), self._step, **{**options, **fixed})

    def _has_available(self, name: str) -> bool:
        return f"{name}.available" in self._model.scalars

    def _scalar(self, name: str) -> Scalar:
        scalars = self._model.find(name)
        if len(scalars) != 1:
            raise InputError(f"{name} is an array. Name one element, as in '{name}[0]'.")
        return scalars[0]

    def _nominal(self, scalar: Scalar, value: Any) -> float:
        free = scalar in self._model.inputs or scalar in self._model.parameters
        if not (free and isinstance(value, str | int | float)) or scalar.name in self._draws:
            raise InputError(
                f"Failures cannot scale {scalar.name}, which is connected, computed or varies with "
                "time. Name a constant input or a parameter, such as the device's rating."
            )
        return scalar.number(value)

    @staticmethod
    def stream(seed: int, name: str, unit: int = 0) -> np.random.Generator:
        """The random numbers of one variable. They depend on nothing else in the study, so plants
        that are compared with one seed meet the same weather and the same failures."""
        return np.random.default_rng([seed, zlib.crc32(name.encode()), unit])

    def run(
        self, years: int = 100, *, seed: int = 0, progress: bool | None = None
    ) -> ReliabilityOutcome:
        """Simulate `years` in a row. The `seed` alone fixes the answer."""
        check_count(years, "The number of years")
        check_count(seed, "The seed", 0)
        groups = []
        for scalar, (law, nominal) in self._failures.items():
            streams = (self.stream(seed, scalar.name, unit) for unit in range(law.units))
            groups.append(
                _Group(scalar.name, nominal, [law.switchings(s, self._step) for s in streams])
            )
        streams_of = {name: self.stream(seed, name) for name in self._draws}
        seeds = (s.name for s in self._model.parameters if s.name.rpartition(".")[2] == "seed")
        carried = {name: float(self.stream(seed, name).integers(2**31)) for name in seeds}
        times, rows, courses, was_lost = self._step * np.arange(self._steps), [], [], False
        with progress_bar("Reliability", progress) as watch:
            for year in range(years):
                drawn = {
                    name: pd.Series(self._draws[name].ppf(rng.random(self._steps)), times)
                    for name, rng in streams_of.items()
                }
                result = self._year(year * self._steps, groups, drawn, carried)
                unmet, demand = (
                    np.diff(result.cumulative(name).to_numpy()) / _KWH
                    for name in (self._unmet, self._demand)
                )
                lost = unmet > _TRACE * demand.max()
                rows.append({
                    "LOLE_h": lost.sum() * self._step / 3600,
                    "LOEE_kWh": unmet[lost].sum(),
                    "FOI": float((lost & ~np.append(was_lost, lost[:-1])).sum()),
                    "demand_kWh": demand.sum(),
                    "peak_kW": demand.max() * 3600 / self._step,
                    **{f"{k}_kWh": result.integral(v) / _KWH for k, v in self._energies.items()},
                })  # fmt: skip
                courses.append(np.cumsum(unmet * lost)[self._marks()])
                was_lost = lost[-1]
                watch((year + 1) / years)
        hours = pd.Index((self._marks() + 1) * self._step / 3600, name="hour")
        cumulative = pd.DataFrame(np.array(courses).T, hours)
        return ReliabilityOutcome(pd.DataFrame(rows), hours[-1], self._ratings, cumulative)

    def _marks(self) -> np.ndarray:
        """The steps at whose ends the year's course is kept: about daily."""
        return np.unique(np.linspace(0, self._steps, 366)[1:].round().clip(1).astype(int) - 1)

    def _year(
        self, first: int, groups: list[_Group], drawn: dict[str, Any], carried: dict[str, float]
    ) -> Any:
        """One year's result. `carried` holds its start values, and gets those of the next."""
        run = self._simulator.begin(carried, drawn or None)
        step = first
        while step < first + self._steps:
            run.advance((step - first) * self._step)
            run.set({group.name: group.value_at(step) for group in groups})
            step = min((group.next_change for group in groups), default=first + self._steps)
        # Just before the end, as the next year begins with what is due at that instant.
        run.advance(self._steps * self._step * (1 - 1e-13))
        values = run.state.values
        for scalar in (*self._model.states, *self._model.discretes):
            carried[scalar.name] = min(max(values[scalar.name], scalar.min), scalar.max)
        run.advance()
        return run.result()
