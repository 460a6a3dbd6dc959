"""Small plants whose optima are known."""

import casadi as ca
from small_plants import Tank, component

import enerweave as ew

C, UA, DAY = 1.2e6, 2.0, 86400.0


def heated(step="1 h", control=None, **options):
    """A tank that must reach 55 °C from 40 °C by the end of a day, on the least heat."""
    store = ew.System("store")
    tank = store.add("tank", Tank())
    problem = ew.OptimalControl(store, "24 h", step, {"tank.T_room": 18}, **options)
    problem.control("tank.Q_flow", **{"min": 0, "max": 3000, **(control or {})})
    problem.subject_to(tank.T <= 90)
    problem.subject_to(tank.T >= 55, at="end")
    problem.minimize(ew.integral(tank.Q_flow))
    return tank, problem


def integrator(start=0.0):
    """dx/dt = u"""
    return component(lambda s: [ew.der(s.x) == s.u], x=ew.State(start), u=ew.Input())


def cart():
    """A unit mass, pushed by u."""
    return component(
        lambda s: [ew.der(s.x) == s.v, ew.der(s.v) == s.u],
        x=ew.State(0.0, "m"),
        v=ew.State(0.0, "m/s"),
        u=ew.Input("m/s2"),
    )


def looped():
    """dx/dt = z with z + z**3 = u + sin(x), which leaves an algebraic loop."""
    return component(
        lambda s: [ew.der(s.x) == s.z, s.z + s.z**3 == s.u + ca.sin(s.x)],
        x=ew.State(0.0),
        z=ew.Variable(guess=0.1),
        u=ew.Input(),
    )


class Generator(ew.Component):
    slope = ew.Parameter(1.0)
    curve = ew.Parameter(0.0)
    P = ew.Input("W")
    cost = ew.Output("EUR/s")
    power = ew.PowerPort("electricity")

    def equations(self):
        yield self.power.P == -self.P
        yield self.cost == self.slope * self.P + self.curve * self.P**2


class Demand(ew.Component):
    P = ew.Input("W")
    power = ew.PowerPort("electricity")

    def equations(self):
        yield self.power.P == self.P
