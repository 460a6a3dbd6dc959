"""Finds every device of the library, and builds a rig around any of them."""

import itertools
import math
import zlib

import numpy as np
import pandas as pd

import enerweave as ew
from enerweave import components
from enerweave.core.component import contents
from enerweave.systems.flatten import flatten

DEVICES = {
    name: found
    for name in sorted(components.__all__)
    if isinstance(found := getattr(components, name), type) and issubclass(found, ew.Component)
}

STEP = 120.0
RANDOM, IDLE, FROST, HEAT = slice(0, 6), slice(6, 7), slice(7, 9), slice(9, 11)
"""The steps of a run. The second step of each extreme has no flow."""
STILL = [6, 8, 10]

_RANGES = {
    "degC": (10, 60), "K": (0, 5), "W/m2": (0, 1000), "m/s": (0, 20), "rad": (0, math.pi / 2),
    "m3/s": (0, 0.1), "kg/s": (0.05, 0.5), "1/s": (0, 1e-3), "EUR/J": (0, 1e-7), "kg/J": (0, 1e-7),
}  # fmt: skip
_BY_NAME = {"hot_inlet.T": (70, 95), "cooling_inlet.T": (22, 35), "chilled_inlet.T": (10, 20)}
_EXTREMES = {"T_air": (-45, 55), "T_wet_bulb": (-45, 35), "T_ambient": (-45, 55), "G": (0, 1400)}
_EXTREMES |= {"wind_speed": (0, 60), "incidence": (math.pi, 0)}


class Surroundings(ew.Component):
    """Suits a heat port that sets either its temperature or its flow."""

    UA = ew.Parameter(2000.0, "W/K")
    T = ew.Input("degC")
    surface = ew.HeatPort(size="auto")

    def equations(self):
        yield self.surface.Q_flow == self.UA * (self.surface.T - self.T)


class Demand(ew.Component):
    carrier = ew.Setting("electricity")
    P = ew.Input("W")
    port = ew.PowerPort(carrier)

    def equations(self):
        yield self.port.P == self.P


def rig(make):
    """A plant with the device as "unit" and a boundary on each port, and its flat model.

    Only the device's equations tell which flows it leaves open, so each choice is tried.
    """
    circuits = {}
    for port in contents(make()).ports.values():
        if port.kind == "fluid":
            circuits.setdefault(port.circuit, []).append(port)
    refusals = []
    for choice in itertools.product(*map(_flows_to_impose, circuits.values())):
        plant = _wire(make(), set().union(*choice))
        try:
            return plant, flatten(plant)
        except ew.ModelError as error:
            refusals.append(error)
    raise refusals[0]


def _flows_to_impose(ports):
    outlets = [port.name for port in ports if _leaves(port)]
    inlets = [port.name for port in ports if not _leaves(port)]
    single = outlets if len(inlets) > len(outlets) > 0 or not inlets else inlets
    return [single[:1], [], inlets]


def _leaves(port):
    return port.direction == "out" or port.name.endswith("outlet")


def _wire(unit, imposed):
    plant = ew.System()
    plant.add("unit", unit)
    for name, port in contents(unit).ports.items():
        if port.kind == "heat":
            plant.connect(plant.add(name, Surroundings()).surface, port)
        elif port.kind == "power" and port.slack:
            plant.connect(plant.add(name, Demand(carrier=port.carrier)).port, port)
        elif port.kind == "fluid":
            flow = {"m_flow": 0} if name in imposed else {}
            end = components.Drain(**flow) if _leaves(port) else components.FluidSource(**flow)
            plant.add(name, end)
            plant.connect(port, end.inlet if _leaves(port) else end.outlet)
    return plant


def trial_inputs(model, seed):
    """Each input, step by step: at random, then with no flow, in deep frost and in great heat."""
    random = np.random.default_rng(zlib.crc32(seed.encode()))
    powers = [s.given for s in model.parameters if s.unit == "W" and s.given < 1e9]
    table = {}
    for scalar in model.inputs:
        power = max(powers, default=5000.0)
        low, high = (0, power) if scalar.unit == "W" else _RANGES.get(scalar.unit, (0, 1))
        if scalar.unit == "W" and scalar.min < 0:
            low = -0.3 * high
        values = random.uniform(*_BY_NAME.get(scalar.name, (low, high)), HEAT.stop)
        if extremes := _EXTREMES.get(scalar.name.rpartition(".")[2]):
            values[FROST], values[HEAT] = extremes
        if scalar.unit in ("kg/s", "m3/s"):
            values[STILL] = 0
        if scalar.unit in ("W", "1"):
            values[IDLE] = 0
        table[scalar.name] = values.clip(scalar.min, scalar.max)
    return pd.DataFrame(table, STEP * np.arange(HEAT.stop))
