import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models.errors import InputError, InputWarning
from rhocast.observations.formats import icgem, read_gravity_field

EPOCH = np.datetime64("2005-01-01", "ns")


def test_time_variable_terms_are_evaluated_at_the_epoch(write, icgem_text):
    years = 10.125
    field = read_gravity_field(write(icgem_text), EPOCH + np.timedelta64(round(years * 365.25 * 86400), "s"))
    assert (field.name, field.gm_m3_s2, field.radius_m) == ("TEST", 3.986004415e14, 6378136.3)
    assert (field.c[0, 0], field.c[1, 1], field.c[2, 0]) == (1, 0, -0.484165e-3)
    assert_allclose(field.c[2, 2], 2.4e-6 + 1e-11 * years + 3e-11 * np.sqrt(0.5), rtol=1e-12)
    assert_allclose(field.s[2, 2], -1.4e-6 + 2e-11 * years + 5e-11, rtol=1e-12)


def test_words_after_a_record_are_a_comment(write, icgem_text):
    noted = icgem_text.replace("20050101", "20050101 since 2005").replace("0 0 0.5", "0 0 0.5 twice a year")
    plain, field = (read_gravity_field(write(text), np.datetime64("2012-02-03")) for text in (icgem_text, noted))
    assert_allclose([field.c, field.s], [plain.c, plain.s], rtol=0, atol=0)


@pytest.mark.parametrize("end", ["20040101.1200", "20060101.0000"])
def test_version_two_takes_the_last_span_that_holds_the_epoch(write, icgem_text, end):
    text = icgem_text.partition("gfct")[0].replace("norm", "format icgem2.0\nnorm", 1) + (
        f"gfct 2 2 1e-6 0 0 0 20000101.0000 {end}\ntrnd 2 2 1e-9 0 0 0 20000101.0000 {end}\n"
        "gfct 2 2 2e-6 0 0 0 20040101.1200 20100101.0000\ntrnd 2 2 3e-9 0 0 0 20040101.1200 20100101.0000\n"
    )
    assert_allclose(read_gravity_field(write(text), EPOCH).c[2, 2], 2e-6 + 3e-9 * 365.5 / 365.25, rtol=1e-12)
    with pytest.raises(InputError, match="no span of degree 2, order 2 holds 2011"):
        read_gravity_field(write(text), np.datetime64("2011-01-01"))


@pytest.mark.parametrize(("system", "shift"), [("zero_tide", 4.2e-9), ("mean_tide", 4.2e-9 + 1.391e-8)])
def test_the_permanent_tide_is_taken_out(write, icgem_text, system, shift):
    """IERS Conventions 2010, section 6.2.2."""
    field = read_gravity_field(write(icgem_text.replace("tide_free", system)), EPOCH)
    assert field.c[2, 0] + 0.484165e-3 == pytest.approx(shift, abs=1e-11)


def test_unnormalised_coefficients_are_normalised(write, icgem_text):
    text = icgem_text.replace("fully_", "un").replace("-0.484165d-03", "-1.0826262e-3")
    field = read_gravity_field(write(text), EPOCH)
    assert_allclose([field.c[2, 0], field.s[2, 2]], [-1.0826262e-3 / np.sqrt(5), -1.4e-6 / np.sqrt(5 / 12)])


def test_high_degrees_are_left_out(data, monkeypatch):
    monkeypatch.setattr(icgem, "MAX_DEGREE", 5)
    assert read_gravity_field(data / "formats" / "gfc" / "g007_eigen_05c_coef", EPOCH).c.shape == (6, 6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_degree 2", "max_degree 3", "ends without degree 3, order 0"),
        ("0.3986004415E+15", "4.9028e12", "line 4: .*Give a field of the Earth"),
        ("gravity_field", "topography", "line 2: product_type is 'topography'"),
        ("gfc 2 1 0.0", "gfc 2 3 0.0", "line 12: .* not a valid coefficient record"),
        ("end_of_head", "", "no end_of_head"),
    ],
)
def test_a_faulty_file_is_refused(write, icgem_text, old, new, message):
    with pytest.raises(InputError, match=message):
        read_gravity_field(write(icgem_text.replace(old, new)), EPOCH)


def test_jgm3_agrees_with_brahe_and_is_found_to_be_zero_tide(data):
    path = data / "formats" / "gfc" / "JGM3.gfc"
    with pytest.warns(InputWarning, match="taken as zero_tide"):
        field = read_gravity_field(path, EPOCH)
    model = brahe.GravityModel.from_file(str(path))
    assert all((field.c[n, m], field.s[n, m]) == model.get(n, m) for n in range(3, 71) for m in range(n + 1))
    # The tide-free value of JGM-3 is -484.16537e-6.
    assert field.c[2, 0] == pytest.approx(-484.16537e-6, abs=5e-11)


@pytest.mark.filterwarnings("ignore:.*tide_system:rhocast.models.errors.InputWarning")
def test_every_sample_is_read(data):
    files = sorted((data / "formats" / "gfc").iterdir())
    assert len(files) >= 7
    for file in files:
        c20 = read_gravity_field(file, np.datetime64("2003-06-01")).c[2, 0]
        assert c20 == pytest.approx(np.sqrt(1 / 5) + 4.2e-9 if "dummy" in file.name else -4.841652e-4, abs=5e-10)
