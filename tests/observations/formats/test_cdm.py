import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rhocast.models import InputError, InputWarning
from rhocast.models.conjunction import MonteCarlo, assess
from rhocast.observations.formats import read_cdm, read_cdms, read_states

AXES = "R", "T", "N", "RDOT", "TDOT", "NDOT"
VARIANCES = 100, 90000, 25, 0.1, 1e-4, 4e-4
STATES = (
    "satellite,time,frame,x_km,y_km,z_km,vx_m_s,vy_m_s,vz_m_s,ballistic_m2_kg,"
    "cr_r,ct_t,cn_n,crdot_rdot,ctdot_tdot,cndot_ndot,ct_r\n"
    "007,2024-10-12T00:00:00Z,GCRF,7000,0,0,0,0,7500,0.02,100,400,25,1e-4,1e-4,1e-4,50\n"
)


def segment(number, state):
    lines = [f"OBJECT = OBJECT{number}", f"OBJECT_DESIGNATOR = 0{number}", "OBJECT_NAME = A [B]", "REF_FRAME = GCRF"]
    names = "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"
    lines += [f"{name} = {value} [km{'/s' * ('DOT' in name)}]" for name, value in zip(names, state, strict=True)]
    for row, column in zip(*np.tril_indices(6), strict=True):
        unit = ["m**2", "m**2/s", "m**2/s**2"][row // 3 + column // 3]
        lines.append(f"C{AXES[row]}_{AXES[column]} = {VARIANCES[row] * (row == column)} [{unit}]")
    return "\n".join([*lines, ""])


HEAD = "CCSDS_CDM_VERS = 1.0\nCREATION_DATE = 2024-10-12T00:00:00\nTCA = 2024-10-13T14:05:00.5\nCOMMENT HBR = 12 [m]\n"
KVN = HEAD + segment(1, [7000, 0, 0, 0, 7.5, 0]) + segment(2, [7000.02, 0, 0, 0, 0, 7.5])
BARE = KVN.replace("COMMENT HBR = 12 [m]\n", "")


def as_xml(kvn):
    def elements(text):
        text = re.sub(r"(?m)^COMMENT (.*)", r"<COMMENT>\1</COMMENT>", text)
        text = re.sub(r"(?m)^(\w+) = (.*) \[([km].*)\]$", r'<\1 units="\3">\2</\1>', text)
        return re.sub(r"(?m)^(\w+) = (.*)", r"<\1>\2</\1>", text)

    head, *parts = map(elements, re.split(r"(?m)^(?=OBJECT =)", kvn))
    segments = [part.replace("<X ", "</metadata><data><stateVector><X ") for part in parts]
    body = "".join(f"<segment><metadata>{each}</stateVector></data></segment>" for each in segments)
    return f"<cdm><body><relativeMetadataData>{head}</relativeMetadataData>{body}</body></cdm>"


def as_record(kvn):
    """Space-Track's layout."""
    record, prefix = {"CDM_ID": 7, "COMMENT_SCREENING_OPTION": None}, ""
    for line in kvn.splitlines():
        keyword, value, unit = re.fullmatch(r"(.*?) = (.*?)(?: \[([km].*)\])?", line).groups()
        prefix = f"SAT{value[-1]}_" if keyword == "OBJECT" else prefix
        if keyword.startswith("COMMENT"):
            record[prefix + keyword.upper().replace(" ", "_")] = line.removeprefix("COMMENT ")
        else:
            record |= {prefix + keyword: value} | ({f"{prefix}{keyword}_UNIT": unit} if unit else {})
    return record


def as_table(messages):
    records = [as_record(message) for message in messages]
    return "\n".join(",".join(f'"{cell}"' for cell in row) for row in [records[0], *map(dict.values, records)])


def with_radii(*comments):
    """A message without a radius, but for one comment of each object."""
    head, first, second = BARE.split("REF_FRAME")
    return f"{head}COMMENT {comments[0]}\nREF_FRAME{first}COMMENT {comments[1]}\nREF_FRAME{second}"


GATHERED = {
    "kvn": "".join,
    "xml": lambda messages: "<?xml version='1.0'?>\n<ndm>" + "\n".join(map(as_xml, messages)) + "</ndm>",
    "joined xml": lambda messages: "".join(f"<?xml version='1.0'?>\n{as_xml(each)}\n" for each in messages),
    "json": lambda messages: json.dumps([*map(as_record, messages)], indent=1),
    "json lines": lambda messages: "\n".join(json.dumps(as_record(each)) for each in messages),
    "wrapped json": lambda messages: json.dumps({"request_metadata": {}, "data": [*map(as_record, messages)]}),
    "csv": as_table,
}
FORMS = {
    "json": json.dumps(as_record(KVN)),
    "json numbers": re.sub(r'"([\d.]+)"(?=, "\w+_UNIT)', r"\1", json.dumps([as_record(KVN)])),
    "csv": as_table([KVN]),
    "German csv": as_table([KVN]).replace(",", ";").replace(".", ",").replace("_", " "),
    "radius before exclusion": KVN.replace("REF_FRAME", "COMMENT Exclusion Volume Radius = 5 [m]\nREF_FRAME"),
    "kvn": KVN,
    "xml": as_xml(KVN),
    "no units": re.sub(r" \[[km].*", "", KVN),
    "comments": KVN.replace("\n", "\n\nCOMMENT X = 5, in passing\n"),
    "day of year": KVN.replace("2024-10-13", "2024-287"),
    "lower case": KVN.replace("X_DOT", "x_dot").replace("GCRF", "gcrf"),
    "radius at the end": BARE + "COMMENT Hard-body radius: 12m\n",
    "radius of each": BARE.replace("REF_FRAME", "HBR = 6 [m]\nREF_FRAME"),
    "xml radius of each": as_xml(BARE.replace("REF_FRAME", "COMMENT Operator Hard Body Radius = 6 [m]\nREF_FRAME")),
    "blank fields": KVN.replace("REF_FRAME", "CD_AREA_OVER_MASS = [m**2/kg]\nTIME_LASTOB_END =\nREF_FRAME"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_message(write, form):
    cdm = read_cdm(write(FORMS[form]))
    assert (cdm.tca_utc, cdm.radius_m) == (np.datetime64("2024-10-13T14:05:00.5"), 12)
    first, second = cdm.objects
    assert (first.designator, first.name, first.predicted_from_utc) == ("01", "A [B]", np.datetime64("2024-10-12"))
    assert_allclose(second.state, [7000020, 0, 0, 0, 0, 7500])
    assert_allclose(first.covariance, np.diag(VARIANCES))
    assert_allclose(second.covariance, np.diag([100, 25, 90000, 0.1, 4e-4, 1e-4]))


def test_an_earth_fixed_velocity_gains_the_earths_turn(write):
    first = read_cdm(write(KVN.replace("GCRF", "ITRF"))).objects[0]
    assert_allclose(np.linalg.norm(first.state[3:]), 7500 + 7.292115e-5 * 7e6, atol=0.01)


def test_the_density_part_of_the_error_is_read(write):
    comments = "Density Forecast Uncertainty = 0.2", "Sensitivity Vector RTN Pos = 0 1000 0 [m]"
    comments += ("Sensitivity Vector RTN Vel = -1 0 0 [m/sec]",)
    first, second = read_cdm(write(KVN + "".join(f"COMMENT DCP {each}\n" for each in comments))).objects
    assert first.density_error is None
    assert_allclose(second.density_error, [0, 0, 200, -0.2, 0, 0])


def test_position_terms_alone_give_only_the_2d_probability(write):
    whole, part = (
        assess(read_cdm(write(text)).conjunction(), MonteCarlo(max_trials=1), np.random.default_rng(0))
        for text in (KVN, re.sub(r"C.DOT_.*\n", "", KVN))
    )
    assert (part.pc, part.count) == (whole.pc, None)
    assert "no velocity terms" in part.doubts[0]


def test_a_stated_miss_distance_is_checked(write):
    with pytest.warns(InputWarning, match="line 4: MISS_DISTANCE is 700 m, but the states are 20 m apart"):
        assert read_cdm(write(KVN.replace("COMMENT", "MISS_DISTANCE = 700 [m]\nCOMMENT")), 3).radius_m == 3


@pytest.mark.parametrize("form", GATHERED)
def test_a_file_may_hold_several_messages(write, form):
    messages = [KVN.replace("HBR = 12", f"HBR = {radius}").replace("7000.02", f"7000.{radius}") for radius in "123"]
    read = read_cdms(write(GATHERED[form](messages)))
    assert_allclose([(each.radius_m, each.objects[1].state[0] - 7e6) for each in read], [(1, 100), (2, 200), (3, 300)])


@pytest.mark.parametrize("form", ["kvn", "xml", "joined xml", "json lines", "csv"])
def test_a_fault_in_a_later_message_names_its_line_in_the_file(write, form):
    text = GATHERED[form]([KVN, KVN.replace("7000.02", "oops")])
    with pytest.raises(InputError, match=f"line {text[: text.index('oops')].count(chr(10)) + 1}: 'oops'"):
        read_cdms(write(text))


EXCLUSION = "Exclusion Volume Radius = 5.000000 [m]"


@pytest.mark.parametrize("form", ["kvn", "xml", "json"])
@pytest.mark.parametrize(
    ("first", "radius_m", "named"),
    [
        (EXCLUSION, 10, "OBJECT1 and OBJECT2"),
        (f"Operator Hard Body Radius = 0.00 [m]\nCOMMENT {EXCLUSION}", 10, "OBJECT1 and OBJECT2"),
        (f"Operator Hard Body Radius = 2 [m]\nCOMMENT {EXCLUSION}", 7, "for OBJECT2"),
    ],
)
def test_an_exclusion_radius_stands_in_for_a_radius_that_is_not_given(write, form, first, radius_m, named):
    with pytest.warns(InputWarning, match=f"{named}, so the Exclusion Volume Radius stands in"):
        assert read_cdm(write(GATHERED[form]([with_radii(first, EXCLUSION)]))).radius_m == radius_m


@pytest.mark.parametrize("term", ["CR_R = 100", "CT_T = 90000", "CN_N = 25"])
def test_a_sigma_from_9_9_earth_radii_on_gives_no_probability(write, term):
    under, over = (
        read_cdm(write(KVN.replace(term, f"{term[:4]} = {(radii * 6378137) ** 2}", 1))) for radii in (9.89, 9.91)
    )
    assert under.conjunction().radius_m == 12
    with pytest.raises(InputError, match="is a placeholder"):
        over.conjunction()


def test_a_smaller_default_covariance_gets_a_warning(write):
    with pytest.warns(InputWarning, match="OBJECT2 is a DEFAULT"):
        read_cdm(write(f"{KVN}COVARIANCE_METHOD = DEFAULT\n"))


MISTAKES = {
    "not cdm_public": '[{"CDM_ID": "1", "TCA": "2024-10-13T14:05:00", "MIN_RNG": "55", "SAT_1_ID": "5"}]',
    "line 1: the JSON is broken or cut short": json.dumps([as_record(KVN)])[:-9],
    "line 1: X is in 'm'": json.dumps(as_record(KVN.replace("[km]", "[m]"))),
    "limit of 10,000 messages": "CCSDS_CDM_VERS = 1.0\n" * 10_001,
    "no hard-body radius. Add hard_body_radius_m=": BARE,
    "for OBJECT2 only": BARE + "HBR = 3\n",
    "line 4: the hard-body radius is not positive": KVN.replace("HBR = 12", "HBR = 0"),
    "line 8: the frame 'MARS'": KVN.replace("GCRF", "MARS"),
    "line 15: the position covariance of OBJECT1 is not positive definite": KVN.replace("CT_R = 0", "CT_R = 4000"),
    "position covariance of OBJECT1 is not positive": KVN.replace("CN_N = 25", "CN_N = -25"),
    "line 9: X is in 'm'": KVN.replace("[km]", "[m]"),
    "line 9: the position is 7e+06 km": KVN.replace("X = 7000 ", "X = 7000000 "),
    "line 16: 'abc' is not a number": KVN.replace("CT_R = 0", "CT_R = abc"),
    "OBJECT2 has no CNDOT_NDOT": KVN[: KVN.rindex("CNDOT_NDOT")],
    "no OBJECT2": KVN[: KVN.index("OBJECT = OBJECT2")],
    "third OBJECT": KVN + KVN,
    "X has another value on line": KVN + "X = 1\n",
    "about 'MOON'": KVN + "ORBIT_CENTER = MOON\n",
    "declares entities": '<!DOCTYPE cdm [<!ENTITY a "b">]>' + as_xml(KVN),
    "broken or cut short": as_xml(KVN)[:-9],
    "limit of 1 MiB": KVN + "COMMENT\n" * 2**17,
    "not a CDM": "a,b\n",
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(write, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_cdm(write(MISTAKES[message]))


def test_own_states_are_read(write):
    orbit = read_states(write(STATES))["007"].orbit
    assert_allclose(orbit.covariance[:3, :3], [[100, 0, 50], [0, 25, 0], [50, 0, 400]])
    assert (orbit.gcrf_state[0], orbit.spacecraft.ballistic_m2_kg, orbit.spacecraft.ballistic_sigma) == (7e6, 0.02, 0.2)
    for old, new, message in [
        (",50", ",500", "not positive definite"),
        ("0.02", "-1", "from 0"),
        ("GCRF", "X", "frame"),
    ]:
        with pytest.raises(InputError, match=f"line 2: .*{message}"):
            read_states(write(STATES.replace(old, new)))


@pytest.mark.filterwarnings("ignore::rhocast.models.errors.InputWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("text", [KVN, as_xml(KVN), FORMS["json numbers"]], ids=["kvn", "xml", "json"])
def test_any_value_gives_a_probability_or_an_input_error(write, text):
    values = [match.span() for match in re.finditer(r"(?<=[= >])[-\d][-\d.e:T]*", text)]
    tokens = st.sampled_from(
        ["", "0", "-1", "1e-300", "1e308", "nan", "7", "7.5", "11", "7000", "1e12", "é", "\n", "<"]
    )

    @settings(max_examples=80)
    @given(st.dictionaries(st.sampled_from(values), tokens, min_size=1, max_size=3))
    def check(edits):
        damaged = text
        for (start, end), token in sorted(edits.items(), reverse=True):
            damaged = damaged[:start] + token + damaged[end:]
        try:
            result = assess(read_cdm(write(damaged)).conjunction(), MonteCarlo(1, 10), np.random.default_rng(0))
        except InputError as error:
            assert "\n" not in str(error)
        else:
            assert 0 <= result.pc <= 1

    check()


@pytest.mark.filterwarnings("ignore::rhocast.models.errors.InputWarning")
def test_the_samples_are_read_but_for_one_whose_objects_are_far_apart(data):
    paths = {path.name: path for path in (data / "formats/cdm").iterdir()}
    with pytest.raises(InputError, match="55191 km apart"):
        read_cdm(paths.pop("CDMExample3.txt"), 10)
    read = {name: read_cdm(path, 10).conjunction() for name, path in paths.items()}
    assert_allclose(read["CDMExample1.xml"].covariance, read["CDMExample1.txt"].covariance)
    # This message is in the ITRF, and states the relative velocity along the first object's inertial axes.
    first, second = read["ION_SCV8_vs_STARLINK_1233.txt"].states
    normal = np.cross(first[:3], first[3:])
    assert_allclose((second - first)[3:] @ normal / np.linalg.norm(normal), 4100.4, atol=0.1)
