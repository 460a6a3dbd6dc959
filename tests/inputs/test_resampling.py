import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import enerweave as ew


def series(values, unit, index=None):
    made = pd.Series(values, 900.0 * np.arange(len(values)) if index is None else index, float)
    made.attrs["unit"] = unit
    return made


def test_power_is_averaged_and_energy_is_summed():
    assert ew.resample(series([1, 3, 5, 7], "W"), "30 min").to_dict() == {0: 2, 1800: 6}
    assert list(ew.resample(series([1, 3, 5, 7], "kWh"), "30 min")) == pytest.approx([4, 12])
    assert list(ew.resample(series([3, 6], "J"), "5 min")) == pytest.approx([1, 1, 1, 2, 2, 2])


def test_a_partly_filled_last_interval_keeps_energy_but_does_not_cool():
    assert list(ew.resample(series([4, 4, 4], "W"), "30 min")) == [4, 2]
    assert list(ew.resample(series([4, 4, 4], "degC"), "30 min")) == [4, 4]


def test_a_frame_keeps_its_dates_and_treats_each_column_by_its_unit():
    dates = pd.date_range("2024-03-31", periods=6, freq="h", tz="Europe/Athens")
    frame = pd.DataFrame({"P": 1.0, "E": 1.0}, dates)
    frame.attrs["units"] = {"P": "W", "E": "J"}
    coarse = ew.resample(frame, "3 h")
    assert list(coarse.index) == list(dates[::3]) and coarse.attrs == frame.attrs
    np.testing.assert_allclose(coarse, [[1, 3], [1, 3]])


@given(
    st.lists(st.tuples(st.integers(1, 5000), st.floats(0, 1e6)), min_size=2, max_size=30),
    st.floats(50, 20_000),
)
def test_energy_is_conserved_at_any_step(rows, step):
    spacing, power = np.array(rows).T
    lengths = np.append(spacing[1:], spacing[-1])
    result = ew.resample(series(power, "W", np.cumsum(spacing)), step)
    assert result.sum() * step == pytest.approx(power @ lengths, rel=1e-9)


def test_refusals():
    with pytest.raises(ew.InputError, match="must rise"):
        ew.resample(series([1, 2], "W", [5, 0]), 1)
    with pytest.raises(ew.InputError, match="the limit is"):
        ew.resample(series([1, 2], "W"), 1e-9)
