import json
import math
import shutil

import pandas as pd
import pytest
import studies_plants

from enerweave.cli import main

HOOK = """

def design(lowest=100):
    variables = {"tank.rating": (lowest, 900), "insulation": [5, 10]}
    return ew.studies.Study(evaluator(), variables, minimize="cost", constraints="T >= 55", method="grid")
"""


@pytest.fixture
def design(tmp_path, capfd):
    plant = shutil.copy(studies_plants.__file__, tmp_path / "plant.py")
    plant.write_text(plant.read_text() + HOOK)

    def run(*arguments, name=plant):
        with pytest.raises(SystemExit) as ended:
            main(["design", str(name), *map(str, arguments)])
        out, errors = capfd.readouterr()
        return ended.value.code, json.loads(out) if out.startswith("{") else out + errors

    return run


def test_a_users_file_is_studied_and_resumed(design, tmp_path):
    code, found = design("--json", "--resume", tmp_path / "a.db", "--out", tmp_path / "all.csv")
    assert (code, found["best"]) == (0, {"tank.rating": 500, "insulation": 5})
    assert found["indicators"]["cost"] == pytest.approx(2.4)
    assert found["evaluations"] == len(pd.read_csv(tmp_path / "all.csv")) == 18
    assert "18 designs, 18 restored" in design("--resume", tmp_path / "a.db")[1]
    code, message = design("--resume", tmp_path / "a.db", "--set", "tank.C=2e6")
    assert code == 2 and "different study" in message


def test_options_reach_the_plant_and_hold_variables(design, tmp_path):
    (tmp_path / "room.csv").write_text("time [s],T [degC]\n0,40\n86400,40\n")
    settings = ["--set", "insulation=8", "--set", "price=1", "--set", "tank.C=500 kJ/K"]
    room = f"tank.T_room={tmp_path / 'room.csv'}"
    found = design("--json", *settings, "--input", room, "--stop", "2 d")[1]
    assert (found["best"], found["evaluations"]) == ({"tank.rating": 200, "insulation": 8}, 9)
    assert found["indicators"] == pytest.approx(
        {"cost": 9.6, "T": 65 - 45 * math.exp(-8 * 172800 / 5e5)}
    )


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--set", "lowest=1000"], 2, "reversed"),
        (["--set", "tank.CC=1"], 2, "Did you mean 'tank.C'"),
        (["--set", "tank.C=1e8"], 1, "The nearest is tank.rating=900"),
        (["--method", "annealling"], 2, "method"),
        (["--workers", "0"], 2, "workers"),
        (["--out", "designs.txt"], 2, ".csv"),
    ],
)
def test_mistakes_exit_with_a_message(design, arguments, code, words):
    ended, message = design(*arguments)
    assert ended == code and words in message


@pytest.mark.slow
def test_the_home_study_agrees_with_a_plain_run(design):
    import enerweave as ew
    from enerweave.examples.home_hot_water import build, indicators

    held = ["--set", "volume=0.3", "--set", "rating=2500", "--stop", "5 d"]
    code, found = design("--json", "--workers", 1, *held, name="home-hot-water")
    assert (code, found["evaluations"]) == (0, 7)
    front = pd.DataFrame(found["front"])
    assert front["area"].is_monotonic_increasing and front["co2_kg"].is_monotonic_decreasing
    plain = indicators(ew.simulate(build(**found["best"]), stop="5 d"))
    assert found["indicators"]["cost_EUR"] == pytest.approx(73 * plain["cost_EUR"], rel=1e-3)
