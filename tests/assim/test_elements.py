"""Hourly elements of simulated objects, flown through an atmosphere that is not the filter's."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_interp_spline

from rhocast.assim import Cycle, Enkf, Forecast, MsisCorrections, ReducedOrder, Srukf, assimilate
from rhocast.models import InputWarning
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import egm2008, utc_to_tai
from rhocast.models.earth.frames import gcrf_to_itrf, rotate_back, spin_rad_s
from rhocast.models.earth.time import seconds
from rhocast.models.orbit import ForceModel
from rhocast.models.orbit.elements import to_equinoctial
from rhocast.observations.operators import orbit_mean
from rhocast.observations.synthetic.constellation import circular_state
from rhocast.observations.synthetic.elements import simulated_series
from rhocast.observations.tles.elements import ElementSeries

UTC = np.datetime64("2014-03-01", "ns") + np.arange(49) * np.timedelta64(1, "h")
FORCES = ForceModel(egm2008().truncated(4), False, False, False, False)
BALLISTIC = np.array([0.02, 0.04])
SIGMA = np.array([45, 2e-5, 2e-5, 2e-5, 2e-5, 1.25e-4])


@dataclass(frozen=True)
class Thinner:
    def density_kg_m3(self, points):
        return 0.7 * Msis().density_kg_m3(points)


@pytest.fixture(scope="module")
def series():
    states = np.array([circular_state(380, 80, 10, 0), circular_state(400, 50, 120, 90)])
    made = simulated_series(states, BALLISTIC, 0, UTC, FORCES, Thinner(), SIGMA, np.random.default_rng(0))
    return [stating(each, each.arcs.ballistic_m2_kg[0], 0.01) for each in made]


def stating(series, ballistic_m2_kg, sigma, **changes):
    count = len(series.arcs)
    arcs = replace(series.arcs, ballistic_m2_kg=np.full(count, ballistic_m2_kg), ballistic_sigma=np.full(count, sigma))
    return replace(series, arcs=arcs, **changes)


def run(series, observations=None, **options):
    hindcast = Forecast(0, "observed")
    return assimilate(observations, tles=series, forces=FORCES, forecast=hindcast, background=Msis(), **options)


def second_day(analysis):
    """The mean of estimated over true density."""
    late = analysis.observations.start_utc > UTC[24]
    return np.mean(analysis.density_kg_m3[late] / (0.7 * analysis.background_kg_m3[late]))


@pytest.mark.parametrize("mode", ["joint", "per_satellite"])
@pytest.mark.parametrize("model", [MsisCorrections(), ReducedOrder()], ids=["msis", "rom"])
@pytest.mark.parametrize("filter", [Enkf(), Srukf()], ids=["enkf", "srukf"])
def test_every_filter_model_and_mode_finds_the_density_with_consistent_innovations(series, filter, model, mode):
    analysis = run(series, filter=filter, model=model, cycle=Cycle(mode))
    assert second_day(analysis) == pytest.approx(1, abs=0.05)
    assert np.std(analysis.element_innovation_sigmas) == pytest.approx(1, abs=0.1)
    assert set(analysis.observations.status) == {"ok"}


def test_an_unknown_coefficient_is_found_against_a_known_one_and_does_not_pull_the_level(series):
    """Fitted against NRLMSISE-00, it starts 30% low."""
    analysis = run([series[0], stating(series[1], 0.7 * BALLISTIC[1], 1, fitted=True)])
    assert_allclose(analysis.ballistics.estimate_m2_kg[-1], BALLISTIC, rtol=0.06)
    assert second_day(analysis) == pytest.approx(1, abs=0.05)


def test_with_no_known_coefficient_the_run_says_so_and_its_band_holds_the_truth(series):
    with pytest.warns(InputWarning, match="no object has a known ballistic coefficient"):
        analysis = run(
            [stating(each, 0.7 * true, 1, fitted=True) for each, true in zip(series, BALLISTIC, strict=True)]
        )
    assert (analysis.sigma_kg_m3 / analysis.density_kg_m3).min() > 0.2


def test_measured_density_beside_the_elements_gives_the_level(series):
    arcs = series[0].arcs[::3]
    density, count = orbit_mean(arcs).predict(Thinner()), len(arcs)
    measured = replace(arcs, density_kg_m3=density, sigma_kg_m3=0.02 * density, flags=np.full(count, "measured"))
    unknown = [stating(each, 0.7 * true, 1, fitted=True) for each, true in zip(series, BALLISTIC, strict=True)]
    analysis = run(unknown, replace(measured, ballistic_m2_kg=np.ones(count)))
    assert list(analysis.ballistics.satellite) == ["1", "1 (measured)", "2"]
    assert_allclose(analysis.ballistics.estimate_m2_kg[-1], [BALLISTIC[0], 1, BALLISTIC[1]], rtol=0.06)


@pytest.mark.parametrize("announced", [True, False])
def test_a_burn_is_not_read_as_density(series, announced):
    """After a day the object is suddenly in an orbit 20 km higher. Screening would start a new coast there."""
    states = circular_state(400, 80, 10, 200)[None]
    (later,) = simulated_series(states, BALLISTIC[:1], 0, UTC, FORCES, Thinner(), SIGMA, np.random.default_rng(1))
    after = np.arange(len(UTC)) >= 24
    moved = replace(
        series[0], elements=np.where(after[:, None], later.elements, series[0].elements), coast=after * announced
    )
    analysis = run([moved, series[1]])
    assert second_day(analysis) == pytest.approx(1, abs=0.05)
    assert ("outlier" in analysis.observations.status) != announced


def test_a_withheld_object_never_reaches_the_estimate(series):
    both, alone = run(series, withhold=["2"]), run(series[:1])
    assert_array_equal(both.density_kg_m3[both.observations.satellite == "1"], alone.density_kg_m3)
    assert set(both.observations.status[both.observations.satellite == "2"]) == {"withheld"}


def test_orbits_from_another_integrator_are_followed_across_a_leap_second(flight, arcs):
    """A second is 7.6 km along the track, some ten sigmas."""
    utc = np.datetime64("2016-12-31T13", "ns") + np.arange(22) * np.timedelta64(1, "h")
    tai, rows = utc_to_tai(utc), arcs[arcs.satellite == "polar"]
    itrf = make_interp_spline(seconds(flight.tai - tai[0]), flight.states["polar"], k=7)(seconds(tai - tai[0]))
    itrf[:, 3:] += np.cross(spin_rad_s(tai), itrf[:, :3])
    elements = to_equinoctial(rotate_back(gcrf_to_itrf(tai)[:, None], itrf.reshape(-1, 2, 3)).reshape(-1, 6))
    sigma, arc = np.tile(SIGMA, (len(utc), 1)), np.clip(np.searchsorted(rows.end_utc, utc), 1, len(rows) - 2)
    given = ElementSeries(rows, utc, elements, sigma, 0 * sigma, arc, 0 * arc, flight.spacecraft.radiation_m2_kg, False)
    assert np.abs(assimilate(tles=[given]).element_innovation_sigmas).max() < 1
