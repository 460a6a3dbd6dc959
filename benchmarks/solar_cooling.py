"""CPU time of a solar-cooling year over that of a home-hot-water year, on the same weather."""

import argparse
import json
import statistics
import time

import enerweave as ew
from enerweave.examples import home_hot_water, solar_cooling

TARGET = 10


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weather", help="a weather file; by default the year that pvlib ships")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    weather = ew.read_weather(options.weather)
    year = {"start": weather.table.index[0], "stop": "365 d"}
    plants = {"home-hot-water": home_hot_water, "solar-cooling": solar_cooling}
    simulators = {name: ew.Simulator(each.build(weather), **year) for name, each in plants.items()}
    times = {name: [] for name in plants}
    for _ in range(options.repeats + 1):
        for name, simulator in simulators.items():
            began = time.process_time()
            result = simulator.run()
            times[name].append(time.process_time() - began)
            assert result.solver == "native" and result.balance_error < 1e-6
    seconds = {name: statistics.median(each[1:]) for name, each in times.items()}
    ratio = seconds["solar-cooling"] / seconds["home-hot-water"]
    if options.json:
        print(json.dumps({"seconds": seconds, "ratio": ratio, "target": TARGET}))
        return
    for name, value in seconds.items():
        print(f"{name:15} {value:.2f} s")
    print(f"ratio           {ratio:.1f} (target: at most {TARGET})")


if __name__ == "__main__":
    main()
