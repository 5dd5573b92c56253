"""Every file that a release wrote still opens and means the same, and no schema changes under its version."""

import json
import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.earth import GeodeticPoints
from rhocast.observations.formats import read_densities, read_gridded, read_observations, read_orbits, read_satellites

from .formats import ASSIMILATE, EVERY_FORMAT, FILES, STORED, model_densities, run, schema, schema_record, unpack

# Those with a file of every format.
RELEASES = sorted({path.stem for path in STORED.glob("*.zip")} - {"inputs", "b8577ca", "6b6eabb", "cb8fe69"})
ROUNDING = 1e-5  # NRLMSISE-00 works in single precision


def sampled_again(folder, field):
    """What `rhocast sample` gives today, and what the release got."""
    expected = pd.read_csv(folder / field / "expected.csv")
    expected[["time", "lat_deg", "lon_deg", "alt_km"]].to_csv(folder / "inside.csv", index=False)
    run([f"sample run={field} points=inside.csv out=samples.csv"], folder)
    return pd.read_csv(folder / "samples.csv"), expected


@pytest.mark.parametrize("field", ["run", "msis", "whole"])
@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_run_samples_to_the_same_densities_and_sigmas(stored, release, field):
    samples, expected = sampled_again(stored(release), field)
    assert_array_equal(samples["time_kind"], expected["time_kind"])
    for column in expected.filter(like="_kg_m3"):
        assert_allclose(samples[column], expected[column], rtol=ROUNDING, err_msg=column)


@pytest.mark.parametrize(
    ("release", "field", "version"), [("b8577ca", "msis", 1), ("6b6eabb", "msis", 2), ("6b6eabb", "run", 2)]
)
def test_an_early_analysis_samples_to_the_same_densities(stored, release, field, version):
    folder = stored(release)
    assert schema(folder / field / "analysis.nc")[0] == version
    samples, expected = sampled_again(folder, field)
    assert_allclose(samples["background_kg_m3"], expected["background_kg_m3"], rtol=ROUNDING)
    # Neither the nodes of the interpolation nor the rule that turns the stored spread into sigmas is part of a format.
    assert_allclose(samples["density_kg_m3"], expected["density_kg_m3"], rtol=1e-3)
    assert_allclose(samples["point_sigma_kg_m3"], expected["point_sigma_kg_m3"], rtol=0.05)


@pytest.mark.parametrize(("words", "as_before"), [("background=msis", 3), ("", 2)])
@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_run_goes_on_and_loses_no_arc(stored, release, words, as_before):
    """The first orbit files are gone, so their arcs can only come from the store.

    On the background that it had, the field stays as it was along all three satellites. On another, it does along
    the two that are assimilated.
    """
    folder = stored(release)
    before = pd.read_csv(folder / "run/observations.csv", parse_dates=["start", "end"])
    shutil.rmtree(folder / "orbits")
    (folder / "later").rename(folder / "orbits")
    run([f"{ASSIMILATE} withhold=[sim_002] {words} out=run"], folder)

    after = pd.read_csv(folder / "run/observations.csv", parse_dates=["start", "end"])
    for number, (satellite, old) in enumerate(before.groupby("satellite")):
        new = after[after["satellite"] == satellite]
        assert len(new) >= len(old) + 4, "eight more hours are five more revolutions"
        kept = new[: len(old)]
        assert list(kept["status"]) == list(old["status"])
        assert np.abs(kept["end"].to_numpy() - old["end"].to_numpy()).max() <= np.timedelta64(120, "s")
        assert np.all(np.abs(kept["density_kg_m3"].to_numpy() - old["density_kg_m3"]) < old["sigma_kg_m3"])
        if number < as_before:
            moved_kg_m3 = np.abs(kept["analysis_kg_m3"].to_numpy() - old["analysis_kg_m3"])
            assert np.all(moved_kg_m3 < 2 * old["analysis_sigma_kg_m3"])
    assert json.loads((folder / "run/summary.json").read_text("utf-8"))["end"] == "2023-04-24T12:00:00Z"


