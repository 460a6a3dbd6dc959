"""The report in a real browser, and what notebooks show."""

import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
from small_plants import Mass, Wall, store, wire

import enerweave as ew
from enerweave.examples.home_hot_water import build, indicators
from enerweave.reports.sankey import energy_links
from enerweave.reports.series import extremes

ODD = '</script><script>window<b>="θ" */ =1+1'
FLAGS = "gpu quic background-networking component-update sync"


@pytest.fixture(scope="module")
def visit(tool):
    from playwright.sync_api import sync_playwright

    chromium = tool("chromium")
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in FLAGS.split())]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)

        def visit(path):
            page, faults = browser.new_page(), []
            page.on("pageerror", lambda error: faults.append(error))
            page.on(
                "request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url)
            )
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-ready]", timeout=120_000)
            assert not faults
            return page

        yield visit
        browser.close()


@pytest.fixture(scope="module")
def year():
    return ew.simulate(build())


def test_a_year_is_drawn_offline_and_zooms_to_every_row(year, visit, tmp_path):
    year.report(tmp_path / "report.html", indicators(year))
    page = visit(tmp_path / "report.html")
    headings = ["Plant", "Time series", "Monthly energy", "Energy flows", "Balance"]
    assert page.locator("h2").all_inner_texts() == headings
    assert page.locator(".diagram rect[rx]").count() == 12
    assert page.locator(".sankey-node").count() > 8 and page.locator(".bars .point").count() >= 48
    first = "document.querySelector('.explorer .js-plotly-plot').data[0]"
    name, values = page.evaluate(f"[{first}.name, {first}.y]")
    assert len(values) < 2000 and max(values) == pytest.approx(year[name].max(), rel=1e-6)
    page.get_by_role("button", name="Day").click()
    assert set(np.diff(page.evaluate(f"{first}.x"))) == {900_000}


def test_odd_names_stay_text(visit, tmp_path):
    plant = wire(ODD, **{ODD: Mass(T=60), "wall": Wall(), "cold": Mass()})
    plant.connect(getattr(plant, ODD).port, plant.wall.a)
    plant.connect(plant.wall.b, plant.cold.port)
    result = ew.simulate(plant, stop=100)
    result.report(tmp_path / "odd.html", {ODD: 1})
    page = visit(tmp_path / "odd.html")
    assert result.solver == "native" and page.inner_text("h1") == ODD
    assert (
        page.locator("b").count() == 0
        and f"{ODD}.T" in page.locator(".legendtext").all_text_contents()
    )
    assert ODD in ElementTree.fromstring(plant._repr_svg_()).itertext()


def test_what_enters_each_device_of_the_sankey_leaves_it(year):
    links = energy_links(year.ledger)
    for device in {node for ends in links for node in ends if node[0] == "device"}:
        entering, leaving = (
            sum(v for ends, v in links.items() if ends[i] == device) for i in (1, 0)
        )
        assert entering == pytest.approx(leaving, abs=1.0)
    assert links[("device", "tank"), ("device", "tap")] == pytest.approx(
        year.integral("tap.Q_flow")
    )


def test_plot_has_a_panel_for_each_unit():
    figure = ew.simulate(store(), stop="1 d", solver="casadi").plot("tank.T", "heater.Q_flow")
    assert [(trace.name, trace.yaxis) for trace in figure.data] == [
        ("tank.T", "y"),
        ("heater.Q_flow", "y2"),
    ]
    assert (figure.layout.yaxis2.title.text, figure.data[1].y.max()) == ("kW", 2)


def test_thinning_keeps_the_peaks():
    values = np.random.default_rng(0).normal(size=100_003)
    rows = extremes(values, 1000)
    assert len(rows) <= 1002 and {values.argmax(), values.argmin(), 0, 100_002} <= set(rows)
