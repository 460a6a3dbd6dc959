import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expi

import enerweave as ew
from enerweave.components import Gompertz

CURVE = Gompertz()
MINUTES = np.arange(1, 19) * 60.0


def test_rates_and_times():
    assert [60 * CURVE.rise(y) for y in (0, 0.4813, 1)] == pytest.approx(
        [0.0042386, 0.081039, 0.045825], abs=1e-6
    )
    assert CURVE.duration(1, 0) / 60 == pytest.approx(10.3958, abs=1e-4)
    assert CURVE.duration(0.4, 0.4) == 0


@given(st.floats(0, 1), st.floats(0, 1))
def test_the_mean_of_a_rise_is_an_exponential_integral(one, other):
    first, last = sorted([one, other])
    a, b, c = CURVE.a, CURVE.b, CURVE.c
    t = np.array([CURVE.time(first), CURVE.time(last)]) / 60
    area = np.diff(a * expi(c**t * np.log(b)) / np.log(c) - a * b * t).item()
    expected = (area + (30 - np.diff(t).item()) * last) / 30
    assert CURVE.mean(first, last, "30 min") == pytest.approx(expected, abs=1e-8)


def test_an_interval_must_hold_the_change():
    with pytest.raises(ew.InputError, match="18.19 min"):
        CURVE.mean(0, 1, "10 min")


def test_the_fit_recovers_its_own_curve():
    fit = Gompertz.fit(pd.Series(CURVE.load(MINUTES), MINUTES))
    assert (fit.a, fit.b, fit.c) == pytest.approx((CURVE.a, CURVE.b, CURVE.c), abs=1e-7)


def test_the_fit_takes_a_noisy_dated_log_that_goes_on_at_full_load():
    slow = Gompertz(1.2, 0.01, 0.92)
    seconds = np.arange(0, 4000, 20.0)
    loads = np.minimum(slow.load(seconds), 1) + np.random.default_rng(0).normal(0, 0.01, 200)
    log = pd.Series(loads, pd.Timestamp("2024-07-01 08:00") + pd.to_timedelta(seconds, "s"))
    assert Gompertz.fit(log).duration(0, 1) == pytest.approx(slow.duration(0, 1), rel=0.03)


@pytest.mark.parametrize(
    ("loads", "words"),
    [
        (1442 * CURVE.load(MINUTES), "Divide"),
        (0.5 * CURVE.load(MINUTES), "never reaches"),
        (0 * MINUTES, "four samples"),
    ],
)
def test_unfit_data_are_refused(loads, words):
    with pytest.raises(ew.InputError, match=words):
        Gompertz.fit(pd.Series(loads, MINUTES))
