"""What a study may vary.

A search handles a design as a *point*: a row of floats that holds the value of each continuous
variable and, for every other variable, the position of its value in `values`.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError, choose, listing, suggest

Columns = dict[str, np.ndarray]
"""A batch of designs or of their indicators: an array for each name, an element for each design."""


def _check_range(kind: str, low: Any, high: Any) -> None:
    if not all(isinstance(end, numbers.Real) and math.isfinite(end) for end in (low, high)):
        raise InputError(
            f"{kind}({low!r}, {high!r}) needs two finite numbers. For a size with a unit, write "
            "ew.to_number('2 kW', 'W')."
        )
    if low > high:
        raise InputError(
            f"The range {kind}({low:g}, {high:g}) is reversed. Give the low end first."
        )


@dataclass(frozen=True)
class Continuous:
    """Any number from `low` to `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        _check_range("Continuous", self.low, self.high)
        if self.low == self.high:
            raise InputError(
                f"The range Continuous({self.low:g}, {self.high:g}) is empty. Widen it, or hold "
                f"the variable fixed with Listed([{self.low:g}])."
            )


@dataclass(frozen=True, init=False)
class Categorical:
    """One of some `values` that have no order, such as the names of strategies."""

    values: tuple[Any, ...]

    def __init__(self, values: Iterable[Any]) -> None:
        kind = type(self).__name__
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{kind} takes a list of values, not {values!r}.")
        plain = tuple(v.item() if isinstance(v, np.generic) else v for v in values)
        if not plain:
            raise InputError(f"The list of a {kind} variable is empty. Give at least one value.")
        if odd := [v for v in plain if not isinstance(v, str | int | float | None) or v != v]:
            raise InputError(
                f"The values of a {kind} variable are numbers or text, not {odd[0]!r}."
            )
        if len(set(plain)) < len(plain):
            raise InputError(f"{kind}([{listing(map(repr, plain))}]) holds a value twice.")
        object.__setattr__(self, "values", plain)


class Listed(Categorical):
    """One of some numbers, such as the sizes in a catalogue. They are kept in rising order."""

    def __init__(self, values: Iterable[float]) -> None:
        super().__init__(values)
        if not all(isinstance(v, numbers.Real) and math.isfinite(v) for v in self.values):
            raise InputError(f"Listed takes numbers. Use Categorical([{self.values[0]!r}, ...]).")
        object.__setattr__(self, "values", tuple(sorted(self.values)))


class Integer(Listed):
    """A whole number from `low` to `high` inclusive, in steps of `step`."""

    def __init__(self, low: int, high: int, step: int = 1) -> None:
        _check_range("Integer", low, high)
        if any(not isinstance(n, numbers.Real) or n % 1 for n in (low, high, step)) or step < 1:
            raise InputError(
                f"Integer({low}, {high}, {step!r}) takes whole numbers and a positive step."
            )
        if (high - low) / step > 1e6:
            raise InputError(f"Integer({low}, {high}) has over a million values. Use Continuous.")
        super().__init__(range(int(low), int(high) + 1, int(step)))

    def __repr__(self) -> str:
        step = self.values[1] - self.values[0] if len(self.values) > 1 else 1
        return f"Integer({self.values[0]}, {self.values[-1]}, {step})"


Variable = Continuous | Categorical


def as_column(values: Iterable[Any]) -> np.ndarray:
    """An array of numbers if all the values are numbers, and otherwise of objects."""
    items = list(values)
    if all(isinstance(v, numbers.Real) and not isinstance(v, bool) for v in items):
        return np.array(items)
    return np.array(items, dtype=object)


def plain(value: Any) -> Any:
    """An element of a column as a Python value."""
    return value.item() if getattr(value, "shape", None) == () else value


def _variable(name: str, given: Any) -> Variable:
    if isinstance(given, Continuous | Categorical):
        return given
    try:
        if isinstance(given, tuple) and len(given) == 2 and not isinstance(given[0], str):
            return Continuous(*given)
        if isinstance(given, list | tuple | range | np.ndarray):
            return (Categorical if as_column(given).dtype == object else Listed)(given)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    raise InputError(
        f"The variable {name} is {given!r}. Give a range as (low, high), a list of values, or a "
        "Continuous, Integer, Listed or Categorical."
    )


class Space(Mapping[str, Variable]):
    """Design variables by name. A pair (low, high) is continuous, and a list gives the values.

    `low` and `high` bound the points. `counts` holds each variable's number of values, which is 0
    if it is continuous, and `ordered` is false for the categorical ones.
    """

    def __init__(self, variables: Mapping[str, Any]) -> None:
        if not isinstance(variables, Mapping) or not variables:
            raise InputError("A study needs variables by name, as in {'tank.volume': (0.1, 0.5)}.")
        self._variables = {str(name): _variable(name, v) for name, v in variables.items()}
        self._values = [
            None if isinstance(v, Continuous) else as_column(v.values) for v in self.values()
        ]
        ends = [
            (v.low, v.high) if isinstance(v, Continuous) else (0, len(v.values) - 1)
            for v in self.values()
        ]
        self.low, self.high = np.array(ends, dtype=float).T
        self.counts = np.array([0 if values is None else len(values) for values in self._values])
        self.ordered = np.array([isinstance(v, Continuous | Listed) for v in self.values()])

    def __getitem__(self, name: str) -> Variable:
        return self._variables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)

    def __repr__(self) -> str:
        return f"Space({self._variables!r})"

    @property
    def size(self) -> float:
        """The number of designs, which is infinite if any variable is continuous."""
        return math.prod(self.counts.tolist()) or math.inf

    def holding(self, values: Mapping[str, Any]) -> Space:
        """The space in which some variables have one value only."""
        for name in values:
            choose(name, self, "The variable to hold")
        return Space({**self, **{name: [value] for name, value in values.items()}})

    def snap(self, points: Any) -> np.ndarray:
        """The nearest points that lie in the space, a row each."""
        points = np.clip(np.array(points, dtype=float, ndmin=2), self.low, self.high)
        return np.where(self.counts > 0, np.round(points), points) + 0.0

    def from_unit(self, shares: np.ndarray) -> np.ndarray:
        """Points from rows of numbers between 0 and 1. Each listed value has an equal share."""
        spread = self.low + shares * (self.high - self.low)
        return self.snap(np.where(self.counts > 0, np.floor(shares * self.counts), spread))

    def columns(self, points: np.ndarray) -> Columns:
        """The values of the variables at some points."""
        return {
            name: points[:, i] if values is None else values[points[:, i].astype(int)]
            for i, (name, values) in enumerate(zip(self, self._values, strict=True))
        }

    def design(self, point: Any) -> dict[str, Any]:
        """The values of the variables at one point."""
        return {name: plain(v[0]) for name, v in self.columns(self.snap(point)).items()}

    def point(self, design: Mapping[str, Any]) -> np.ndarray:
        """The point of a design, which must lie in the space."""
        for name in design:
            if name not in self:
                raise InputError(f"The study has no variable {name!r}.{suggest(name, self)}")
        point = []
        for name, variable in self.items():
            value = design.get(name)
            if isinstance(variable, Categorical) and value in variable.values:
                point.append(variable.values.index(value))
            elif (
                isinstance(variable, Continuous)
                and isinstance(value, int | float)
                and variable.low <= value <= variable.high
            ):
                point.append(value)  # type: ignore[arg-type]
            else:
                raise InputError(f"{name} is {value!r}, which is not in {variable}.")
        return np.array(point, dtype=float)
