"""The differential controller of a solar loop."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ... import core as ew
from ..optional import IfGiven, WithOptions


class DifferentialController(WithOptions):
    """Runs a pump from when T_hot leads T_cold by `dT_on` until the lead falls to `dT_off`.

    `T_max` is the store's high-limit cut-out, and `T_hot_max` keeps the pump off while the
    collector stagnates. Either allows a start again `limit_band` below its limit.

    Example:
        >>> import pandas as pd
        >>> controller = components.DifferentialController(dT_on=8, dT_off=2, T_cold=40)
        >>> collector = pd.Series([45, 50, 45, 41], index=[0, 60, 120, 180])
        >>> result = ew.simulate(controller, 240, inputs={"T_hot": collector}, solver="casadi")
        >>> result.events["time"].tolist()
        [60.0, 180.0]
    """

    dT_on = ew.Parameter(8.0, "K", doc="Lead at which the pump starts")
    dT_off = ew.Parameter(2.0, "K", doc="Lead at which it stops")
    T_max = IfGiven(ew.Parameter(None, "degC", doc="T_store at which the pump is cut out"))
    T_hot_max = IfGiven(ew.Parameter(None, "degC", doc="T_hot at which the pump is cut out"))
    limit_band = ew.Parameter(5.0, "K", min=1e-6, doc="Dead band below each limit")
    T_hot = ew.Input("degC", doc="Temperature at the collector's outlet")
    T_cold = ew.Input("degC", doc="Temperature of the store at the coil")
    T_store = ew.Input("degC", default=T_cold, doc="Temperature that T_max limits")
    on = ew.Discrete(0, min=0, max=1, doc="1 while the pump should run")

    def equations(self) -> Iterator[Any]:
        lead = self.T_hot - self.T_cold
        start, stop = [lead >= self.dT_on], [lead <= self.dT_off]
        for T, limit in ((self.T_store, self.T_max), (self.T_hot, self.T_hot_max)):
            if limit is not None:
                start.append(T < limit - self.limit_band)
                stop.append(T > limit)
        yield ew.when(ew.all_of(start), on=1)
        yield ew.when(ew.any_of(stop), on=0)
        yield ew.within(self.dT_on, min=self.dT_off + 0.01, message="dT_on must lie above dT_off.")
