"""Time and memory of `home-hot-water` at ten times the usual size, each case in its own process."""

import resource
import subprocess
import sys
import time

import pandas as pd

import enerweave as ew
from enerweave.examples.home_hot_water import build


def a_year():
    return build(), {}


def a_year_of_minute_draws():
    minutes = pd.date_range("2001-01-01", "2002-01-01", freq="min", inclusive="left")
    # Never the same twice, so that the run must stop at each minute.
    draws = pd.Series(range(len(minutes)), minutes) % 7 * 0.001
    return build(), {"inputs": {"tap.m_flow": draws}, "step": "1 min"}


def ten_years():
    year = ew.read_weather()
    table = pd.concat(year.in_year(2001 + i).table for i in range(10))
    return build(ew.Weather(table, year.latitude, year.longitude, year.altitude)), {}


def ten_years_of_totals():
    return ten_years()[0], {"record": ["meter"], "step": "1 d"}


CASES = [a_year, a_year_of_minute_draws, ten_years, ten_years_of_totals]

if __name__ == "__main__":
    if len(sys.argv) == 1:
        for number in range(len(CASES)):
            subprocess.run([sys.executable, __file__, str(number)], check=True)
        sys.exit()
    case = CASES[int(sys.argv[1])]
    plant, options = case()
    simulator = ew.Simulator(plant, **options)
    start = time.process_time()
    result = simulator.run()
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    assert result.balance_error < 1e-6
    size = f"{len(result.seconds)} rows of {len(result.signals)} variables"
    print(f"{case.__name__:24} {size:32} {seconds:6.2f} s {peak / 1024:6.0f} MB")
