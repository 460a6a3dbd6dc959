"""The hospital's year, per design in a sweep on one core, against plain vectorised NumPy.

The peer is written for this plant alone, as a careful engineer would: arrays over the 8760 hours,
each season on its own slice, and nothing computed twice. It gives the same flows, monthly peaks and
three objectives. The library's time covers the whole study, with all its indicators.
"""

import time

import numpy as np
import pandas as pd

import enerweave as ew
from enerweave.examples.trigeneration_design import design, loads

DESIGNS, ROUNDS = 4000, 5
OBJECTIVES = ["npv_EUR", "pesr_site_pct", "err_pct"]

YEAR = loads.site_loads(None, None, None) / 1e3
EL, TH, CO = YEAR.to_numpy().T.copy()
DEMAND = EL + CO / 3
MONTHS = np.flatnonzero(np.diff(YEAR.index.month, prepend=0))
SEASONS = [slice(0, MONTHS[4]), slice(MONTHS[4], MONTHS[10]), slice(MONTHS[10], None)]
A, B, RECOVERY, RATIO = 0.8, 1 / 0.36 - 0.8, 0.85, 0.8 / 3
SLOPE = RECOVERY * (B - 1)
TARIFFS = {"B1": (12.1, 0.073, 0.049), "B2": (4.5, 0.096, 0.096)}
GRID, GAS = np.array([[850, 15.5, 0.18, 1.2, 0.05, 0.8], [196.3, 0, 0.024, 0.152, 0.006, 0.007]])


def year(P, absorber, winter, summer, tariff):
    """Operating cost, gas, import, export, and the flows behind the other indicators."""
    most, idle, x = np.minimum(CO, absorber), RECOVERY * A * P, np.empty(len(EL))
    for hours, rule in zip(SEASONS, (winter, summer, winter), strict=True):
        if rule == "CO":
            x[hours] = P
        elif rule == "HeF":
            x[hours] = (TH[hours] + most[hours] / 0.8 - idle) / SLOPE
        else:
            left = DEMAND[hours] - (350 if rule == "PS" else 0)
            balanced = (left + RATIO * (TH[hours] - idle)) / (1 + RATIO * SLOPE)
            x[hours] = np.clip(balanced, left - most[hours] / 3, left)
    x = np.minimum(x, P)
    on = (x > 0) & (x >= 0.3 * P * (1 - 1e-6))  # with the engine's allowance for rounding
    x *= on
    heat = idle * on + SLOPE * x
    used = np.minimum(heat, TH)
    absorbed = np.minimum(most, 0.8 * (heat - used))
    chiller = (CO - absorbed) / 3
    net = EL + chiller - x
    bought = np.maximum(net, 0)
    end_use = np.minimum(x, EL)
    coverage = end_use.sum(), np.minimum(chiller, x - end_use).sum()

    energy, peak = np.add.reduceat(bought, MONTHS), np.maximum.reduceat(bought, MONTHS)
    demand, first, beyond = TARIFFS[tariff]
    block = np.minimum(energy, 400 * peak)
    bill = (demand * peak + first * block + beyond * (energy - block)).sum()
    power, recovered, useful, imported = x.sum(), heat.sum(), used.sum(), energy.sum()
    gas = power + recovered / RECOVERY + (TH.sum() - useful) / 0.85
    exported, dumped = imported - net.sum(), recovered - useful - absorbed.sum() / 0.8
    cost = 0.006 * power + 0.043 * gas + bill - 0.072 * exported + 0.005 * dumped
    return cost, gas, imported, exported, coverage


def peer(table):
    old_cost, old_gas, old_import, *_ = year(0, 0, "CO", "CO", "B1")
    rows = []
    for P, absorber, *choices in table.itertuples(index=False):
        cost, gas, imported, exported, _ = year(P, absorber, *choices)
        investment = 1e6 * (P / 1000) ** 0.75 + 0.25e6 * (absorber / 1000) ** 0.5
        primary = (gas + (imported - exported) / 0.405) / (old_gas + old_import / 0.405)
        emitted = (GAS * gas + GRID * imported) / (GAS * old_gas + GRID * old_import)
        npv = (old_cost - cost) * (1 - 1.07**-15) / 0.07 - investment
        rows.append((npv, 100 * (1 - primary), 100 * (1 - emitted.mean())))
    return np.array(rows)


def timed(function):
    began = time.process_time()
    answer = function()
    return answer, (time.process_time() - began) / DESIGNS


def main():
    variables = {"engine_kW": (0, 1785), "absorber_kW": (0, 1785), **design.CHOICES}
    study = ew.studies.Study(design.evaluator(), variables, maximize="npv_EUR")
    study.run("random", budget=8, workers=1)  # compiles
    times = []
    for seed in range(ROUNDS):
        outcome, ours = timed(lambda s=seed: study.run("random", seed=s, budget=DESIGNS, workers=1))
        expected, theirs = timed(lambda o=outcome: peer(o.table[list(variables)]))
        np.testing.assert_allclose(outcome.table[OBJECTIVES], expected, rtol=1e-6, atol=1e-3)
        times.append((ours, theirs, theirs / ours))
    ours, theirs, ratio = pd.DataFrame(times).median()
    print(
        f"enerweave {1e6 * ours:.0f} us a design, NumPy {1e6 * theirs:.0f} us: {ratio:.2f} times as fast"
    )


if __name__ == "__main__":
    main()
