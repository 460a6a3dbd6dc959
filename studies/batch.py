"""The totals of many runs, as a study's indicators read them."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.errors import UnknownName
from ..core.units import conversion, integral_unit
from ..systems.model import Model
from .evaluation import take
from .space import Columns


@dataclass(frozen=True, eq=False)
class Batch:
    """The totals of many runs. Each method gives an array, with an element for each design."""

    _model: Model
    _totals: Any
    _runs: np.ndarray
    _varied: Columns
    duration: float
    """The length of each run in seconds."""

    def __getitem__(self, name: str) -> Any:
        raise TypeError(f"it keeps no time series of {name}")

    def _of(self, rows: np.ndarray) -> Batch:
        return replace(self, _runs=self._runs[rows], _varied=take(self._varied, rows))

    def _failures(self) -> dict[int, str]:
        failures = self._totals.failures
        failed = np.flatnonzero(np.isin(self._runs, list(failures))) if failures else ()
        return {int(row): failures[self._runs[row]] for row in failed}

    def _read(self, values: np.ndarray, name: str) -> np.ndarray:
        scalars, names = self._model.find(name), self._totals.names
        if any(scalar.name not in names for scalar in scalars):
            raise UnknownName(f"{name} is not among the evaluator's totals. Add it there.")
        places = [names.index(scalar.name) for scalar in scalars]
        if name in self._model.arrays:
            return values[np.ix_(self._runs, places)]
        return values[self._runs, places[0]]

    def integral(self, name: str, unit: str | None = None) -> np.ndarray:
        """The time integral, in SI unless `unit` says otherwise. An array gives a row a design."""
        declared = self._model.find(name)[0].unit
        scale = 1.0 if unit is None else _scale(declared, unit)
        return scale * self._read(self._totals.integrals, name)

    def final(self, name: str) -> np.ndarray:
        """The value at the end of the run. An array gives a row for each design."""
        return self._read(self._totals.finals, name)

    @property
    def parameters(self) -> Mapping[str, Any]:
        """Parameters by dotted name: an array for one that the study sets, else a number."""
        scalars = self._model.parameters
        return {**{s.name: s.given for s in scalars if isinstance(s.given, float)}, **self._varied}


@functools.cache
def _scale(declared: str, unit: str) -> float:
    return conversion(integral_unit(declared), unit)[0]
