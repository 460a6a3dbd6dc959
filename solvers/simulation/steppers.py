"""Integrators behind the Python loop: SciPy's, CasADi's virtual machine, and fixed steps.

Each takes a step from the local time and values at which it was restarted or last stopped, and
gives the step's end and its dense output, or None if it cannot go on.
"""

from __future__ import annotations

import contextlib
import functools
import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import casadi as ca
import numpy as np
from numpy.polynomial import chebyshev

from .calls import Call

if TYPE_CHECKING:
    from .interpreted import PythonWalker

Step = tuple[float, Callable[[float], np.ndarray]] | None


class Stepper:
    def __init__(self, walker: PythonWalker) -> None:
        self.walker = walker
        self.tau, self.y, self.length = 0.0, walker.y.copy(), 0.0

    def restart(self, tau: float, y: np.ndarray, length: float) -> None:
        self.tau, self.y, self.length = tau, y.copy(), length

    @property
    def limit(self) -> float:
        """The longest step. An equation in time may hide a pulse that no state announces."""
        timed = self.walker.sizes["EW_TIMED"]
        return 1000 * timed * float(self.walker.r["chatter_window"]) or np.inf

    def step(self) -> Step:
        raise NotImplementedError

    def scales(self, span: float) -> np.ndarray:
        """The magnitude below which each value's error counts as absolute."""
        walker = self.walker
        scales = walker.kernel.floor.copy()
        q = slice(walker.moving, None)
        scales[q] = scales[q] * (1 + span) + 1e-3 * (walker.travelled[q] + np.abs(self.y[q]))
        scales[walker.kernel.sizes["NCONTROLLED"] :] = 1e100
        return scales


class Fixed(Stepper):
    """Explicit Euler or the classical Runge-Kutta rule, over the whole interval."""

    def step(self) -> Step:
        rates, h, y = self.walker.explicit_rates, self.length, self.y
        slopes = [rates(0.0, y)]
        for share in (0.5, 0.5, 1.0) if self.walker.kernel.method == "rk4" else ():
            slopes.append(rates(share * h, y + share * h * slopes[-1]))

        def at(tau: float) -> Any:
            if len(slopes) == 1:
                return y + tau * slopes[0]
            theta = tau / h
            middle, last = theta * (1 - 2 * theta / 3), theta * (2 * theta / 3 - 0.5)
            return y + tau * np.dot([1 - 2 * middle - last, middle, middle, last], slopes)

        return (h, at) if np.isfinite(at(h)).all() else None


class _NotFinite(Exception):
    pass


class Lsoda(Stepper):
    """SciPy's LSODA, which changes between stiff and non-stiff methods by itself."""

    def restart(self, tau: float, y: np.ndarray, length: float) -> None:
        super().restart(tau, y, length)
        self._solver: Any = None
        self._longest = np.inf

    def _rates(self, tau: float, y: np.ndarray) -> np.ndarray:
        rates = self.walker.explicit_rates(tau, y)
        if not np.isfinite(rates.sum()):
            raise _NotFinite(tau)
        return rates

    def step(self) -> Step:
        from scipy.integrate import LSODA

        # LSODA's error builds up faster than the other methods' at one tolerance.
        tolerance = max(0.1 * self.walker.tolerance, 1e-13)
        while self._longest > 1e-14 * (1 + self.tau):
            try:
                if self._solver is None:
                    atol = tolerance * self.scales(min(self.length, 3600.0))
                    options = {
                        "rtol": tolerance,
                        "atol": atol,
                        "max_step": min(self._longest, self.limit),
                    }
                    self._solver = LSODA(self._rates, self.tau, self.y, self.length, **options)
                with warnings.catch_warnings(action="ignore"):
                    self._solver.step()
            except _NotFinite as error:
                # A long step may only have overshot; close in on the place.
                self._longest = min(self._longest, error.args[0] - self.tau) / 4
                self._solver = None
                continue
            solver = self._solver
            if solver.status == "failed" or solver.t <= self.tau:
                return None
            self.tau, self.y = solver.t, solver.y
            if self._longest < np.inf:
                self._longest, self._solver = 1.5 * self._longest, None
            return solver.t, solver.dense_output()
        return None


_NODES = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, len(_NODES) - 1))
_ORDERS = np.arange(len(_NODES))


