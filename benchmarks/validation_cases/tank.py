"""The stratified tank against Dymola, and against a measured cool-down."""

import math

import casadi as ca
import numpy as np
import pandas as pd

import enerweave as ew
from enerweave.components import FluidSource, StratifiedTank

from . import DYMOLA_WATER, Case, read_dymola, worst

BUILDINGS = {"medium": DYMOLA_WATER, "conductivity": 0.598, "mixing_time": 1, "height": 3}


def flushed(tank, m_flow, T_top):
    """A positive flow enters at the top; a negative one at the bottom, at 20 °C."""
    plant = ew.System()
    plant.add("tank", tank)
    plant.connect(plant.add("top", FluidSource(m_flow=m_flow, T=T_top)).outlet, tank.port_at(1))
    plant.connect(plant.add("bottom", FluidSource(T=20)).outlet, tank.port_at(0))
    return plant


def against_dymola(name, plant, observed, tolerance, note):
    stop = observed.index[-1]
    model = ew.simulate(plant, stop, stop / 100, solver="casadi", tolerance=1e-10)["tank.T"]
    observed = observed - ew.ZERO_CELSIUS
    return Case(
        name=name,
        device="StratifiedTank",
        reference="Modelica Buildings",
        kind="Dymola",
        measure="worst layer temperature",
        error=worst(model, observed),
        tolerance=tolerance,
        unit="K",
        x=observed.index / 3600,
        model=model,
        observed=observed,
        x_label="h",
        y_label="layers, °C",
        note=note,
    )


def case_charging_and_discharging(data):
    path = data / "tank" / "Buildings_Fluid_Storage_Validation_StratifiedNonUniformInitial.txt"
    reference = read_dymola(path)
    for name, prefix, direction, tolerance, entry in [
        ("tank-charging", "heaTan", 1, 0.0015, "40 °C enters at the top"),
        ("tank-discharging", "cooTan", -1, 0.0075, "20 °C enters at the bottom"),
    ]:
        tank = StratifiedTank(layers=7, volume=0.1, U=0, T=range(40, 33, -1), **BUILDINGS)
        plant = flushed(tank, direction * 1000 / 14400, 40)
        note = f"100 L in seven layers, from 40 °C at the top to 34 °C. Water at {entry}."
        yield against_dymola(name, plant, reference.filter(like=f"{prefix}.vol"), tolerance, note)


def case_reversing_flow(data):
    reference = read_dymola(data / "tank" / "Buildings_Fluid_Storage_Examples_Stratified.txt")
    radius = math.sqrt(1 / math.pi)
    shell = 0.04 / (radius * math.log(1 + 0.3 / radius))
    tank = StratifiedTank(volume=3, U=shell, U_top=0.04 / 0.3, U_bottom=0, T=20, **BUILDINGS)
    m_flow = pd.Series([0.1, 0, -0.1, -0.1], [0, 4200, 7200, 10800])
    plant = flushed(tank, ew.hold(m_flow), ew.hold(pd.Series([40, 20, 20], [0, 3600, 10800])))
    plant.connect(20 + 10 * ca.sin(2 * math.pi * ew.time / 86400), tank.T_ambient)
    note = (
        "3 m3 in ten layers, with losses. Hot and then cold water enters at the top, which sets off "
        "buoyancy; the flow stops, and then reverses. The reference is in single precision. The "
        "Dymola cases take its `mixing_time` of 1 s."
    )
    return against_dymola("tank-reversing", plant, reference.filter(like="tanSim.vol"), 3e-5, note)


def case_cool_down(data):
    level = pd.read_csv(data / "tank" / "storage_soc_measured.csv")["level"].to_numpy()
    observed, hours = 55 + (82 - 55) * level / 100, np.arange(len(level)) / 4
    measured_rate, start = np.polyfit(hours, observed, 1)
    U = 1 / (1 / 7 + 0.1 / 0.039 + 1 / 4)
    volume = math.pi / 4 * 1.15**2 * 2.96
    tank = StratifiedTank(volume=volume, height=2.96, U=U, T=start, T_ambient=25)
    model = ew.simulate(tank, 3600 * hours[-1], 900, solver="casadi")["T_mean"]
    return Case(
        name="tank-cool-down",
        device="StratifiedTank",
        reference="oemof.thermal, a 3 m3 store",
        kind="measured",
        measure="rate of cooling",
        error=100 * abs(np.polyfit(hours, model, 1)[0] / measured_rate - 1),
        tolerance=34,
        unit="%",
        x=hours,
        model=model,
        observed=observed,
        x_label="h",
        y_label="mean, °C",
        note="The loss follows from 100 mm of insulation, and the real store cools faster than "
        "that. The room's 25 °C is assumed and the record is noisy: this shows plausibility only. "
        "The run starts on a line through the record.",
    )
