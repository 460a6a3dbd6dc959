"""Saying, in plant terms, why a run stopped."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import casadi as ca
import numpy as np

from ...core.errors import Error, InputError, SolverError, listing
from ...core.graph import column, keys_in
from ...core.units import quantity_text
from ...inputs.timeline import Timeline
from ...systems.model import Scalar
from .updating import margins
from .workspace import Status, Workspace


def point(workspace: Workspace, t: float, y: np.ndarray) -> list[Any]:
    """The arguments (t, x, z, d, u, p) of the model's functions, at one moment of a run."""
    kernel, k = workspace.kernel, workspace.r["k"]
    model, count, nx = kernel.model, len(kernel.inputs), kernel.sizes["NX"]
    u = k[:count].copy()
    if ramps := kernel.ramps:
        u[:ramps] += k[count : count + ramps] * (t - k[count + ramps : count + 2 * ramps])
    known = dict(zip([*kernel.inputs, *kernel.memory.discretes], [*u, *workspace.d], strict=True))
    d, inputs = ([known.get(s, np.nan) for s in group] for group in (model.discretes, model.inputs))
    return [
        t,
        y[: len(model.states)],
        y[nx : nx + len(model.algebraics)],
        d,
        inputs,
        workspace.r["p"][:-1],
    ]


