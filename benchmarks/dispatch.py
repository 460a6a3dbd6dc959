"""Sizing and dispatch of the hot-water hub over an hourly year, beside oemof.solph.

Both sides start from the same hourly series, and both solve with HiGHS's default options. A problem
counts as built when HiGHS is told to run. Each measurement has a process of its own, with imports
and the weather done beforehand. Times are CPU seconds.

    python benchmarks/dispatch.py            # the comparison
    python benchmarks/dispatch.py scaling    # building one to ten years
"""

import json
import math
import resource
import subprocess
import sys
import time

import highspy
import numpy as np
import pandas as pd

import enerweave as ew
from enerweave.examples import hot_water_hub as hub
from enerweave.examples.hot_water_hub import year

KWH = 3.6e6
MARKS = {}


class Built(Exception):
    """Ends a run that is only to be built."""


def watch_highs(solve):
    run = highspy.Highs.run

    def timed(self):
        MARKS["built"] = time.process_time()
        if not solve:
            raise Built
        status = run(self)
        MARKS["solved"] = time.process_time()
        return status

    highspy.Highs.run = timed


def series():
    """The hourly data, from the library's devices. The weather is then kept for later builds."""
    sky = year.sky(hub.climate("D"), None)
    year.sky = lambda *_: sky.copy()
    problem = hub.state(hub.build("D", "year"), "year")
    data = {
        "load": problem.coefficients("demand.P")["constant"] / 1000,
        "cop": 1 / problem.coefficients("hp.P")["hp.Q_flow"],
        "gain": problem.coefficients("sol.Q_max")["sol.area"] / 1000,
    }
    for carrier in ("oil", "biomass", "electricity"):
        data[carrier] = KWH * problem.coefficients(f"{carrier}.price")["constant"]
    return pd.DataFrame(data), sky


def ours(data, sky, years=1):
    repeated = {"demand.P": 1000 * data["load"], "hp.T_air": sky["T_air"]}
    repeated |= {f"sol.{name}": values for name, values in sky.items()}
    inputs = {name: ew.hold(values, repeat="365 d") for name, values in repeated.items()}
    options = {"inputs": inputs, "stop": f"{365 * years} d"} if years > 1 else {}
    problem = hub.state(hub.build("D", "year"), "year", **options)
    problem.minimize(ew.integral(hub.cost_rates(problem, "year")["economic"]))
    plan = problem.solve()
    assert len(plan.schedule) == len(data) * years
    return plan.objective, plan.designs["hp.rating"] / 1000, plan.designs["tank.capacity"] / KWH


def oemof(data, sky):
    from oemof import solph

    def invest(name):
        heater = hub.HEATERS[name]
        return solph.Investment(ep_costs=np.min(heater.capital) / heater.life)

    system = solph.EnergySystem(timeindex=data.index, infer_last_interval=True)
    buses = {name: solph.Bus(name) for name in ("heat", "oil", "biomass", "electricity")}
    heat, parts, made = buses["heat"], solph.components, {}
    system.add(*buses.values())
    for carrier in ("oil", "biomass", "electricity"):
        bought = solph.Flow(variable_costs=data[carrier].to_numpy())
        system.add(parts.Source(f"{carrier} supply", outputs={buses[carrier]: bought}))
    for name in ("bl", "wd", "el", "hp"):
        heater = hub.HEATERS[name]
        made[name] = parts.Converter(
            name,
            inputs={buses[heater.carrier]: solph.Flow()},
            outputs={heat: solph.Flow(nominal_capacity=invest(name))},
            conversion_factors={heat: heater.efficiency or data["cop"].to_numpy()},
        )
    sun = solph.Flow(nominal_capacity=invest("sol"), maximum=data["gain"].to_numpy())
    load = solph.Flow(nominal_capacity=1, fix=data["load"].to_numpy())
    # These factors make its hourly step the exact one of a store that leaks all the time.
    decay = 3600 * year.LOSS_RATE
    kept = -math.expm1(-decay) / decay
    tank = parts.GenericStorage(
        "tank",
        inputs={heat: solph.Flow()},
        outputs={heat: solph.Flow()},
        nominal_capacity=solph.Investment(ep_costs=year.TANK_PRICE * KWH / 15),
        loss_rate=-math.expm1(-decay),
        inflow_conversion_factor=kept,
        outflow_conversion_factor=1 / kept,
    )
    system.add(*made.values(), tank, parts.Source("sol", outputs={heat: sun}))
    system.add(parts.Sink("demand", inputs={heat: load}))
    model = solph.Model(system)
    MARKS["model"] = time.process_time()
    results = model.solve(solver="highs")
    assert len(results["flow"]) == len(data)
    rating = model.InvestmentFlowBlock.invest[made["hp"], heat, 0].value
    return model.objective(), rating, model.GenericInvestmentStorageBlock.invest[tank, 0].value


def measure(side, years):
    """`years` of 0 means one year, solved."""
    data, sky = series()
    if side == "oemof":
        import oemof.solph  # noqa: F401
        import pyomo.contrib.appsi.solvers  # noqa: F401
    else:
        import scipy.sparse.csgraph  # noqa: F401
    watch_highs(solve=not years)
    before, began, answer = peak_megabytes(), time.process_time(), None
    try:
        answer = ours(data, sky, years or 1) if side == "ours" else globals()[side](data, sky)
    except Built:
        assert years
    MARKS["whole"] = time.process_time()
    times = {name: mark - began for name, mark in MARKS.items()}
    return {**times, "answer": answer, "megabytes": peak_megabytes(), "before": before}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def apart(side, years=0):
    command = [sys.executable, __file__, side, str(years)]
    return json.loads(
        subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1]
    )


def compare():
    mine, peer = apart("ours"), apart("oemof")
    for name, run in (("enerweave", mine), ("oemof.solph", peer)):
        cost, rating, tank = run["answer"]
        print(
            f"{name:12} built {run['built']:6.2f} s, HiGHS {run['solved'] - run['built']:6.2f} s, "
            f"whole {run['whole']:6.2f} s, {run['megabytes']:4.0f} MB; "
            f"{cost:.4f} EUR, heat pump {rating:.3f} kW, tank {tank:.2f} kWh"
        )
    assert math.isclose(mine["answer"][0], peer["answer"][0], rel_tol=1e-6), "the optima differ"
    print(f"Building: {peer['built'] / mine['built']:.1f} times as fast")
    print(
        f"Against solph.Model() alone, {peer['model']:.2f} s: {peer['model'] / mine['built']:.1f}"
    )
    print(f"The whole run: {peer['whole'] / mine['whole']:.2f} times as fast")


def scaling():
    for years in (1, 2, 5, 10):
        run = apart("ours", years)
        grown = run["megabytes"] - run["before"]
        print(f"{years:2} years: built in {run['built']:.2f} s, {grown:.0f} MB more at the peak")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(json.dumps(measure(sys.argv[1], int(sys.argv[2]))))
    else:
        scaling() if sys.argv[1:] == ["scaling"] else compare()
