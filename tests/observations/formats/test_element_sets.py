import csv
import io
import json
import re
import warnings
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sgp4.api import Satrec

from rhocast.models.errors import InputError, InputWarning
from rhocast.observations.formats import read_tles


def summed(line):
    return line + str(sum(int(c) if c.isdigit() else c == "-" for c in line) % 10)


def tle(number="00063", day=213.5, bstar="-11606-4", kind=0, year=2, elements=(15.16228289, 30375, 48.5139, 178.7399)):
    motion, eccentricity, inclination, node = elements
    return (
        summed(f"1 {number}U 60016A   {year:02d}{day:012.8f}  .00005015  00000-0 {bstar} {kind}  999")
        + "\n"
        + summed(f"2 {number} {inclination:8.4f} {node:8.4f} {eccentricity:07d} 218.1065  41.7714 {motion:11.8f}25520")
        + "\n"
    )


def omm(day=1, **changes):
    return {
        "OBJECT_NAME": "TIROS 2",
        "EPOCH": f"2002-08-{day:02d}T12:00:00.000000",
        "MEAN_MOTION": 15.16228289,
        "ECCENTRICITY": 0.0030375,
        "INCLINATION": 48.5139,
        "RA_OF_ASC_NODE": 178.7399,
        "ARG_OF_PERICENTER": 218.1065,
        "MEAN_ANOMALY": 41.7714,
        "EPHEMERIS_TYPE": 0,
        "NORAD_CAT_ID": 63,
        "BSTAR": -1.1606e-5,
    } | changes


def kvn(messages):
    return "".join("CCSDS_OMM_VERS = 2.0\n" + "".join(f"{k} = {v}\n" for k, v in m.items()) for m in messages)


def xml(messages):
    def block(name, pairs):
        return f"<{name}>{''.join(f'<{key}>{value}</{key}>' for key, value in pairs)}</{name}>"

    parts = (
        f"<omm><body><segment>{block('metadata', items[:1])}<data>{block('meanElements', items[1:8])}"
        f"{block('tleParameters', items[8:])}</data></segment></body></omm>\n"
        for items in (list(message.items()) for message in messages)
    )
    return f'<?xml version="1.0"?>\n<ndm>\n{"".join(parts)}</ndm>\n'


def table(messages, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(messages[0]), **dialect)
    writer.writeheader()
    writer.writerows(messages)
    return text.getvalue()


def space_track(message):
    first, second = tle().splitlines()
    extra = {"CCSDS_OMM_VERS": "3.0", "REF_FRAME": "TEME", "DECAY_DATE": None, "TLE_LINE1": first, "TLE_LINE2": second}
    return {key: str(value) for key, value in message.items()} | extra


