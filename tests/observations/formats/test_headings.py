"""People's own headers give what rhocast's give, and no column that matters is dropped in silence."""

from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError, InputWarning
from rhocast.models.orbit.spacecraft import Spacecraft
from rhocast.observations.formats import read_densities, read_orbits, read_points, read_satellites, read_scenario

MIDNIGHT = np.datetime64("2024-10-07", "ns")
TAI_MINUS_UTC = np.timedelta64(37, "s")


@pytest.mark.parametrize(
    "text",
    [
        "Time (UTCG),x (km),y (km),z (km)\n7 Oct 2024 00:00:00.000,6800,1,2",
        "epoch,x_km,y_km,z_km\n2024-10-07T00:00:00,6800,1,2",
        "Date,X,Y,Z\n2024-10-07,6800,1,2",
        "timestamp,x,y,z\n2024-10-07,6800000,1000,2000",
        "Date,Time,pos_x [m],pos_y [m],pos_z [m]\n2024-10-07,00:00:00,6800000,1000,2000",
        "date,UTC,x_ecef_km,y_ecef_km,z_ecef_km\n2024-10-07,00:00,6800,1,2",
        "Time (GPS),x,y,z\n,km,km,km\n2024-10-07 00:00:18,6800,1,2",
        "time_tai,time_utc,x_km,y_km,z_km\n2024-10-07 00:00:37,2024-10-07,6800,1,2",
        "Satellite-Probe: Fixed Position\n\n     Time (UTCG)     x (km)  y (km)  z (km)\n"
        "-----------  ------  ------  ------\n 7 Oct 2024 00:00:00.000    6800.0     1.0     2.0",
    ],
)
def test_an_orbit_is_read_under_any_usual_header_and_named_by_its_file(write, text):
    (orbit,) = read_orbits(write(text, "probe_2024-10-07.csv"))
    assert (orbit.satellite, *orbit.tai) == ("probe", MIDNIGHT + TAI_MINUS_UTC)
    assert_array_equal(orbit.position_m, [[6_800_000, 1000, 2000]])


@pytest.mark.parametrize(
    ("header", "per_m"),
    [
        ("UTC,Spacecraft,x,y,z,vx,vy,vz", 1),
        ("UTC,name,x,y,z,x_dot,y_dot,z_dot", 1e-3),
        ("time,sat,x (km),y (km),z (km),vx (km/sec),vy (km/sec),vz (km/sec)", 1e-3),
    ],
)
def test_velocities_without_a_unit_take_that_of_the_positions(write, orbit, header, per_m):
    rows = [",".join(map(str, [time, "a", *per_m * r, *per_m * v])) for time, r, v in orbit.rows()]
    (read,) = read_orbits(write("\n".join([header, *rows])))
    assert read.satellite == "a"
    assert_allclose([read.position_m, read.velocity_m_s], [orbit.position_m, orbit.velocity_m_s], rtol=1e-14)


def test_daily_files_of_a_lone_satellite_join(write, orbit):
    texts = [part.csv().replace("satellite", "note") for part in (orbit[:10], orbit[10:])]
    first = write(texts[0], "probe_20241013T000000Z.csv")
    write(texts[1], "probe_20241013T000500Z.csv", first)
    assert [(read.satellite, len(read.tai)) for read in read_orbits(first.parent)] == [("probe", 20)]


@pytest.mark.parametrize(
    "text",
    [
        "time,lat,lon,alt_km\n2024-10-07,45,10,400",
        "Time (UTCG),Lat (deg),Lon (deg),Alt (km)\n7 Oct 2024 00:00:00.000,45,10,400",
        "datetime,latitude,longitude,altitude\n2024-10-07,45,10,400",
        "Date,Geodetic latitude (degrees),Long,Height (m)\n2024-10-07,45,10,400000",
        "time,lat,lon,alt\nUTC,deg,deg,m\n2024-10-07,45,10,400000",
        # On WGS 84 the radius of the prime vertical at 45° is 6388838.290 m.
        "time,x_m,y_m,z_m\n2024-10-07,4727504.214,833586.533,4770191.121",
        "epoch,x,y,z\n2024-10-07,4727.504214,833.586533,4770.191121",
    ],
)
def test_points_are_read_under_any_usual_header(write, text):
    points, table = read_points(write(text))
    assert list(points.utc) == list(table["time"]) == [MIDNIGHT]
    assert_allclose([points.lat_deg, points.lon_deg, points.alt_km], [[45], [10], [400]], atol=1e-4)
    assert_array_equal(table["alt_km"], points.alt_km)


