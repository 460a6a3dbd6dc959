import importlib
from pathlib import Path

import pytest

import enerweave as ew


@pytest.mark.parametrize("solver", ["native", pytest.param("casadi", marks=pytest.mark.slow)])
def test_the_measured_year_matches_microgrids_py(data, monkeypatch, solver):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[3] / "benchmarks")
    case = importlib.import_module("validation_cases.microgrid")
    result = ew.simulate(case.ouessant(case.measured(data)), step="1 a", solver=solver)
    ours = case.figures(result.integral)
    assert ours.pop("cost") == pytest.approx(case.REFERENCE["cost"], abs=5e-6)
    assert ours == pytest.approx({name: case.REFERENCE[name] for name in ours}, rel=2e-7)
    assert result.integral("bus.P_unmet") < 1 and result.balance_error < 1e-12
