"""How large a collector, tank and heat pump? Yearly cost against emissions.

The prices are round figures for an installed system in southern Europe. Put in your own.
"""

from typing import Any

import enerweave as ew

from .plant import build

COLLECTOR = ew.studies.CostCurve(300, fixed=500)  # EUR, by m2
TANK = ew.studies.CostCurve(900, size=0.3, exponent=0.6)  # by m3
HEAT_PUMP = ew.studies.CostCurve(1800, size=2500, exponent=0.5)  # by W
UPKEEP = 0.01
"""Yearly maintenance, as a share of the investment."""

TOTALS = ["meter.P", "meter.cost_rate", "tap.Q_flow", "tap.Q_unmet"]
TOTALS += ["solar_coil.Q_flow", "heat_pump.Q_flow", "heat_pump.P"]


def design(
    discount_rate: float = 0.04, years: float = 20, grid_kg_kWh: float = 0.35
) -> ew.studies.Study:
    finance = ew.studies.Finance(discount_rate, years)

    def sizes(area: Any, volume: Any, rating: Any) -> dict[str, Any]:
        return {"collector.area": area, "tank.volume": volume, "heat_pump.rating": rating}

    def indicators(runs: ew.studies.Batch) -> dict[str, Any]:
        def kWh(name: str) -> Any:
            return runs.integral(name, "kWh") * runs_a_year

        runs_a_year = 365 * 86400 / runs.duration
        bought = {
            "collector": (COLLECTOR(runs.parameters["collector.area"]), 25),
            "tank": (TANK(runs.parameters["tank.volume"]), 20),
            "heat pump": (HEAT_PUMP(runs.parameters["heat_pump.rating"]), 15),
        }
        investment = sum(price for price, _ in bought.values())
        bill = runs.integral("meter.cost_rate") * runs_a_year
        cost = finance.present_cost(0, bill) + sum(
            finance.present_cost(price, UPKEEP * price, life=life)
            for price, life in bought.values()
        )
        solar, heat = kWh("solar_coil.Q_flow"), kWh("heat_pump.Q_flow")
        return {
            "annual_cost_EUR": finance.annuity(cost),
            "co2_kg": grid_kg_kWh * kWh("meter.P"),
            "investment_EUR": investment,
            "heat_cost_EUR_kWh": finance.levelized_cost(cost, kWh("tap.Q_flow")),
            "cost_EUR": bill,
            "electricity_kWh": kWh("meter.P"),
            "delivered_kWh": kWh("tap.Q_flow"),
            "unmet_kWh": kWh("tap.Q_unmet"),
            "unmet_pct": 100 * kWh("tap.Q_unmet") / (kWh("tap.Q_flow") + kWh("tap.Q_unmet")),
            "solar_fraction": solar / (solar + heat),
            "seasonal_cop": heat / kWh("heat_pump.P"),
        }

    return ew.studies.Study(
        ew.studies.Evaluator(build, indicators, totals=TOTALS, parameters=sizes),
        {
            "area": [1, 2, 3, 4, 5, 6, 8],  # m2
            "volume": [0.15, 0.2, 0.3, 0.4, 0.5],  # m3
            "rating": [1000, 1500, 2500],  # W
        },
        minimize=["annual_cost_EUR", "co2_kg"],
        constraints="unmet_pct <= 1",
        name="home-hot-water",
    )
