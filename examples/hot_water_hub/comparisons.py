"""The indicators and the tables of the thesis, and its models side by side."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

import enerweave as ew

from . import site, year
from .heaters import HEATERS
from .optimize import MODELS, TABLES, model_name, optimize, state
from .plant import build

_WORDS = {"bl": "oil", "wd": "biomass", "el": "resistance", "hp": "heat_pump", "sol": "solar"}


def indicators(result: ew.Result, replicate: bool = False, **settings: Any) -> dict[str, float]:
    """The year's figures. With `replicate`, the corrected costs stand beside the published ones."""
    figures = _figures(result)
    if replicate:
        known = {k: v for k, v in settings.items() if k in inspect.signature(optimize).parameters}
        known |= {"start": result.seconds[0], "stop": result.seconds[-1], "round_targets": False}
        corrected = optimize(result.plant, **known).costs
        figures |= {f"corrected_{k}_EUR": corrected[k] for k in ("economic", "environmental")}
    return figures


def _figures(result: ew.Result) -> dict[str, float]:
    hourly = "tank.E" in result
    counts = 1 if hourly else site.DAYS[(result.seconds[:-1] // 86400).astype(int)]

    def annual(name: str) -> np.ndarray:
        return np.asarray(counts * np.diff(result.cumulative(name)))

    economic, environmental = (
        float(sum(annual(f"{name}_account.{kind}").sum() for name in HEATERS))
        for kind in ("economic", "environmental")
    )
    if hourly:
        economic += result.integral("tank_account.economic")
    load, heat = annual("demand.P"), {name: annual(f"{name}.Q_flow") for name in HEATERS}
    drive = annual("hp_account.P_paid").sum()
    figures = {
        "economic_EUR": economic,
        "environmental_EUR": environmental,
        "economic_share_pct": 100 * economic / (economic + environmental),
        "demand_kWh": load.sum() / site.KWH,
        "seasonal_cop": heat["hp"].sum() / drive if drive > 0 else 0.0,
    }
    for name, word in _WORDS.items():
        figures[f"{word}_heat_kWh"] = round(heat[name].sum() / site.KWH, 3)
        if not hourly:
            hours = counts * np.diff(result.seconds) / 3600
            figures[f"{word}_running_h"] = hours @ (heat[name] / load)
        size = result.parameters[f"{name}_account.size"]
        if size > 1e-3:
            figures |= {"solar_area_m2": size} if name == "sol" else {f"{word}_size_kW": size / 1e3}
    if hourly:
        figures["tank_litres"] = result.parameters["tank.capacity"] / year.LITRE
    return {name: float(value) for name, value in figures.items()}


def compare(
    zones: Iterable[str] = "AD",
    models: Iterable[str] = tuple(MODELS)[:8],
    replicate: Iterable[bool] = (True, False),
) -> pd.DataFrame:
    """A row for each zone and model, as published and as corrected."""
    rows = {}
    for zone, model, slips in pd.MultiIndex.from_product(
        list(map(list, (zones, models, replicate)))
    ):
        plan = optimize(build(zone, model), zone, model, slips)
        figures = _figures(plan.result)
        shown = [name for name in figures if not name.endswith(("kWh", "pct", "cop"))]
        row = {"objective": plan.objective, **{name: figures[name] for name in shown}}
        rows[zone, model_name(model), "replicated" if slips else "corrected"] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["zone", "model", "figures"])


def coefficients(plant: ew.System) -> pd.DataFrame:
    """For each slot and heater, at a share of 1: `u` in kWh, and `x`, `k` and `y` in EUR.

    They are the input energy, the running cost, the fixed charge and the environmental cost. `size`
    is the rating in kW or the collector's area, and `efficiency` includes the COP.
    """
    problem, columns = state(plant, "M1"), {}
    q = problem.coefficients("demand.P")["constant"]
    for name in HEATERS:
        heat, account = f"{name}.Q_flow", f"{name}_account"
        used, economic, environmental, size = (
            problem.coefficients(f"{account}.{each}")
            for each in ("P_paid", "economic", "environmental", "full_size")
        )
        columns[name, "u"] = q * used[heat] / 1000
        columns[name, "x"] = 3600 * q * economic.get(heat, 0.0)
        columns[name, "k"] = 3600 * economic.get(f"{account}.on", 0 * q)
        columns[name, "y"] = 3600 * q * environmental.get(heat, 0.0)
        columns[name, "size"] = size["constant"] / (1 if name == "sol" else 1000)
        columns[name, "efficiency"] = 1 / used[heat]
    return pd.DataFrame(columns).set_axis(site.SLOTS)


def coupling(plant: ew.System, shares: Mapping[str, Any]) -> pd.DataFrame:
    """For each slot, what a unit of hot water takes of each carrier, given the heaters' shares."""
    carriers = {heater.carrier: f"{heater.carrier}.P" for heater in HEATERS.values()}
    served = {"hot water": {f"{name}.Q_flow": share for name, share in shares.items()}}
    matrix = state(plant, "M1").coupling(carriers, served)
    return matrix["hot water"].unstack().set_axis(site.SLOTS)


def by_device(plan: ew.DispatchPlan, by: Any = "month", percent: bool = False) -> pd.DataFrame:
    """Each heater's costs, energies and hours, by "month", by "band" or by a list of both."""
    return pd.concat(
        {
            f"{title} in {'%' if percent else unit}": plan.totals(
                {name: variable.format(name) for name in HEATERS}, unit, by=by, percent=percent
            )
            for title, (variable, unit) in TABLES.items()
        },
        axis=1,
    )


def band_table(plan: ew.DispatchPlan, model: str = "M1") -> pd.DataFrame:
    """For each month and band: the heaters that run, and the mean weighted cost in EUR/h."""
    table = by_device(plan, ["month", "band"])
    hours = table["Operating time in h"]
    kinds = zip(("Economic", "Environmental"), MODELS[model_name(model)], strict=True)
    cost = sum(weight * table[f"{kind} cost in EUR"].sum(axis=1) for kind, weight in kinds)
    running = ["+".join(row[row > 1e-6].sort_values().index[::-1]) for _, row in hours.iterrows()]
    return pd.DataFrame({"devices": running, "cost_EUR_h": cost / hours.sum(axis=1)})
