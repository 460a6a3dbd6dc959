"""Calibration on measurements that nobody here made."""

import importlib.util
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cases():
    path = Path(__file__).parents[2] / "benchmarks" / "calibration.py"
    specification = importlib.util.spec_from_file_location("calibration_cases", path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def test_the_heat_pump_is_predicted_better_than_its_source_fitted_it(cases, data):
    rms = cases.heat_pump(data).errors["rms"]["predicted"]
    assert rms["unit.T_supply"] < 0.61 and rms["unit.P"] < 212
