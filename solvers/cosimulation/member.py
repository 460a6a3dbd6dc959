"""One unit during a run: its clock, and what it was last given and last gave."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.external import Unit
from ...systems.model import Model
from ...systems.system import dotted
from ..simulation.calls import Call
from .coupling import Seat, scalars_of


class Pace:
    """Communication points: each of the `marks`, with gaps cut into parts of at most `longest`."""

    def __init__(self, marks: np.ndarray, longest: float) -> None:
        self._marks, self._longest = marks, longest

    def after(self, t: float) -> float:
        marks = self._marks
        at = min(int(marks.searchsorted(t + 1e-14 * abs(t), "right")), len(marks) - 1)
        first, last = float(marks[at - 1]), float(marks[at])
        parts = max(math.ceil((last - first) / self._longest - 1e-6), 1)
        part = math.floor((t - first) / (last - first) * parts + 1e-6) + 1
        return last if part >= parts else first + part * (last - first) / parts


class Beat:
    """Communication points a fixed `step` apart."""

    def __init__(self, start: float, step: float) -> None:
        self._start, self._step = start, step

    def after(self, t: float) -> float:
        return self._start + (math.floor((t - self._start) / self._step + 1e-6) + 1) * self._step


class Member:
    def __init__(
        self, seat: Seat, model: Model, unit: Unit, pace: Pace | Beat, start: float
    ) -> None:
        self.seat, self.unit, self._model, self._pace = seat, unit, model, pace
        self.time, self.next = start, pace.after(start)
        self.inputs = np.full(len(seat.inputs), np.nan)
        self.values = np.zeros(len(seat.places))
        self.find_inputs = Call(seat.input_function)
        self._read, self._write = unit.reader(seat.outputs), unit.writer(seat.terms.inputs)
        self._parameters: dict[str, np.ndarray] = {}
        self._saved: Any = None

    def by_name(self, names: Iterable[str], vector: Any) -> dict[str, np.ndarray]:
        counts = {name: len(scalars_of(self._model, self.seat.path, [name])) for name in names}
        parts = np.split(np.ravel(vector), np.cumsum([*counts.values()], dtype=int))
        return dict(zip(counts, parts, strict=False))

    def parameters(self, p: np.ndarray) -> dict[str, np.ndarray]:
        """The unit's parameters that differ from when this was last asked."""
        seat, before = self.seat, self._parameters
        self._parameters = self.by_name(
            seat.terms.parameters, seat.parameter_function(p).nonzeros()
        )
        return {
            n: v for n, v in self._parameters.items() if not np.array_equal(v, before.get(n, ()))
        }

    def retune(self, p: np.ndarray, every: bool = False) -> None:
        changed, tunable = self.parameters(p), self.seat.terms.tunable
        for name in changed.keys() - tunable:
            raise InputError(
                f"{dotted(self.seat.path, name)} is fixed once its FMU runs. Give it in parameters."
            )
        values = {n: v for n, v in self._parameters.items() if n in tunable} if every else changed
        if values:
            self.unit.writer(list(values))(np.concatenate(list(values.values())))
            self.read()

    def give(self, inputs: np.ndarray) -> bool:
        """Set the inputs, and tell whether an output may follow at once."""
        changed = inputs != self.inputs
        if not changed.any():
            return False
        self.inputs = inputs.copy()
        self._write(self.inputs)
        return bool(changed[self.seat.followed].any())

    def read(self) -> None:
        self.values = self._read()[self.seat.taken]

    def read_some(self, wanted: Iterable[Any]) -> None:
        """Read only these scalars, as not all can be read during initialisation."""
        seat = self.seat
        names = list(dict.fromkeys(seat.names[scalar] for scalar in wanted if scalar in seat.names))
        scalars = scalars_of(self._model, seat.path, names)
        found = dict(zip(scalars, self.unit.reader(names)(), strict=True))
        self.values = np.array([found.get(scalar, 0.0) for scalar in seat.names])

    def step(self, stop: float) -> bool:
        goes_on = self.unit.step(self.time, stop)
        self.time, self.next = stop, self._pace.after(stop)
        self.read()
        return goes_on

    def save(self) -> None:
        self.unit.save()
        self._saved = self.time, self.next, self.inputs, self.values

    def restore(self) -> None:
        self.unit.restore()
        self.time, self.next, self.inputs, self.values = self._saved