@pytest.mark.parametrize(
    ("release", "file"),
    [
        ("b8577ca", "msis/observations.csv"),
        *((each, f"{part}/observations.csv") for each in RELEASES for part in ("run", "arcs")),
    ],
)
def test_stored_observations_are_read_as_written(stored, release, file):
    path = stored(release) / file
    arcs, table = read_observations(path), pd.read_csv(path)
    assert list(arcs.satellite) == list(table["satellite"])
    assert list(arcs.status) == list(table["status"])
    assert_array_equal(arcs.end_utc, pd.to_datetime(table["end"], format="ISO8601").dt.tz_localize(None))
    assert_allclose(arcs.density_kg_m3, table["density_kg_m3"], rtol=1e-12)
    assert_allclose(arcs.sigma_kg_m3, table["sigma_kg_m3"], rtol=1e-12)


def test_observations_of_version_1_are_assimilated_without_their_orbits(stored):
    folder = stored("b8577ca")
    assert schema(folder / "msis/observations.csv")[0] == 1
    run([f"{ASSIMILATE} orbits=null observations=msis/observations.csv out=again"], folder)
    arcs = pd.read_csv(folder / "again/observations.csv")
    assert len(arcs) == len(pd.read_csv(folder / "msis/observations.csv"))
    assert (arcs["analysis_kg_m3"] / arcs["density_kg_m3"]).median() == pytest.approx(1, abs=0.05)


@pytest.mark.filterwarnings("ignore:the network of perturbed .* is used outside its training inputs")
@pytest.mark.parametrize("model", ["model", "network"])
@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_model_gives_the_same_densities(stored, release, model):
    folder = stored(release)
    expected = pd.read_csv(folder / model / "expected.csv")
    densities = model_densities(folder / model / f"{model}.nc", folder / "points.csv")
    for column in expected:
        assert_allclose(densities[column], expected[column], rtol=ROUNDING)


@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_grid_is_read_as_written(stored, release):
    path = stored(release) / "run/density.nc"
    with netCDF4.Dataset(path) as grid:
        place = [np.array([float(grid[axis][1])]) for axis in ("latitude", "longitude", "altitude")]
        expected = float(grid["density"][2, 1, 1, 1])
    source = read_gridded(path)
    assert_allclose(source.density_kg_m3(GeodeticPoints(source.times_utc[2:3], *place)), expected, rtol=ROUNDING)


@pytest.mark.parametrize("release", RELEASES)
def test_stored_series_orbits_and_satellites_are_read_as_written(stored, release):
    folder = stored(release)
    (series,) = read_densities(folder / "arcs/along_track.csv")
    assert_allclose(series.density_kg_m3, pd.read_csv(folder / "arcs/along_track.csv")["density_kg_m3"], rtol=1e-12)
    (orbit,) = read_orbits(folder / "simulated/orbits")
    table = pd.read_csv(folder / "simulated/orbits/sim_000.csv")
    assert_allclose(orbit.position_m, table[["x_m", "y_m", "z_m"]], rtol=1e-12)
    assert read_satellites(folder / "simulated/satellites.csv")["sim_000"].mass_kg == 260


@pytest.mark.parametrize("release", RELEASES)
def test_the_records_of_schemas_are_those_of_the_released_files(stored, release):
    """So that a schema cannot be changed by recording it again."""
    folder = stored(release)
    for file in FILES:
        if (folder / file).exists():
            version, parts = schema(folder / file)
            assert parts == schema_record(file, version).read_text("utf-8").splitlines(), file


@pytest.fixture(scope="module")
def written_today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("today")
    unpack("inputs", folder)
    run(EVERY_FORMAT, folder)
    return folder


@pytest.mark.parametrize("file", FILES)
def test_a_schema_changes_only_with_its_version(written_today, file):
    version, parts = schema(written_today / file)
    record = schema_record(file, version)
    assert record.exists(), f"version {version} is new: run `python -m tests.promises.record schemas`"
    assert parts == record.read_text("utf-8").splitlines(), "raise the format's version, and keep the old one readable"
