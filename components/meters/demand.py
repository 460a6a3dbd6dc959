"""The meter behind a demand charge."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import casadi as ca

from ... import core as ew

_MONTHS = 12


class DemandMeter(ew.Component):
    """Keeps each calendar month's energy and peak, so that a run can be billed from its end state.

    The peak is the highest mean of `P` over a `window`. With ``stepped=True`` the plant takes Euler
    steps of one window, and the peak is followed as a state, with no event in each window:

        d(peak)/dt = max(P - peak, 0) / window

    A month enters `energies` and `peaks` when it ends, and until then it is in `energy` and `peak`.
    A month that comes round again adds to its energy and keeps the higher peak.

    Example:
        >>> meter = components.DemandMeter(P=ew.Schedule({"08:00": "6 kW", "08:30": "2 kW"}))
        >>> round(ew.simulate(meter, stop="1 d", solver="casadi").state["peak"])
        4000
    """

    stepped = ew.Setting(False, doc="Whether the plant takes Euler steps of one window")
    window = ew.Parameter(3600.0, "s", min=1, display="min", doc="Time over which a peak is a mean")
    P = ew.Input("W", default=0.0, display="kW", doc="Power bought")
    month = ew.Input("1", lambda _: ew.calendar.month, min=1, max=_MONTHS, doc="1 in January")
    open_month = ew.Discrete(lambda meter: meter.month, doc="The month that is being metered")
    energy = ew.State(0.0, "J", nominal=3.6e9, display="kWh", doc="Bought in the open month")
    peak = ew.State(0.0, "W", nominal=1e3, display="kW", doc="Peak of the open month")
    energies = ew.Discrete(0.0, "J", size=_MONTHS, display="kWh", doc="Bought in each past month")
    peaks = ew.Discrete(0.0, "W", size=_MONTHS, display="kW", doc="Peak of each past month")

    def configure(self) -> None:
        if not self.stepped:
            doc = "The month's energy when the window began"
            self.declare("mark", ew.Discrete(0.0, "J", hidden=True, doc=doc))

    def equations(self) -> Iterator[Any]:
        yield ew.der(self.energy) == self.P
        peak, restart = self.peak, {}
        if self.stepped:
            yield ew.der(self.peak) == ew.maximum(self.P - self.peak, 0) * (1 / self.window)
        else:
            peak = ew.maximum(self.peak, (self.energy - self.mark) / self.window)
            restart = {"mark": 0}
            yield ew.der(self.peak) == 0
            yield ew.every(self.window, peak=peak, mark=self.energy)
        closing = ca.fabs(self.open_month - ca.DM(range(1, _MONTHS + 1))) < 0.5
        yield ew.when(
            ca.fabs(self.month - self.open_month) > 0.5,
            energies=self.energies + closing * self.energy,
            peaks=ew.maximum(self.peaks, closing * peak),
            open_month=self.month,
            energy=0,
            peak=0,
            **restart,
        )
