"""Past a stated limit the answer is a refusal, and it needs little memory and time."""

import subprocess
import sys
from pathlib import Path

import pytest
from small_plants import component

import enerweave as ew

SCRIPT = """
import resource
import enerweave as ew
from small_plants import Tank, component, wire
ew.simulate(Tank(Q_flow=0), stop=1, solver="casadi")
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

def nested():
    plant = Tank()
    for _ in range(500):
        plant = wire(inner=plant)
    return plant

def rods(size, count):
    return wire(**{f"rod{i}": component(lambda s: [], T=ew.State(0, size=size)) for i in range(count)})

sampled = component(lambda s: [ew.every(1e-6, n=1)], n=ew.Discrete(0))
for plant, options in [
    (lambda: rods(10**9, 1), {}),
    (lambda: rods(10**5, 100), {}),
    (nested, {}),
    (lambda: sampled, {}),
    (lambda: Tank(Q_flow=0), {"step": 0.01}),
    (lambda: Tank(Q_flow=0), {"fixed_step": 1e-6}),
]:
    try:
        ew.simulate(plant(), stop="365 d", solver="casadi", **options)
    except ew.Error as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's resource limits")
def test_limits_are_refused_under_caps_on_memory_and_time():
    folder = Path(__file__).parents[1]
    lines = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=folder, text=True)
    reasons = ["500,000 variables", "limit of 500,000", "nest", "1e+10 steps", "record=", "1e+10"]
    for line, reason in zip(lines.splitlines(), reasons, strict=True):
        assert reason in line


def test_the_event_log_has_a_limit(monkeypatch):
    monkeypatch.setattr("enerweave.solvers.simulation.engine.MOST_EVENTS", 5000)
    plant = component(lambda self: [ew.every(1, n=self.n + 1)], n=ew.Discrete(0))
    with pytest.raises(ew.SolverError, match="limit of 5,000 rows, mostly with n"):
        ew.simulate(plant, stop=10000, step=5000)
