import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models import InputError
from rhocast.observations.formats import read_gridded

HOUR = np.timedelta64(3600, "s")
RADIUS_KM, BOTTOM_KM, GAS_J_MOL_K = 6356.4, 97.0, 8.314463
SHARES = {"O2": 0.1, "O1": 0.6, "HE": 0.05}
MOLAR_KG = 1e-3 / (0.1 / 32 + 0.6 / 16 + 0.05 / 4 + 0.25 / 28)


def temperature_k(hours, lat_deg, lon_deg):
    return 700 + 10 * hours + 50 * np.cos(np.radians(lat_deg)) * np.cos(np.radians(lon_deg))


def gravity_m_s2(lat_deg):
    return 9.7803 * (1 + 0.0053 * np.sin(np.radians(lat_deg)) ** 2)


def hydrostatic_kg_m3(hours, alt_km, lat_deg, lon_deg):
    """Isothermal columns under inverse-square gravity, with ln(p0/p) = -7 at the bottom."""
    specific_j_kg = GAS_J_MOL_K * temperature_k(hours, lat_deg, lon_deg) / MOLAR_KG
    lift_j_kg = 1000 * gravity_m_s2(lat_deg) * RADIUS_KM**2 * (1 / (RADIUS_KM + BOTTOM_KM) - 1 / (RADIUS_KM + alt_km))
    return 5e-5 * np.exp(7 - lift_j_kg / specific_j_kg) / specific_j_kg


def history():
    """A TIE-GCM history across New Year. Heights are integrated upwards in small steps."""
    ilev, lat, lon = np.arange(-7, 7.1, 0.5), np.arange(-87.5, 90, 5), np.arange(-180.0, 180, 5)
    hours, level, lats, lons = np.ix_(np.arange(3), ilev, lat, lon)
    tn = temperature_k(hours, lats, lons) + 0 * level
    specific_j_kg = GAS_J_MOL_K * tn / MOLAR_KG
    zg_km = [np.full(tn[:, :1].shape, BOTTOM_KM)]
    surface_step_km = 0.05 * specific_j_kg[:, :1] / gravity_m_s2(lats) / 1000
    for _ in range(280):
        middle_km = zg_km[-1] + surface_step_km / 2 * (1 + zg_km[-1] / RADIUS_KM) ** 2
        zg_km.append(zg_km[-1] + surface_step_km * (1 + middle_km / RADIUS_KM) ** 2)

    def field(vertical, values, units, filled=True):
        values = np.where((level == 7) & filled, 1e36, values).astype(np.float32)
        return ("time", vertical, "lat", "lon"), values, {"units": units}

    return xr.Dataset(
        {
            "DEN": field("ilev", 5e-5 * np.exp(-level) / specific_j_kg / 1000, "g/cm3"),
            "ZG": field("ilev", 1e5 * np.concatenate(zg_km[::10], axis=1), "cm", filled=False),
            "Z": field("ilev", 1e5 * BOTTOM_KM + 100 * (level + 7) * specific_j_kg / 8.7, "cm", filled=False),
            "TN": field("lev", tn, "K"),
            **{name: field("lev", share + 0 * tn, "mmr") for name, share in SHARES.items()},
            "year": ("time", [2023, 2023, 2024]),
            "day": ("time", [365, 365, 1]),
            "mtime": (("time", "mtimedim"), [[365, 22, 0], [365, 23, 0], [366, 0, 0]]),
            "grav": ((), 870.0, {"units": "cm/s"}),
        },
        {
            "time": ("time", [1320.0, 1380.0, 1440.0], {"units": "minutes since 2023-12-31 0:0:0"}),
            **{"ilev": ilev, "lev": ilev + 0.25, "lat": lat, "lon": lon},
        },
    )


@pytest.fixture(scope="module")
def tiegcm():
    return history()


@pytest.mark.parametrize(
    "absent", [[], ["ZG", "grav"], ["DEN"], ["DEN", "ZG"], ["year", "day", "mtime"], ["time"]], ids=" ".join
)
def test_a_tiegcm_history_gives_the_hydrostatic_atmosphere_it_was_made_from(tiegcm, bulge, save, absent):
    atmosphere = read_gridded([save(tiegcm.drop_vars(absent), format="NETCDF3_64BIT")])
    points = bulge.points(alt_km=(100, 550))
    expected = hydrostatic_kg_m3((points.utc - bulge.start) / HOUR, points.alt_km, points.lat_deg, points.lon_deg)
    assert_array_equal(atmosphere.times_utc, bulge.start + np.arange(3) * HOUR)
    assert_allclose(atmosphere.density_kg_m3(points), expected, rtol=5e-3)
    assert atmosphere.name == "TIE-GCM (grid.nc)"


