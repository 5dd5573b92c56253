"""The arcs that need no retrieval, from their files into a run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....assim.run.arcs import SOURCES, ArcTable
from ....assim.run.database import nanoseconds
from ....assim.scores import on_track
from ....assim.updates.statuses import named
from ....models.errors import InputError, warn
from ....models.orbit import Spacecraft
from ....observations import Observations, Status, formats
from ....observations.completion import completed
from ....observations.formats import MeasuredDensity
from ....observations.manoeuvres import Manoeuvres
from ....observations.measured import as_observations
from ....observations.tles import ElementSets
from .settings import AssimilateSettings


def take_tables(
    arcs: ArcTable,
    settings: AssimilateSettings,
    satellites: dict[str, Spacecraft],
    manoeuvres: Manoeuvres,
    measured: Sequence[MeasuredDensity],
    tles: Sequence[ElementSets],
) -> None:
    """The arcs that need no retrieval, as their files now have them. `measured` is only for scores."""
    given = None
    densities = []
    scored = None
    if settings.observations:
        ephemerides = formats.read_orbits(settings.orbits, settings.frame) if settings.orbits else []
        given = completed(formats.read_observations(settings.observations), ephemerides, satellites)
        manoeuvres.warn_of_unused(set(given.satellite))
        given = manoeuvres.set_aside(given)
    if settings.manoeuvres and (settings.tles or not (settings.orbits or settings.observations)):
        warn("manoeuvres= acts only on orbits= and observations=. Burns in element sets are found by screening them.")
    arcs.replace("observations", given)
    if settings.densities:
        densities.append(as_observations(formats.read_densities(settings.densities)))
    if hasattr(settings.instrument, "observations"):
        densities.append(settings.instrument.observations())
    for part in densities:
        _refuse_scored(part[~named(part, settings.withhold)], measured)
    arcs.replace("densities", Observations.concatenate(densities) if densities else None)
    if measured:
        first_ns = min(nanoseconds(series.points.utc[0]) for series in measured)
        others = arcs.load(first_ns, sources=[source for source in SOURCES if source != "measured"]).arcs
        if unseen := [series for series in measured if not on_track(others, series).any()]:
            scored = as_observations(unseen)
            scored = scored[~named(scored, [sets.satellite for sets in tles]) | named(scored, settings.withhold)]
            scored = replace(scored, status=np.where(scored.status == Status.OK, Status.WITHHELD.value, scored.status))
    arcs.replace("measured", scored)


def _refuse_scored(assimilated: Observations, measured: Sequence[MeasuredDensity]) -> None:
    for series in measured:
        if (same := on_track(assimilated, series)).any():
            raise InputError(
                f"{series.source} is given as measured=, for scores, but densities= would assimilate the same track as "
                f"{assimilated.satellite[same][0]}. Leave it out of one of them, or withhold it."
            )
