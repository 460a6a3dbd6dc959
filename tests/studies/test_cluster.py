"""A real scheduler and workers on loopback, which cannot read the study's files."""

import contextlib
import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import time

import pytest

import enerweave as ew
from enerweave.studies.execution import pools

PLANT = """
from pathlib import Path

import enerweave as ew
from sibling import Store, pause


def build(insulation=10.0):
    plant = ew.System("store")
    room = float(Path("room.txt").read_text())  # only in the client's folder
    plant.add("tank", Store(UA=insulation, T_room=room))
    plant.experiment(stop="1 d", step="12 h")
    return plant


def indicators(result):
    pause(result.parameters["tank.rating"])
    return {"kWh": result.integral("tank.Q_flow", "kWh"), "T": result["tank.T"].iloc[-1]}


def design():
    return ew.studies.Study(
        ew.studies.Evaluator(build, indicators, solver="casadi"),
        {"tank.rating": (100, 2500), "insulation": [5.0, 10.0]},
        minimize="kWh",
        maximize="T",
        budget=80,
    )
"""
PAUSE = """

def pause(rating):
    import os, time

    if log := os.environ.get("STUDY_LOG"):
        with open(log, "a") as file:
            file.write(f"{os.getpid()} {rating!r}\\n")
        time.sleep(0.1)
"""


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It took too long."
        time.sleep(0.02)
    return found


def stored(path):
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(path)) as file:
        return [json.loads(row[0]) for row in file.execute("SELECT design FROM evaluations")]
    return []


@pytest.fixture
def start():
    processes = []

    def launch(arguments, folder, **environment):
        folder.mkdir(exist_ok=True)
        with open(folder / "errors.txt", "a") as errors:
            options = {"cwd": folder, "env": os.environ | environment, "stderr": errors}
            command = [sys.executable, *arguments]
            processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, **options))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.wait()
        process.stdout.close()


@pytest.mark.slow
def test_a_study_outlives_a_worker_and_its_client(start, tmp_path, absent):
    try:
        from distributed import Client
    except ImportError:
        absent("The dask extra is not installed.")
    import studies_plants

    home, log, contact = tmp_path / "client", tmp_path / "log.txt", tmp_path / "scheduler.json"
    home.mkdir()
    shutil.copy(studies_plants.__file__, home / "sibling.py")
    with open(home / "sibling.py", "a") as file:
        file.write(PAUSE)
    (home / "plant.py").write_text(PLANT)
    (home / "room.txt").write_text("12")
    log.touch()

    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    local += ["--scheduler-file", str(contact)]
    start(["-m", "dask", "scheduler", "--port", "0", *local], tmp_path / "scheduler")
    worker = ["-m", "dask", "worker", "--nthreads", "1", "--no-nanny", *local]
    workers = [start(worker, tmp_path / f"worker{n}", STUDY_LOG=str(log)) for n in (1, 2)]
    command = ["-c", "from enerweave.cli import main; main()", "design", "plant.py", "--json"]
    command += ["--method", "evolution", "--seed", "7"]
    alone = start([*command, "--workers", "1"], home)

    def runs():
        return [tuple(map(float, line.split())) for line in log.read_text().splitlines()]

    until(lambda: contact.exists() and contact.read_text().endswith("}"))
    address, kept = json.loads(contact.read_text())["address"], home / "study.db"
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=180)
        remote = [*command, "--scheduler", address, "--resume", "study.db"]
        first = start(remote, home)
        until(lambda: first.poll() is not None or len({pid for pid, _ in runs()}) == 2)
        workers[0].kill()
        count = len(stored(kept))
        until(lambda: first.poll() is not None or len(stored(kept)) >= count + 10)
        assert first.poll() is None, (home / "errors.txt").read_text()
        first.kill()
        first.wait()
        until(lambda: not any(client.processing().values()))
        client.submit(time.sleep, 0).result()  # by now the worker has ended its last design
        finished, before = len(stored(kept)), len(runs())

        resumed = json.loads(start(remote, home).communicate()[0])
        expected = json.loads(alone.communicate()[0])
        assert 10 <= resumed["restored"] == finished < 80
        assert len(runs()) - before <= 80 - finished and len(stored(kept)) == 80
        for key in "best", "indicators", "evaluations", "failed", "front":
            assert resumed[key] == expected[key]

        table = ew.studies.sweep(lambda n: {"square": n * n}, {"n": range(9)}, scheduler=client)
        assert table["square"].sum() == 204 and client.status == "running"
        with pytest.raises(ew.InputError, match="not its files"):
            ew.studies.sweep(lambda n: open("room.txt"), {"n": [1]}, scheduler=client)  # noqa: SIM115


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(pools, "_CONNECT_SECONDS", 0.3)
    study = ew.studies.Study(lambda n: {"cost": n}, {"n": [1]}, minimize="cost")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ew.InputError, match=f"No Dask scheduler answers at {address}"):
            study.run(scheduler=address)
    with pytest.raises(ew.InputError, match="not a scheduler's address"):
        study.run(scheduler="no address")
    with pytest.raises(ew.InputError, match="not both"):
        study.run(scheduler=address, workers=2)