def test_the_range_of_a_history_follows_its_lowest_column(tiegcm, save):
    low, high = read_gridded([save(tiegcm)]).alt_range_km
    assert low == 95
    assert 95 < high - float(tiegcm.ZG.sel(ilev=6.5).min()) / 1e5 <= 100


@pytest.mark.parametrize(
    ("absent", "message"),
    [(["DEN", "O1"], "DEN is missing, and without O1"), (["ZG", "Z"], "the variable Z is missing")],
)
def test_a_history_that_lacks_a_variable_is_refused(tiegcm, save, absent, message):
    with pytest.raises(InputError, match=message):
        read_gridded([save(tiegcm.drop_vars(absent))])


def test_a_day_of_another_shape_is_not_used(tiegcm, bulge, save):
    odd = tiegcm.assign(day=tiegcm.day.expand_dims(member=2)).isel(time=[0, 1])
    assert_array_equal(read_gridded([save(odd)]).times_utc, bulge.start + np.arange(2) * HOUR)


def test_a_scale_factor_that_is_text_is_refused(tiegcm, save):
    with netCDF4.Dataset(path := save(tiegcm), "a") as file:
        file["DEN"].scale_factor = "1e-3"
    with pytest.raises(InputError, match="the scale_factor of DEN is not one number"):
        read_gridded([path])


def stamp(time):
    return time.astype("datetime64[s]").item().strftime("%Y%m%d_%H%M%S")


@pytest.mark.parametrize(("units", "named"), [("kg m^-3", True), ("m^-3", False)])
def test_wam_at_fixed_heights_is_read_despite_its_empty_poles(bulge, save, units, named):
    paths = []
    for minutes in 0, 10, 20:
        time = bulge.start + np.timedelta64(minutes, "m")
        grid = bulge.cf([minutes / 60], range(-90, 91, 2), range(0, 360, 4)).rename(density="den", alt="hlevs")
        grid.den[:, :, [0, -1]], grid.den[0, 2, 0, :3] = 0, [np.nan, np.inf, 1e-3]
        grid.den.attrs["units"] = units
        days = (time - np.datetime64("1970-01-01")) / (24 * HOUR)
        grid = grid.assign_coords(time=("time", [days], {"units": "days since 1970-01-01"}))
        name = f"wam_fixed_height.wfs.t18z.wam10.{stamp(time)}.nc" if named else f"{minutes}.nc"
        paths.append(save(grid, name, format="NETCDF3_CLASSIC"))
    atmosphere, points = read_gridded(paths), bulge.points((0, 1 / 3))
    assert_array_equal(atmosphere.times_utc, bulge.start + np.array([0, 10, 20], "timedelta64[m]"))
    assert_allclose(atmosphere.density_kg_m3(points), bulge.density_kg_m3(points), rtol=1e-3)


def wam_levels(bulge, hour):
    lat, lon = np.arange(-90.0, 91, 5), np.arange(0.0, 360, 5)
    level, lats, lons = np.ix_(np.linspace(0, 1, 30), lat, lon)
    height_km = level * (560 + 50 * np.cos(np.radians(lats)) * np.sin(np.radians(lons + 15 * hour)))
    units_m3 = bulge.at(hour, height_km, lats, lons) / 1.66054e-27
    shares = {"O_Density": level / 16, "O2_Density": 0.2 * (1 - level) / 32, "N2_Density": 0.8 * (1 - level) / 28.01}
    cube = "x03", "x02", "x01"
    return xr.Dataset(
        {name: (cube, share * units_m3, {"units": "m^-3"}) for name, share in shares.items()}
        | {"height": (cube, 1000 * height_km, {"units": "m"}), "lat": ("x02", lat), "lon": ("x01", lon)}
    )


