"""An orbit's drag from revolution to revolution, beside what the space weather leads one to expect.

Whatever the method and the arcs, the orbit fit gives this. It serves to judge the orbit, and enters no density.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ...models.arrays import Array, Indices, Mask, Times
from ...models.atmosphere.msis import msis_density_kg_m3
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import tai_to_utc
from ...models.errors import InputError
from ...models.orbit.ephemeris import Ephemeris
from ...models.weather import SpaceWeather, bundled_weather
from .faults.screening import ScreenedFit
from .orbit_fit.fit import fit_orbit
from .prepare.arcs import touches
from .prepare.track import Track

_POINTS_A_REVOLUTION = 7  # enough for the background's ratio to the nominal density, which is smooth


@dataclass(frozen=True)
class History:
    """One row for each revolution without a burn.

    `expected_kg_m3` is NRLMSISE-00's under the indices at hand, and NaN without any. `background_kg_m3` is the same
    where they were observed, and else NaN: predicted ones know of no storm.
    """

    start_tai: Times
    end_tai: Times
    density_kg_m3: Array
    sigma_kg_m3: Array
    nominal_kg_m3: Array
    background_kg_m3: Array
    expected_kg_m3: Array
    flux_sfu: Array  # over 81 days

    def __len__(self) -> int:
        return len(self.start_tai)

    def __getitem__(self, rows: Indices | Mask | slice) -> "History":
        return History(*(getattr(self, column.name)[rows] for column in fields(self)))

    @staticmethod
    def concatenate(parts: Sequence["History"]) -> "History":
        times = np.empty(0, "datetime64[ns]")
        numbers = np.empty(0)
        parts = [History(times, times, *[numbers] * 6), *parts]
        return History(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(History)))


def indices_for(ephemeris: Ephemeris, weather: SpaceWeather | None) -> SpaceWeather | None:
    """The rows that cover the orbit, if any do. No density depends on them, so their caveats are not due."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return (weather or bundled_weather()).between(*tai_to_utc(ephemeris.tai[[0, -1]]))
        except InputError:
            return None


def history_of(
    track: Track, screened: ScreenedFit, turns: Indices, own: Indices, weather: SpaceWeather | None
) -> History:
    """Of the whole revolutions between the first and last of the nodes `own`. `turns` are those of the fit."""
    bounds = turns[(turns >= own[0]) & (turns <= own[-1])]
    if len(bounds) < 2:
        return History.concatenate([])
    if np.array_equal(bounds, own):
        fit = screened.fit
        sigma_kg_m3 = np.hypot(fit.sigma_kg_m3, screened.step_doubt_kg_m3)
    else:
        fit = fit_orbit(track, screened.noise, screened.freedoms, turns, bounds)
        sigma_kg_m3 = fit.sigma_kg_m3
    nominal_kg_m3 = track.nominal_means_kg_m3(bounds)
    scale, flux_sfu, observed = _background(track, bounds, weather)
    history = History(
        start_tai=track.tai[bounds[:-1]],
        end_tai=track.tai[bounds[1:]],
        density_kg_m3=fit.density_kg_m3,
        sigma_kg_m3=sigma_kg_m3,
        nominal_kg_m3=nominal_kg_m3,
        background_kg_m3=np.where(observed, scale * nominal_kg_m3, np.nan),
        expected_kg_m3=scale * nominal_kg_m3,
        flux_sfu=flux_sfu,
    )
    sound = ~touches(screened.manoeuvre | screened.energy_step, bounds) & np.isfinite(history.density_kg_m3)
    return history[sound]


def _background(track: Track, turns: Indices, weather: SpaceWeather | None) -> tuple[Array, Array, Mask]:
    """For each revolution: its ratio to the nominal density, the mean flux, and whether the indices were observed."""
    if weather is None:
        unknown = np.full(len(turns) - 1, np.nan)
        return unknown, unknown, np.isfinite(unknown)
    shares = (np.arange(_POINTS_A_REVOLUTION) + 0.5) / _POINTS_A_REVOLUTION
    nodes = (turns[:-1, None] + np.diff(turns)[:, None] * shares).astype(int)
    points = GeodeticPoints.from_itrf(tai_to_utc(track.tai[nodes.ravel()]), track.itrf_position_m[nodes.ravel()])
    np.maximum(points.alt_km, 0, out=points.alt_km)  # bad positions can lie underground
    drivers = weather.drivers(points.utc)
    density_kg_m3 = msis_density_kg_m3(points, drivers.f107_sfu, drivers.f107_mean_sfu, drivers.ap)
    scale = density_kg_m3.reshape(nodes.shape).sum(axis=1) / track.nominal_density_kg_m3[nodes].sum(axis=1)
    observed = np.asarray(~drivers.predicted.reshape(nodes.shape).any(axis=1))
    return scale, drivers.f107_mean_sfu[::_POINTS_A_REVOLUTION], observed
