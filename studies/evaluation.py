"""Turning designs into indicators, so that one design's failure leaves the others standing."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.errors import Error, InputError, ModelError, UnknownName
from .space import Columns, as_column, plain


class StudyError(InputError):
    """A mistake in the study itself, which would fail every design."""


class Refusal(str):
    """The reason for a failure that came from a wrong value, and not from a run."""


@dataclass
class Evaluated:
    """The indicators of `count` designs, and the reason for each row that failed and holds NaN."""

    count: int
    columns: Columns = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    seconds: float = 0.0

    @classmethod
    def from_rows(cls, rows: list[Mapping[str, Any] | str]) -> Evaluated:
        """From each design's indicators, or the reason that it has none."""
        failures = {i: row for i, row in enumerate(rows) if isinstance(row, str)}
        filled = [{} if isinstance(row, str) else row for row in rows]
        names = dict.fromkeys(name for row in filled for name in row)
        columns = {name: _tidy(as_column(r.get(name, np.nan) for r in filled)) for name in names}
        return cls(len(rows), columns, failures)

    def rows(self) -> list[dict[str, Any] | str]:
        """The reverse of `from_rows`."""
        lists = {name: column.tolist() for name, column in self.columns.items()}
        return [
            self.failures.get(i) or {name: values[i] for name, values in lists.items()}
            for i in range(self.count)
        ]

    def place(self, rows: np.ndarray, part: Evaluated) -> None:
        """Copy the results of some designs to `rows`."""
        for name, column in part.columns.items():
            if name not in self.columns:
                self.columns[name] = np.full(self.count, np.nan)
            if column.dtype == object and self.columns[name].dtype != object:
                self.columns[name] = self.columns[name].astype(object)
            self.columns[name][rows] = column
        self.failures.update({int(rows[i]): reason for i, reason in part.failures.items()})


def _tidy(column: np.ndarray) -> np.ndarray:
    """Floats, for numbers, truth values and None; otherwise text."""
    if column.dtype.kind in "fiub":
        return column.astype(float, copy=False)
    items = [np.nan if item is None else plain(item) for item in column]
    if all(isinstance(item, int | float) for item in items):
        return np.array(items, dtype=float)
    if odd := [item for item in items if not isinstance(item, int | float | str)]:
        raise StudyError(f"An indicator must be a number or text, not a {type(odd[0]).__name__}.")
    return np.array(items, dtype=object)


def _by_name(indicators: Any) -> Mapping[str, Any]:
    if not hasattr(indicators, "items"):
        raise StudyError(
            "A study's function must return indicators by name, as in {'cost_EUR': 12.5}, not a "
            f"{type(indicators).__name__}."
        )
    return dict(indicators.items())


def batch_of(indicators: Any, count: int) -> Evaluated:
    """What a function returned for `count` designs. A single value serves them all."""
    columns = {}
    for name, values in _by_name(indicators).items():
        array = np.asarray(values)
        if array.shape not in ((), (count,)):
            raise StudyError(f"{name} has the shape {array.shape}, for {count} designs.")
        columns[name] = _tidy(np.array(np.broadcast_to(array, count)))
    return Evaluated(count, columns)


def attempt(function: Callable[..., Any], /, *args: Any, **named: Any) -> Mapping[str, Any] | str:
    """One design's indicators, or the reason that it failed."""
    try:
        return _by_name(function(*args, **named))
    except Exception as error:
        return reason(error)


def reason(error: Exception) -> str:
    """Why a design failed. Errors that are no fault of the design are raised again."""
    if isinstance(error, StudyError | UnknownName | OSError | ImportError | MemoryError):
        raise error
    if isinstance(error, InputError | ModelError):
        return Refusal(str(error) or type(error).__name__)
    return (isinstance(error, Error) and str(error)) or f"{type(error).__name__}: {error}"


def length(designs: Columns) -> int:
    return len(next(iter(designs.values())))


def take(designs: Columns, rows: Any) -> Columns:
    return {name: column[rows] for name, column in designs.items()}


def each(designs: Columns) -> list[dict[str, Any]]:
    """A batch as one mapping for each design."""
    lists = [column.tolist() for column in designs.values()]
    return [dict(zip(designs, row, strict=True)) for row in zip(*lists, strict=True)]


def arguments(function: Callable[..., Any] | None, names: Iterable[str]) -> list[str]:
    """Those of `names` that a function's signature takes."""
    if function is None:
        return []
    parameters = inspect.signature(function).parameters
    if any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        return list(names)
    return [name for name in names if name in parameters]


class Batched:
    """Base of all that evaluate many designs in one call."""

    one_by_one = False
    """Whether a batch is only a loop over its designs, so that small ones cost no more."""
    together = 1
    """How many designs take no longer than one, as they share the processor's vector lanes."""
    holds: Any = None
    """Of a `portable` form: a key to the plants in it."""

    def batch(self, designs: Columns) -> Evaluated:
        raise NotImplementedError

    def identity(self) -> Any:
        """All that the results depend on, for telling one study's file from another's."""
        return vars(self)

    def portable(self, designs: Columns) -> Batched | None:
        """A form that evaluates `designs` on a worker that lacks this machine's files, if any."""
        return None

    def __call__(self, **design: Any) -> dict[str, Any]:
        """The indicators of one design."""
        row = self.batch({name: as_column([value]) for name, value in design.items()}).rows()[0]
        if isinstance(row, str):
            raise InputError(row)
        return row


class _Function(Batched):
    def __init__(self, function: Callable[..., Any], takes_arrays: bool) -> None:
        self.function, self.one_by_one = function, not takes_arrays

    def batch(self, designs: Columns) -> Evaluated:
        try:
            inspect.signature(self.function).bind(**designs)
        except TypeError as error:
            raise StudyError(f"The study's variables do not fit its function: {error}.") from None
        if not self.one_by_one:
            return batch_of(self.function(**designs), length(designs))
        return Evaluated.from_rows([attempt(self.function, **design) for design in each(designs)])


def vectorized(function: Callable[..., Any]) -> Batched:
    """Mark a function as taking an array for each variable, and returning arrays of indicators."""
    return _Function(function, True)


def as_batched(evaluate: Any) -> Batched:
    """A study's first argument in the form that executors call."""
    if isinstance(evaluate, Batched):
        return evaluate
    if not callable(evaluate):
        raise InputError(
            f"A study evaluates a function of its variables or an Evaluator, not {evaluate!r}. For "
            "a plant, write ew.studies.Evaluator(plant, indicators)."
        )
    return _Function(evaluate, False)


def isolated(evaluate: Callable[[Columns], Evaluated], designs: Columns) -> Evaluated:
    """Evaluate a batch. If that raises, halve it until the designs at fault stand alone."""
    count = length(designs)
    try:
        return evaluate(designs)
    except Exception as error:
        why = reason(error)
    if count == 1:
        return Evaluated(1, failures={0: why})
    whole = Evaluated(count)
    for rows in np.array_split(np.arange(count), 2):
        whole.place(rows, isolated(evaluate, take(designs, rows)))
    return whole


def timed(evaluate: Batched, designs: Columns) -> Evaluated:
    """Evaluate a batch, and note how long that took."""
    began = time.perf_counter()
    results = isolated(evaluate.batch, designs)
    results.seconds = time.perf_counter() - began
    return results
