"""The plant that gave the published figures, the one that the text describes, and a sound one."""

import dataclasses
import difflib
from collections.abc import Collection
from typing import Any

import enerweave as ew

COLLECTORS = {
    "black": (0.82, 7.5),
    "selective": (0.75, 5.0),
    "evacuated": (0.57, 1.82),
    "unglazed": (0.86, 21.5),
}
"""Each type's eta0 and its loss in W/(m2 K), both referred to the inlet."""


@dataclasses.dataclass(frozen=True)
class Preset:
    """Where the three plants differ. Each field is a setting of `build`."""

    solar_reaches_tank: bool = True
    coil_cp: float | str = 4180.0
    ground: Any = "mains"
    drain: Any = "20 kg/h"
    lid_loss: bool = True
    midnight_restart: bool = False
    tap_coil: str = "up"
    controller: Any = "differential"
    users: float = 10


CORRECTED = Preset()
AS_DESCRIBED = Preset(tap_coil="down", controller="thesis", users=1)
AS_RUN = dataclasses.replace(
    AS_DESCRIBED,
    solar_reaches_tank=False,
    coil_cp=1937.0,
    ground=5.0,
    drain=0.0,
    lid_loss=False,
    midnight_restart=True,
)
PRESETS = {"corrected": CORRECTED, "as_described": AS_DESCRIBED, "as_run": AS_RUN}


def choose(name: str, value: Any, choices: Collection[Any]) -> Any:
    """`value`, if it is one of the `choices` of the setting `name`."""
    if isinstance(value, str | int | float) and value in choices:
        return value
    known = [str(choice) for choice in choices]
    near = "".join(f" Did you mean {n}?" for n in difflib.get_close_matches(str(value), known, 1))
    shown = repr(value) if isinstance(value, str | int | float) else f"a {type(value).__name__}"
    raise ew.InputError(f"{name} cannot be {shown}. Choose from {', '.join(known)}.{near}")
