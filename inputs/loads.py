"""Loads for a site that has few measurements: from bills, with noise, or from statistics alone."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..core.errors import InputError, PlantWarning, choose
from ..core.units import YEAR, to_number, to_seconds
from .typical_days import typical_days, working_days

_HOUR = 3600.0


def _values(load: Any, what: str = "A load") -> np.ndarray:
    try:
        values = np.asarray(load, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all():
        raise InputError(f"{what} must be a series of two or more numbers, with no gaps.")
    return values


def durations(load: Any) -> np.ndarray:
    """How long each value holds. Values with no time index are hourly."""
    index = getattr(load, "index", None)
    if isinstance(index, pd.DatetimeIndex):
        stamps = index.as_unit("ms").asi8 / 1e3
    elif isinstance(index, pd.Index) and index.dtype.kind in "if" and index[1] - index[0] != 1:
        stamps = index.to_numpy(dtype=float)
    else:
        return np.full(len(load), _HOUR)
    return np.append(np.diff(stamps), stamps[-1] - stamps[-2])


def _power(values: np.ndarray, index: Any, name: Any = None) -> pd.Series:
    series = pd.Series(values, index, name=name)
    series.attrs["unit"] = "W"
    return series


def load_from_bills(
    bills: Iterable[Any],
    working: Any,
    other: Any = None,
    *,
    weight: float = 0.6,
    calendar: pd.Series | None = None,
) -> pd.Series:
    """A year's load in W, from twelve monthly energies and the shapes of two days.

    `bills` are in J, or text such as "540 MWh". `working` and `other` are a working day and any
    other, as evenly spaced values or as `typical_days` takes them; only their shapes count. Another
    day uses `weight` times a working day's energy. `calendar` comes from `working_days`, and is by
    default Monday to Friday in 2001.
    """
    energies = np.array([to_number(bill, "J", "A month's energy") for bill in bills])
    if len(energies) != 12 or not (np.isfinite(energies) & (energies >= 0)).all():
        raise InputError(f"Give 12 monthly energies of zero or more, not {energies.tolist()}.")
    if not 0 <= weight < math.inf:
        raise InputError(f"The weight of other days must be zero or more, not {weight}.")
    calendar = working_days("2001-01-01", "2001-12-31") if calendar is None else calendar
    days = []
    for day in working, working if other is None else other:
        values = _values(day, "A day's shape")
        if values.min() < 0 or not values.any():
            raise InputError("A day's shape must not be negative, or zero all day.")
        timed = isinstance(day, pd.Series) and not isinstance(day.index, pd.RangeIndex)
        shape = pd.Series(values, day.index if timed else np.arange(len(day)) * 24 / len(day))
        days.append(shape / typical_days(shape, calendar.iloc[:1] | True).mean())
    laid = typical_days(days[0], calendar, other=weight * days[1])
    month = laid.index.month.to_numpy() - 1
    made = np.bincount(month, laid.to_numpy() * durations(laid), 12)
    if len(calendar) > 366 or (made == 0).any():
        raise InputError("The calendar must cover one year, with a day of load in every month.")
    return _power(laid.to_numpy() * (energies / made)[month], laid.index)


def load_statistics(load: Any, opening_hours: float | None = None) -> dict[str, float]:
    """Peak, base and energy of a load in W, and its factors.

    `load_factor` (mean over peak) and `base_factor` (least over peak) count the hours with load.
    `load_ratio` is the 10th percentile over the 95th. With the `opening_hours` of the period,
    `occupancy_factor` is the energy over that of the peak during them: near 1 or above it shows use
    while closed.
    """
    values = _values(load)
    seconds, on = durations(load), values > 0
    if not on.any():
        raise InputError("The load is never above zero.")
    peak, energy, time = values.max(), values[on] @ seconds[on], seconds[on].sum()
    low, high = np.quantile(values[on], [0.1, 0.95], weights=seconds[on], method="inverted_cdf")
    found = {"peak_kW": peak / 1e3, "base_kW": values[on].min() / 1e3, "energy_kWh": energy / 3.6e6}
    found |= {"hours": time / _HOUR, "load_factor": energy / time / peak}
    found |= {"base_factor": values[on].min() / peak, "load_ratio": low / high}
    if opening_hours is not None:
        found["occupancy_factor"] = energy / peak / to_seconds(opening_hours * _HOUR, "The hours")
    return {name: float(value) for name, value in found.items()}


def with_noise(
    load: pd.Series,
    deviation: Any = 0.2,
    persistence: float = 0.85,
    *,
    seed: Any = 0,
    min: float = 0.0,
) -> pd.Series:
    """A series with Gauss-Markov noise around it, held above `min`.

    The standard deviation is `deviation` times each month's mean, or for a series without dates
    times its whole mean; a Series gives it outright. `persistence` is the noise's correlation from
    one hour to the next, whatever the series' step.
    """
    from scipy.signal import lfilter

    if not isinstance(load, pd.Series):
        raise InputError(f"Noise is added to a pandas Series, not to a {type(load).__name__}.")
    values, seconds = _values(load), durations(load)
    if not 0 <= persistence < 1 or np.min(deviation) < 0:
        raise InputError(
            "Noise needs a deviation of 0 or more, and a persistence from 0 to below 1."
        )
    if np.ndim(deviation):
        sigma = _values(deviation, "The deviation")
        if len(sigma) != len(values):
            raise InputError(f"The deviation has {len(sigma)} values, and the load {len(values)}.")
    else:
        dated = isinstance(load.index, pd.DatetimeIndex)
        month = load.index.month.to_numpy() if dated else np.zeros(len(values), dtype=int)
        means = np.bincount(month, values * seconds)[month] / np.bincount(month, seconds)[month]
        sigma = deviation * np.abs(means)
    noise = np.random.default_rng(seed).standard_normal(len(values))
    if np.ptp(seconds) < 1e-3:
        kept = persistence ** (seconds[0] / _HOUR)
        noise[1:] *= math.sqrt(1 - kept**2)
        noise = lfilter([1.0], [1.0, -kept], noise)
    else:
        for i, kept in enumerate(persistence ** (seconds[:-1] / _HOUR)):
            noise[i + 1] = kept * noise[i] + math.sqrt(1 - kept**2) * noise[i + 1]
    noisy = pd.Series(np.maximum(values + sigma * noise, min), load.index, name=load.name)
    noisy.attrs = dict(load.attrs)
    return noisy


def load_from_years(history: pd.Series, year: int = 2001) -> tuple[pd.Series, pd.Series]:
    """An hourly year from several measured ones: the mean and the standard deviation.

    Both are taken for each month and hour, once the growth from year to year is removed. The level
    is that of the last year. ``with_noise(mean, deviation)`` draws a year from them.
    """
    if not isinstance(getattr(history, "index", None), pd.DatetimeIndex):
        raise InputError("Several years of load must be a Series that is indexed by dates.")
    hourly = history.resample("h").mean().dropna()
    cells = [hourly.index.month, hourly.index.hour]
    if hourly.groupby(cells).ngroups < 12 * 24:
        raise InputError("The measured load must cover every hour of the day in every month.")
    years = pd.Series(hourly.index.year - hourly.index.year[-1], hourly.index, dtype=float)
    x, y = (series - series.groupby(cells).transform("mean") for series in (years, hourly))
    level = (hourly - years * (x @ y / (x @ x) if x.any() else 0)).groupby(cells)
    index = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    mean, deviation = (
        pd.Series(table.unstack().to_numpy()[index.month - 1, index.hour], index, name=history.name)
        for table in (level.mean(), level.std().fillna(0))
    )
    mean.attrs, deviation.attrs = dict(history.attrs), dict(history.attrs)
    return mean, deviation


@dataclass(frozen=True)
class DurationCurve:
    """A load's duration curve from four figures (Kavvadias 2012).

        load(p) = peak (1 - (1 - base_factor) p^(1/k))
        k = (1 - load_factor) / (load_factor - base_factor)

    is exceeded in the share p of the `hours` a year that have any load. Without a `base_factor`
    it takes 1.04 load_factor^2.1, which holds for load factors up to 0.95.
    """

    peak: Any
    load_factor: float
    base_factor: Any = None
    hours: float = YEAR / _HOUR

    def __post_init__(self) -> None:
        object.__setattr__(self, "peak", to_number(self.peak, "W", "The peak"))
        if self.base_factor is None:
            object.__setattr__(self, "base_factor", 1.04 * abs(self.load_factor) ** 2.1)
        if not 0 <= self.base_factor < self.load_factor < 1:
            raise InputError(
                "A duration curve needs 0 <= base_factor < load_factor < 1, but they are "
                f"{self.base_factor:.4g} and {self.load_factor:.4g}."
            )
        if not (self.peak >= 0 and 0 <= self.hours <= 8784):
            raise InputError(
                "A duration curve needs a peak of 0 or more, and at most a year's hours."
            )

    @classmethod
    def fit(cls, load: Any) -> Self:
        """The curve with the peak, least load, energy and hours of a year's series."""
        found = load_statistics(load)
        hours = found["hours"] / max(1, round(durations(load).sum() / YEAR))
        return cls(1e3 * found["peak_kW"], found["load_factor"], found["base_factor"], hours)

    @property
    def exponent(self) -> float:
        """k in the formula."""
        return float((1 - self.load_factor) / (self.load_factor - self.base_factor))

    def load(self, share: Any) -> Any:
        """The load that is exceeded in a `share` of the hours with load; none beyond them."""
        level = 1 - (1 - self.base_factor) * np.clip(share, 0, 1) ** (1 / self.exponent)
        return self.peak * level * np.less_equal(share, 1)

    def share_above(self, load: Any) -> Any:
        """The share of the hours with load in which it is above `load`."""
        span = self.peak * (1 - self.base_factor) or math.inf
        return np.clip((self.peak - load) / span, 0, 1) ** self.exponent


