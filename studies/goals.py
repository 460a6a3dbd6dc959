"""What a study wants: objectives and constraints on its indicators."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError, UnknownName, suggest
from .space import Columns


@dataclass(frozen=True)
class Constraint:
    """Limits on an indicator or a variable; equality is feasible.

    A design's violation is its excess over `scale`, which is by default the size of the limit.
    """

    name: str
    min: float = -math.inf
    max: float = math.inf
    scale: float | None = None

    def __post_init__(self) -> None:
        if not self.min <= self.max:
            raise InputError(
                f"The limits on {self.name} are reversed: at least {self.min:g}, at most "
                f"{self.max:g}."
            )
        if self.scale is not None and not self.scale > 0:
            raise InputError(f"The scale of the constraint on {self.name} must be positive.")

    @classmethod
    def of(cls, given: Constraint | str) -> Constraint:
        """A constraint from text such as "unmet_kWh <= 5"."""
        if isinstance(given, Constraint):
            return given
        match = re.fullmatch(r"\s*([^<>=]+?)\s*([<>])=?\s*(\S+)\s*", str(given))
        try:
            if match and match[2] == "<":
                return cls(match[1], max=float(match[3]))
            if match:
                return cls(match[1], min=float(match[3]))
        except ValueError:
            pass
        raise InputError(f"{given!r} is no constraint. Write it as 'unmet_kWh <= 5'.")

    def violation(self, values: Any) -> Any:
        """Zero within the limits, and the scaled excess outside them."""
        total = np.zeros(np.shape(values))
        for sign, limit in ((1, self.max), (-1, self.min)):
            if math.isfinite(limit):
                total += np.maximum(sign * (values - limit), 0) / (self.scale or abs(limit) or 1)
        return total

    def breach(self, value: float) -> str:
        """What `value` breaks, in words."""
        side, limit = ("above", self.max) if value > self.max else ("below", self.min)
        return f"{self.name} is {value:.6g}, {side} its limit of {limit:g}"


def names(given: str | Iterable[Any] | None) -> list[Any]:
    """One name or several, as a list."""
    return [given] if isinstance(given, str | Constraint) else list(given or ())


class Goals:
    """`objectives` lists the names to minimise and then those to maximise; `signs` is 1 or -1."""

    def __init__(self, minimize: Any, maximize: Any, constraints: Any) -> None:
        low, high = names(minimize), names(maximize)
        self.objectives: list[str] = [*low, *high]
        if not self.objectives:
            raise InputError("A study needs an objective, as in minimize='cost_EUR'.")
        if twice := [name for name in self.objectives if self.objectives.count(name) > 1]:
            raise InputError(f"{twice[0]} is given twice as an objective.")
        self.signs = np.array([1.0] * len(low) + [-1.0] * len(high))
        self.constraints = [Constraint.of(given) for given in names(constraints)]

    def __repr__(self) -> str:
        return repr((self.objectives, self.signs.tolist(), self.constraints))

    @property
    def needed(self) -> list[str]:
        """The names that the goals read."""
        return [*self.objectives, *(constraint.name for constraint in self.constraints)]

    def score(self, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
        """The objectives, turned so that less is better, and the summed violation."""
        objectives = np.column_stack([numbers_of(columns, name) for name in self.objectives])
        violation = np.zeros(len(objectives))
        for constraint in self.constraints:
            violation += constraint.violation(numbers_of(columns, constraint.name))
        return objectives * self.signs, violation


def numbers_of(columns: Any, name: str) -> np.ndarray:
    """A numeric column of a batch or a table."""
    if name not in columns:
        raise UnknownName(f"The study has no indicator {name!r}.{suggest(name, columns)}")
    try:
        return np.asarray(columns[name], dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, but the study gives text for it.") from None