SETS = [tle(day=day) for day in (213.5, 214.5, 215.5)]
CLEAN = "".join(SETS)
MESSAGES = [omm(day) for day in (1, 2, 3)]
FORMS = {
    "clean": CLEAN,
    "names": "".join(f"TIROS 2\n{one}" for one in SETS),
    "numbered names": "".join(f"0 TIROS 2\n{one}\n" for one in SETS),
    "names like lines": "".join(f"1 KUNS-PF\n{one}" for one in SETS),
    "spaces for zeros": CLEAN.replace(" 00063", "    63"),
    "zeros for spaces": CLEAN.replace("  48.5", " 048.5"),
    "plus signs": CLEAN.replace("  .00005015  00000", " +.00005015 +00000"),
    "repeats in any order": "".join(SETS[i] for i in (2, 0, 1, 0, 2)),
    "windows": "\ufeff" + CLEAN.replace("\n", "   \r\n"),
    "no checksums": re.sub(r".\n", "\n", CLEAN),
    "collapsed": re.sub(" +", " ", CLEAN),
    "indented": re.sub(r"(?m)^", "    ", CLEAN),
    "further columns": CLEAN.replace("\n", "   0.0  1440.0\n"),
    "kvn": kvn(MESSAGES),
    "kvn with units": kvn(MESSAGES).replace("48.5139", "48.5139 [deg]\nCOMMENT i = 3"),
    "kvn with the standard's unit of BSTAR": kvn(MESSAGES).replace("e-05", "e-05 [1/[Earth radii]]"),
    "xml": xml(MESSAGES),
    "celestrak json": json.dumps(MESSAGES),
    "space-track json": json.dumps(list(map(space_track, MESSAGES)), indent=2),
    "pasted json": f"```json\n// from the catalogue\n{json.dumps(MESSAGES)}\n```\n",
    "json lines": "\n".join(map(json.dumps, MESSAGES)),
    "celestrak csv": table(MESSAGES),
    "space-track csv": table(list(map(space_track, MESSAGES)), quoting=csv.QUOTE_ALL),
    "decimal commas": table(MESSAGES, delimiter=";").replace(".", ","),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_sets(write, form):
    (sets,) = read_tles(write(FORMS[form]))
    assert sets.satellite == "63"
    assert list(sets.epoch_utc) == [np.datetime64(f"2002-08-0{day}T12") for day in "123"]
    expected = [15.16228289, 0.0030375, 48.5139, 178.7399, 218.1065, 41.7714, -1.1606e-5]
    assert np.transpose(astuple(sets)[2:]).tolist() == [expected] * 3


def test_files_of_a_folder_join_by_object(write):
    first = write(SETS[2] + tle("A0001") + tle("Z9999"), "a.tle")
    write(json.dumps([*MESSAGES, omm(NORAD_CAT_ID=799_500_001)]), "b.json", beside=first)
    write("63 0.015\n", "ballistic.txt", beside=first)
    with pytest.warns(InputWarning, match="ballistic.txt: skipped"):
        read = read_tles(first.parent)
    assert {sets.satellite: len(sets) for sets in read} == {"63": 3, "100001": 1, "339999": 1, "799500001": 1}


@given(
    st.integers(0, 99),
    st.floats(1, 365.9),
    st.builds("{}{:05d}{:+d}".format, st.sampled_from("-+ "), st.integers(0, 99_999), st.integers(-9, 1)),
    st.tuples(st.floats(0.5, 17), st.integers(0, 9_999_999), st.floats(0, 180), st.floats(0, 359.99)),
)
def test_any_tle_reads_as_in_the_sgp4_library(write, year, day, bstar, elements):
    text = tle(day=day, bstar=bstar, year=year, elements=elements)
    (sets,), peer = read_tles(write(text)), Satrec.twoline2rv(*text.splitlines())
    days = (sets.epoch_utc[0] - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "D")
    assert days == pytest.approx(peer.jdsatepoch - 2451545 + peer.jdsatepochF, abs=1e-9)
    angles = np.degrees([peer.inclo, peer.nodeo, peer.argpo, peer.mo])
    assert_allclose(np.ravel(astuple(sets)[2:]), [peer.no_kozai * 720 / np.pi, peer.ecco, *angles, peer.bstar])


@pytest.mark.parametrize(
    ("middle", "message"),
    [
        (SETS[1].replace("48.5139", "49.5139"), "line 4: the checksum"),
        (SETS[1].replace("178.7399", "78.7399"), "line 4: the checksum"),
        (SETS[1].replace("0030375", "003075"), "line 4: .* cut short or damaged"),
        (SETS[1][:100] + "\n", "line 4: .* cut short or damaged"),
        (SETS[1][:70], "line 3: line 1 of a set stands alone"),
        (SETS[1][70:], "line 3: line 2 of a set stands alone"),
        (SETS[1][:70] + tle("00064")[70:], "line 3: line 1 is of object 63 and line 2 of 64"),
        (tle(day=214.5, kind=4), "line 3: .* SGP4-XP"),
        (tle(day=400), "line 3: the epoch is on day 400"),
        (tle(day=214.5, elements=(15, 1, 190, 0)), "line 3: INCLINATION is 190"),
    ],
)
def test_one_bad_set_is_left_out_with_a_warning(write, middle, message):
    with pytest.warns(InputWarning, match=f"{message}.* left out"):
        (sets,) = read_tles(write(SETS[0] + middle + SETS[2]))
    assert list(sets.epoch_utc) == [np.datetime64("2002-08-01T12"), np.datetime64("2002-08-03T12")]


def test_placeholder_checksums_are_ignored_with_a_warning(write):
    with pytest.warns(InputWarning, match="3 of 3 sets like this, checksums are ignored"):
        assert len(read_tles(write(re.sub(r".\n", "0\n", CLEAN)))[0]) == 3


def test_many_bad_sets_give_few_warnings(write):
    with pytest.warns(InputWarning) as caught:
        read_tles(write(CLEAN + tle(kind=4) * 100))
    assert len(caught) == 6
    assert "95 more" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (kvn([omm(REF_FRAME="EME2000")]), "line 13: REF_FRAME is 'EME2000', not TEME"),
        (kvn([omm(MEAN_MOTION="0.0011 [rad/s]")]), "line 4: MEAN_MOTION is in 'rad/s'"),
        (kvn([omm(BSTAR="")]), "line 1: the set has no BSTAR"),
        (table([omm(EPHEMERIS_TYPE=4)]), "line 2: EPHEMERIS_TYPE is 4 .SGP4-XP"),
        (json.dumps(MESSAGES, indent=1)[:-30], "line 38: the JSON is broken or cut short"),
        (xml(MESSAGES)[:-30], "line 5: the XML is broken or cut short"),
        ("No GP data found\n", "holds no TLE"),
    ],
)
def test_a_file_without_a_usable_set_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_tles(write(text))


