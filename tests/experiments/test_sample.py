"""`rhocast sample` with no run."""

import numpy as np
import pandas as pd
import pymsis
import pytest

from rhocast.observations.formats import write_orbit_csv


def test_the_background_alone_is_nearer_to_measured_density_than_the_bare_model_and_its_band_holds_most(
    rhocast, data, tmp_path
):
    """Swarm C in 2020, from which the background did not learn."""
    measured = pd.read_csv(data / "fleet-2020/swarm_c.csv.gz").iloc[::101]
    measured.rename(columns={"density_kg_m3": "measured"}).to_csv(tmp_path / "points.csv", index=False)
    result = rhocast(tmp_path, "sample", "points=points.csv")
    assert "background alone" in result.out, result.err
    samples = pd.read_csv(tmp_path / "samples.csv")
    days = samples.groupby(samples["time"].str[:10]).mean(numeric_only=True)
    ours, bare = ((days[column] - days["measured"]).abs() for column in ("density_kg_m3", "background_kg_m3"))
    assert ours.mean() < 0.6 * bare.mean()
    assert (ours < days["sigma_kg_m3"]).mean() > 0.5
    assert (samples["point_sigma_kg_m3"] >= samples["sigma_kg_m3"]).all()


def test_the_background_column_is_plain_nrlmsise_00_under_the_published_indices(rhocast, tmp_path):
    (tmp_path / "points.csv").write_text("time,lat_deg,lon_deg,alt_km\n2009-12-02T12:00:00Z,10,20,400\n")
    assert rhocast(tmp_path, "sample", "points=points.csv").status == 0
    (row,) = pd.read_csv(tmp_path / "samples.csv").itertuples()
    quiet = pymsis.calculate(np.datetime64("2009-12-02T12:00"), 20, 10, 400, 72, 76, [[0] * 7], version=0)[0, 0]
    assert row.background_kg_m3 == pytest.approx(quiet, rel=0.05, abs=0)
    assert row.density_kg_m3 < 0.9 * row.background_kg_m3
    assert row.time_kind == 0


def test_an_orbit_file_serves_as_points(rhocast, flight, tmp_path):
    write_orbit_csv(flight.ephemeris("equatorial", 600), tmp_path / "orbit.csv")
    assert rhocast(tmp_path, "sample", "points=orbit.csv").status == 0
    samples = pd.read_csv(tmp_path / "samples.csv")
    assert len(samples) == 145
    assert samples["alt_km"].between(325, 355).all()
    assert samples["lat_deg"].abs().max() < 0.2


@pytest.mark.parametrize(
    ("row", "words", "message"),
    [
        ("2024-01-01,10,20,3000", [], "points.csv: the background covers 0 to 2500 km"),
        ("1940-01-01,10,20,400", [], "points.csv: no space weather for 1940"),
        ("2024-01-01,10,20,400", ["run=run", "background=msis"], "a run has its own"),
    ],
)
def test_what_the_background_cannot_give_is_refused(rhocast, tmp_path, row, words, message):
    (tmp_path / "points.csv").write_text(f"time,lat_deg,lon_deg,alt_km\n{row}\n")
    result = rhocast(tmp_path, "sample", "points=points.csv", *words)
    assert result.status == 2
    assert message in result.err
    assert not (tmp_path / "samples.csv").exists()
