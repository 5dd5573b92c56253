"""The report of a run, and that of a study, as text and in Chromium."""

import os
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from playwright.sync_api import expect, sync_playwright
from xarray.backends import BackendArray
from xarray.core import indexing

from rhocast.assim import Enkf, Forecast, Grid, MsisCorrections, assimilate, gridded
from rhocast.assim.prediction import Unpredicted, predict
from rhocast.assim.prediction.results import Outcome
from rhocast.assim.run.forecasts import IssuedForecast
from rhocast.experiments.output.headline import outlook
from rhocast.experiments.output.plotting import png
from rhocast.experiments.output.prediction import write_tables_of
from rhocast.experiments.output.report import report_html
from rhocast.experiments.output.report.ahead import forecasts_ahead
from rhocast.experiments.output.report.charts import Curve, chart
from rhocast.experiments.output.report.prediction import prediction_html
from rhocast.experiments.output.summary import printed, summarise_analysis
from rhocast.experiments.studies.harness.findings import Findings, Table
from rhocast.experiments.studies.harness.writing import study_html
from rhocast.models.earth import GeodeticPoints, tai_to_utc
from rhocast.models.progress import silent
from rhocast.observations.tles import ElementSets

SCRIPT, MATHS, LONG = '</script><img src=x onerror="console.error(1)">', r"$x^\nonsense$ {{7*7}}", "W" * 3000
NAMES = {"polar": SCRIPT, "inclined": MATHS, "equatorial": LONG, "eccentric": "tumbler"}
NOW, HOUR = np.datetime64("2017-01-01T12:00", "ns"), np.timedelta64(1, "h")
QUIET = "gpu", "quic", "background-networking", "component-update", "sync"
DIGITS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


@pytest.fixture(scope="module")
def run(arcs):
    """Three satellites with awkward names, one of them withheld, and a fourth with no sound arc."""
    named = replace(
        arcs,
        satellite=np.array([NAMES[name] for name in arcs.satellite], dtype=object),
        status=np.where(arcs.satellite == "eccentric", "manoeuvre", arcs.status).astype(object),
    )
    analysis = assimilate(named, withhold=[MATHS], filter=Enkf(16), model=MsisCorrections(), forecast=Forecast(24))
    measured = np.full(len(analysis.observations), np.nan)
    grid = gridded(analysis.field, Grid(360, 300, 500, 100))
    return analysis, grid, measured, summarise_analysis(analysis, measured) | {"warnings": [SCRIPT, LONG, "\udcff"]}


