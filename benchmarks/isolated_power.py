"""CPU time for each design in a sweep on one core, against two peers that give the same answers.

python benchmarks/isolated_power.py --data FOLDER    (FOLDER holds microgrid/Ouessant_data_2016.csv)
"""

import argparse
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from validation_cases.microgrid import KWH, TOTALS, measured, ouessant

import enerweave as ew
from enerweave.examples.isolated_power import build, costs, site, standin

ROUNDS = 5


def race(ours, count, theirs, peer_count):
    """Seconds for a design, the least of some rounds in turn, and each side's last answer."""
    ours(), theirs()
    times = []
    for _ in range(ROUNDS):
        began = time.process_time()
        mine = ours()
        middle = time.process_time()
        other = theirs()
        times.append([(middle - began) / count, (time.process_time() - middle) / peer_count])
    return *np.min(times, axis=0), mine, other


def show(title, peer, ours, theirs, gap):
    print(f"{title}: {1e3 * ours:.3f} ms; {peer} {1e3 * theirs:.1f} ms; {theirs / ours:.0f} times")
    print(f"  largest relative difference in the answers: {gap:.1e}")
    assert gap < 1e-6


def against_microgrids(data):
    import microgrids as mg

    year, rng = measured(data), np.random.default_rng(0)
    sizes = rng.uniform([500, 500, 900], [6000, 9000, 2000], (1000, 3))
    columns = ["pv.rating", "battery.capacity", "diesel.rating"]
    designs = pd.DataFrame(sizes * [1e3, KWH, 1e3], columns=columns)
    simulator = ew.Simulator(ouessant(year), record=TOTALS, balance=False)
    load, light = year["Load"].to_numpy(), year["Ppv1k"].to_numpy() / 1000

    def peer(pv, battery, diesel):
        grid = mg.Microgrid(
            mg.Project(25, 0.05, 1.0),
            load,
            mg.DispatchableGenerator(diesel, 0.0, 0.24, 1.0, 400.0, 0.02, 15000.0),
            mg.Battery(battery, 350.0, 10.0, 15.0, 3000.0, 1.0, 1.0, 0.05),
            {"pv": mg.Photovoltaic(pv, light, 1200.0, 20.0, 25.0, 1.0)},
        )
        done = mg.sim_operation(grid)
        return done.gen_energy, done.storage_dis_energy, done.spilled_energy, done.shed_energy

    ours, theirs, totals, answers = race(
        lambda: simulator.totals(designs), len(designs), lambda: [peer(*s) for s in sizes[:8]], 8
    )
    names = ["diesel.P", "battery.P_discharge", "bus.P_dumped", "bus.P_unmet"]
    gap = np.abs(totals.integral[names].to_numpy()[:8] / KWH - answers).max() / load.sum()
    show("Ouessant, 8760 steps", "Microgrids.py", ours, theirs, gap)