@pytest.mark.parametrize("dated_by", ["attribute", "name"])
def test_wam_on_its_own_levels_gives_the_mass_of_its_gases(bulge, save, dated_by):
    paths = []
    for hour in range(3):
        grid, date = wam_levels(bulge, hour), stamp(bulge.start + hour * HOUR)
        if dated_by == "attribute":
            grid.attrs.update(init_date="20231231_180000", fcst_date=date)
        paths.append(save(grid, f"gsm10.{date if dated_by == 'name' else hour}.nc"))
    atmosphere, points = read_gridded(paths), bulge.points()
    assert_allclose(atmosphere.density_kg_m3(points), bulge.density_kg_m3(points), rtol=4.5e-3)
    assert atmosphere.alt_range_km == (0, 610)


def test_wam_without_a_date_or_a_gas_is_refused(bulge, save):
    with pytest.raises(InputError, match="does not say when"):
        read_gridded([save(wam_levels(bulge, 0))])
    with pytest.raises(InputError, match="the variable N2_Density is missing"):
        read_gridded([save(wam_levels(bulge, 0).drop_vars("N2_Density"), "gsm10.20231231_220000.nc")])


def with_value(variable, pick):
    values = np.array(variable.values, float)
    values.flat[pick % values.size] = [np.nan, np.inf, -1, 0, 1e-300, 1e29, -1e29][pick % 7]
    return variable.copy(data=values)


def with_attribute(variable, pick):
    texts = ["", "km", "kg m-3", "days since 0", "s since 9999-12-31", "360_day", "time", "latitude", 5, [1.0, 2.0]]
    keys = ["units", "calendar", "standard_name", "missing_value", "valid_range", "add_offset"]
    return xr.Variable(variable.dims, variable.values, variable.attrs | {keys[pick % 6]: texts[pick // 6 % 10]})


DAMAGE = [
    with_value,
    with_attribute,
    lambda variable, pick: None,
    lambda variable, pick: variable.copy(data=variable.values * np.array([0, -1, 1e20, np.nan])[pick % 4]),
    lambda variable, pick: variable.copy(data=np.full(variable.shape, "x")),
    lambda variable, pick: variable[pick % len(variable)] if variable.ndim else variable,
    lambda variable, pick: variable.T,
    lambda variable, pick: xr.Variable.concat([variable] * (1 + pick % 2), f"extra_{pick}"),
    lambda variable, pick: xr.Variable(
        [f"own_{pick}_{each}" for each in variable.dims], variable.values, variable.attrs
    ),
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("layout", ["cf", "tiegcm", "tiegcm without DEN", "wam"])
def test_a_damaged_variable_gives_densities_or_an_input_error(tiegcm, bulge, tmp_path, layout):
    hours = ("time", [0.0, 1, 2], {"units": "hours since 2023-12-31 22:00"})
    whole = {
        "cf": bulge.cf().assign_coords(time=hours).thin(lat=3, lon=6),
        "tiegcm": tiegcm.thin(lat=5, lon=6),
        "tiegcm without DEN": tiegcm.thin(lat=5, lon=6).drop_vars(["DEN", "ZG"]),
        "wam": wam_levels(bulge, 0).thin(x02=3, x01=6),
    }[layout]
    path, points = tmp_path / "gsm10.20231231_220000.nc", bulge.points((0, 0), (200, 400), 10)

    def read(variables):
        with netCDF4.Dataset(path, "w") as file:
            for name, variable in variables.items():
                for dimension in set(variable.dims) - set(file.dimensions):
                    file.createDimension(dimension, variable.sizes[dimension])
                stored = file.createVariable(name, variable.dtype, variable.dims)
                stored[...] = variable.values
                stored.setncatts(variable.attrs)
        return read_gridded([path]).density_kg_m3(points)

    names, hows = st.sampled_from(sorted(whole.variables)), st.tuples(st.sampled_from(DAMAGE), st.integers(0, 999))

    @given(st.dictionaries(names, hows, min_size=1, max_size=2))
    def check(damages):
        variables = {name: variable.to_base_variable() for name, variable in whole.variables.items()}
        variables |= {name: damage(variables[name], pick) for name, (damage, pick) in damages.items()}
        try:
            assert (read({name: each for name, each in variables.items() if each is not None}) >= 0).all()
        except InputError as error:
            assert path.name in str(error)

    assert (read(whole.variables) > 0).all()
    check()
