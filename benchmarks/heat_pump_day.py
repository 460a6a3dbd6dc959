"""The optimal-control benchmark: a ten-layer tank, a collector and a modulating heat pump."""

import casadi as ca
import numpy as np
import pandas as pd

import enerweave as ew

STEP = 900.0
CP = 4186.0
START = [55, 54, 53, 51, 48, 45, 40, 35, 28, 22]
SUNSHINE = [1, 0.4, 0.8, 0.2, 1.1, 0.6, 0.9]


class HeatPumpPlant(ew.Component):
    G = ew.Input("W/m2")
    T_air = ew.Input("degC")
    draw = ew.Input("kg/s", min=0)
    u = ew.Input("1", doc="Load of the heat pump")
    v = ew.Input("1", doc="Speed of the solar pump")
    T = ew.State(START, "degC", size=10)
    T_collector = ew.State(8.0, "degC")
    P = ew.Output("W")

    def equations(self):
        T, u, v = self.T, self.u, self.v
        loop, solar = 0.05 * u, 150 * v * (self.T_collector - T[9])
        gain = -0.2 * (T - 20)
        gain[0] -= self.draw * CP * T[0]
        gain[2] += loop * CP * T[7] + 3000 * u
        gain[7] -= loop * CP * T[7]
        gain[9] += 12 * self.draw * CP + solar
        for i in range(9):
            flow = self.draw - loop if 2 <= i < 7 else self.draw
            inversion = T[i + 1] - T[i]
            carried = CP * ew.upwind(flow, T[i + 1], T[i], width=0.001)
            rising = carried + 1.5 * inversion + 200 * ew.maximum(inversion, 0, width=0.2)
            gain[i] += rising
            gain[i + 1] -= rising
        yield 30 * CP * ew.der(T) == gain

        excess = self.T_collector - self.T_air
        absorbed = 3 * (0.75 * self.G - 3.5 * excess - 0.015 * excess**2)
        yield 21000 * ew.der(self.T_collector) == absorbed - solar

        hot, cold = T[7] + 15 + 5 * u, self.T_air - 5 - 3 * u
        yield self.P == 3000 * u * (hot - cold) / (0.45 * (hot + 273.15)) + 40 * v**2


def inputs(days):
    """Weather, draws and the price in EUR/J for each quarter-hour, as Series indexed by seconds."""
    hour = np.tile((np.arange(96) + 0.5) / 4, days)
    sunshine = np.repeat(np.resize(SUNSHINE, days), 96)
    draw = np.zeros(96)
    draw[[28, 29, 84, 85, 76, 77, 50]] = np.array([30, 30, 30, 30, 25, 25, 15]) / STEP
    columns = {
        "G": 600 * sunshine * np.sin(np.pi * (hour - 7) / 10) * ((hour > 7) & (hour < 17)),
        "T_air": 8 + 5 * np.sin(2 * np.pi * (hour - 9) / 24),
        "draw": np.tile(draw, days),
        "price": np.select([hour < 7, (hour > 17) & (hour < 21)], [0.12, 0.30], 0.20) / 3.6e6,
    }
    seconds = STEP * np.arange(96 * days)
    return {name: pd.Series(values, seconds) for name, values in columns.items()}


def state_problem(data, days=1, on_off=False, **options):
    """The plant and its problem. With `on_off` the heat pump switches and the limits are soft."""
    plant, data = HeatPumpPlant(), dict(data)
    prices = data.pop("price")
    problem = ew.OptimalControl(plant, stop=days * 86400, step=STEP, inputs=data, **options)
    if on_off:
        problem.control("u", binary=True, min_up="30 min", min_down="1 h")
    else:
        problem.control("u", min=0, max=1)
    problem.control("v", min=0, max=1)
    problem.subject_to(plant.T[0] >= 50, soft=0.05 / STEP if on_off else None)
    problem.subject_to([plant.T >= 0, plant.T <= 95])
    problem.subject_to([plant.T_collector >= -30, plant.T_collector <= 150])
    problem.subject_to(plant.T[1:6] >= 45, at="end", soft=0.05 if on_off else None)
    problem.minimize(ew.integral(problem.input("price", prices, "EUR/J") * plant.P))
    return plant, problem


def rule(T, T_collector):
    """A proportional heat pump and a differential solar pump, as a first guess."""
    u = ew.clip((56 - T[4]) / 15, 0.02, 0.98)
    return {"u": u, "v": ca.if_else(T_collector > T[9] + 3, 0.9, 0.02)}