@pytest.fixture(scope="module")
def show(tmp_path_factory):
    """Opens a page from a file. Any request, console message or error in it fails the tests."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("RHOCAST_REQUIRE_DATA") else pytest.skip)("no chromium on PATH")
    path, events = tmp_path_factory.mktemp("report") / "report.html", []
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        page = playwright.chromium.launch(executable_path=chromium, args=flags).new_page(offline=True)
        page.on("request", lambda request: request.url == path.as_uri() or events.append(request.url))
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(error))

        def show(html, width=1000):
            path.write_text(html, encoding="utf-8")
            page.set_viewport_size({"width": width, "height": 700})
            page.goto(path.as_uri())
            if 'id="map"' in html:
                expect(page.locator("#reading")).to_contain_text("over the globe", timeout=30_000)
            assert not events
            return page

        yield show
    assert not events


@pytest.fixture(scope="module")
def html(run):
    return report_html(*run)


def densities(text):
    return [float(f"{a}e{b.translate(DIGITS)}") for a, b in re.findall(r"([\d.]+) × 10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)", text)]


def card(html, name):
    section = re.search(f'<section id="{name}">(.*?)</section>', html, re.DOTALL)[1]
    return " ".join(re.sub("<.*?>", " ", section).split())


def test_the_page_opens_with_the_operators_four_answers(run, html):
    analysis, grid, _, summary = run
    level = grid.drop_vars("time_kind").sel(altitude=400, time=[NOW, NOW + 24 * HOUR])
    mean = level.weighted(np.cos(np.radians(level.latitude))).mean(["latitude", "longitude"])
    assert re.findall('<section id="(.*?)"', html) == ["dense", "sure", "better", "aside"]
    assert re.search("400 km.* Now nowcast .* 1 Jan, 12:00 Tomorrow forecast .* 2 Jan, 12:00", card(html, "dense"))
    assert densities(card(html, "dense")) == pytest.approx(mean.density.values, rel=0.005, abs=0)
    sigmas = [int(each) for each in re.findall(r"± (\d+)%", card(html, "sure"))]
    assert sigmas == pytest.approx(100 * (mean.density_sigma / mean.density).values, abs=0.5)
    days = [outlook(analysis, grid)[day] for day in ("now", "tomorrow")]
    assert [day["density_kg_m3"] for day in days] == pytest.approx(mean.density.values, rel=1e-6, abs=0)
    assert [day["kind"] for day in days] == ["nowcast", "forecast"]
    scores = summary["withheld"][MATHS]
    assert f"rhocast {scores['analysis']['rms']:.1%} NRLMSISE-00 {scores['background']['rms']:.1%}" in card(
        html, "better"
    )
    assert re.search(r"Satellites 1 of 4 .* tumbler : every arc, manoeuvre \(thrust", card(html, "aside"))


def test_the_headline_of_an_eccentric_orbit_is_near_its_perigee(run):
    analysis, grid, *_ = run
    perigee_m, apogee_m = 6_378_137 + np.array([280e3, 1500e3])
    speed_m_s = np.sqrt(2 * 3.986004e14 * perigee_m / apogee_m / (perigee_m + apogee_m))
    states = np.tile([0, 0, apogee_m, speed_m_s, 0, 0], (len(analysis.observations), 1))
    eccentric = replace(analysis, observations=replace(analysis.observations, middle_state=states))
    assert outlook(eccentric, grid)["alt_km"] == 300


def test_a_first_element_set_before_the_span_is_no_loss(run):
    analysis, *rest = run
    arcs = analysis.observations
    early, before = arcs.satellite == "tumbler", np.full(len(arcs), NOW - 240 * HOUR)
    changes = {"status": "short", "flags": "elements", "start_utc": before, "end_utc": before}
    arcs = replace(arcs, **{name: np.where(early, value, getattr(arcs, name)) for name, value in changes.items()})
    assert "No arc had a fault" in card(report_html(replace(analysis, observations=arcs), *rest), "aside")


def test_the_page_claims_no_gain_that_was_not_measured(run):
    *rest, summary = run
    unscored = report_html(*rest, summary | {"withheld": {}})
    assert "Not measured" in card(unscored, "better")
    assert "%" not in card(unscored, "better")
    assert "nothing in this run has checked" in card(unscored, "sure")
    scores = summary["withheld"][MATHS]
    worse = {MATHS: scores | {"analysis": scores["analysis"] | {"rms": 2 * scores["background"]["rms"]}}}
    assert "No better than NRLMSISE-00" in card(report_html(*rest, summary | {"withheld": worse}), "better")


def test_a_run_without_a_forecast_shows_no_tomorrow(run):
    analysis, grid, measured, summary = run
    dense = card(
        report_html(analysis, grid.sel(time=slice(None, NOW)), measured, summary | {"forecast_end": None}), "dense"
    )
    assert len(densities(dense)) == 1
    assert "There is no forecast" in dense


def test_the_map_follows_the_keyboard_and_shows_the_grids_values(run, html, show):
    page, grid = show(html), run[1]
    picture = page.locator("#globe").evaluate("canvas => canvas.toDataURL()")
    expect(page.locator("#kind")).to_have_text("nowcast")
    page.focus("#quantity")
    for key in "Tab", "ArrowDown", "Tab", "ArrowRight":
        page.keyboard.press(key)
    expect(page.locator("#time")).to_have_attribute("aria-valuetext", "1 Jan 2017, 18:00 UTC, forecast")
    expect(page.locator("#kind")).to_have_text("forecast")
    assert page.locator("#globe").evaluate("canvas => canvas.toDataURL()") != picture
    level = grid.sel(altitude=500, time=NOW + 6 * HOUR)
    extremes = [float(level.density.min()), float(level.density.max())]
    assert densities(page.inner_text("#reading")) == pytest.approx(extremes, rel=0.05, abs=0)

    box = page.locator("#globe").bounding_box()
    page.hover("#globe", position={"x": box["width"] * 300 / 360, "y": box["height"] * 120 / 180})
    cell, reading = level.sel(latitude=-30, longitude=120), page.inner_text("#reading")
    assert reading.startswith("30°S 120°E")
    assert densities(reading) == pytest.approx([float(cell.density)], rel=0.05, abs=0)
    sigma, ratio = map(float, re.search(r"± ([\d.]+)%, ([\d.]+) times", reading).groups())
    assert (sigma / 100, ratio) == pytest.approx(
        (float(cell.density_sigma / cell.density), float(cell.density / cell.background)), rel=0.05
    )
    page.keyboard.press("Home")
    expect(page.locator("#kind")).to_have_text("hindcast")


def test_on_a_phone_all_text_is_legible_nothing_scrolls_sideways_and_names_stay_text(html, show):
    page = show(html.replace("<details>", "<details open>"), 320)
    texts = page.evaluate(
        """[...document.querySelectorAll("main *")]
            .filter(e => e.checkVisibility() && [...e.childNodes].some(n => n.nodeType == 3 && n.data.trim()))
            .map(e => [parseFloat(getComputedStyle(e).fontSize), e.getBoundingClientRect().left,
                       e.getBoundingClientRect().right, e.outerHTML.slice(0, 80)])"""
    )
    assert len(texts) > 100
    assert [text for size_px, left, right, text in texts if size_px < 12 or left < 0 or right > 320] == []
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    assert page.locator("img, svg text").count() == 0  # whose text would shrink with the page
    assert {SCRIPT, MATHS} <= set(page.locator("bdi").all_inner_texts())
    assert page.locator("script").count() == 2


def test_each_satellites_forecast_is_the_fields_mean_along_its_real_orbit(run, flight):
    """Issued half way through the flight, whose second half shows where the satellite really went."""
    arcs = run[0].observations
    analysis = assimilate(arcs, end_utc=NOW - 12 * HOUR, model=MsisCorrections(), filter=Enkf(8), forecast=Forecast(12))
    rows = np.flatnonzero(analysis.observations.satellite == MATHS)
    (ahead,) = forecasts_ahead(analysis, [rows[analysis.observations.end_utc[rows] < NOW - 12 * HOUR]])
    around = slice(21 * 360 - 280, 21 * 360 + 281)  # one revolution
    points = GeodeticPoints.from_itrf(tai_to_utc(flight.tai[around]), flight.states["inclined"][around, :3])
    assert ahead.utc[3] == NOW - 3 * HOUR
    assert ahead.density_kg_m3[3] == pytest.approx(analysis.field.density_kg_m3(points).mean(), rel=0.02, abs=0)


def test_the_page_shows_forecasts_their_indices_and_how_earlier_ones_turned_out(run, show):
    issued = [int((NOW - hours * HOUR).astype(int)) for hours in (30, 27)]
    earlier = [
        IssuedForecast(ns, 24, 400, 2e-12, 1.1e-12, s, 1e-12) for ns, s in zip(issued, (5e-14, 2e-13), strict=True)
    ]
    page = show(report_html(*run, earlier), 320)
    assert page.locator("#earlier + table tbody tr").inner_text().split() == ["24", "h", "2", "10.0%", "100.0%", "50%"]
    assert page.locator("#ahead bdi").count() == len(NAMES)
    assert "2 Jan, 12:00" in page.inner_text("#ahead thead")
    assert "The forecast takes rhocast's own forecast of F10.7 and ap" in page.inner_text("#indices + p")
    assert page.evaluate("document.documentElement.scrollWidth") == 320


@pytest.mark.parametrize("count", [1, 3000])
def test_a_predictions_page_fits_a_phone_with_one_satellite_or_thousands(run, show, tmp_path, count):
    field = run[0].field
    sets = ElementSets(SCRIPT, np.array([NOW]), *np.array([[15.6], [0.001], [53], [0], [0], [0], [3e-4]]))
    (prediction,) = predict(field, tles=[sets])
    results = [prediction, Unpredicted(LONG, Outcome.NOT_LEO)][:count]
    ranking = write_tables_of(results, tmp_path, 3600, silent).iloc[np.arange(count) % 2]
    html = prediction_html([prediction] * count, ranking, field, [SCRIPT])
    page = show(html.replace("<details>", "<details open>"), 320)
    decay = f"Decay\n{prediction.decay_m[-1]:.0f}\N{NO-BREAK SPACE}m"
    assert decay in page.inner_text("#decay")
    assert page.locator("#ranking + table tbody tr").count() == min(count, 100)
    assert ("2,900 more satellites" in html) == (count > 100)
    assert SCRIPT in page.locator("bdi").all_inner_texts()
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    assert len(html) < 200_000


def test_a_studys_page_and_figures_keep_names_as_text(show):
    names = [SCRIPT, MATHS, LONG, "衛星"]
    figure = Figure((9, 4), layout="constrained")
    axes = figure.subplots()
    axes.barh(names, [1, 20, 300, 4000], label=MATHS, log=True)
    axes.set_title(LONG)
    axes.legend()
    table = Table("names", SCRIPT, pd.DataFrame({"satellite": names, SCRIPT: 0.1}))
    page = show(study_html(Findings(SCRIPT, LONG, [table], {SCRIPT: figure}, {}), [SCRIPT]), 320)
    assert page.locator("td").all_inner_texts()[:3:2] == [SCRIPT, MATHS]
    assert page.locator("img").count() == 1
    assert page.locator("img").bounding_box()["width"] >= 720
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    assert axes.get_position().width > 0.2
    assert all(label.get_parse_math() for label in axes.get_xticklabels())
    assert png(figure).startswith(b"\x89PNG")


class CountingArray(BackendArray):
    """A file's variable, which counts the values read from it."""

    def __init__(self, shape):
        self.shape, self.dtype, self.read = shape, np.dtype("float32"), 0

    def __getitem__(self, key):
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self.values)

    def values(self, key):
        shape = [size for n, k in zip(self.shape, key, strict=True) for size in np.arange(n)[k].shape]
        self.read += np.prod(shape)
        assert self.read < 1e6
        return np.random.default_rng(0).uniform(1e-12, 1.1e-12, shape).astype(self.dtype)


