from types import SimpleNamespace

import numpy as np
import pytest

from rhocast.models.conjunction.debiasing import debiased
from rhocast.models.conjunction.trials import UncertainOrbit
from rhocast.models.earth import egm2008
from rhocast.models.errors import InputError
from rhocast.models.orbit import ForceModel, Spacecraft
from rhocast.observations.synthetic.constellation import circular_state

START, DAY = np.datetime64("2020-06-01", "ns"), np.timedelta64(1, "D")
FORCES = ForceModel(egm2008().truncated(2), False, False, False, False)
ORBITS = [UncertainOrbit(circular_state(500, tilt, 0, 0), np.eye(6), Spacecraft(100, 1, 2.2)) for tilt in (0, 90)]
EVEN = SimpleNamespace(density_kg_m3=lambda points: np.full(len(points), 1e-13))


def test_each_coefficient_takes_the_mean_ratio_along_its_own_last_two_days():
    def ratio(points):
        return (1 + np.sin(np.radians(points.lat_deg)) ** 2) * ((START - points.utc) / DAY)

    other = SimpleNamespace(density_kg_m3=lambda points: 1e-13 / ratio(points))
    coefficients = [each.spacecraft.drag_coefficient for each in debiased(ORBITS, START, FORCES, EVEN, other)]
    assert coefficients == pytest.approx([2.2, 1.5 * 2.2], rel=0.005)


def test_a_model_without_density_is_refused():
    vacuum = SimpleNamespace(density_kg_m3=lambda points: np.zeros(len(points)))
    with pytest.raises(InputError, match="has no density"):
        debiased(ORBITS, START, FORCES, EVEN, vacuum, days=0.05)
