import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rhocast.models.errors import InputError
from rhocast.observations.formats import read_densities

HEADER = "time,lat_deg,lon_deg,alt_km,density_kg_m3"


def test_a_table_splits_by_satellite_and_sorts_by_time(write):
    rows = "2024-10-01T02:00,10,20,400,2e-12,1e-13,a\n2024-10-01T01:00,30,40,500,1e-12,,b\n"
    a, b = read_densities(write(f"{HEADER},sigma_kg_m3,satellite\n{rows}2024-10-01T00:00,50,60,410,9.99e32,,a\n"))
    assert (a.satellite, b.satellite, *a.points.alt_km, *b.points.lat_deg) == ("a", "b", 410, 400, 30)
    assert_array_equal([a.density_kg_m3, a.sigma_kg_m3], [[np.nan, 2e-12], [np.nan, 1e-13]])


@pytest.mark.parametrize("name", ["probe.csv", "probe_2024-10-01.csv", "20241001_probe.txt", "probe-2024_275.csv"])
def test_a_table_without_names_goes_by_its_file_less_the_date(write, name):
    (series,) = read_densities(write(f"{HEADER}\n2024-10-01,10,20,400,2e-12\n", name))
    assert (series.satellite, series.sigma_kg_m3) == ("probe", None)


@pytest.mark.parametrize(
    ("name", "satellite"),
    [
        ("SC_DNS_POD_2024_10_v02.txt", "swarm_c"),
        ("CH_DNS_ACC_2008-03_v02.txt", "champ"),
        ("GB_DNS_ACC_2007_02_v02.txt", "grace_b"),
        ("GC_DNS_ACC_2024_05_v02c.txt", "grace_fo_1"),
        ("mine_2019_03.txt", "mine"),
    ],
)
def test_tu_delfts_names_give_the_satellite(write, tudelft_text, name, satellite):
    (series,) = read_densities(write(tudelft_text, name))
    assert (series.satellite, series.density_kg_m3[0]) == (satellite, 2e-13)


def test_densities_in_another_unit_are_refused(write):
    with pytest.raises(InputError, match=r"line 2: density_kg_m3 is 2.1, too dense"):
        read_densities(write(f"{HEADER}\n2024-10-01,10,20,400,2.1\n2024-10-02,10,20,400,2.4\n"))
