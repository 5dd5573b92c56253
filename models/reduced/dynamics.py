"""How the reduced state moves (Gondelach and Linares 2020, section 2.1.2)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm, logm

from ..arrays import Array

STEP_S = 3600.0


@dataclass(frozen=True)
class Dynamics:
    """An hour later the state is `transition` @ state + `control` @ inputs, with an error of covariance `noise`.

    The state begins with the coefficients of the modes. `covariance` is its own, over the training set.
    `input_set` names the inputs, as `inputs.hourly_inputs` takes it.
    """

    transition: Array
    control: Array
    noise: Array
    covariance: Array
    input_set: str

    def continuous(self) -> tuple[Array, Array]:
        """The matrices of the state's rate of change per second, with inputs held over each hour (eq. 13)."""
        states, inputs = self.control.shape
        step = np.block([[self.transition, self.control], [np.zeros((inputs, states)), np.eye(inputs)]])
        rates = np.real(np.asarray(logm(step)))[:states] / STEP_S
        return rates[:, :states], rates[:, states:]

    def over(self, duration_s: float) -> tuple[Array, Array]:
        """The transition and the control for a step of any length, with the inputs held."""
        states, inputs = self.control.shape
        rates = np.vstack([np.hstack(self.continuous()), np.zeros((inputs, states + inputs))])
        step = np.asarray(expm(rates * duration_s))[:states]
        return step[:, :states], step[:, states:]
