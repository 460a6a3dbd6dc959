"""Calling CasADi functions from Python at low cost."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np


class Call:
    """A function bound to buffers. Its results are overwritten by the next call.

    Inputs and outputs are dense and flat, in column order. Not for use by two threads at once.
    """

    def __init__(self, function: ca.Function) -> None:
        self._function = function
        self._buffer, self._trigger = function.buffer()
        self.arguments = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self.results = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        for i, array in enumerate(self.arguments):
            if array.size:
                self._buffer.set_arg(i, array.data)
        for i, array in enumerate(self.results):
            if array.size:
                self._buffer.set_res(i, array.data)

    def __call__(self, *arguments: Any) -> list[np.ndarray]:
        for array, argument in zip(self.arguments, arguments, strict=False):
            array[:] = argument
        self._trigger()
        if self._buffer.ret():
            raise RuntimeError(f"{self._function.name()} could not be evaluated.")
        return self.results
