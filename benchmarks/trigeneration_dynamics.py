"""The trigeneration campus against the tables of Vallianou (2009). It takes a few minutes."""

import argparse

import pandas as pd

from enerweave.examples import trigeneration_dynamics as campus

SWEEPS = {
    "absorber_cop": [0.68, 0.9, 1.12, 1.34, 1.56, 1.78, 2.0],
    "gas_factor": [1, 1.5, 2],
    "electricity_factor": [0.8, 1.2],
    "interest": [0.04],
    "engine_price": [560_000],
    "absorber_price": [108_000],
}


def months():
    table = pd.DataFrame({m: campus.year(method=m)["cost_EUR"] for m in ("euler", "collocation")})
    table["published"] = campus.published()["total_EUR"]
    table.loc["year"] = [*table.sum()[:2], 309_338.40]
    return table.round(2)


def strategies():
    published = campus.published("strategies").drop(columns="A_EUR")
    found = {name: campus.year(published.index, strategy=name[0])["cost_EUR"] for name in published}
    return (100 * (pd.DataFrame(found) / published - 1)).round(4).add_suffix("_off_pct")


def sweeps():
    tables = {name: campus.sensitivity(name, SWEEPS[name], [6], days=10) for name in SWEEPS}
    shown = ["cost_EUR", "engine_kWh", "absorption_kWh", "compression_kWh", "import_kWh"]
    return pd.concat(tables)[shown].round()


if __name__ == "__main__":
    parts = {part.__name__: part for part in (months, strategies, sweeps)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts, help="sweeps cover the first ten days of June")
    print(parts[parser.parse_args().part]().to_string())
