from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

from rhocast.models.earth import GeodeticPoints

START = np.datetime64("2023-12-31T22:00", "ns")
HOUR = np.timedelta64(3600, "s")


@dataclass(frozen=True)
class Bulge:
    """An exponential atmosphere, with a bulge that follows the Sun and a rise of 5% an hour."""

    start = START

    def at(self, hours, alt_km, lat_deg, lon_deg):
        lat, hour_angle = np.radians(lat_deg), np.radians(lon_deg + 15 * (22 + hours - 14))
        shape = 0.4 * np.cos(lat) * np.cos(hour_angle) + 0.2 * np.sin(lat)
        return 1e-9 * np.exp(0.05 * hours - (alt_km - 100) / 55 + shape)

    def density_kg_m3(self, points):
        return self.at((points.utc - START) / HOUR, points.alt_km, points.lat_deg, points.lon_deg)

    def points(self, hours=(0, 2), alt_km=(100, 600), count=500):
        """Both poles, and either side of each seam in longitude, are among them."""
        rng = np.random.default_rng(1)
        utc = START + (rng.uniform(*hours, count) * 3600).astype("timedelta64[s]")
        lat, lon = rng.uniform(-90, 90, count), rng.uniform(-180, 360, count)
        lat[:2], lon[2:8] = (-90, 90), (-180, 180, 179.9, -1e-14, 0, 359.9)
        return GeodeticPoints(utc, lat, lon, rng.uniform(*alt_km, count))

    def cf(self, hours=(0, 1, 2), lat=range(-90, 91, 5), lon=range(-180, 180, 5)):
        axes = np.array(hours), np.arange(100.0, 601, 100), np.array(lat, float), np.array(lon, float)
        return xr.Dataset(
            {"density": (("time", "alt", "lat", "lon"), self.at(*np.ix_(*axes)), {"units": "kg m-3"})},
            {"time": START + axes[0] * HOUR, "alt": ("alt", axes[1], {"units": "km"}), "lat": axes[2], "lon": axes[3]},
        )


@pytest.fixture
def bulge():
    return Bulge()


@pytest.fixture
def save(tmp_path):
    def save(dataset, name="grid.nc", **options):
        dataset.to_netcdf(tmp_path / name, engine="netcdf4", **options)
        return tmp_path / name

    return save