def correlated_shares(
    names: list[str], correlation: Any, normals: np.ndarray, repair: bool = False
) -> np.ndarray:
    """Numbers between 0 and 1 with given rank correlations, from independent standard normals.

    `correlation` is a matrix in the order of `names`, or gives the coefficients of some pairs.
    """
    from scipy.special import ndtr

    wanted = _matrix(names, correlation)
    normal = 2 * np.sin(np.pi * wanted / 6)  # a Gaussian copula with this has the wanted ranks
    if np.linalg.eigvalsh(normal).min() < 1e-9:
        values, vectors = np.linalg.eigh(normal)
        normal = vectors * np.maximum(values, 1e-9) @ vectors.T
        normal /= np.sqrt(np.outer(np.diag(normal), np.diag(normal)))
        nearest = 6 / np.pi * np.arcsin(normal / 2)
        i, j = sorted(np.unravel_index(np.abs(nearest - wanted).argmax(), wanted.shape))
        change = f"{names[i]} and {names[j]} would have {nearest[i, j]:.2f}, not {wanted[i, j]:g}"
        if not repair and np.linalg.eigvalsh(wanted).min() < -1e-9:
            raise InputError(
                "These correlations are impossible together: their matrix is not positive "
                f"definite. In a possible one nearby, {change}. Weaken them, or pass repair=True."
            )
        if not repair and abs(nearest - wanted).max() > 0.01:
            warnings.warn(f"The correlations were eased: {change}.", PlantWarning, stacklevel=3)
    return np.asarray(ndtr(normals @ np.linalg.cholesky(normal).T))