def test_ten_thousand_satellites_and_a_year_on_a_fine_grid_make_a_small_page(run):
    analysis, _, _, summary = run
    count, one = 10_000, np.flatnonzero(analysis.observations.satellite == SCRIPT)
    rows, names = np.tile(one, count), np.array([f"sat {number}" for number in range(count)], dtype=object)
    arcs = replace(analysis.observations[rows], satellite=names.repeat(len(one)))
    arcs.status[:: len(one) + 1] = "gap"
    each = {
        name: value[..., np.zeros(count, int)] for name, value in vars(analysis.ballistics).items() if name != "utc"
    }
    means = {name: getattr(analysis, name)[rows] for name in ("background_kg_m3", "density_kg_m3", "sigma_kg_m3")}
    ballistics = replace(analysis.ballistics, **each | {"satellite": names})
    fleet = replace(analysis, observations=arcs, ballistics=ballistics, **means)
    axes = {
        "time": NOW + np.arange(-8760, 73) * HOUR,
        "altitude": np.arange(100.0, 801, 10),
        "latitude": np.arange(-90.0, 91),
        "longitude": np.arange(-180.0, 180),
    }
    stored = {
        name: CountingArray(tuple(map(len, axes.values()))) for name in ("density", "density_sigma", "background")
    }
    grid = xr.Dataset({name: (tuple(axes), indexing.LazilyIndexedArray(array)) for name, array in stored.items()}, axes)
    many = {"withheld": dict.fromkeys(names, summary["withheld"][MATHS]), "warnings": list(names)}
    html = report_html(fleet, grid, np.full(len(rows), np.nan), summary | many)
    assert min(array.read for array in stored.values()) > 0
    assert len(html) < 2e6  # though the field is noise, which does not deflate
    assert "9,900 more satellites" in html
    assert re.search("1 Jan, 12:00 Tomorrow .* 2 Jan, 12:00", card(html, "dense"))