def python_year(rows, turbines, pv, diesel, biodiesel, cell, batteries, converter):
    """Load following in kW and kWh, with plain floats. Each row: load, one turbine, 1 kW of PV."""
    dt, e, full = 1 / 6, 0.8**0.5, 7.5 * batteries
    units = [  # rating, EUR for an hour's running, EUR for a kWh on the AC bus, behind the converter
        (diesel, diesel * (0.01 + 0.01 + 0.08415), 0.246, False),
        (biodiesel, biodiesel * (0.01 + 0.01 + 0.092565 * 1.4), 0.2706 * 1.4, False),
        (cell, cell * (0.02 + 0.045), 0.541 * 0.8 / 0.9, True),
    ]
    wear, subsets = 700 / (9000 * e) / 0.9, []
    for mask in range(8):
        on = [(i, *unit) for i, unit in enumerate(units) if mask >> i & 1]
        if all(unit[1] > 0 for unit in on):
            engines = sum(rating for _, rating, _, _, dc in on if not dc)
            fixed = sum(
                cost + (0 if dc else 0.3 * rating * price) for _, rating, cost, price, dc in on
            )
            subsets.append((on, engines, cell if mask & 4 else 0.0, fixed))
    energy, made, unmet, shortage, charged = full, [0.0, 0.0, 0.0], 0.0, 0.0, 0.0
    for load, wind, sun in rows:
        wind, sun = turbines * wind, pv * sun
        net = load - wind
        wanted = net + 0.07 * load + 0.4 * wind + 0.18 * sun
        most_out = min(full / 5, max(energy - 0.2 * full, 0.0) * e / dt)
        best = None
        for on, engines, stack, cost in subsets:
            short = max(0.0, wanted - engines - min(converter, 0.9 * (sun + most_out + stack)))
            if best and short > best[0] + 1e-9:
                continue
            rest = max(net - 0.3 * engines, 0.0)
            from_sun = min(rest, converter, 0.9 * sun)
            from_battery = min(rest - from_sun, converter - from_sun, 0.9 * most_out)
            rest, room = rest - from_sun - from_battery, converter - from_sun - from_battery
            cost += wear * from_battery
            powers = [0.0, 0.0, 0.0]
            for i, rating, _, price, dc in on:  # at these prices the list is in merit order
                more = min(rest, room, 0.9 * rating) if dc else min(rest, 0.7 * rating)
                powers[i] = more / 0.9 if dc else 0.3 * rating + more
                rest, cost = rest - more, cost + price * more
            if not best or short < best[0] - 1e-9 or cost < best[1] - 1e-9:
                best = short, cost, powers
        short, _, powers = best
        rest, spare = net - powers[0] - powers[1], sun + powers[2]
        if rest > 0:
            inverted = min(rest, converter, 0.9 * (spare + most_out))
            unmet, spare = unmet + (rest - inverted) * dt, spare - inverted / 0.9
        else:
            spare += min(converter, -0.9 * rest)
        if spare > 0:
            spare = min(spare, full / 5, (full - energy) / (e * dt))
            charged += spare * dt
        energy += dt * (e * spare if spare > 0 else spare / e)
        shortage += short * dt
        for i in range(3):
            made[i] += powers[i] * dt
    return [*made, unmet, shortage, charged]


def against_python():
    # The peer is handed the turbine's and the PV's power ready-made; ours works them out each step.
    unit = ew.simulate(build(turbines=1, pv_kW=1), record=["load.P", "wind.P", "pv.P"])
    rows = (unit.table.to_numpy()[:-1] / 1000).tolist()
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, [11, 61, 51, 51, 41, 151, 61], (200, 7))
    columns = ["wind.count", "pv.rating", "diesel.rating", "biodiesel.rating", "fuel_cell.rating"]
    columns += ["battery.capacity", "converter.rating"]
    designs = pd.DataFrame(sizes * [1, 1e3, 1e3, 1e3, 1e3, 7.5 * KWH, 1e3], columns=columns)
    simulator = ew.Simulator(build(), record=costs.totals("battery"), balance=False)
    ours, theirs, totals, answers = race(
        lambda: simulator.totals(designs),
        len(designs),
        lambda: [python_year(rows, *size) for size in sizes[:2].tolist()],
        2,
    )
    names = ["diesel.P", "biodiesel.P", "fuel_cell.P", "ac.P_unmet", "dispatch.P_shortage"]
    mine = totals.integral[[*names, "battery.P_charge"]].to_numpy()[:2] / KWH
    gap = np.abs(mine - answers).max() / (unit.integral("load.P") / KWH)
    show("Stand-in year, 52,560 steps", "plain Python", ours, theirs, gap)
    alone = race(lambda: simulator.totals(designs[:1]), 1, lambda: None, 1)[0]
    print(f"  one design alone: {1e3 * alone:.1f} ms")


def memory():
    year = standin.standin_year()
    signals = site.weather_signals(None, "battery", "fixed", None, 1.0)
    inputs = {f"weather.{name}": series for name, series in signals.items()} | {
        "load.P": year["load"]
    }
    inputs = {name: ew.hold(series, repeat="365 d") for name, series in inputs.items()}
    for years in (1, 100):
        simulator = ew.Simulator(
            build(), f"{years} a", inputs=inputs, record=costs.totals("battery"), balance=False
        )
        tracemalloc.start()
        simulator.totals({"wind.count": [6.0, 7, 8, 9]})
        print(f"{52_560 * years:,} steps: peak {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="without it, Microgrids.py is left out")
    if folder := parser.parse_args().data:
        against_microgrids(folder)
    against_python()
    memory()