@pytest.mark.parametrize(
    "text",
    [
        "satellite,mass_kg,area_m2,Cd,Cr,sigma\na,12,0.06,2.2,1.8,0.05",
        "Name,NORAD ID,Mass,Drag area,C_D,C_R,BC sigma\na,43013,12,0.06,2.2,1.8,0.05",
        "spacecraft,mass (g),area (cm²),drag coeff,SRP coeff,ballistic_sigma\na,12000,600,2.2,1.8,0.05",
    ],
)
def test_satellites_are_read_under_any_usual_header(write, text):
    assert astuple(read_satellites(write(text))["a"])[:5] == pytest.approx((12, 0.06, 2.2, 1.8, 0.05))


@pytest.mark.parametrize(
    ("header", "index"),
    [
        ("time,f107_sfu,Kp index", 8),
        ("Date,F10.7_OBS,AP_AVG", 207),
        ("Date,2024-10-01\nepoch,flux,ap_nT", 207),
        ("time_tag,Solar flux (sfu),Planetary K index", 8),
    ],
)
def test_a_storm_is_read_under_any_usual_header(write, header, index):
    scenario = read_scenario(write(f"{header}\n2024-10-07,220,{index}"))
    assert (*scenario.utc, *scenario.f107_sfu, *scenario.ap) == (MIDNIGHT, 220, 207)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_scenario, "time,f107,storm\n2024-10-07,220,8-", "'storm' is not used. If it is ap or kp,"),
        (read_scenario, "time,F10.7_ADJ,ap\n2024-10-07,220,8", "'F10.7_ADJ' is not used. If it is f107_sfu,"),
        (read_satellites, "sat,mass,area,Cd,error\na,1,1,2,5%", "'error' .* reflectivity or ballistic_sigma,"),
        (read_densities, "time,lat,lon,alt,rho,1 sigma\n2024-10-07,9,9,400,1e-12,1e-13", "If it is sigma_kg_m3,"),
        (read_orbits, "time,id,x,y,z\n2024-10-07,a,6800,0,0", "'id' is not used. If it is satellite,"),
    ],
)
def test_an_unused_column_is_named_when_one_that_it_could_be_is_absent(write, read, text, message):
    with pytest.warns(InputWarning, match=f"line 1: the column.*{message}"):
        read(write(text))


def test_columns_that_stand_in_for_nothing_get_no_warning(write):
    assert read_scenario(write("time,f107,ap,dst\n2024-10-07,220,8,-50")).ap == [8]
    assert read_satellites(write("satellite,mass,area,Cd,owner\na,1,1,2,us")) == {"a": Spacecraft(1, 1, 2)}


def test_the_proper_name_stands_before_another_word_for_it(write):
    text = "name,satellite,mass_kg,area_m2,Cd,drag_coefficient\nAlpha,a,1,1,3,2"
    assert read_satellites(write(text)) == {"a": Spacecraft(1, 1, 2)}


@pytest.mark.parametrize("columns", ["lat,lon,alt_ft", "x_eci,y_eci,z_eci"])
def test_a_unit_or_a_frame_that_is_not_known_is_not_guessed(write, columns):
    with pytest.raises(InputError, match="line 1: there is no column"):
        read_points(write(f"time,{columns}\n2024-10-07,10,10,6800"))


def test_every_header_that_was_once_refused_is_read(data):
    readers = {"orbit": read_orbits, "points": read_points, "satellites": read_satellites, "scenario": read_scenario}
    read = {path.stem: readers[path.stem.partition("-")[0]](path) for path in (data / "cases/headers").iterdir()}
    assert [read[f"orbit-{number}"][0].satellite for number in "124"] == ["orbit-1", "a", "orbit-4"]
    assert_allclose([read[f"points-{number}"][0].alt_km[0] for number in "1235"], [400, 400, 400, 6800 - 6378.137])
    assert [read[f"scenario-{number}"].ap[0] for number in "123"] == [207, 207, 15]
    assert read["satellites-1"] == {"a": Spacecraft(12, 0.06, 2.2)}
