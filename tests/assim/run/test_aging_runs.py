"""A run whose burns, Earth orientation or files change, and one that has predictions."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import astropy_iers_data
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.assim import Run
from rhocast.assim.updates.predictions import discounted, outranked
from rhocast.models import InputWarning
from rhocast.models.earth.frames import gcrf_to_itrf, rotate_back
from rhocast.models.earth.orientation import ARCSECOND_RAD, bundled_orientation, orientation, using_orientation
from rhocast.models.parallel import in_order
from rhocast.observations import Observations, Status
from rhocast.observations.formats import write_orbit_csv
from rhocast.observations.retrieval.prepare.sampling import select

HOUR = np.timedelta64(3600, "s")
SMALL = "grid.step_minutes=360", "grid.step_km=350", "forecast_hours=3", "background=msis"


def shifted(arcseconds):
    table = bundled_orientation()
    return replace(table, values=table.values + np.array([arcseconds, 0, 0, 0, 0])[:, None] * ARCSECOND_RAD)


def test_history_that_leaves_a_run_is_warned_of_unless_another_file_holds_it(flight, tmp_path):
    orbit, satellites = flight.ephemeris("polar", 120), {"polar": flight.spacecraft}
    for name, rows in ("early", slice(360)), ("late", slice(360, None)), ("copy", slice(360, None)):
        write_orbit_csv(select(orbit, rows), tmp_path / f"{name}.csv")
    with Run(tmp_path / "run") as run:
        run.retrieve(tmp_path / "early.csv", satellites)
        with pytest.warns(InputWarning, match="early.csv: .* history from 2016-12-31T12:00:00Z .* name the folder"):
            run.retrieve(tmp_path / "late.csv", satellites)
        with warnings.catch_warnings(action="error"):
            run.retrieve(tmp_path / "copy.csv", satellites)


def test_inertial_files_are_read_again_under_a_revised_pole(flight, tmp_path):
    orbit = flight.ephemeris("polar", 120)
    write_orbit_csv(
        replace(orbit, position_m=rotate_back(gcrf_to_itrf(orbit.tai), orbit.position_m)), tmp_path / "a.csv"
    )

    def cycle(table):
        with using_orientation(table), Run(tmp_path / "run") as run:
            changes = run.retrieve(tmp_path / "a.csv", {"polar": flight.spacecraft}, frame="GCRF")
            return len(changes["revised"]), np.abs(run.files.ephemeris("polar").position_m - orbit.position_m).max()

    assert cycle(shifted(0.1))[1] > 1
    assert cycle(None) == (1, pytest.approx(0, abs=1e-3))
    assert cycle(shifted(0.0001))[0] == 0


def test_workers_follow_the_callers_pole():
    tai = bundled_orientation().tai[-400:-399]
    with using_orientation(shifted(0.1)), ThreadPoolExecutor(1) as worker:
        (found,) = in_order(orientation, [(tai,)], worker)
    assert_allclose(found.pole_x_rad - orientation(tai).pole_x_rad, 0.1 * ARCSECOND_RAD)


@pytest.mark.slow
def test_assimilate_goes_on_when_burns_or_the_pole_change_and_says_what_it_assumed(rhocast, flight, tmp_path):
    write_orbit_csv(replace(select(flight.ephemeris("polar", 60), slice(700)), satellite="aqua"), tmp_path / "a.csv")
    lines = [line for line in Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines() if line[:2] in ("16", "17")]
    (tmp_path / "pole.txt").write_text("\n".join(lines))
    (tmp_path / "burns.csv").write_text("satellite,start\nAQUA,2016-12-30T00:00\n")
    words = "assimilate", "orbits=a.csv", "manoeuvres=burns.csv", "earth_orientation=pole.txt", *SMALL

    def cycle():
        result = rhocast(tmp_path, *words)
        assert result.status == 0, result.err
        return result, pd.read_csv(tmp_path / "run/observations.csv")

    result, arcs = cycle()
    assert "Assumed for aqua the catalogue's aqua: Cd·A/m 0.0354" in result.out
    assert "manoeuvre" not in set(arcs.status)
    (tmp_path / "burns.csv").write_text("satellite,start\nAQUA,2016-12-31T18:00\n")
    (tmp_path / "pole.txt").write_text(
        "\n".join(line[:16] + "P" + line[17:27] + " 0.020000" + line[36:] for line in lines)
    )
    result, arcs = cycle()
    assert "Earth orientation is measured only until" in result.err
    assert_array_equal(arcs.status == "manoeuvre", (arcs.start < "2016-12-31T18:02") & (arcs.end > "2016-12-31T17:58"))


def arcs_ending(hours, flags):
    end_utc = np.datetime64("2024-01-01", "ns") + np.array(hours) * HOUR
    arcs = Observations.blank("a", end_utc - HOUR, end_utc, Status.OK, flags)
    arcs.sigma_kg_m3[:] = 1
    return arcs


def test_predictions_give_way_for_a_day_after_a_measurement_and_many_count_as_one():
    arcs = Observations.concatenate([arcs_ending([8], "glitch"), arcs_ending([2, 7, 29, 40, 41, 41, 42], "predicted")])
    assert outranked(arcs, np.ones(8, dtype=bool)).tolist() == [False, False, True, True, False, False, False, False]
    assert discounted(arcs).sigma_kg_m3.tolist() == [1, 1, 1, 1, 2, 2, 2, 2]


@pytest.mark.slow
def test_a_simulated_prediction_is_read_back_as_one(rhocast, tmp_path):
    made = rhocast(tmp_path, "simulate", "constellation.satellites=1", "end=2023-04-23T05:00", "product.kind=predicted")
    assert made.status == 0, made.err
    result = rhocast(tmp_path, "retrieve", "orbits=simulated/orbits", "satellites=simulated/satellites.csv")
    assert "predictions, not measurements" in result.err
    arcs = pd.read_csv(tmp_path / "arcs/observations.csv")
    assert arcs["flags"].str.contains("predicted").all()
    assert (arcs.sigma_kg_m3 >= 0.3 * arcs.density_kg_m3).all()
    assert (arcs.ballistic_sigma > 0.3).all()


def test_assimilate_refuses_an_ephemeris_from_an_element_set_with_the_cure(rhocast, data, tmp_path):
    result = rhocast(tmp_path, "assimilate", f"orbits={data}/cases/sgp4-ephemeris", *SMALL)
    assert result.status == 2
    assert "tles=" in result.err
