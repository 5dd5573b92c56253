"""Whatever has happened to a file, its reader gives a result or an InputError that names it."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhocast.models.errors import InputError, InputWarning
from rhocast.observations import formats

TOKENS = [*"\n\r\t ,;\"'#*-.:<>&=09PVé\0", "", "nan", "inf", "1e308", "-1", "9" * 30, "9999", "60", "EOF", "²", "٣"]
TLE = """1 00063U 60016A   02213.50000000  .00005015  00000-0 -11606-4 0  999
2 00063  48.5139 178.7399 0030375 218.1065  41.7714 15.1622828925520
"""
edits = st.lists(
    st.tuples(st.integers(0, 10**4), st.sampled_from([0, 1, 1, 4, 14, 60, 10**4]), st.sampled_from(TOKENS)),
    min_size=1,
    max_size=3,
)


@pytest.fixture(scope="module")
def samples(orbit, tudelft_text, icgem_text, tables):
    orbit = orbit[:3]
    celestrak = "2020 03 0{} 2545  1" + " 10" * 8 + "  80" + "   4" * 9 + " 0.1 0   0  70.0 0" + "  71.0" * 5 + "\n"
    gfz = "2020 03 0{} 32202 32202.5 2545 1" + " 1.0" * 8 + " 4" * 9 + " 0 70.0 69.0 2\n"
    table = "DATE,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,F10.7_OBS,F10.7_DATA_TYPE,F10.7_OBS_CENTER81\n"
    return {
        "observations": tables["observations"],
        "states": tables["states"],
        "omm": tables["omm"],
        "tle": (formats.read_tles, TLE),
        "sp3": (formats.read_orbits, orbit.sp3(satellites=["L01", "L02"])),
        "oem": (formats.read_orbits, orbit.oem(REF_FRAME="TOD", REF_FRAME_EPOCH="2024-287") + orbit.later(90).oem("")),
        "xml": (formats.read_orbits, orbit.xml()),
        "csv": (formats.read_orbits, orbit.csv()),
        "tudelft": (formats.read_densities, tudelft_text),
        "icgem": (lambda path: formats.read_gravity_field(path, np.datetime64("2020-01-01")), icgem_text),
        "satellites": (formats.read_satellites, "satellite;mass_kg;area_m2;drag_coefficient\na;1.200,5;1,1;2\n"),
        "ballistic": (formats.read_satellites, "# number, Cd A/m\n63 0.0149\nA0001 0,5\n"),
        "scenario": (formats.read_scenario, "time,f107_sfu,kp\n2024-10-10,150,5-\n2024-10-11T03:00,,4.33\n"),
        "densities": (formats.read_densities, "time,lat_deg,lon_deg,alt_km,density_kg_m3\n2024-10-10,15,2,400,1e-12\n"),
        "points": (formats.read_points, "time,lat_deg,lon_deg,alt_km,id\n13/10/2024 1:00:00 PM +02:00,1.5,2,400,a\n"),
        "celestrak": (formats.read_space_weather, f"BEGIN OBSERVED\n{''.join(map(celestrak.format, '123'))}END\n"),
        "gfz": (formats.read_space_weather, "".join(map(gfz.format, "123"))),
        "indices": (
            formats.read_space_weather,
            table + "2020-03-01,1,2,3,4,5,6,7,8,70,OBS,71\n2020-04-01,,,,,,,,,72,PRM,73\n",
        ),
    }


@pytest.mark.filterwarnings("ignore::rhocast.models.errors.InputWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    "kind",
    [
        *("sp3", "oem", "xml", "csv", "tudelft", "icgem", "satellites", "points", "celestrak", "gfz", "indices"),
        *("ballistic", "scenario", "densities", "observations", "states", "omm", "tle"),
    ],
)
def test_damage_gives_only_input_errors(write, samples, kind):
    read, text = samples[kind]
    path = write(text)
    read(path)

    @settings(max_examples=80)
    @given(edits, st.sampled_from([False, False, False, True]))
    def check(edits, packed):
        content = gzip.compress(text.encode(), mtime=0) if packed else text.encode()
        for at, removed, token in edits:
            at %= len(content) + 1
            content = content[:at] + token.encode() + content[at + removed :]
        path.write_bytes(content)
        try:
            read(path)
        except InputError as error:
            assert str(error).startswith(str(path))
            assert "\n" not in str(error)

    check()


def test_what_the_fuzzer_found(write):
    with pytest.warns(InputWarning, match="checksum"):
        formats.read_tles(write(TLE.replace("60016A", "6001²A").replace("\n", "0\n")))
    with pytest.raises(InputError, match="is not a number"):
        formats.read_scenario(write("time,ap\n2024-10-10," + "\u0301\u0316" * 20_000))
