"""Small plants whose control properties are known in closed form."""

import casadi as ca

import enerweave as ew
from enerweave import components


class Tank(ew.Component):
    C = ew.Parameter(1.2e6, "J/K", min=0)
    UA = ew.Parameter(2.0, "W/K", min=0)
    Q_flow = ew.Input("W")
    T_room = ew.Input("degC", default=20)
    T = ew.State(40.0, "degC")

    def equations(self):
        yield self.C * ew.der(self.T) == self.Q_flow - self.UA * (self.T - self.T_room)


class Heater(ew.Component):
    rating = ew.Parameter(3000.0, "W")
    T_on = ew.Parameter(50.0, "degC")
    T_off = ew.Parameter(55.0, "degC")
    T = ew.Input("degC")
    on = ew.Discrete(0)
    Q_flow = ew.Output("W")

    def equations(self):
        yield self.Q_flow == self.on * self.rating
        yield ew.when(self.T < self.T_on, on=1)
        yield ew.when(self.T > self.T_off, on=0)


class Radiating(ew.Component):
    """A body whose skin temperature solves a non-linear loop."""

    k = ew.Parameter(0.01, "1", min=0)
    Q_flow = ew.Input("W", default=30)
    T = ew.State(5.0, "K")
    skin = ew.Variable("K", guess=3)

    def equations(self):
        yield 100 * ew.der(self.T) == self.Q_flow - 2 * (self.T - self.skin)
        yield 2 * (self.T - self.skin) == self.k * self.skin**3 + 2 * self.skin


class Chain(ew.Component):
    """Equal first-order lags with a gain."""

    order = ew.Setting(3)
    gain = ew.Parameter(2.0)
    lag = ew.Parameter(10.0, "s", min=0)
    u = ew.Input(default=0)
    load = ew.Input(default=0)
    x = ew.State(0.0, size=order)
    y = ew.Output()

    def equations(self):
        before = ca.vertcat(self.gain * (self.u + self.load), *self.x.elements()[:-1])
        yield self.lag * ew.der(self.x) == before - self.x
        yield self.y == self.x[-1]


def store(**values):
    plant = ew.System("store")
    plant.add("tank", Tank(**values))
    return plant


def heated_store(**values):
    plant = store(**{"UA": 20, **values})
    plant.add("heater", Heater())
    plant.connect(plant.heater.Q_flow, plant.tank.Q_flow)
    plant.connect(plant.tank.T, plant.heater.T)
    return plant


def pid_loop(**settings):
    plant = ew.System("loop")
    process = plant.add("process", Chain())
    settings = {"gain": 0.2, "integral_time": 20, "y_min": -9, "y_max": 9, **settings}
    pid = plant.add("pid", components.PID(unit="1", setpoint=1, **settings))
    plant.connect(pid.y, process.u)
    plant.connect(process.y, pid.measurement)
    return plant
