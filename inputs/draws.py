"""Hot-water draws as mass flows: EU tapping profiles, DHWcalc files and random days."""

from __future__ import annotations

import numpy as np

from ..core.errors import InputError, choose
from ..core.media import WATER
from ..core.units import to_number
from .series import Schedule

_DAY = 86400.0

# Commission Regulation (EU) No 814/2013, Annex III, Table 1, grouped by kind of draw:
# (useful energy in kWh, flow in litres a minute): the times at which such a draw starts.
_SMALL_XL = (
    "07:00 07:26 08:01 08:15 08:30 08:45 09:00 09:30 10:00 10:30 11:00 11:30 11:45 14:30 15:00 "
    "15:30 16:00 16:30 17:00 18:00 18:15 18:30 19:00 21:15"
)
_XL: dict[tuple[float, float], str] = {
    (0.105, 3): _SMALL_XL, (1.82, 6): "07:15", (0.735, 4): "12:45 20:30",
}  # fmt: skip
_3XL: dict[tuple[float, float], str] = {
    (11.2, 48): "07:00", (5.04, 24): "08:01", (1.68, 24): "09:00 11:45", (0.84, 24): "10:30",
    (2.52, 32): "12:45", (2.52, 24): "15:30", (3.36, 24): "18:30", (5.88, 32): "20:30",
    (12.04, 48): "21:30",
}  # fmt: skip
_PROFILES: dict[str, dict[tuple[float, float], str]] = {
    "3XS": {
        (0.015, 2): "07:00 07:05 07:15 07:26 07:30 09:00 09:30 11:30 11:45 12:00 12:30 12:45 "
        "14:30 15:00 15:30 16:00 18:30 19:00 19:30 21:15 21:30 21:35 21:45",
    },
    "XXS": {
        (0.105, 2): "07:00 07:30 08:30 09:30 11:30 11:45 12:00 12:30 12:45 18:00 18:15 18:30 "
        "19:00 19:30 20:00 20:45 21:00 21:15 21:35 21:45",
    },
    "XS": {(0.525, 3): "07:30 12:45", (1.05, 3): "20:30"},
    "S": {
        (0.105, 3): "07:00 07:30 08:30 09:30 11:30 11:45 18:00 18:15",
        (0.315, 4): "12:45",
        (0.42, 4): "20:30",
        (0.525, 5): "21:30",
    },
    "M": {
        (0.105, 3): "07:00 07:30 08:01 08:15 08:30 08:45 09:00 09:30 10:30 11:30 11:45 14:30 "
        "15:30 16:30 18:00 18:15 18:30 19:00 21:15",
        (1.4, 6): "07:05 21:30",
        (0.315, 4): "12:45",
        (0.735, 4): "20:30",
    },
    "L": {
        (0.105, 3): "07:00 07:30 07:45 08:25 08:30 08:45 09:00 09:30 10:30 11:30 11:45 14:30 "
        "15:30 16:30 18:00 18:15 18:30 19:00 21:30",
        (1.4, 6): "07:05",
        (3.605, 10): "08:05 21:00",
        (0.315, 4): "12:45",
        (0.735, 4): "20:30",
    },
    "XL": _XL | {(4.42, 10): "07:45 20:46 21:30"},
    "XXL": _XL | {(6.24, 16): "07:45 20:46 21:30"},
    "3XL": _3XL,
    "4XL": {(2 * energy, 2 * flow): times for (energy, flow), times in _3XL.items()},
}


def tapping_profile(
    name: str = "L", T_use: float | str = 45.0, T_cold: float | str = 10.0, scale: float = 1.0
) -> Schedule:
    """A load profile of Regulation (EU) No 814/2013, "3XS" to "4XL", as a daily flow in kg/s.

    The flow is of water at `T_use`. Each draw runs at the regulation's flow rate for as long as
    it takes to carry the regulation's energy, counted from `T_cold`. `scale` multiplies the flows.
    """
    name = str(name).strip().upper()
    choose(name, _PROFILES, "The tapping profile")
    rise = to_number(T_use, "degC", "T_use") - to_number(T_cold, "degC", "T_cold")
    if not 5 <= rise <= 100:
        raise InputError(f"T_use must be 5 to 100 K above T_cold, not {rise:g} K.")
    scale = to_number(scale, "1", "scale")
    if not 0 <= scale < np.inf:
        raise InputError(f"scale must be zero or more, not {scale:g}.")
    starts, energies, flows = np.array([
        (3600 * int(clock[:2]) + 60 * int(clock[3:]), kWh * 3.6e6, litres * WATER.density / 6e4)
        for (kWh, litres), times in _PROFILES[name].items()
        for clock in times.split()
    ]).T  # fmt: skip
    lengths = energies / (flows * WATER.cp * rise)
    edges = np.unique(np.concatenate([[0.0], starts, (starts + lengths) % _DAY]))
    middles = (edges + np.append(edges[1:], _DAY)) / 2
    running = (middles[:, None] - starts) % _DAY < lengths
    return Schedule(dict(zip(edges.tolist(), (scale * running @ flows).tolist(), strict=True)))
