"""Figures that the thesis prints, beside ours with its slips and without them."""

import pandas as pd

from . import site
from .comparisons import band_table, coefficients
from .optimize import optimize
from .plant import build

_INPUTS = [
    ("A", "Demand in January, kWh", 459.35, 0.01),
    ("D", "Demand in January, kWh", 585.67, 0.01),
    ("D", "Rating in January, kW", 3.778, 1e-3),
    ("D", "Fixed charge of hp in January, EUR/h", 0.007189, 1e-6),
    ("A", "Collector in January, m2", 17.86, 0.01),
    ("D", "Collector in January, m2", 25.94, 0.01),
    ("D", "COP in January at 5:00", 2.1449, 1e-4),
    ("D", "COP in July at 15:00", 4.6306, 1e-4),
]
_BANDS = [
    ("A", "M1", 1, "day", "wd", 0.033), ("A", "M1", 1, "night", "hp", 0.020),
    ("D", "M1", 1, "day", "wd", 0.042), ("D", "M1", 1, "night", "hp", 0.0253),
    ("A", "M1", 6, "day", "sol", 0.013), ("D", "M1", 6, "day", "bl", 0.017),
    ("A", "M2", 1, "day", "hp", 0.0444), ("D", "M2", 1, "day", "hp", 0.0566),
    ("D", "M4", 11, "day", "hp", 0.0572), ("D", "M4", 11, "night", "hp", 0.0369),
    ("D", "M5", 3, "day", "sol", 0.027), ("D", "M5", 3, "night", "hp", 0.0216),
]  # fmt: skip
_ROUNDING = 6e-4
"""EUR/h. The thesis averages optima that it has rounded to three decimals."""


def published() -> pd.DataFrame:
    """A row for each figure, and whether the replication `agrees` within the print's rounding."""
    plants, rows = {zone: build(zone) for zone in "AD"}, {}
    tables = {zone: coefficients(plant) for zone, plant in plants.items()}
    for zone, name, printed, tolerance in _INPUTS:
        hp, sol = tables[zone]["hp"], tables[zone]["sol"]
        ours = {
            "Demand in January, kWh": site.demand(zone)["month_kWh"][1],
            "Rating in January, kW": hp["size"][1, 1],
            "Fixed charge of hp in January, EUR/h": hp["k"][1, 1],
            "Collector in January, m2": sol["size"][1, 1],
            "COP in January at 5:00": hp["efficiency"][1, 5],
            "COP in July at 15:00": hp["efficiency"][7, 15],
        }[name]
        rows[zone, name] = [f"{printed:g}", *[f"{ours:.5g}"] * 2, abs(ours - printed) <= tolerance]
    bands = {
        (zone, model): [
            band_table(optimize(plants[zone], zone, model, slips), model) for slips in (True, False)
        ]
        for zone, model in {each[:2] for each in _BANDS}
    }
    for zone, model, month, band, device, printed in _BANDS:
        found = [tuple(table.loc[month, band]) for table in bands[zone, model]]
        agrees = found[0][0] == device and abs(found[0][1] - printed) <= _ROUNDING
        texts = [f"{who} {cost:.4f}" for who, cost in [(device, printed), *found]]
        rows[zone, f"{model}, month {month}, {band}, EUR/h"] = [*texts, agrees]
    columns = ["published", "replicated", "corrected", "agrees"]
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), columns)
