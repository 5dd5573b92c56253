"""From a state in any frame, and its covariance along radial, transverse and normal axes, to the GCRF."""

import numpy as np

from ...models.arrays import Array, Times
from ...models.conjunction.encounter import rtn_axes
from ...models.conjunction.pair import ROUNDING, least_correlation_eigenvalue
from ...models.earth.frames import frame_name, gcrf_to_itrf, spin_rad_s, to_itrf
from ...models.errors import InputError
from .parsing.text import Rows
from .states import RADIUS_RANGE_M

_AXES = "R", "T", "N", "RDOT", "TDOT", "NDOT"
COVARIANCE_TERMS = tuple(f"C{row}_{column}" for at, row in enumerate(_AXES) for column in _AXES[: at + 1])

_SPEED_RANGE_M_S = 50.0, 1e5


def gcrf_state(state: Array, frame: str, tai: Times, rows: Rows) -> Array:
    """`rows` holds the lines of the state and of its frame."""
    try:
        frame = frame_name(frame)
    except InputError as error:
        raise rows.fault(1, str(error)) from None
    radius_m = np.linalg.norm(state[:3])
    if not RADIUS_RANGE_M[0] < radius_m < RADIUS_RANGE_M[1]:
        raise rows.fault(0, f"the position is {radius_m / 1e3:.6g} km from the Earth's centre. Check it and its unit.")
    if frame != "GCRF":
        position_m, velocity_m_s = to_itrf(frame, tai, state[None, :3], state[None, 3:])
        inertial = np.vstack([position_m, np.cross(spin_rad_s(tai), position_m) + np.array(velocity_m_s)])
        state = (inertial @ gcrf_to_itrf(tai)[0]).ravel()
    across_m_s = np.linalg.norm(np.cross(state[:3], state[3:])) / radius_m
    if not _SPEED_RANGE_M_S[0] < across_m_s < _SPEED_RANGE_M_S[1]:
        raise rows.fault(0, f"the horizontal speed of {across_m_s:.6g} m/s is no orbit's. Check it and its unit.")
    return state


def rtn_to_gcrf(state: Array) -> Array:
    """[6, 6]. The velocity terms are those of the inertial velocity, along axes that do not turn."""
    return np.kron(np.eye(2), rtn_axes(state).T)


def gcrf_covariance(terms: Array, state: Array, subject: str, tested: int) -> Array:
    """From the values of `COVARIANCE_TERMS`, whose velocity terms may be NaN.

    Its first `tested` rows must be positive semidefinite. `subject` starts the message if they are not.
    """
    rtn = np.zeros((6, 6))
    lower = np.tril_indices(6)
    rtn[lower] = rtn.T[lower] = terms
    if least_correlation_eigenvalue(rtn[:tested, :tested]) < -ROUNDING:
        raise InputError(f"{subject} is not positive definite. Check its terms, or ask for a new one.")
    turn = rtn_to_gcrf(state)
    return np.where(np.isnan(rtn), np.nan, turn @ np.nan_to_num(rtn) @ turn.T)
