import numpy as np
import pytest

from rhocast.observations.synthetic.gnss import gdop, nominal_gdop


@pytest.mark.parametrize(("clock", "expected"), [(False, 16 / 9 + 4 / 7), (True, 16 / 9 + 16 / 3 + 7 / 3)])
def test_one_overhead_and_three_at_30_degrees_give_the_gdop_worked_by_hand(clock, expected):
    """AᵀA has 9/8 on each level axis, and [[7/4, 5/2], [5/2, 4]] for height and clock. The last two are masked."""
    elevation, azimuth = np.radians([[90, 30, 30, 30, 4.9, -20], [0, 0, 120, 240, 50, 70]])
    sight = np.column_stack(
        [np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)]
    )
    receiver = np.array([[0, 0, 7e6]])
    assert gdop(receiver, (receiver + 2e7 * sight)[None], clock) == pytest.approx([np.sqrt(expected)])


def test_a_low_orbit_sees_its_share_of_48_satellites():
    """A cap of 70° holds 16 of them, and n lines of sight spread evenly give √(9/n)."""
    rng = np.random.default_rng(0)
    tai = np.datetime64("2023-04-01", "ns") + rng.integers(0, 10**6, 2000) * np.timedelta64(1, "s")
    place = rng.standard_normal((2000, 3))
    dilution = nominal_gdop(tai, 6.93e6 * place / np.linalg.norm(place, axis=1, keepdims=True), clock=False)
    assert np.median(dilution) == pytest.approx(0.75, rel=0.05)
    assert dilution.max() < 1.1
