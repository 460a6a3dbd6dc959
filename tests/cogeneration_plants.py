"""A bench that feeds water to the devices of the cogeneration family."""

import enerweave as ew


class Feed(ew.Component):
    """Sends water through a device and takes it back."""

    m_flow = ew.Input("kg/s", 0.0)
    T = ew.Input("degC", 20.0)
    supply = ew.FluidPort("out", circuit=None)
    drain = ew.FluidPort("in", circuit=None)

    def equations(self):
        yield self.supply.m_flow == -self.m_flow
        yield self.supply.T_out == self.T


def bench(device, **circuits):
    """`device` as "unit", with (m_flow, T) fed to each circuit; "water" is the unprefixed one."""
    plant = ew.System("bench")
    plant.add("unit", device)
    for name, (m_flow, T) in circuits.items():
        feed = plant.add(name, Feed(m_flow=m_flow, T=T))
        prefix = "" if name == "water" else f"{name}_"
        plant.connect(feed.supply, getattr(device, f"{prefix}inlet"))
        plant.connect(getattr(device, f"{prefix}outlet"), feed.drain)
    return plant


def run(plant, stop="1 h", **options):
    return ew.simulate(plant, stop=stop, solver="casadi", **options)


def end(plant, stop="1 h", **options):
    """The last row of a run whose energy balance closes."""
    result = run(plant, stop, **options)
    assert result.balance_error < 1e-5
    return result.table.iloc[-1]
