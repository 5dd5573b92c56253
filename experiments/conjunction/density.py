"""A message's conjunction, flown through the density of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...assim.field.density import DensityField
from ...assim.field.draws import FieldDraws
from ...models.conjunction import Conjunction
from ...models.conjunction.pair import without_error
from ...models.conjunction.reflight import DatedOrbit, Predicted, cannonball, predicted, without_and_with_density
from ...models.earth.time import iso
from ...models.errors import InputError, warn
from ...models.orbit import ForceModel
from ...observations.formats.cdm import Cdm, CdmObject


@dataclass(frozen=True)
class ThroughRun:
    """An object whose designator or name is in `states` starts from that orbit.

    Any other keeps the message's state and covariance, and meets the errors of `density` from `epoch_utc`, by default
    the time from which the message predicts it.
    """

    density: DensityField
    states: Mapping[str, DatedOrbit] = field(default_factory=dict)
    epoch_utc: np.datetime64 | None = None
    trials: int = 1000
    forces: ForceModel = field(default_factory=ForceModel)

    def conjunctions(self, cdm: Cdm, rng: np.random.Generator) -> tuple[Conjunction, Conjunction]:
        """Without the uncertainty of the density, and with it."""
        if not self.density.start_utc < cdm.tca_utc <= self.density.end_utc:
            raise InputError(
                f"the TCA, {iso(cdm.tca_utc)}, is outside the run, which covers {iso(self.density.start_utc)} to "
                f"{iso(self.density.end_utc)}. Give a run whose forecast reaches it."
            )
        own = [self._own(each) for each in cdm.objects]
        if self.states and not any(own):
            names = " or ".join(each.designator or each.name for each in cdm.objects)
            warn(f"no row of the states is for {names}, so the message's states are used.")
        objects = [
            self._flown(given, each, cdm, rng) if given else self._as_sent(each, cdm)
            for given, each in zip(own, cdm.objects, strict=True)
        ]
        draws = FieldDraws(self.density)
        return without_and_with_density(objects, cdm.tca_utc, cdm.radius_m, self.forces, draws, self.trials, rng)

    def _own(self, sent: CdmObject) -> DatedOrbit | None:
        names = {_plain(sent.designator), _plain(sent.name)} - {""}
        return next((orbit for name, orbit in self.states.items() if _plain(name) in names), None)

    def _flown(self, given: DatedOrbit, sent: CdmObject, cdm: Cdm, rng: np.random.Generator) -> Predicted:
        self._check_epoch(given.utc, f"the state of {sent.name}", cdm, "Give a state")
        return predicted(given, cdm.tca_utc, self.forces, self.density, self.trials, rng)

    def _as_sent(self, sent: CdmObject, cdm: Cdm) -> Predicted:
        if not 0 <= sent.ballistic_m2_kg <= 100:
            raise InputError(f"{sent.name} has no usable CD_AREA_OVER_MASS. Give its orbit and Cd·A/m with states=.")
        epoch_utc = self.epoch_utc or sent.predicted_from_utc
        if epoch_utc is None:
            raise InputError("the message has no CREATION_DATE. Give the start of its prediction with epoch=.")
        self._check_epoch(epoch_utc, f"the start of the prediction of {sent.name}", cdm, "Give epoch= a time")
        covariance = sent.covariance
        if sent.density_error is None:
            warn(
                f"the message does not say how much of the covariance of {sent.name} is due to density. "
                "Any that is stays in pc_without_density, and counts twice in pc_with_density."
            )
        else:
            covariance = without_error(covariance, sent.density_error)
        radiation_m2_kg = sent.radiation_m2_kg if 0 < sent.radiation_m2_kg <= 100 else 0.0
        return Predicted(epoch_utc, sent.state, covariance, cannonball(sent.ballistic_m2_kg, radiation_m2_kg))

    def _check_epoch(self, utc: np.datetime64, subject: str, cdm: Cdm, cure: str) -> None:
        if not self.density.start_utc <= utc < cdm.tca_utc:
            raise InputError(
                f"{subject} is at {iso(utc)}. {cure} between the start of the run, {iso(self.density.start_utc)}, "
                f"and the TCA, {iso(cdm.tca_utc)}."
            )


def _plain(name: str) -> str:
    return name.casefold().lstrip("0")
