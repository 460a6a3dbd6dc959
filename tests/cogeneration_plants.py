"""A bench that feeds water to the devices of the cogeneration family."""

import enerweave as ew
from enerweave.components import Drain, FluidSource


def bench(device, **circuits):
    """`device` as "unit", with (m_flow, T) fed to each circuit; "water" is the unprefixed one."""
    plant = ew.System("bench")
    plant.add("unit", device)
    for name, (m_flow, T) in circuits.items():
        prefix = "" if name == "water" else f"{name}_"
        ports = tuple(getattr(device, prefix + end) for end in ("inlet", "outlet"))
        source = plant.add(name, FluidSource(m_flow=m_flow, T=T))
        plant.chain(source, ports, plant.add(f"{name}_drain", Drain()))
    return plant


def run(plant, stop="1 h", **options):
    return ew.simulate(plant, stop=stop, solver="casadi", **options)


def end(plant, stop="1 h", **options):
    """The last row of a run whose energy balance closes."""
    result = run(plant, stop, **options)
    assert result.balance_error < 1e-5
    return result.table.iloc[-1]
