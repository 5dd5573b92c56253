from dataclasses import dataclass, replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from rhocast.assim import Forecast, MsisCorrections, ReducedOrder, assimilate, load_field, save_field
from rhocast.models import InputError, InputWarning
from rhocast.models.atmosphere import Jb2008, Jb2008Background, Msis
from rhocast.models.earth import GeodeticPoints
from rhocast.models.weather import SpaceWeather, bundled_weather
from rhocast.observations.operators import orbit_mean


def points_of(field, alt_km):
    utc = np.arange(field.start_utc, field.end_utc, np.timedelta64(2, "h"))
    return GeodeticPoints(utc, np.full(len(utc), 20.0), np.full(len(utc), 70.0), np.full(len(utc), alt_km))


@pytest.mark.slow
@pytest.mark.parametrize("model", [ReducedOrder(), MsisCorrections()], ids=["rom", "msis"])
def test_arcs_through_jb2008_leave_that_background_as_it_is_and_it_is_stored(arcs, model, tmp_path):
    density = orbit_mean(arcs).predict(Jb2008())
    seen = replace(arcs.unsmoothed(), density_kg_m3=density, sigma_kg_m3=0.01 * density)
    field = assimilate(seen, model=model, background=Jb2008Background(), forecast=Forecast(0, "observed")).field
    save_field(field, tmp_path)
    points = points_of(field, 450.0)
    samples = load_field(tmp_path).sample(points)
    assert_allclose(samples.density_kg_m3, field.density_kg_m3(points), rtol=1e-9)
    assert_allclose(samples.density_kg_m3, Jb2008().density_kg_m3(points), rtol=0.03)
    assert_allclose(samples.background_kg_m3, Msis().density_kg_m3(points), rtol=1e-9)
    low = points_of(field, 50.0)
    assert_allclose(field.background.density_kg_m3(low), Msis().density_kg_m3(low), rtol=1e-9)


@pytest.mark.slow
def test_jb2008_holds_its_indices_from_the_issue_on():
    """Its storm index rose by hundreds of kelvin late on 10 May 2024."""
    issued_utc = np.datetime64("2024-05-10T02:00", "ns")
    a_day_on = GeodeticPoints(issued_utc + np.array([0, 1], "timedelta64[D]"), *np.outer([0, 0, 450], [1.0, 1.0]))
    with pytest.warns(InputWarning, match="held from the issue on"):
        held = Jb2008Background(replace(bundled_weather(), issued_utc=issued_utc)).density_kg_m3(a_day_on)
    real = Jb2008().density_kg_m3(a_day_on)
    assert held[0] == real[0]
    assert held[1] == pytest.approx(held[0], rel=0.02)
    assert real[1] > 2 * held[1]


@dataclass(frozen=True)
class Tabled:
    weather: SpaceWeather
    factors: np.ndarray

    def density_kg_m3(self, points):
        return self.factors[0] * Msis(self.weather).density_kg_m3(points)


def test_a_background_that_cannot_be_stored_is_refused_and_not_saved_as_another(analysis, tmp_path):
    field = replace(analysis.field, background=Tabled(analysis.field.span.weather, np.ones(2)))
    with pytest.raises(InputError, match=r"Tabled cannot be stored.*to_dataset"):
        save_field(field, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("background", [Msis, "msis"])
def test_what_is_no_background_is_refused(arcs, background):
    with pytest.raises(InputError, match="cannot be a background"):
        assimilate(arcs, background=background)


@pytest.mark.parametrize("name", ["builtins:print", "pathlib:Path", "rhocast.assim:Grid", "nowhere:Air", ""])
def test_a_stored_name_that_is_no_atmosphere_is_never_called(analysis, tmp_path, name):
    save_field(analysis.field, tmp_path)
    xr.Dataset(attrs={"background": name}).to_netcdf(tmp_path / "analysis.nc", mode="a", group="background")
    with pytest.raises(InputError, match="not to be found here as a dataclass with density_kg_m3"):
        load_field(tmp_path)
