"""What ``equations()`` may yield besides equations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .errors import ModelError
from .units import to_number, to_seconds


@dataclass(frozen=True, eq=False)
class When:
    condition: Any
    updates: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Every:
    period: Any
    offset: Any
    updates: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Within:
    value: Any
    min: Any
    max: Any
    message: str
    warn: bool
    where: Any


@dataclass(frozen=True, eq=False)
class Energy:
    stored: Any
    flows: dict[str, Any]


def when(condition: Any, /, **updates: Any) -> When:
    """Give new values to discrete variables or states at the moment `condition` becomes true.

    It also fires at a fresh start if the condition is true then. The new values are computed from
    those before the update. An array condition updates arrays element by element.
    """
    if not updates:
        raise ModelError("when() needs something to update, as in when(self.T < 50, on=1).")
    return When(condition, updates)


def every(period: Any, offset: Any = 0.0, /, **updates: Any) -> Every:
    """Update discrete variables or states at ``offset + k * period``, for k = 0, 1, 2, ...

    Both times are durations or expressions of parameters.
    """
    if not updates:
        raise ModelError("every() needs something to update, as in every('1 min', held=self.T).")
    if not hasattr(period, "is_symbolic"):
        period = to_seconds(period, "The period of every()")
    if not hasattr(offset, "is_symbolic"):
        offset = to_number(offset, "s", "The offset of every()")
    return Every(period, offset, updates)


def within(
    value: Any,
    min: Any = None,
    max: Any = None,
    message: str = "",
    *,
    warn: bool = False,
    where: Any = True,
) -> Within:
    """Assert that `value` stays in a range, at the times `where` holds.

    Leaving it stops the run, or with `warn` gives one warning. The report names the variable, the
    time and the limit; `message` adds what that means and what to try.
    """
    if min is None and max is None:
        raise ModelError("within() needs a min, a max or both.")
    return Within(value, min, max, message, warn, where)


def energy(stored: Any = 0.0, **flows: Any) -> Energy:
    """Enter the device in the energy balance.

    `stored` is its energy content in J. Each keyword names a flow in W that does not pass through
    a port, positive into the device, such as ``sun=Q_absorbed`` or ``room=-Q_loss``. Flows through
    ports are counted already.
    """
    return Energy(stored, flows)
