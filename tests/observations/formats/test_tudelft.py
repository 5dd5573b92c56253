import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError, InputWarning
from rhocast.observations.formats import read_densities, read_orbits


def test_gps_time_becomes_utc_and_flags_and_fills_nan(write, tudelft_text):
    (read,) = read_densities(write(tudelft_text, "GC_DNS_ACC.txt").parent)
    assert read.source == "GC_DNS_ACC.txt"
    assert read.points.utc[0] == np.datetime64("2019-02-28T23:59:42")
    assert (read.points.alt_km[0], read.points.lon_deg[0], read.points.lat_deg[0]) == (500.1, -120.5, 10.25)
    assert_array_equal(read.density_kg_m3, [2e-13, np.nan, np.nan, -1e-14])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Density derived", "Crosswind derived", "describes a density"),
        ("  0.3E-12  1.0  0.0", "", "line 14: the row has 9 columns, not 12"),
        ("0.20000000E-12", "0.2000", "line 13: the density '0.2000' is cut short"),
        ("20.000 GPS", "20.000 TDB", "line 15: the time system 'TDB'"),
    ],
)
def test_a_faulty_file_is_refused(write, tudelft_text, old, new, message):
    with pytest.raises(InputError, match=message):
        read_densities(write(tudelft_text.replace(old, new)))


def test_swarm_points_lie_on_the_swarm_orbit(data):
    (read,) = read_densities(str(data / "swarm-2024-10" / "measured" / "SA*"))
    (orbit,) = read_orbits(data / "swarm-2024-10" / "orbits" / "swarm_a.csv")
    assert read.density_kg_m3[0] == 0.16235507e-11
    assert_array_equal(read.points.utc + np.timedelta64(37, "s"), orbit.tai)
    assert_allclose(read.points.to_itrf(), orbit.position_m, rtol=0, atol=0.01)


SOUND = "0 = Data ok, 1 = Data possibly affected by"
FLAGS = {
    "Flag for density: 0 = nominal data, 1 = anomalous data (-)": True,
    "CH_TOLEOS_V1/DensityDataFlagsFinal - Flag: 0 = nominal data, 1 = anomalous data (-)": True,
    f"Flag 1: {SOUND} outliers, missing data, or filter initialization": True,
    f"Flag 2: {SOUND} eclipse transition": True,
    "CH_TOLEOS_V1/DensityOrbitMeanDataFlagsFinal - Flag: 0 = nominal data, 1 = anomalous data (-)": False,
    "Flag 3: 0 = Ascending (dusk) pass, 1 = Descending (dawn) pass": False,
    "Flag 4: 0 = Ion thruster assumed active, 1 = ion thruster assumed inactive": False,
    "Flag for crosswind: 0 = nominal data, 1 = anomalous data (-)": False,
}


@pytest.mark.parametrize("flag", FLAGS)
def test_every_flag_of_a_fault_in_the_density_is_heeded_and_no_other(write, tudelft_text, flag):
    text = re.sub(r"Flag for running.*", flag, tudelft_text)  # the last column, which is 1 in the first row alone
    (read,) = read_densities(write(text))
    assert list(np.isnan(read.density_kg_m3)) == [FLAGS[flag], True, True, False]


def test_the_same_rows_are_missing_under_the_headers_of_three_missions(data):
    champ, grace, goce = read_densities(data / "cases/density-flags")
    assert np.isnan(grace.density_kg_m3).sum() == 60
    assert_array_equal([champ.density_kg_m3, goce.density_kg_m3], [grace.density_kg_m3] * 2)


def test_a_table_may_flag_its_densities_too(write):
    rows = [f"2024-10-13T00:0{minute},9,9,400,1e-12,{flag}" for minute, flag in enumerate(["0", "1", "", "0.0"])]
    with pytest.warns(InputWarning, match="line 3: 1 of 4 densities have a flag"):
        (read,) = read_densities(write("\n".join(["time,lat,lon,alt,density,validity_flag", *rows])))
    assert_array_equal(read.density_kg_m3, [1e-12, np.nan, 1e-12, 1e-12])
