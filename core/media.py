"""Liquids with constant properties. Each fluid circuit carries one."""

from __future__ import annotations

from dataclasses import dataclass

from .errors import InputError
from .units import to_number


@dataclass(frozen=True)
class Medium:
    """An incompressible liquid whose enthalpy is ``cp * T``, with T in °C.

    `cp` is in J/(kg K) and `density` in kg/m3. `T_freeze` and `T_boil` bound the liquid range
    at the circuit's pressure.
    """

    name: str
    cp: float
    density: float
    T_freeze: float = 0.0
    T_boil: float = 100.0

    def __post_init__(self) -> None:
        units = {"cp": "J/(kg K)", "density": "kg/m3", "T_freeze": "degC", "T_boil": "degC"}
        for field, unit in units.items():
            number = to_number(getattr(self, field), unit, f"{field} of {self.name}")
            object.__setattr__(self, field, number)
        if not (self.cp > 0 and self.density > 0):
            raise InputError(f"The medium {self.name!r} needs a positive cp and density.")


WATER = Medium("water", cp=4186.0, density=1000.0)
"""Water at atmospheric pressure, with the round figures of heating practice."""

GLYCOL = Medium("glycol", cp=3800.0, density=1020.0, T_freeze=-21.0, T_boil=140.0)
"""Typical solar fluid: 40 % propylene glycol near 50 °C, at about 3.5 bar."""
