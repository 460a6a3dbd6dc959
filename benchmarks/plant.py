"""The benchmark plant: a ten-layer tank, a collector and a heat pump, on a real weather year."""

import importlib.util
from pathlib import Path

import casadi as ca
import numpy as np
import pandas as pd

import enerweave as ew

YEAR = 365 * 86400
CP = 4186.0


class BenchmarkPlant(ew.Component):
    G = ew.Input("W/m2")
    T_air = ew.Input("degC")
    draw = ew.Input("kg/s")
    T = ew.State(50.0, "degC", size=10)
    T_collector = ew.State(T_air, "degC")
    pump = ew.Discrete(0)
    heat_pump = ew.Discrete(0)
    P = ew.Output("W")

    def equations(self):
        T, lead = self.T, self.T_collector - self.T[8]
        solar = 0.042 * CP * self.pump * lead
        inversion = T[1:] - T[:-1]
        rising = 2 * inversion + 200 * ew.maximum(inversion, 0) ** 2
        gain = self.draw * CP * (ca.vertcat(T[1:], 12) - T) - 0.2 * (T - 20)
        gain += ca.vertcat(rising, 0) - ca.vertcat(0, rising)
        gain[5] += 2500 * self.heat_pump
        gain[8] += solar
        yield 30 * CP * ew.der(T) == gain

        excess = self.T_collector - self.T_air
        absorbed = 5 * (0.78 * self.G - 3.6 * excess - 0.014 * excess**2)
        yield 40000 * ew.der(self.T_collector) == absorbed - solar

        lift = ew.maximum(T[5] - self.T_air + 10, 10)
        yield self.P == 2500 * self.heat_pump * lift / (0.45 * (T[5] + 278.15))
        yield ew.when(lead > 8, pump=1)
        yield ew.when(lead < 2, pump=0)
        yield ew.when(T[3] < 48, heat_pump=1)
        yield ew.when(T[3] > 55, heat_pump=0)


def year_of_inputs():
    """Quarter-hourly irradiance, air temperature and draw, as Series indexed by seconds."""
    pvlib = Path(importlib.util.find_spec("pvlib").origin).parent
    weather = pd.read_csv(pvlib / "data" / "723170TYA.CSV", skiprows=1)
    day = np.zeros(96)
    day[[28, 30, 51, 76, 84]] = np.array([50, 30, 20, 30, 70]) / 900
    columns = {
        "G": np.repeat(weather["GHI (W/m^2)"].to_numpy(float), 4),
        "T_air": np.repeat(weather["Dry-bulb (C)"].to_numpy(float), 4),
        "draw": np.tile(day, 365),
    }
    seconds = np.arange(0, YEAR, 900.0)
    return {name: pd.Series(values, seconds) for name, values in columns.items()}
