"""The PID controller against Modelica's LimPID."""

import numpy as np

import enerweave as ew

from . import Case, read_dymola, worst


def case_pid(data):
    reference = read_dymola(data / "pid" / "Buildings_Controls_Continuous_Examples_LimPID.txt")
    plant, names = ew.System("pid"), ["limPID", "limPIDRev"]
    pulse = plant.add("pulse", ew.components.Pulse(period=0.25))
    settings = {"gain": 1, "integral_time": 1, "derivative_time": 1, "y_min": -1, "filtered": 0}
    for name in names:
        cooling = name.endswith("Rev")
        pid = ew.components.PID(terms="PID", unit="1", cooling=cooling, measurement=0.5, **settings)
        plant.connect(pulse.y, plant.add(name, pid).setpoint)
    result = ew.simulate(plant, stop=1, step=0.01, solver="casadi", tolerance=1e-8)
    columns, between = [f"{name}.y" for name in names], np.arange(101) % 25 != 0
    model, observed = (table[columns].to_numpy()[between] for table in (result, reference))
    return Case(
        name="pid",
        device="PID",
        reference="Modelica Buildings, LimPID",
        kind="Dymola",
        measure="largest error of the output",
        error=worst(model, observed),
        tolerance=4.5e-5,
        unit="1",
        x=result.seconds[between],
        model=model,
        observed=observed,
        x_label="s",
        y_label="output",
        note="Both directions of action, with saturation, anti-windup and a derivative kick at the "
        "start. Samples that fall on a step of the set point are left out.",
    )