class Failure:
    """A stopped run, read at the place where it stopped."""

    def __init__(self, workspace: Workspace, timeline: Timeline, status: int) -> None:
        self.workspace, self.status = workspace, status
        self.kernel, self.model, r = workspace.kernel, workspace.kernel.model, workspace.r
        t, y = (r["probe_t"], r["probe"]) if status == Status.STUCK else (r["t"], r["y"])
        self.arguments = point(workspace, float(t), y)
        self.when = timeline.text(float(t))

    def values(self, expressions: Iterable[Any]) -> np.ndarray:
        function = self.model.function([column(expressions)])
        return np.array(function(*self.arguments).nonzeros())

    def _shown(self, scalars: list[Scalar]) -> str:
        pairs = zip(scalars[:7], self.values(s.value for s in scalars[:7]), strict=True)
        return listing(f"{s.name} = {quantity_text(value, s.unit)}" for s, value in pairs)

    def _read_by(self, expression: Any) -> list[Scalar]:
        return [self.model.by_key[key] for key in keys_in(expression) if key in self.model.by_key]

    def error(self) -> Error:
        if self.status == Status.CHATTER:
            return SolverError(self._chatter())
        if self.status == Status.ENDLESS:
            return SolverError(self._endless())
        if self.status == Status.NO_SOLUTION:
            return SolverError(self._no_solution())
        for update in self.model.updates:
            if (
                update.period is not None
                and not 0 < (period := self.values([update.period])[0]) < np.inf
            ):
                return InputError(
                    f"The period of every() in {update.source} is {period:g} s; it must be positive."
                )
        return SolverError(self._not_a_number() or self._too_fast())

    def _no_solution(self) -> str:
        return (
            f"The algebraic loop in {listing(s.name for s in self.model.algebraics)} has no "
            f"solution that could be found at {self.when}; it last had "
            f"{self._shown(self.model.algebraics)}. Check that one exists there, give the "
            "variable a guess=, or break the loop with a small capacity."
        )

    def _loop_is_singular(self) -> bool:
        slopes = ca.jacobian(self.model.alg, self.model.z)
        matrix = self.model.function([slopes])(*self.arguments).full()
        return not np.isfinite(matrix).all() or bool(np.linalg.svd(matrix)[1].min() < 1e-4)

    def _not_a_number(self) -> str:
        used = {scalar.key for scalar in self.kernel.inputs}
        unused = {scalar.key for scalar in self.model.inputs} - used
        scalars = list(self.model.scalars.values())
        values = self.values(scalar.value for scalar in scalars)
        bad = [
            (scalar, value)
            for scalar, value in zip(scalars, values, strict=True)
            if (np.isnan(value) or np.isinf(value) and scalar.kind not in ("parameter", "discrete"))
            and unused.isdisjoint(keys_in(scalar.value))
        ]
        if not bad:
            return ""
        # What the others are computed from has the smallest expression.
        first, value = min(bad[:500], key=lambda b: (ca.n_nodes(b[0].value), b[0].kind == "input"))
        read = [scalar for scalar in self._read_by(first.value) if scalar is not first]
        read.sort(key=lambda scalar: scalar.kind == "parameter")
        return (
            f"{first.name} became {'NaN' if np.isnan(value) else 'infinite'} at {self.when}"
            f"{', with ' + self._shown(read) if read else ''}. Look for a division by zero, a root "
            "or logarithm of a negative number, or a function from Python's math module where "
            "CasADi's is needed; guard it with ew.where or ew.maximum."
        )

    def _too_fast(self) -> str:
        states = self.model.states
        if self.model.algebraics and (not states or self._loop_is_singular()):
            return self._no_solution()
        if not states:
            return f"The run cannot go on at {self.when}: a value grows without bound."
        rates, x = self.values([self.model.ode]), np.ravel(self.arguments[1])
        fastest = int(np.argmax(np.abs(rates) / (np.abs(x) + self.kernel.floor[: len(x)])))
        advice = "Use a shorter fixed_step, or none." if self.kernel.method else (
            "Check its equation for a sign slip, a missing loss or a value that grows without bound."
        )  # fmt: skip
        return (
            f"The run cannot go on at {self.when}: {self._shown([states[fastest]])} changes by "
            f"{rates[fastest]:.3g} each second. {advice}"
        )

    def _chatter(self) -> str:
        switches, events = self.kernel.switches, self.workspace.events
        culprit, count = int(self.workspace.r["culprit"]), int(self.workspace.r["event_count"])
        recent = events[:count][
            events[:count, 0] >= self.arguments[0] - self.workspace.r["chatter_window"]
        ]
        read = self._read_by(switches.definitions[switches.watched[culprit]])
        watched = listing(s.name for s in read if s.kind != "parameter") or "time"
        subject = f"A switch on {watched}"
        if len(recent) > 4:
            busiest = np.bincount(recent[:, 1].astype(int)).argmax()
            subject = f"{self.kernel.memory.discretes[busiest].name}, which follows {watched},"
        return (
            f"{subject} chatters at {self.when}: it switches again and again with almost no time "
            "between. Give it a dead band (different limits for on and off) or a minimum run time."
        )

    def _endless(self) -> str:
        r, sizes = self.workspace.r, self.kernel.sizes
        update, discretes = self.kernel.functions["update"], self.kernel.memory.discretes
        k, changing = r["k"][:-1].copy(), set()
        for _ in range(20):
            memory = update(r["t"], self.workspace.y, k, r["c"][:-1])[1].full().ravel()
            changing |= set(np.flatnonzero((memory != k[sizes["K_MEMORY"] :])[: len(discretes)]))
            k[sizes["K_MEMORY"] :] = memory
        names = [discretes[i].name for i in sorted(changing)]
        names = names or [scalar.name for scalar in self.model.algebraics or self.model.states]
        return (
            f"{listing(names)} chatters at {self.when}: each switching triggers the next, without "
            "end. Give the switch a dead band, or put a lag or a sample in the loop."
        )

    def tripped(self, index: int) -> str:
        """What check number `index` has to say."""
        check = self.kernel.checks[index]
        i = int(np.argmin(self.values(margins(check, self.model))))
        limits = (
            -np.inf if check.min is None else check.min[i],
            np.inf if check.max is None else check.max[i],
        )
        value, low, high = self.values([check.value[i], *limits])
        side, limit = ("below", low) if value < low else ("above", high)
        reached, bound = (quantity_text(float(f"{v:.5g}"), check.unit) for v in (value, limit))
        if abs(value - limit) <= 1e-4 * max(abs(limit), 0.1):
            text = f"{check.names[i]} went {side} its limit of {bound} at {self.when}."
        else:
            text = (
                f"{check.names[i]} reached {reached} at {self.when}, {side} its limit of {bound}."
            )
        return f"{text} {check.message}".strip()
