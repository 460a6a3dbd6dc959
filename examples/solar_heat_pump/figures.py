"""The publication's indicators, and some that it lacks."""

from typing import Any

import numpy as np

import enerweave as ew

TOTALS = ["heat_pump.P", "gauges.T_drawn", "gauges.drawing", "surplus.T[0]", "collector.Q_gain"]
"""The variables that `main_indicators` reads."""


def main_indicators(run: Any) -> dict[str, Any]:
    """Of one result, or as arrays of a batch of runs.

    A coverage is a mean temperature over its target, both in °C, so it may pass 100 %: that of the
    tap during draws over 50 °C, and that of the surplus tank's top over 60 °C.
    """
    T_tap = _ratio(run.integral("gauges.T_drawn"), run.integral("gauges.drawing"))
    return {
        "electricity_kWh": run.integral("heat_pump.P", "kWh"),
        "dhw_coverage_pct": 100 * T_tap / 50,
        "heat_coverage_pct": 100 * run.integral("surplus.T[0]") / run.duration / 60,
        "solar_kWh": run.integral("collector.Q_gain", "kWh"),
    }


def indicators(result: ew.Result) -> dict[str, float]:
    def kWh(name: str) -> float:
        return float(result.integral(name, "kWh"))

    found, useful = main_indicators(result), max(kWh("gauges.Q_solar_tank"), 0)
    solar, electricity = found["solar_kWh"], found["electricity_kWh"]
    found |= {
        "renewable_pct": 100 * _ratio(solar, solar + electricity),
        "mean_cop": _ratio(kWh("heat_pump.Q_flow"), electricity),  # at a fixed power, the time mean
        "delivered_kWh": kWh("tap.Q_flow"),
        "unmet_kWh": kWh("tap.Q_unmet"),
        "solar_to_tank_kWh": kWh("gauges.Q_solar_tank"),
        "solar_to_surplus_kWh": kWh("gauges.Q_solar_surplus"),
        "solar_fraction": _ratio(useful, useful + kWh("heat_pump.Q_flow")),
        "cost_EUR": result.integral("meter.cost_rate"),
    }
    changes = result.events["variable"].value_counts()
    starts = {n: int(changes.get(f"gauges.{n}", 0)) for n in ("heat_pump_starts", "pump_starts")}
    return {name: float(value) for name, value in found.items()} | starts


def _ratio(part: Any, whole: Any) -> Any:
    """Zero where there is no whole."""
    return part / np.where(whole == 0, np.inf, whole)