@pytest.mark.parametrize("character", ["", *"0123456789 -.X"])
def test_no_change_of_one_character_passes_silently(write, character):
    (clean,) = read_tles(write(CLEAN))
    for at in range(len(SETS[1])):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            (sets,) = read_tles(write(SETS[0] + SETS[1][:at] + character + SETS[1][at + 1 :] + SETS[2]))
        expected = clean[np.isin(clean.epoch_utc, sets.epoch_utc)] if caught else clean
        assert all(map(np.array_equal, astuple(sets), astuple(expected))), at


@pytest.mark.filterwarnings("ignore::rhocast.models.errors.InputWarning", "error::RuntimeWarning")
@settings(max_examples=200)
@given(
    st.sampled_from(sorted(FORMS)),
    st.integers(0, 10**4),
    st.sampled_from([0, 1, 4, 14, 10**4]),
    st.sampled_from([*'\n ,"-.:<>[]{}=09é²٣', "", "nan", "1e999", "null", "9" * 30]),
)
def test_damage_gives_only_input_errors(write, form, at, removed, token):
    text = FORMS[form]
    path = write(text[: at % len(text)] + token + text[at % len(text) + removed :])
    try:
        assert all(np.isfinite(astuple(sets)[2:]).all() for sets in read_tles(path))
    except InputError as error:
        assert str(error).startswith(str(path))


def test_real_omms_are_read_or_refused_for_their_theory(data):
    refused = {"OMMExample3.txt": "SOME THEORY", "OMMExample3_utc.txt": "SOME THEORY", "OMMExample5.txt": "SGP4-XP"}
    for path in (data / "formats" / "omm").iterdir():
        if path.name in refused:
            with pytest.raises(InputError, match=f"MEAN_ELEMENT_THEORY is '{refused[path.name]}'"):
                read_tles(path)
        else:
            (sets,) = read_tles(path)
            expected = ("7646", 13.82309053) if "4" in path.name else ("23581", 1.00273272)
            assert (sets.satellite, *sets.mean_motion_rev_day) == expected


@pytest.mark.parametrize(("name", "objects"), [("2002-08.tle", 17), ("2024-10.tle", 20)])
def test_real_tles_lose_only_their_repeats(data, name, objects):
    path = data / "tle" / name
    distinct = {(int(line[2:7]), line[18:32]) for line in path.read_text().splitlines() if line.startswith("1")}
    read = read_tles(path)
    assert (len(read), sum(map(len, read))) == (objects, len(distinct))
