"""The studies of damaged orbits and of parts of a revolution, on a few days of real data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rhocast.observations.formats import read_orbits
from rhocast.observations.formats.orbit_csv import write_orbit_csv
from rhocast.observations.retrieval import retrieve
from rhocast.observations.retrieval.prepare.sampling import select
from rhocast.observations.synthetic.damage import with_bad_points, with_daily_errors


def test_damaged_arcs_are_set_aside_or_right_and_sound_ones_are_kept(study, data, tmp_path):
    summary = study("damaged_orbits", f"data={data}", "workers=1", "study.orbits=[swarm_b]", "study.days=2")
    assert len(summary["damages"]) == 13
    assert summary["worst_beyond_5_sigma"] <= 0.03
    rows = pd.read_csv(tmp_path / "study/orbits.csv")
    assert rows["sound_kept"].min() >= 0.95
    assert rows["kept"].min() > 0.7
    assert rows["sigma"].max() < 0.1


def test_quarters_of_a_revolution_have_an_honest_sigma_and_can_be_assimilated(study, data):
    summary = study("suborbital", f"data={data}", "study.days=3")
    assert summary["quarter_scatter"] < 0.15
    assert all(0.5 < row["inside_1_sigma"] < 0.9 for row in summary["retrieved"] if row["arcs"] == "quarter")
    assert all(row["rms"] < 0.1 for row in summary["withheld"] if row["scored_on"] == "whole")


def test_damaged_files_give_the_densities_of_the_sound_ones(rhocast, data, tmp_path):
    """One file a day, whose velocities do not match its positions."""
    (orbit,), rng = read_orbits(data / "gracefo-2024-02"), np.random.default_rng(0)
    damaged = with_bad_points(with_daily_errors(orbit, rng, 50, "linear", "fixed"), rng)
    damaged, day = replace(damaged, velocity_m_s=orbit.velocity_m_s), orbit.tai.astype("datetime64[D]")
    for each in np.unique(day):
        write_orbit_csv(select(damaged, day == each), tmp_path / f"day-{each}.csv")
    result = rhocast(tmp_path, "retrieve", "orbits=day-*.csv", "out=arcs")
    assert result.status == 0, result.err
    arcs, sound = pd.read_csv(tmp_path / "arcs/observations.csv", comment="#"), retrieve([orbit])
    ok = (arcs["status"] == "ok").to_numpy()
    assert ok.sum() >= len(sound) - 2
    assert arcs["density_kg_m3"][ok].to_numpy() == pytest.approx(sound.density_kg_m3[ok], rel=0.04, abs=0)
