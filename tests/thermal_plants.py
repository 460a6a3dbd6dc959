"""Small rigs for the thermal devices."""

import enerweave as ew
from enerweave.components import Drain, FluidSource

CP = ew.WATER.cp


def rig(device, **stream):
    """`device`, named "unit", with a stream from outside passing through it."""
    plant = ew.System()
    plant.add("unit", device)
    feed(plant, device, "supply", **stream)
    return plant


def feed(plant, stage, name, **stream):
    plant.chain(plant.add(name, FluidSource(**stream)), stage, plant.add(f"{name}_drain", Drain()))


def run(plant, stop="1 h", **options):
    return ew.simulate(plant, stop, solver="casadi", **{"tolerance": 1e-9, **options})


def settled(plant, stop="2 h", **options):
    """The last row of a run."""
    return run(plant, stop, step=stop, **options).table.iloc[-1]