def test_a_large_fleets_summary_counts_the_satellites_that_were_left_out_by_cause():
    arcs = [{"ok": 1, "gap": 9}] * 20 + [{"manoeuvre": 2, "short": 1, "outside_span": 7}] * 3 + [{"withheld": 4}]
    lines = printed({"satellites": {str(number): {"arcs": each} for number, each in enumerate(arcs)}}).splitlines()
    assert lines[0].startswith("Satellites: 20 used, 1 withheld. Left out")
    assert lines[1].startswith("  3 manoeuvre (thrust")


def test_a_chart_puts_values_where_its_ticks_say_and_leaves_holes_open():
    utc = NOW + np.arange(5) * 6 * HOUR
    drawn = chart("", utc, [Curve("", "analysed", np.array([1, 2, np.nan, 3, 2.0]))])
    values, times = ({label: 10 * place for place, label in ticks} for ticks in (drawn.value_ticks, drawn.time_ticks))
    assert list(times) == ["12:00", "18:00", "2 Jan", "06:00"]
    assert drawn.traces[0].path.count("M") == 2
    assert f"M{times['06:00']:.0f},{values['3']:.0f} 1000,{values['2']:.0f}" in drawn.traces[0].path


def test_a_long_series_is_averaged_to_a_bounded_path():
    utc = NOW + np.arange(6000) * HOUR
    drawn = chart("", utc, [Curve("", "analysed", np.tile([1.0, 3.0], 3000))])
    heights = np.array(re.findall(r",(\d+)", drawn.traces[0].path), dtype=int)
    assert len(heights) <= 301
    assert np.median(heights) == pytest.approx(10 * {label: at for at, label in drawn.value_ticks}["2"], abs=1)