class VirtualMachine(Stepper):
    """CasADi's integrators, called for a stretch short enough that a polynomial follows it."""

    def __init__(self, walker: PythonWalker) -> None:
        super().__init__(walker)
        self._span = 1.0
        self._stiff_calls = 0
        self._rescue: Lsoda | None = None

    def restart(self, tau: float, y: np.ndarray, length: float) -> None:
        super().restart(tau, y, length)
        self._rescue = None

    def _integrator(self, method: str, most: int) -> Call:
        dae, sizes = self.walker.kernel.dae, self.walker.kernel.sizes
        start, span, s = ca.SX.sym("start"), ca.SX.sym("span"), ca.SX.sym("s")
        weight = ca.SX.sym("weight", sizes["NQ"])
        scale = ca.DM(self.walker.kernel.floor[: sizes["NX"]])
        ode, alg, quad = ca.substitute(
            [dae["ode"], dae["alg"], dae["quad"]],
            [dae["t"], dae["x"]],
            [start + span * s, scale * dae["x"]],
        )
        problem = {"t": s, "x": dae["x"], "z": dae["z"], "alg": alg, "ode": span * ode / scale}
        problem.update(p=ca.vertcat(start, span, dae["p"], weight), quad=span * weight * quad)
        tolerance = max(0.1 * self.walker.tolerance, 1e-14)
        options = {"reltol": tolerance, "abstol": tolerance, "max_num_steps": most}
        return Call(ca.integrator(method, method, problem, 0, _NODES[1:].tolist(), options))

    @functools.cached_property
    def _explicit(self) -> Call:
        return self._integrator("erk", 30)

    @functools.cached_property
    def _stiff(self) -> Call:
        return self._integrator("rosenbrock", 2000)

    def _integrate(self, span: float, scales: np.ndarray) -> np.ndarray | None:
        walker, y = self.walker, self.y
        nx, moving = walker.kernel.sizes["NX"], walker.moving
        p = np.concatenate([[walker.base + self.tau, span], walker.h, 1 / scales[moving:]])
        for stiff in (True,) if self._stiff_calls or moving > nx else (False, True):
            try:
                with contextlib.redirect_stderr(io.StringIO()):
                    call = self._stiff if stiff else self._explicit
                    x, z, q = call(y[:nx] / scales[:nx], y[nx:moving], p)[:3]
            except RuntimeError:
                continue
            self._stiff_calls = (self._stiff_calls + stiff) % 20
            rows = len(_NODES) - 1
            x, z, q = (part.reshape(rows, len(part) // rows) for part in (x, z, q))
            return np.vstack([y, np.hstack([x * scales[:nx], z, y[moving:] + q * scales[moving:]])])
        return None

    def step(self) -> Step:
        while self._rescue is None:
            start, left = self.tau, self.length - self.tau
            self._span = min(self._span, 2 * self.limit)
            span = left if left < 1.1 * self._span else self._span
            scales = self.scales(span)
            nodes = self._integrate(span, scales)
            if (
                nodes is None
                or not np.isfinite(nodes.sum())
                or span < min(1e-13 * (1 + start), left)
            ):
                # Past a NaN or a frozen branch's range only a stepper that we steer gets through.
                self._rescue = Lsoda(self.walker)
                self._rescue.restart(start, self.y, self.length)
                break
            series = _TO_SERIES @ (nodes - self.y)
            allowed = self.walker.tolerance * (scales + np.abs(nodes).max(axis=0))
            error = float((np.abs(series[-2:]).sum(axis=0) / allowed).max())
            factor = min(max(0.8 * (error + 1e-12) ** (-1 / 6), 0.2), 8.0)
            self._span = max(span * factor, self._span if error <= 1 and span == left else 0)
            if error <= 1:
                self.tau, self.y = self.length if span == left else start + span, nodes[-1]
                return self.tau, functools.partial(_evaluate, nodes[0], series, start, span)
        return self._rescue.step()


def _evaluate(first: np.ndarray, series: np.ndarray, start: float, span: float, tau: float) -> Any:
    angle = np.arccos(min(max(2 * (tau - start) / span - 1, -1.0), 1.0))
    return first + np.cos(angle * _ORDERS) @ series
