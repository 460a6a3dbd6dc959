import csv

import numpy as np
import pytest

import enerweave as ew
from enerweave.inputs.timeline import Timeline

REFERENCE_KWH = {
    "3XS": 0.345, "XXS": 2.1, "XS": 2.1, "S": 2.1, "M": 5.845, "L": 11.655, "XL": 19.07,
    "XXL": 24.53, "3XL": 46.76, "4XL": 93.52,
}  # fmt: skip


def track(name, **options):
    return ew.tapping_profile(name, **options).track(Timeline(), "kg/s", "draw")


@pytest.mark.parametrize("name", REFERENCE_KWH)
@pytest.mark.parametrize("T_use", [15, 45, 60])
def test_every_day_carries_the_regulations_energy(name, T_use):
    mass = track(name, T_use=T_use).means(np.array([0, 86400.0, 172800.0])) * 86400
    assert mass * 4186 * (T_use - 10) / 3.6e6 == pytest.approx([REFERENCE_KWH[name]] * 2)


def test_draws_match_an_outside_listing(data):
    with (data / "hot_water/eu_tapping_cycles.csv").open() as file:
        for row in csv.DictReader(file):
            start = 3600 * int(row["start"][:2]) + 60 * int(row["start"][3:])
            flow = track(row["profile"])
            end = flow.breaks(start, start + 3600)[0]
            kWh = flow.at(start) * (end - start) * 4186 * 35 / 3.6e6
            assert flow.at(start - 1) == 0 and kWh == pytest.approx(float(row["energy_kWh"]))
            if row["flow_l_per_min"]:
                assert flow.at(start) * 60 == pytest.approx(float(row["flow_l_per_min"]))


@pytest.mark.parametrize(
    ("name", "step", "litres"), [("200L_10", 600, 200), ("2000L_60", 3600, 2000)]
)
def test_dhwcalc_years(data, name, step, litres):
    flow = ew.read_dhwcalc(data / f"hot_water/{name}min_4cat_sf_nods_max1200.txt")
    assert flow.index[1] == step and flow.mean() * 86400 == pytest.approx(litres, abs=0.05)


def test_dhwcalc_step_comes_from_the_log_before_the_name(tmp_path):
    (tmp_path / "a_10min.txt").write_text("     0\n   360\n")
    assert ew.read_dhwcalc(tmp_path / "a_10min.txt").to_dict() == pytest.approx({0: 0, 600: 0.1})
    (tmp_path / "a_10min_log.txt").write_text("  Time step duration:       6 min\n")
    assert ew.read_dhwcalc(tmp_path / "a_10min.txt").index[1] == 360


def test_random_draws_are_seeded_exact_in_volume_and_follow_the_day():
    flow = ew.random_draws("300 L", "140 d", seed=1, start="2025-03-03")
    assert flow.equals(ew.random_draws("300 L", "140 d", seed=1, start="2025-03-03"))
    assert not flow.equals(ew.random_draws("300 L", "140 d", seed=2, start="2025-03-03"))
    assert flow.min() == 0 and flow.mean() * 86400 == pytest.approx(300)
    weekdays = flow[flow.index.day_of_week < 5]
    assert 0.4 < weekdays.between_time("06:30", "07:30").sum() / weekdays.sum() < 0.6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ew.tapping_profile("XXXL"), "Did you mean 'XXL'"),
        (lambda: ew.tapping_profile("L", T_use=5), "above T_cold"),
        (lambda: ew.random_draws(200), "write '200 L'"),
        (lambda: ew.random_draws(duration="100 a"), "duration must be"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ew.InputError, match=message):
        call()
