"""Operators that involve time: the derivative and the transport delay."""

from __future__ import annotations

from typing import Any

import casadi as ca

from .clock import time
from .declarations import Discrete, State
from .errors import ModelError
from .scope import current_scope
from .slots import describe, owner_of
from .statements import every
from .units import to_seconds


def der(value: Any) -> Any:
    """The time derivative of a state, or of an expression of states, parameters and time."""
    if not isinstance(value, ca.SX):
        raise ModelError(f"der() takes a State, not {value!r}.")
    if value.is_symbolic() and value.is_dense():
        owners = [owner_of(element) for element in value.elements()]
        if all(owner and owner[0].kind == "state" for owner in owners):
            return ca.vertcat(*(owner[0].rates[owner[1]] for owner in owners if owner))
    symbols, rates = [], []
    for symbol in ca.symvar(value):
        owner = owner_of(symbol)
        if owner and owner[0].kind == "state":
            symbols.append(symbol)
            rates.append(owner[0].rates[owner[1]])
        elif ca.is_equal(symbol, time):
            symbols.append(symbol)
            rates.append(ca.SX(1))
        elif owner and (owner[0].kind not in ("parameter", "discrete") or value.is_symbolic()):
            raise ModelError(
                f"der() was applied to {describe(symbol)}, which is not a state. Declare it as a "
                "State, or filter it through a first-order lag and differentiate that."
            )
    if not symbols:
        return ca.SX.zeros(value.shape)
    return ca.jtimes(value, ca.vertcat(*symbols), ca.vertcat(*rates))


def delay(
    value: Any, duration: Any, *, start: Any = None, samples: int = 64, lags: int | None = None
) -> Any:
    """`value` as it was `duration` ago. Before that it is `start`, by default its first value.

    The history is sampled `samples` times per `duration` and interpolated linearly, so `duration`
    is a number or a parameter. With `lags`, a chain of that many first-order lags stands in for it:
    smooth, fit for optimisation, and `duration` may then vary.
    """
    scope = current_scope("delay()")
    value = ca.SX(value)
    if value.numel() != 1:
        options = {"start": start, "samples": samples, "lags": lags}
        return ca.vertcat(*(delay(item, duration, **options) for item in value.elements()))
    if not isinstance(duration, ca.SX):
        duration = to_seconds(duration, "The duration of delay()")
    if (samples if lags is None else lags) < 1:
        raise ModelError("delay() needs at least one sample or lag.")
    before = value if start is None else start
    if lags is not None:
        chain = scope.add_variable("lag", State(before, size=lags, hidden=True)).symbol
        upstream = ca.vertcat(value, *chain.elements()[:-1])
        scope.statements.append(der(chain) == (upstream - chain) * lags / duration)
        return chain[-1]
    period = duration / samples
    line = scope.add_variable("delay", Discrete(before, size=samples + 1, hidden=True))
    sampled = scope.add_variable("sampled", Discrete(0, "s", hidden=True))
    count = scope.add_variable("count", Discrete(0, hidden=True))
    updates = {
        line.name: ca.vertcat(value, *line.elements[:-1]),
        sampled.name: time,
        count.name: ca.fmin(count.symbol + 1, samples + 1),
    }
    scope.statements.append(every(period, **updates))
    oldest, newer = line.elements[-1], line.elements[-2]
    # Until the first sample reaches the end, nothing of it may show.
    return oldest + (count.symbol > samples) * (newer - oldest) * (time - sampled.symbol) / period
