"""What is asked of every satellite's prediction."""

from dataclasses import dataclass

import numpy as np

from ...models.earth import utc_to_tai
from ...models.earth.time import seconds
from ...models.orbit import ForceModel
from ..field.density import DensityField
from .results import Outcome

USUAL_HOURS = 72.0


@dataclass(frozen=True)
class Request:
    """Without `hours`, three days or as far as the field goes. Cd·A/m is fitted to the last `fit_hours`."""

    field: DensityField
    hours: float | None
    fit_hours: float
    forces: ForceModel

    def limits_s(self, epoch_tai: np.datetime64) -> tuple[float, float]:
        """Seconds from the epoch to the start of the fit and to the end of the prediction, both within the field."""
        start_s, end_s = seconds(utc_to_tai(np.array([self.field.start_utc, self.field.end_utc])) - epoch_tai)
        return max(start_s, -3600 * self.fit_hours), min(end_s, 3600 * (self.hours or USUAL_HOURS))

    def covers(self, epoch_tai: np.datetime64) -> bool:
        first_s, last_s = self.limits_s(epoch_tai)
        return first_s < 0 < last_s - 1

    def outcome(self, fitted: Outcome, wanted_s: float, reached_s: float) -> Outcome:
        """That of the fit, unless the flight ends early."""
        if reached_s < wanted_s - 1e-3:
            return Outcome.REENTERS
        return Outcome.RUN_ENDS if self.hours and wanted_s < 3600 * self.hours - 1 else fitted
