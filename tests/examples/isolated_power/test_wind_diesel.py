"""Rows marked recomputed_500y were computed for this project; the others are published."""

from pathlib import Path

import pandas as pd
import pytest

from enerweave.examples.isolated_power import standin
from enerweave.examples.isolated_power.design import with_outages
from enerweave.examples.isolated_power.petri_net import TOTALS, petri_net, petri_years
from enerweave.examples.isolated_power.wind_diesel import CASES
from enerweave.studies import ReliabilityOutcome

TABLE = pd.read_csv(
    Path(__file__).with_name("reliability_results.csv"), index_col=["source", "case"]
)
TABLE = TABLE.rename(columns=lambda name: name.removesuffix("_per_y"))
TABLE = TABLE.rename(columns={"CF_pct": "wind_capacity_factor_pct"})
PUBLISHED, RECOMPUTED = TABLE.loc["published"], TABLE.loc["recomputed_500y"]
FIVE = ["LOLE_h", "LOEE_kWh", "FOI", "diesel_kWh", "surplus_kWh"]


@pytest.mark.parametrize("case", PUBLISHED.index)
def test_the_published_indices_follow_from_their_totals(case):
    row, demand = PUBLISHED.loc[case], standin.ieee_load().sum() / 1000
    assert demand == pytest.approx(107_700.6, abs=0.05)
    supplied = row["wind_kWh"] + row["diesel_kWh"] + row["LOEE_kWh"] - row["surplus_kWh"]
    assert supplied == pytest.approx(demand, abs=3)
    totals = pd.DataFrame([row[[*FIVE, "wind_kWh"]]]).assign(demand_kWh=demand, peak_kW=20)
    found = ReliabilityOutcome(
        totals, ratings={"wind": 1e3 * row["turbines_n"] * row["turbine_kW"]}
    ).indices
    assert len(found) == 13
    assert found == pytest.approx(row[list(found)].to_dict(), rel=0.004)


def test_the_petri_net_equals_the_plant_on_the_same_draws():
    case = CASES["two_10kW"]
    direct = case.study(year="1200 h").run(1, seed=3).totals.loc[0, list(TOTALS)]
    assert direct["FOI"] > 40
    net = petri_net(case, seed=3).run(1200, record=TOTALS).loc[1200]
    assert net.to_dict() == pytest.approx(direct.to_dict(), rel=1e-9)


@pytest.mark.slow
def test_the_sized_plant_loses_more_load_under_outages():
    outcome = with_outages().run(2)
    assert (outcome.years["LOEE_kWh"] > 1.5 * 1206.8).all() and len(outcome.indices) == 13


@pytest.fixture(scope="module")
def century():
    found = {name: CASES[name].study().run(100).indices for name in PUBLISHED.index}
    return pd.DataFrame(found).T


@pytest.mark.slow
def test_a_century_meets_the_recomputed_means(century):
    assert (century / RECOMPUTED[century.columns] - 1).abs().max(axis=None) < 0.03


@pytest.mark.slow
def test_a_century_is_as_near_the_publication_as_its_rules_allow(century):
    gaps = (century / PUBLISHED[century.columns] - 1).abs()
    assert gaps.loc["two_20kW", FIVE].max() < 0.07
    for case in ("base", "two_10kW"):
        assert (gaps.loc[case, FIVE] < [0.15, 0.28, 0.15, 0.05, 0.15]).all()
    factor = "wind_capacity_factor_pct"
    assert (century[factor] - PUBLISHED[factor]).abs().max() < 0.6
    rises = century.loc["wind_5"] > century.loc["base"]
    assert rises[["LOLE_h", "LOEE_kWh", "diesel_kWh"]].all() and not rises["surplus_kWh"]


@pytest.mark.slow
def test_the_net_and_the_plant_carry_the_same_state_into_the_next_year():
    direct, net = (
        CASES["two_10kW"].study().run(2, seed=1),
        petri_years(CASES["two_10kW"], 2, seed=1),
    )
    assert net.years.to_numpy() == pytest.approx(direct.years.to_numpy(), rel=1e-9)
