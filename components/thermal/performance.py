"""How a compression machine's COP and capacity follow its two temperatures."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import core as ew

Function = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Curve:
    """A function of (T_source, T_supply), and the `ranges` of the two in which it holds."""

    function: Function
    ranges: tuple[tuple[float, float], ...] = ()
    largest: float = 1.0

    def __call__(self, T_source: Any, T_supply: Any) -> Any:
        return self.function(T_source, T_supply)

    def scaled(self, factor: float) -> Curve:
        return Curve(lambda *at: factor * self(*at), self.ranges, factor * self.largest)


def as_curve(given: Any, sign: int, what: str) -> Function | None:
    """A setting as a function. Numbers are the coefficients of a polynomial in the lift."""
    if given is None or callable(given):
        return given
    listed = [given] if isinstance(given, numbers.Real | str) else given
    if not isinstance(listed, Sequence | np.ndarray) or not len(listed):
        raise ew.InputError(f"{what} takes a number, a list of them or a function, not {given!r}.")
    coefficients = [ew.to_number(value, "1", f"A coefficient of {what}") for value in listed]

    def polynomial(T_source: Any, T_supply: Any) -> Any:
        total: Any = coefficients[-1]
        for coefficient in coefficients[-2::-1]:
            total = total * sign * (T_supply - T_source) + coefficient
        return total

    return polynomial


def table(
    T_source: Sequence[float],
    T_supply: Sequence[float],
    rows: Sequence[Sequence[Any]],
    unit: str,
    what: str,
) -> Curve:
    """Linear interpolation in positive values, with a row for each source temperature."""
    axes = [
        np.array([ew.to_number(T, "degC", name) for T in axis])
        for name, axis in {"T_source": T_source, "T_supply": T_supply}.items()
    ]
    cells = np.array(rows, dtype=object)
    if cells.shape != (len(axes[0]), len(axes[1])) or not cells.size:
        raise ew.InputError(
            f"{what} needs {len(axes[0])} rows, one for each T_source, of {len(axes[1])} values."
        )
    values = np.array([[ew.to_number(cell, unit, what) for cell in row] for row in cells])
    if not (values > 0).all() or any(len(set(axis)) < len(axis) for axis in axes):
        raise ew.InputError(f"{what} needs positive values, at temperatures that do not repeat.")
    values = values[np.ix_(*map(np.argsort, axes))]
    points = tuple(np.sort(axis) for axis in axes)
    ranges = tuple((float(axis[0]), float(axis[-1])) for axis in points)
    return Curve(lambda *at: ew.lookup(at, points, values), ranges, float(values.max()))
