"""Minimising a few bounded numbers under limits, with a record of every trial."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.errors import SolverError

_MARGIN = 1e-4
"""A solver ends on a limit from either side, so it is given limits that are this much tighter."""


class _Spent(Exception):
    """The budget of trials is used up."""


@dataclass(frozen=True)
class Trial:
    """`measures` holds the objective and then what is limited. A failed run has NaN and a reason."""

    position: np.ndarray
    measures: np.ndarray
    failure: str = ""


class Search:
    """`measure` maps a position in the unit cube to the objective and the limited values."""

    def __init__(
        self,
        measure: Callable[[np.ndarray], np.ndarray],
        limits: np.ndarray,
        budget: int,
        report: Callable[[float], None],
    ) -> None:
        self._measure, self._limits, self._budget, self._report = measure, limits, budget, report
        self.trials: dict[bytes, Trial] = {}

    def trial(self, position: np.ndarray) -> Trial:
        position = np.clip(position, 0.0, 1.0)
        key = position.tobytes()
        if key not in self.trials:
            if len(self.trials) >= self._budget:
                raise _Spent
            try:
                self.trials[key] = Trial(position, self._measure(position))
            except SolverError as error:
                failed = np.full(1 + len(self._limits), np.nan)
                self.trials[key] = Trial(position, failed, str(error))
            self._report(len(self.trials) / self._budget)
        return self.trials[key]

    def excess(self, trial: Trial) -> float:
        """How far a trial is beyond its limits, in shares of them; infinite if it failed."""
        if not np.isfinite(trial.measures).all():
            return np.inf
        beyond = (trial.measures[1:] - self._limits) / np.where(self._limits, abs(self._limits), 1)
        return float(np.maximum(beyond, 0).sum())

    def rank(self, trial: Trial) -> tuple[float, float]:
        return self.excess(trial), float(np.nan_to_num(trial.measures[0], nan=np.inf))

    @property
    def best(self) -> Trial:
        return min(self.trials.values(), key=self.rank)

    def explore(self, count: int, seed: int) -> None:
        """Differential evolution, in which a trial within the limits beats any beyond them."""
        from scipy.optimize import NonlinearConstraint, differential_evolution

        first = self.best.position
        size = max(5, min(6 * len(first), count // 5))
        inside = NonlinearConstraint(lambda at: min(self.excess(self.trial(at)), 1e30), -np.inf, 0)
        random = np.random.default_rng(seed)
        strata = np.column_stack([random.permutation(size) for _ in first])
        with contextlib.suppress(_Spent):
            differential_evolution(
                lambda at: self.rank(self.trial(at))[1],
                [(0, 1)] * len(first),
                constraints=inside,
                init=(strata + random.random(strata.shape)) / size,
                x0=first,
                maxiter=max(count // size - 1, 0),
                tol=1e-4,
                polish=False,
                seed=random,
            )

    def refine(self, radius: float) -> None:
        """COBYQA from the best trial: quadratic models in a trust region, without derivatives."""
        options = {"initial_tr_radius": radius, "final_tr_radius": 1e-4}
        self._minimize("COBYQA", options, None)

    def descend(self, slopes: Callable[[np.ndarray], np.ndarray]) -> bool:
        """SLSQP from the best trial, with the derivatives of `measure`. Whether it converged."""
        return self._minimize("SLSQP", {"ftol": 1e-9, "maxiter": self._budget}, slopes)

    def _minimize(
        self, method: str, options: dict[str, float], slopes: Callable[..., np.ndarray] | None
    ) -> bool:
        from scipy.optimize import NonlinearConstraint, minimize

        best = self.best
        sizes = np.abs(np.nan_to_num([best.measures[0], *self._limits]))
        sizes[1:] = np.where(sizes[1:], sizes[1:], np.abs(np.nan_to_num(best.measures[1:])))
        sizes[sizes == 0] = 1

        def scaled(at: np.ndarray) -> np.ndarray:
            return np.asarray(np.nan_to_num(self.trial(at).measures / sizes, nan=1e3, posinf=1e3))

        constraints, jacobian = [], None
        if len(self._limits):
            exact = {"jac": lambda at: (slopes(at) / sizes[:, None])[1:]} if slopes else {}
            highest = self._limits / sizes[1:] - _MARGIN * (self._limits != 0)
            constraints = [
                NonlinearConstraint(lambda at: scaled(at)[1:], -np.inf, highest, **exact)
            ]
        if slopes:
            jacobian = lambda at: slopes(at)[0] / sizes[0]  # noqa: E731
        with contextlib.suppress(_Spent, SolverError):
            found = minimize(
                lambda at: scaled(at)[0],
                best.position,
                method=method,
                jac=jacobian,
                bounds=[(0, 1)] * len(best.position),
                constraints=constraints,
                options=options,
            )
            return bool(found.success)
        return False
