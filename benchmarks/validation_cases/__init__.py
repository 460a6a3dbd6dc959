"""Cases for ../validation.py, a module for each kind of device.

Each function named ``case_*`` takes the data folder, and returns a `Case` or yields several.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import enerweave as ew

DYMOLA_WATER = ew.Medium("water", cp=4184, density=995.586)


@dataclass(frozen=True)
class Case:
    """One comparison. `kind` is "measured" or the tool that made the reference.

    `model` and `observed` are plotted over `x`; either may have a column for each of several
    curves. Without `x` they are plotted against each other. `fitted` says that the model was tuned
    on the very data that it is compared with.
    """

    name: str
    device: str
    reference: str
    kind: str
    measure: str
    error: float
    tolerance: float
    unit: str
    model: Any
    observed: Any
    x: Any = None
    x_label: str = ""
    y_label: str = ""
    fitted: bool = False
    note: str = ""

    @property
    def passed(self):
        return bool(abs(self.error) <= self.tolerance)


def read_dymola(path):
    """A reference result of the Modelica Buildings library, indexed by seconds. Kelvin stays."""
    lines = re.findall(r"^(\S+)=\[(.*)\]", Path(path).read_text(encoding="utf-8"), re.MULTILINE)
    columns = {name: np.array(values.split(","), float) for name, values in lines}
    start, stop = columns.pop("time")[[0, -1]]
    count = max(map(len, columns.values()))
    filled = {name: np.resize(values, count) for name, values in columns.items()}
    return pd.DataFrame(filled, np.linspace(start, stop, count))


def rms(model, observed=0.0):
    return float(np.sqrt(np.mean((np.asarray(model) - np.asarray(observed)) ** 2)))


def worst(model, observed=0.0):
    return float(np.max(np.abs(np.asarray(model) - np.asarray(observed))))


def feed(plant, inlet, outlet, name="supply", **source):
    """Pass a stream from outside through two ports."""
    plant.connect(plant.add(name, ew.components.FluidSource(**source)).outlet, inlet)
    plant.connect(outlet, plant.add(f"{name}_drain", ew.components.Drain()).inlet)
