"""Small components with closed-form answers, written as a user would write them."""

import enerweave as ew

SOLVERS = ["native", "casadi", "scipy"]


class Tank(ew.Component):
    C = ew.Parameter(1.2e6, "J/K", min=0, doc="Heat capacity")
    UA = ew.Parameter(2.0, "W/K", min=0)
    Q_flow = ew.Input("W")
    T_room = ew.Input("degC", default=20)
    T = ew.State(40.0, "degC")

    def equations(self):
        loss = self.UA * (self.T - self.T_room)
        yield self.C * ew.der(self.T) == self.Q_flow - loss
        yield ew.energy(self.C * self.T, heater=self.Q_flow, room=-loss)


class Heater(ew.Component):
    rating = ew.Parameter(3000.0, "W")
    T_on = ew.Parameter(50, "degC")
    T_off = ew.Parameter(55, "degC")
    T = ew.Input("degC")
    on = ew.Discrete(0)
    Q_flow = ew.Output("W")

    def equations(self):
        yield self.Q_flow == self.on * self.rating
        yield ew.when(self.T_on > self.T, on=1)
        yield ew.when(self.T_off < self.T, on=0)


def store(**heater):
    plant = ew.System("store")
    tank = plant.add("tank", Tank(UA=20))
    heater = plant.add("heater", Heater(rating="2 kW", **heater))
    plant.connect(heater.Q_flow, tank.Q_flow)
    plant.connect(tank.T, heater.T)
    return plant


class Mass(ew.Component):
    C = ew.Parameter(1000.0, "J/K")
    T = ew.State(20.0, "degC")
    port = ew.HeatPort()

    def equations(self):
        yield self.port.T == self.T
        yield self.C * ew.der(self.T) == self.port.Q_flow
        yield ew.energy(self.C * self.T)


class Wall(ew.Component):
    G = ew.Parameter(10.0, "W/K")
    a = ew.HeatPort()
    b = ew.HeatPort()

    def equations(self):
        drop = self.a.T - self.b.T
        yield self.a.Q_flow == self.G * drop
        yield self.a.Q_flow + self.b.Q_flow == 0
        yield ew.energy()


class Volume(ew.Component):
    m = ew.Parameter(100.0, "kg")
    T = ew.State(20.0, "degC")
    a = ew.FluidPort()
    b = ew.FluidPort()

    def equations(self):
        C = self.m * self.a.medium.cp
        yield self.a.T_out == self.T
        yield self.b.T_out == self.T
        yield C * ew.der(self.T) == self.a.H_flow + self.b.H_flow
        yield ew.energy(C * self.T)


class Pump(ew.Component):
    m_flow = ew.Input("kg/s", default=0.1)
    a = ew.FluidPort()
    b = ew.FluidPort()

    def equations(self):
        yield self.a.m_flow == self.m_flow
        yield self.b.T_out == self.a.T_in
        yield self.a.T_out == self.b.T_in
        yield ew.energy()


class Reservoir(ew.Component):
    T = ew.Parameter(10.0, "degC")
    port = ew.FluidPort(circuit=None)

    def equations(self):
        yield self.port.T_out == self.T


class Load(ew.Component):
    P = ew.Input("W", default=100)
    port = ew.PowerPort()

    def equations(self):
        yield self.port.P == self.P


class Grid(ew.Component):
    port = ew.PowerPort(slack=True)


def wire(name="rig", **parts):
    plant = ew.System(name)
    for label, part in parts.items():
        plant.add(label, part)
    return plant


def component(equations, **members):
    """A one-off component from a function and its declarations."""
    return type("Device", (ew.Component,), {**members, "equations": equations})()
