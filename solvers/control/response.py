"""Step responses and their figures."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd


def step_figures(response: pd.Series, first: float, final: float, band: float = 0.02) -> pd.Series:
    """Figures of a response, indexed by seconds, to a step at its start.

    The rise time goes from 10 to 90 % of the change from `first` to `final`. The settling time ends
    when the response last enters `band`, a share of that change. NaN marks what is not reached.
    """
    seconds = response.index.to_numpy(float) - float(response.index[0])
    figures = dict.fromkeys(("rise_time", "settling_time", "overshoot", "peak_time"), math.nan)
    if math.isfinite(final) and final != first:
        share = (response.to_numpy() - first) / (final - first)

        def crossing(values: np.ndarray, row: int, level: float) -> float:
            if row == 0:
                return 0.0
            part = (level - values[row - 1]) / (values[row] - values[row - 1])
            return float(seconds[row - 1] + part * (seconds[row] - seconds[row - 1]))

        if share.max() >= 0.9:
            low, high = (crossing(share, int(np.argmax(share >= v)), v) for v in (0.1, 0.9))
            figures["rise_time"] = high - low
        distance = np.abs(share - 1)
        if distance[-1] <= band:
            last = np.flatnonzero(distance > band).max(initial=-1)
            figures["settling_time"] = crossing(distance, last + 1, band)
        figures["overshoot"] = max(float(share.max()) - 1, 0.0)
        if figures["overshoot"] > 1e-6:
            figures["peak_time"] = float(seconds[share.argmax()])
    return pd.Series({"change": final - first, **figures})
