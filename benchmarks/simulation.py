"""A year of the benchmark plant: enerweave beside a hand-written `solve_ivp`, at one tolerance.

The peer is LSODA with NumPy rates and events, restarted only where an input changes. Our time
covers flattening, loading the cached code, the run and the whole result table.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from plant import CP, YEAR, BenchmarkPlant, year_of_inputs
from scipy.integrate import solve_ivp

import enerweave as ew

TOLERANCE = 1e-6


def ours(inputs, solver="native"):
    result = ew.simulate(BenchmarkPlant(), YEAR, 900, inputs, solver=solver, tolerance=TOLERANCE)
    assert result.solver == solver and len(result.table) == 35041
    return result.integral("P", "kWh"), len(result.events)


def rates(t, y, G, T_air, draw, pump, heat_pump):
    T, excess = y[:10], y[10] - T_air
    solar = 0.042 * CP * pump * (y[10] - T[8])
    inversion = T[1:] - T[:-1]
    rising = 2 * inversion + 200 * np.maximum(inversion, 0) ** 2
    dy = np.empty(12)
    dy[:10] = -0.2 * (T - 20)
    dy[:9] += draw * CP * inversion + rising
    dy[1:10] -= rising
    dy[9] += draw * CP * (12 - T[9])
    dy[5] += 2500 * heat_pump
    dy[8] += solar
    dy[:10] /= 30 * CP
    dy[10] = (5 * (0.78 * G - 3.6 * excess - 0.014 * excess**2) - solar) / 40000
    dy[11] = 2500 * heat_pump * max(T[5] - T_air + 10, 10) / (0.45 * (T[5] + 278.15)) / 3.6e6
    return dy


def pump_switches(t, y, G, T_air, draw, pump, heat_pump):
    return y[10] - y[8] - 2 if pump else 8 - (y[10] - y[8])


def heat_pump_switches(t, y, G, T_air, draw, pump, heat_pump):
    return 55 - y[3] if heat_pump else y[3] - 48


def by_hand(inputs):
    values = np.column_stack([inputs[name] for name in ("G", "T_air", "draw")])
    changes = np.flatnonzero(np.r_[True, np.diff(values, axis=0).any(axis=1)])
    events = [pump_switches, heat_pump_switches]
    for event in events:
        event.terminal, event.direction = True, -1
    y, t, on, switchings = np.r_[np.full(10, 50.0), values[0, 1], 0], 0.0, [0, 0], 0
    options = {"method": "LSODA", "events": events, "rtol": TOLERANCE, "atol": TOLERANCE / 100}
    for row, end in zip(changes, [*changes[1:] * 900.0, YEAR], strict=True):
        while t < end:
            solution = solve_ivp(rates, (t, end), y, args=(*values[row], *on), **options)
            t, y = solution.t[-1], solution.y[:, -1]
            for i, found in enumerate(solution.t_events):
                on[i] ^= len(found)
                switchings += len(found)
    return y[11], switchings


def timed(function, *arguments, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        answer = function(*arguments)
        times.append(time.process_time() - start)
    return float(np.median(times)), answer


def command_seconds(cache, *arguments):
    """CPU seconds of the command and the compiler that it starts."""
    before = sum(os.times()[2:4])
    output = subprocess.check_output(
        [sys.executable, "-m", "enerweave", *arguments, "--json"],
        env={**os.environ, "ENERWEAVE_CACHE": cache},
        cwd=cache,
    )
    assert json.loads(output)
    return sum(os.times()[2:4]) - before


def main():
    inputs = year_of_inputs()
    ours(inputs)
    rows = {"enerweave, native": timed(ours, inputs, repeats=9)}
    rows["solve_ivp by hand"] = timed(by_hand, inputs)
    if "--all" in sys.argv:
        rows.update({f"enerweave, {s}": timed(ours, inputs, s) for s in ("casadi", "scipy")})
    peer = rows["solve_ivp by hand"][0]
    for name, (seconds, (energy, switchings)) in rows.items():
        print(f"{name:20} {seconds:8.3f} s {peer / seconds:6.1f} x  {energy:.3f} kWh  {switchings}")
    with tempfile.TemporaryDirectory() as cache:
        first, again = (command_seconds(cache, "simulate", "home-hot-water") for _ in range(2))
        print(f"enerweave list: {command_seconds(cache, 'list'):.2f} s")
    print(f"enerweave simulate home-hot-water: {again:.2f} s, and {first - again:.2f} s to compile")
    assert all(abs(kWh - 523.493) < 0.05 and count == 4304 for _, (kWh, count) in rows.values())


if __name__ == "__main__":
    main()
