import re
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.assim import Forecast, assimilate, density_function, load_field, save_field
from rhocast.models import InputError
from rhocast.models.conjunction import UncertainOrbit, propagate_nominal
from rhocast.models.earth import GeodeticPoints, egm2008
from rhocast.models.orbit import ForceModel, Spacecraft

EXAMPLES = re.findall(
    r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/orbit-uncertainty.md").read_text("utf-8"), re.DOTALL
)
NOON, HOUR = np.datetime64("2016-12-31T18:00", "ns"), np.timedelta64(1, "h")
ABOVE_GREENWICH = [6_778_137.0, 0, 0]


@pytest.fixture(scope="module")
def run(arcs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("home") / "run"
    folder.mkdir()
    save_field(assimilate(arcs, forecast=Forecast(0)).field, folder)
    return folder


def test_the_function_is_the_field_at_earth_fixed_positions(run):
    positions = [ABOVE_GREENWICH, [0, 6_878_137.0, 0], [0, 0, -6_356_752.314 - 300e3], [0, 0, 1e7]]
    points = GeodeticPoints(np.full(3, NOON), *np.array([[0.0, 0, -90], [0, 90, 0], [400, 500, 300]]))
    found = density_function(run)(NOON + np.arange(2)[:, None] * HOUR, positions)
    assert_allclose(found[0], [*load_field(run).sample(points).density_kg_m3, 0], rtol=1e-4)
    assert found.shape == (2, 4) and found[1, 0] != found[0, 0]


def test_every_spelling_of_one_instant_gives_one_number(run):
    density = density_function(run)
    paris = datetime(2016, 12, 31, 19, tzinfo=timezone(timedelta(hours=1)))
    spellings = "2016-12-31T18:00:00Z", "2016-12-31 13:00-05:00", datetime(2016, 12, 31, 18), paris
    assert {float(density(utc, ABOVE_GREENWICH)) for utc in spellings} == {density(NOON, ABOVE_GREENWICH)}


@pytest.mark.parametrize(
    ("utc", "position", "message"),
    [
        (NOON, [6778.137, 0, 0], "not in km"),
        (NOON, [7e6, 0], "not finite triples"),
        ("03/04/2016", ABOVE_GREENWICH, "is not a time"),
        (57753.75, ABOVE_GREENWICH, "is not a time"),
        ("2018-01-01", ABOVE_GREENWICH, "outside the run"),
        ([NOON] * 3, [ABOVE_GREENWICH] * 2, "do not fit"),
    ],
)
def test_a_mistake_is_named(run, utc, position, message):
    with pytest.raises(InputError, match=message):
        density_function(run)(utc, position)


def test_in_the_manuals_example_orekit_feels_the_drag_that_rhocast_does(run, monkeypatch):
    pytest.importorskip("orekit_jpype")
    monkeypatch.chdir(run.parent)
    exec(EXAMPLES[0], made := {})
    start, field = made["orbit"].getPVCoordinates(), made["field"]
    state = np.r_[start.getPosition().toArray(), start.getVelocity().toArray()]
    orbit = UncertainOrbit(state, np.zeros((6, 6)), Spacecraft(100, 1, 2.2))
    sphere = ForceModel(egm2008().truncated(0), False, False, False, False)
    ours = propagate_nominal([orbit], field.start_utc, field.start_utc + HOUR, sphere, field)[0, 0, :3]
    theirs, in_vacuum = (
        np.array(each.getPosition().toArray()) for each in (made["end"], made["orbit"].shiftedBy(3600.0))
    )
    assert np.linalg.norm(theirs - ours) < 0.01 * np.linalg.norm(theirs - in_vacuum)


def test_the_manuals_trials_start_with_their_covariance_and_spread(run, monkeypatch):
    monkeypatch.chdir(run.parent)
    exec(EXAMPLES[1], made := {})
    sigma_m = np.linalg.norm(made["states"][0, :, :, :3].std(axis=0), axis=1)
    assert sigma_m[0] == pytest.approx(5 * np.sqrt(3), rel=0.1)
    assert sigma_m[-1] > 10 * sigma_m[0]
