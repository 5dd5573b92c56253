"""The noise of a block's positions, by the estimators that screening uses."""

import numpy as np
from scipy.ndimage import label

from .blocks import Block, arc_means
from .bursts import find_bursts
from .gaps import in_gap
from .noise import Noise, estimate_noise
from .orbit_fit import Freedoms, fit_orbit
from .tuning import first_noise, likelier

_JOLT_SIGMA = 2.0
_SPECTRUM_SHARE, _SPECTRUM_REVOLUTIONS = 0.1, 4
_TUNING_STEPS = 12
_FREE_M, _FREE_M_S = 100.0, 0.1


def block_noise(block: Block) -> Noise:
    """From the spectrum of the residual accelerations, or by maximum likelihood where gaps leave no spectrum."""
    path, screened = block.path, block.screened
    gap, revolution = in_gap(path), path.period_s / path.step_s
    (jolts, jolt_m), unseen_m = find_bursts(path), np.where(gap, np.inf, 0)
    gaps = np.max(label(gap)[0])  # type: ignore[index]
    if gap.mean() <= _SPECTRUM_SHARE and gaps <= len(path) / revolution / _SPECTRUM_REVOLUTIONS:
        noise = estimate_noise(path, jolt_m + unseen_m)
        bursts, burst_m = find_bursts(path, _JOLT_SIGMA * np.sqrt(noise.position_m2.min()))
        return noise if bursts == jolts else estimate_noise(path, burst_m + unseen_m)
    noise, mix = first_noise(path)
    level = np.abs(screened.fit.density_kg_m3 / arc_means(path, block.bounds, path.nominal_density_kg_m3))
    impulse_m_s = _FREE_M_S * (screened.energy_step | screened.manoeuvre)
    freedoms = Freedoms(jolt_m, _FREE_M * screened.step, impulse_m_s, np.full(len(path), np.median(level)))
    turns = np.arange(revolution, len(path) - 1, revolution).astype(int)
    for _ in range(_TUNING_STEPS):
        if evidence := fit_orbit(path, noise, freedoms, turns, block.bounds).evidence:
            noise, mix = likelier(noise, mix, evidence, path.step_s, turns)
    return noise