def _matrix(names: list[str], correlation: Any) -> np.ndarray:
    matrix = np.eye(len(names))
    if isinstance(correlation, pd.DataFrame):
        correlation = correlation.stack().to_dict()
    if isinstance(correlation, Mapping):
        given: dict[frozenset[str], float] = {}
        for pair, value in correlation.items():
            if not (isinstance(pair, tuple) and len(pair) == 2):
                raise InputError(
                    f"Give correlations by pairs, as {{('a', 'b'): 0.5}}, not {pair!r}."
                )
            for name in pair:
                choose(name, names, "A correlated name")
            if not math.isclose(given.setdefault(frozenset(pair), value), value) and value == value:
                raise InputError(f"The correlation of {pair[0]} and {pair[1]} is given two values.")
            i, j = map(names.index, pair)
            matrix[i, j] = matrix[j, i] = value
    elif correlation is not None:
        matrix = np.array(correlation, dtype=float)
    square = matrix.shape == (len(names),) * 2 and np.allclose(matrix, matrix.T)
    if not (square and np.allclose(np.diag(matrix), 1) and (np.abs(matrix) <= 1 + 1e-12).all()):
        raise InputError(
            f"The correlations must form a symmetric {len(names)} by {len(names)} matrix of numbers "
            "from -1 to 1, with ones on its diagonal."
        )
    return matrix


def correlated_loads(
    curves: Mapping[str, DurationCurve],
    correlation: Any = None,
    *,
    seed: Any = 0,
    repair: bool = False,
) -> pd.DataFrame:
    """An hourly year of loads in W that follow their `curves`, joined by a Gaussian copula.

    `correlation` gives rank correlations, as ``{("heat", "cooling"): -0.46}`` or as a matrix. An
    impossible set is refused, or with `repair` moved to a possible one nearby. The hours have no
    order, so stores, seasons and monthly peaks mean nothing on these loads.
    """
    index = pd.date_range("2001-01-01", periods=round(YEAR / _HOUR), freq="h", name="time")
    normals = np.random.default_rng(seed).standard_normal((len(index), len(curves)))
    shares = correlated_shares(list(curves), correlation, normals, repair)
    loads = {
        name: curve.load(share * len(index) / curve.hours) if curve.hours else 0.0
        for (name, curve), share in zip(curves.items(), shares.T, strict=True)
    }
    table = pd.DataFrame(loads, index)
    table.attrs["units"] = dict.fromkeys(curves, "W")
    return table
