"""What is known of the ballistic coefficients of a fleet's objects before their sets are read."""

from collections.abc import Mapping

import numpy as np

from ...models.arrays import Array, Mask, Strings
from ...models.orbit.catalogue import canonical_name, known_spacecraft
from ...models.orbit.spacecraft import Spacecraft

# Cd·A/m in m²/kg of objects that have no thrust and a steady cross-section, by catalogue number. They are from
# Bowman et al. (2004), Emmert et al. (2006) and Lu and Hu (2017), as Gondelach and Linares (2020) collected them in
# their Table 3 and in the data of their program DESTO.
PUBLISHED_M2_KG = {
    "22": 0.02338,
    "60": 0.02266,
    "63": 0.01486,
    "165": 0.05326,
    "229": 0.05220,
    "614": 0.01463,
    "750": 0.06846,
    "932": 0.02118,
    "1370": 0.11858,
    "1807": 0.0255,
    "1808": 0.13997,
    "2016": 0.02879,
    "2129": 0.04307,
    "2153": 0.03329,
    "2389": 0.0181,
    "2611": 0.02314,
    "2622": 0.02240,
    "3553": 0.13464,
    "4221": 0.02201,
    "4330": 0.02634,
    "4382": 0.01105,
    "6073": 0.00378,
    "7337": 0.01120,
    "8744": 0.01117,
    "12138": 0.01115,
    "12388": 0.01121,
    "14483": 0.01130,
    "20774": 0.01168,
    "23278": 0.01168,
}
_PUBLISHED_SIGMA = 0.05
# They are means over decades, against older models of density. On the scale of TU Delft's densities they are larger,
# and more so in thin air, where less oxygen covers a surface. The sizes are matched to those: see docs/catalogue.md.
_RISE = 0.07
_THIN_AIR_RISE = 0.13
_THIN_AIR_SFU = 70.0, 150.0  # of the mean F10.7: all of that, and none
_THIN_AIR_KM = 200.0, 400.0  # none, and all


def stated_coefficients(names: Strings, satellites: Mapping[str, Spacecraft]) -> tuple[Array, Array]:
    """Cd·A/m and its relative sigma, or NaN. The user's `satellites` come before all that rhocast knows."""
    listed = {canonical_name(name) for name in satellites}
    patterns = {name: craft for name, craft in satellites.items() if name.endswith("*")}
    ballistic_m2_kg, sigma = np.full((2, len(names)), np.nan)
    for index, name in enumerate(names):
        craft = known_spacecraft(name, satellites if canonical_name(name) in listed else patterns)
        if craft is not None:
            ballistic_m2_kg[index] = craft.ballistic_m2_kg
            sigma[index] = craft.ballistic_sigma
        elif name in PUBLISHED_M2_KG:
            ballistic_m2_kg[index] = PUBLISHED_M2_KG[name]
            sigma[index] = _PUBLISHED_SIGMA
    return ballistic_m2_kg, sigma


def is_published(names: Strings, ballistic_m2_kg: Array) -> Mask:
    """Whether each coefficient is the published one, whoever stated it."""
    published_m2_kg = np.array([PUBLISHED_M2_KG.get(name, np.nan) for name in names])
    return np.isclose(ballistic_m2_kg, published_m2_kg, rtol=0.005, atol=0)


def published_rise(f107_mean_sfu: Array, height_km: Array) -> Array:
    """The logarithm of a coefficient over its published value, at that point of the solar cycle."""
    thinness = np.interp(f107_mean_sfu, _THIN_AIR_SFU, [1, 0]) * np.interp(height_km, _THIN_AIR_KM, [0, 1])
    return _RISE + _THIN_AIR_RISE * thinness
