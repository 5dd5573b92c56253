"""One orbit, written in many ways, gives the same densities at the same UTC times."""

from dataclasses import replace

import astropy.coordinates as coordinates
import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose

from rhocast.models.earth import tai_to_utc
from rhocast.observations.formats import read_orbits

SECOND = np.timedelta64(1, "s")


@pytest.fixture(scope="module")
def flown(flight, orbit):
    """Twelve hours across the leap second, with TAI labels. No epoch falls inside that second."""
    rows = slice(2162, 6482, 3)
    return type(orbit)(flight.tai[rows], flight.states["polar"][rows, :3], flight.states["polar"][rows, 3:])


@pytest.fixture(scope="module", params=["auto", "edr"])
def check(request, flight, flown, write):
    def retrieved(path, frame="ITRF"):
        (ephemeris,) = read_orbits(path, frame)
        return flight.retrieve(replace(ephemeris, satellite="polar"), method=request.param)

    expected = retrieved(write(flown.oem()))
    assert np.abs(flight.errors(expected)[0]).max() < 0.01

    def check(path, frame="ITRF", steps=0, sigmas=2):
        arcs = retrieved(path, frame)
        # Two-point EDR moves an end point that lies beside a step.
        assert np.sum(np.abs(arcs.start_utc - expected.start_utc) > SECOND) <= steps
        assert sum("step" in flags for flags in arcs.flags) == steps
        kept = arcs.status == "ok"
        assert kept.sum() >= len(arcs) - steps
        assert (np.abs(arcs.density_kg_m3 - expected.density_kg_m3) < sigmas * arcs.sigma_kg_m3)[kept].all()
        assert_allclose(arcs.density_kg_m3[kept], expected.density_kg_m3[kept], rtol=0.03)

    return check


@pytest.mark.parametrize("system", ["GPS", "TAI", "UTC"])
def test_time_systems(check, flown, write, system):
    labels = {"GPS": flown.labels - 19 * SECOND, "TAI": flown.labels, "UTC": tai_to_utc(flown.labels)}[system]
    check(write(replace(flown, labels=labels).sp3(system)))


def test_positions_only(check, flown, write):
    check(write(flown.sp3("TAI", per_m_s=0)), sigmas=1)


def test_xml(check, flown, write):
    check(write(flown.xml()))


@pytest.mark.parametrize("name", ["GCRF", "EME2000", "TEME"])
def test_frames(astropy_offline, check, flown, write, name):
    time = Time(flown.labels.astype(str), scale="tai")
    motion = coordinates.CartesianDifferential(flown.velocity_m_s.T * u.m / u.s)
    fixed = coordinates.ITRS(
        coordinates.CartesianRepresentation(flown.position_m.T * u.m, differentials=motion), obstime=time
    )
    frame = {"GCRF": coordinates.GCRS, "EME2000": coordinates.PrecessedGeocentric, "TEME": coordinates.TEME}[name]
    state = fixed.transform_to(frame(obstime=time))
    turned = replace(
        flown, position_m=state.cartesian.xyz.to_value(u.m).T, velocity_m_s=state.velocity.d_xyz.to_value(u.m / u.s).T
    )
    check(write(turned.oem(REF_FRAME=name)))
    check(write(replace(turned, labels=tai_to_utc(turned.labels)).csv(velocity=False)), frame=name)


def test_files_that_overlap_and_jump_by_centimetres(check, flown, write):
    first = write(flown[:900].sp3("TAI"), "first.sp3")
    write(flown[600:].moved([0.03, -0.02, 0.04]).sp3("TAI"), "second.sp3", beside=first)
    check(first.parent, steps=1)
