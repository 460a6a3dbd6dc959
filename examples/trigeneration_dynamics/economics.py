"""The plant's prices (of 2005), and what a month costs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import enerweave as ew

KWH = 3.6e6
VAT = 0.08
GAS_DISCOUNT = 0.25
GAS_BLOCK = 110_000 * KWH
MAINTENANCE = 0.006 / KWH
WAGE = 15 / 3600
UNITS = ("engine", "boilers", "burner", "absorber", "chillers")


@dataclass(frozen=True)
class Prices:
    """The figures that the sensitivity studies vary. Prices are per joule."""

    gas_factor: float = 1.0
    electricity_factor: float = 1.0
    feed_in: float = 0.04407 / KWH
    interest: float = 0.08
    engine_price: float = 700_000.0
    absorber_price: float = 180_000.0
    power_factor: float | None = None

    @property
    def gas(self) -> tuple[float, float]:
        """What gas costs within a month's first block and beyond it, after discount and tax."""
        factor = self.gas_factor * (1 - GAS_DISCOUNT) * (1 + VAT) / KWH
        return 0.03348 * factor, 0.0321 * factor

    @property
    def electricity(self) -> float:
        return 0.07166 * self.electricity_factor * (1 + VAT) / KWH

    @property
    def demand_charge(self) -> float:
        """For each watt of a month's highest import. It applies once a power factor is given."""
        if self.power_factor is None:
            return 0.0
        return 3.3113e-3 * 0.85 / self.power_factor * self.electricity_factor * (1 + VAT)

    @property
    def capital(self) -> dict[str, float]:
        """Each unit's annuity over ten years, spread over its rated output in 90 % of all hours."""
        rate = self.interest
        recovery = rate / (1 - (1 + rate) ** -10) if rate else 0.1
        prices = (self.engine_price, 30_000, 70_500, self.absorber_price, 85_000)
        kilowatts = (832, 4890, 550, 1442, 3520)  # 832 is the generator's kVA, as published
        return {
            unit: price * recovery / (rating * 8760 * 0.9 * KWH)
            for unit, price, rating in zip(UNITS, prices, kilowatts, strict=True)
        }


def _rate(doc: str) -> Any:
    return ew.Output("EUR/s", display="EUR/h", doc=doc)


class Accounts(ew.Component):
    """Running costs besides energy: capital by the kilowatt-hour, maintenance and overtime."""

    capital_charge = ew.Parameter(0.0, "EUR/J", size=5, display="EUR/kWh", doc="For each unit")
    maintenance_charge = ew.Parameter(MAINTENANCE, "EUR/J", display="EUR/kWh", doc="Of the engine")
    wage = ew.Parameter(WAGE, "EUR/s", display="EUR/h", doc="While the engine runs in overtime")
    gas_surcharge = ew.Parameter(0.0, "EUR/J", display="EUR/kWh", doc="On a month's first block")
    demand_charge = ew.Parameter(0.0, "EUR/W", display="EUR/kW", doc="On a month's highest import")

    output = ew.Input("W", size=5, display="kW", doc="What each unit gives", hidden=True)
    engine_on = ew.Input(doc="1 while the engine runs", hidden=True)
    overtime = ew.Input(doc="1 outside the staff's hours")
    capital = _rate("Capital charges")
    maintenance = _rate("Maintenance of the engine")
    personnel = _rate("Overtime pay")

    def equations(self) -> Iterator[Any]:
        yield self.capital == self.capital_charge.T @ self.output
        yield self.maintenance == self.maintenance_charge * self.output[0]
        yield self.personnel == self.wage * self.engine_on * self.overtime


def indicators(result: ew.Result) -> dict[str, float]:
    """The cost and its parts, the energies and the tanks' end temperatures, of a run or a plan."""
    values = result.parameters
    surcharge = ew.Tariff(blocks=[ew.Block(values["accounts.gas_surcharge"], GAS_BLOCK)])
    peaks = ew.Tariff(demand_charge=values["accounts.demand_charge"]).bill(result, "grid.P_import")
    revenue = result.integral("grid.P_export") * result.mean("grid.feed_in_price")
    costs = {
        "capital_EUR": result.integral("accounts.capital"),
        "fuel_EUR": result.integral("gas.cost_rate") + surcharge.bill(result, "gas.P").total.sum(),
        "electricity_EUR": result.integral("grid.cost_rate") + revenue + peaks.total.sum(),
        "maintenance_EUR": result.integral("accounts.maintenance"),
        "personnel_EUR": result.integral("accounts.personnel"),
    }
    energies = {
        "gas_kWh": "gas.P",
        "engine_kWh": "engine.P",
        "import_kWh": "grid.P_import",
        "export_kWh": "grid.P_export",
        "absorption_kWh": "absorber.Q_flow",
        "compression_kWh": "chillers.Q_flow",
        "dumped_kWh": "dump.Q_flow",
    }
    figures = {"cost_EUR": sum(costs.values()) - revenue, **costs, "export_revenue_EUR": revenue}
    figures |= {key: result.integral(name) / KWH for key, name in energies.items()}
    figures["peak_import_kW"] = peaks["peak_kW"].max()
    return {name: float(value) for name, value in figures.items()}
