"""What is not known about a plant's future, and samples of it."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..inputs.binding import to_track
from ..inputs.loads import correlated_shares, with_noise
from .evaluation import Batched, Evaluated, as_batched
from .plants import Evaluator
from .sampling import check_count, unit_sample
from .space import Columns


def lognormal(mean: float, deviation: float) -> Any:
    """The SciPy lognormal distribution whose own mean and standard deviation these are."""
    from scipy import stats

    if not (mean > 0 and deviation > 0):
        raise InputError("A lognormal distribution needs a positive mean and deviation.")
    variance = math.log1p((deviation / mean) ** 2)
    return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))


def triangular(low: float, mode: float, high: float) -> Any:
    """The SciPy triangular distribution with these corners."""
    from scipy import stats

    if not (low <= mode <= high and low < high):
        raise InputError(f"triangular({low}, {mode}, {high}) needs its corners in rising order.")
    return stats.triang((mode - low) / (high - low), low, high - low)


class Seed:
    """A whole number that differs from sample to sample, for a function that draws its own noise."""

    def ppf(self, shares: Any) -> Any:
        return (np.asarray(shares) * 2**48).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Noise(Seed):
    """An input's `series` with new noise in each sample. The arguments are `ew.with_noise`'s."""

    series: pd.Series
    deviation: Any = 0.2
    persistence: float = 0.85
    min: float = 0.0

    def __post_init__(self) -> None:
        self.draw(0)

    def draw(self, seed: int) -> pd.Series:
        return with_noise(self.series, self.deviation, self.persistence, seed=seed, min=self.min)


@dataclass(frozen=True)
class _Drawn:
    """One sample of a noisy input, which is made only when a run needs it."""

    noise: Noise
    seed: int

    @functools.cached_property
    def series(self) -> pd.Series:
        return self.noise.draw(self.seed)

    def track(self, timeline: Any, unit: str, what: str) -> Any:
        return to_track(self.series, timeline, unit, what)


class _WithNoise(Batched):
    """Puts each noisy series in the place of its seed."""

    def __init__(self, evaluate: Batched, noises: dict[str, Noise]) -> None:
        self.evaluate, self.noises, self.one_by_one = evaluate, noises, evaluate.one_by_one
        self.together = evaluate.together

    def batch(self, designs: Columns) -> Evaluated:
        return self.evaluate.batch(self._filled(designs))

    def portable(self, designs: Columns) -> Batched | None:
        inner = self.evaluate.portable(self._filled(designs))
        if inner is None:
            return None
        other = _WithNoise(inner, self.noises)
        other.holds = inner.holds
        return other

    def _filled(self, designs: Columns) -> Columns:
        designs, lazy = dict(designs), isinstance(self.evaluate, Evaluator)
        for name, noise in self.noises.items():
            seeds = designs[name].tolist()
            drawn = {seed: _Drawn(noise, seed) for seed in seeds}
            designs[name] = np.empty(len(seeds), dtype=object)
            for row, seed in enumerate(seeds):
                designs[name][row] = drawn[seed] if lazy and "." in name else drawn[seed].series
        return designs


class Uncertainty:
    """`distributions` by the name of a variable: each a SciPy distribution, a `Noise` or a `Seed`.

    `correlation` gives rank correlations, as ``{("gas_price", "grid_price"): 0.7}`` or a matrix. An
    impossible set is refused, or with `repair` moved to a possible one nearby.
    """

    def __init__(
        self, distributions: Mapping[str, Any], correlation: Any = None, *, repair: bool = False
    ) -> None:
        if not isinstance(distributions, Mapping) or not distributions:
            raise InputError("Give distributions by name, as in {'price': scipy.stats.norm(5, 1)}.")
        self.distributions, self.correlation, self.repair = dict(distributions), correlation, repair
        self.values(np.full((1, len(distributions)), 0.5))

    @classmethod
    def of(cls, given: Uncertainty | Mapping[str, Any]) -> Uncertainty:
        return given if isinstance(given, Uncertainty) else cls(given)

    def values(self, shares: np.ndarray) -> pd.DataFrame:
        """The variables at rows of independent numbers between 0 and 1."""
        from scipy.special import ndtri

        names, shares = list(self.distributions), np.clip(shares, 1e-12, 1 - 1e-12)
        if self.correlation is not None:
            shares = correlated_shares(names, self.correlation, ndtri(shares), self.repair)
        return pd.DataFrame({n: self.quantile(n, shares[:, i]) for i, n in enumerate(names)})

    def quantile(self, name: str, shares: Any) -> np.ndarray:
        """The values below which these shares of one variable's samples lie."""
        law = self.distributions[name]
        try:
            values = np.asarray((law.ppf if hasattr(law, "ppf") else law.icdf)(shares))
        except (AttributeError, TypeError):
            values = np.array(np.nan)
        if np.isnan(values).any():
            raise InputError(
                f"{name} needs a distribution with valid arguments, such as scipy.stats.norm(5, 1)."
            )
        return values

    def draw(self, count: int, seed: int = 0, kind: str = "latin-hypercube") -> pd.DataFrame:
        """A row for each sample. `kind` may also be "random" or "sobol"."""
        rng = np.random.default_rng(check_count(seed, "The seed", 0))
        table = self.values(unit_sample(kind, count, len(self.distributions), rng))
        return table.rename_axis("sample")

    def around(self, evaluate: Any) -> Batched:
        """`evaluate`, able to take the rows of `draw`."""
        noises = {name: law for name, law in self.distributions.items() if isinstance(law, Noise)}
        return _WithNoise(as_batched(evaluate), noises) if noises else as_batched(evaluate)
