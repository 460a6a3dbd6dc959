import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RUNNER = Path(__file__).resolve().parents[2] / "benchmarks" / "validation.py"

pytestmark = pytest.mark.slow


def validate(*options):
    command = [sys.executable, RUNNER, "--only", "tank", *options]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_a_case_out_of_tolerance_fails_the_run_and_shows_on_the_page(data, tmp_path):
    shutil.copytree(data / "tank", tmp_path / "tank", copy_function=shutil.copyfile)
    steep = "".join(f"{row},{78 - row}\n" for row in range(23))
    (tmp_path / "tank" / "storage_soc_measured.csv").write_text(",level\n" + steep)
    done = validate("--data", tmp_path, "--json", "--out", tmp_path / "docs")
    cases = json.loads(done.stdout)
    assert done.returncode == 1
    assert [c["case"] for c in cases if c["error"] > c["tolerance"]] == ["tank-cool-down"]
    assert (tmp_path / "docs" / "validation.md").read_text(encoding="utf-8").count("(fails)") == 1
    assert len(list(tmp_path.glob("docs/validation/*.svg"))) == len(cases)


def test_missing_data_are_named(tmp_path):
    done = validate("--data", tmp_path)
    assert done.returncode == 2
    assert "is missing" in done.stderr and "Traceback" not in done.stderr
