"""Our `as_run` plant against the surrogates of Karanasos (2021), and his terms fitted to our runs.

python benchmarks/solar_heat_pump.py [--designs 120] [--months 7 12] [--workers N]
"""

import argparse

import pandas as pd

import enerweave as ew
from enerweave.examples.solar_heat_pump.design import each_month, evaluator
from enerweave.examples.solar_heat_pump.search import sample
from enerweave.examples.solar_heat_pump.surrogates import COVERAGE, ELECTRICITY, MonthlyFits


def compared(runs, name, response):
    published = MonthlyFits.published(name)
    errors = (runs[response] - published.at(runs)).groupby(runs["month"])
    gaps = {
        "mean gap": errors.mean(),
        "rms gap": errors.agg(lambda each: (each**2).mean() ** 0.5),
        "worst gap": errors.agg(lambda each: each.abs().max()),
    }
    refit = MonthlyFits.fit_terms(runs, response, published.terms).quality.add_prefix("his terms, ")
    chosen = MonthlyFits.fit(runs, response).quality.add_prefix("by BIC, ")
    return pd.concat([pd.DataFrame(gaps), refit, chosen], axis=1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=120)
    parser.add_argument("--months", type=int, nargs="+", default=[7, 12])
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    designs = each_month(sample(options.designs), options.months)
    runs = ew.studies.sweep(evaluator(preset="as_run"), designs, workers=options.workers)
    for name, response in (("coverage", COVERAGE), ("electricity", ELECTRICITY)):
        print(f"\n{response}\n{compared(runs, name, response).round(4).to_string()}")
