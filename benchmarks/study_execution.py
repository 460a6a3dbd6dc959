"""Design studies: two cores against one, memory against the number of designs, Dask's overhead.

Run it with any of: cores, memory, dask. Only `cores` needs an idle machine.
"""

import contextlib
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import enerweave as ew
from enerweave.examples.trigeneration_design import design


def hospital():
    variables = {"engine_kW": (0, 1785), "absorber_kW": (0, 1785), **design.CHOICES}
    return ew.studies.Study(design.evaluator(), variables, maximize="npv_EUR")


def cpu(process):
    return sum(process.cpu_times()[:2])


def cores(count=40_000):
    study, here = hospital(), psutil.Process()
    study.run("sobol", budget=4000, workers=2)  # imports, compiles, and starts the workers
    before = {child: cpu(child) for child in [here, *here.children()]}
    two = study.run("sobol", budget=count, workers=2)
    shared = sum(cpu(process) - used for process, used in before.items())
    began = cpu(here)
    one = study.run("sobol", budget=count, workers=1)
    alone = cpu(here) - began
    assert one.table.equals(two.table)
    print(f"{count:,} hospital years: {one.seconds:.1f} s on one core, {two.seconds:.1f} s on two")
    print(f"  speed-up {one.seconds / two.seconds:.2f}; load average {psutil.getloadavg()[0]:.1f}")
    print(f"  CPU {alone:.1f} s and {shared:.1f} s, which allows {2 * alone / shared:.2f}")


def memory():
    study = hospital()
    for count in 1000, 10_000, 100_000:
        outcome = study.run("sobol", budget=count, workers=1)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{count:7,} designs of {len(outcome.indicators)} indicators: peak {peak:.0f} MB")
        del outcome


def dask(batches=300):
    from distributed import Client

    @ew.studies.vectorized
    def nothing(x):
        return {f"y{i}": x for i in range(38)}

    def one_task_at_a_time(search):
        search.evaluate(search.random(4096))  # sends the study, and lets the chunks grow
        before, began = [cpu(each) for each in watched], time.perf_counter()
        for _ in range(batches):
            search.evaluate(search.random(size))
        spent = np.array([cpu(each) for each in watched]) - before
        return {"ms": 1e3 / batches * np.array([time.perf_counter() - began, *spent])}

    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        contact, watched = Path(folder) / "scheduler.json", [psutil.Process()]
        local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        for role in [["scheduler", "--port", "0"]] + 2 * [
            ["worker", "--nthreads", "1", "--no-nanny"]
        ]:
            command = [sys.executable, "-m", "dask", *role, *local, "--scheduler-file", contact]
            watched.append(psutil.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(watched[-1].kill)
        while not (contact.exists() and contact.read_text().endswith("}")):
            time.sleep(0.1)
        client = stack.enter_context(Client(json.loads(contact.read_text())["address"]))
        client.wait_for_workers(2)
        study = ew.studies.Study(nothing, {"x": (0, 1)}, minimize="y0")
        study.run("random", scheduler=client)
        for size in 1, 500:
            wall, here, scheduler, *workers = study.run(one_task_at_a_time, scheduler=client).notes[
                "ms"
            ]
            print(
                f"A batch of {size} empty designs: {wall:.1f} ms round trip; CPU {here:.1f} ms in "
                f"the client, {scheduler:.1f} in the scheduler, {sum(workers):.1f} in the workers"
            )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("memory", "cores", "dask"):
        {"cores": cores, "memory": memory, "dask": dask}[name]()
