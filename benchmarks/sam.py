"""`home-hot-water` beside NREL's SAM (module Swh), set up alike: python benchmarks/sam.py FILE.epw

SAM's plant differs from ours in ways that it cannot be told to drop, so ours is changed towards it
a step at a time, to show what each difference is worth.
"""

import math
import sys

import numpy as np
from PySAM import Swh
from simulation import timed

import enerweave as ew
from enerweave.examples.home_hot_water import build, indicators

TYPICAL_EXCESS = 40.0
"""K of the collector above the air, at which its quadratic loss is folded into SAM's linear one."""


def sam_like(path, result):
    p = result.parameters
    capacity_rate = p["pump.m_flow_nominal"] * ew.GLYCOL.cp
    slope = p["collector.a1"] + p["collector.a2"] * TYPICAL_EXCESS
    to_inlet = 1 / (1 + p["collector.area"] * slope / (2 * capacity_rate))
    flow = capacity_rate / ew.WATER.cp
    diameter = math.sqrt(4 * p["tank.volume"] / (math.pi * p["tank.height"]))
    model = Swh.default("SolarWaterHeatingNone")
    model.SolarResource.solar_resource_file = str(path)
    model.SWH.assign({
        "ncoll": 1, "area_coll": p["collector.area"], "tilt": 35, "sky_model": 2, "albedo": 0.2,
        "FRta": p["collector.eta0"] * to_inlet, "FRUL": slope * to_inlet, "iam": p["collector.b0"],
        "fluid": 0, "test_fluid": 0, "mdot": flow, "test_flow": flow, "pipe_length": 1e-6,
        "hx_eff": 1 - math.exp(-p["solar_coil.UA"] / capacity_rate),
        "V_tank": p["tank.volume"], "U_tank": p["tank.U"], "T_room": 20, "T_tank_max": 85,
        "tank_h2d_ratio": p["tank.height"] / diameter, "T_set": 45, "pump_power": 30, "pump_eff": 1,
        "scaled_draw": result.integral("tap.m_flow", by="1 h").tolist(),
    })  # fmt: skip
    return model, slope


def main(path):
    plant = build(ew.read_weather(path))
    simulator = ew.Simulator(plant)
    demo = simulator.run()
    model, slope = sam_like(path, demo)
    sam_seconds, _ = timed(model.execute, repeats=5)
    out = model.Outputs
    plane = demo.integral("collector.G", "kWh/m2")
    print(f"On the plane, kWh/m2: ours {plane:.0f}, SAM {np.sum(out.I_incident) / 1000:.0f}")
    print(f"{'':52} solar kWh  tank loss kWh")
    steps = {
        "the demo": {},
        "+ heat pump off (SAM's backup is after the tank)": {"thermostat.T_set": -50},
        "+ linear collector with next to no heat capacity": {
            "collector.a1": slope,
            "collector.a2": 0,
            "collector.a5": 800,
        },
        "+ no tempering valve (SAM draws it all hot)": {"valve.T_set": 99},
    }
    parameters, inputs = {}, {}
    for name, change in steps.items():
        for key, value in change.items():
            (parameters if key in demo.parameters else inputs)[key] = value
        result = ew.simulate(plant, parameters=parameters, inputs=inputs)
        solar, loss = indicators(result)["solar_kWh"], result.integral("tank.Q_loss", "kWh")
        print(f"{name:52} {solar:9.0f} {loss:14.0f}")
    print(f"{'SAM':52} {np.sum(out.Q_useful):9.0f} {np.sum(out.Q_loss):14.0f}")

    def from_the_file():
        return ew.simulate(build(ew.read_weather(path)))

    print(f"SAM, reading its weather: {sam_seconds:.3f} s")
    runs = {
        "prepared, with hourly rows as SAM has": lambda: simulator.run(step="1 h"),
        "prepared, with its own 15 min rows": simulator.run,
        "from the weather file": from_the_file,
    }
    for name, run in runs.items():
        seconds, _ = timed(run, repeats=5)
        print(f"enerweave, {name}: {seconds:.3f} s, {seconds / sam_seconds:.1f} times SAM's")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
