"""Fitting an ensemble of networks, validated on blocks of time."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices, Times
from ...earth.time import DAY, iso
from ...errors import InputError, check_range, warn
from ...progress import Progress, silent
from ...weather import SpaceWeather, bundled_weather
from ...weather.table import SLOT
from ..msis import Msis
from .calibration import Calibration, calibration_curve
from .inputs import NAMES, Domain, network_inputs
from .layers import LEAST_SIGMA, activations, initial_layers, nlpd, nlpd_gradients, squared_sigmas
from .model import Network, ensemble_ratios
from .samples import Samples

_FEWEST_SAMPLES = 1000
_FEWEST_SLOTS = 8
_BLOCK = 27 * DAY  # in a long period; a turn of the Sun
_OUTLIER_RATIO = 20.0  # to the usual ratio
_BATCH = 128
_VALIDATED = 2000  # samples for each member
_STEPS_A_CHECK = 50
_RATE, _WEIGHT_DECAY = 0.01, 0.03
_MEMORY = 0.9, 0.999  # of Adam's two averages


@dataclass(frozen=True)
class NetworkTraining:
    """`members` networks, each with two hidden layers of `width`, take `steps` steps on `samples` samples at most.

    A source that covers the globe is sampled from `bottom_km` to `top_km`.
    """

    members: int = 5  # networks in the ensemble
    width: int = 32  # of each of the two hidden layers
    steps: int = 3000  # of training
    samples: int = 100_000  # at most
    bottom_km: float = 200.0  # the heights at which a source that covers the globe is sampled
    top_km: float = 800.0  # the greatest height
    seed: int = 0  # of the random numbers

    def __post_init__(self) -> None:
        check_range("training.members", self.members, 2, 20)
        check_range("training.width", self.width, 2, 256)
        check_range("training.steps", self.steps, _STEPS_A_CHECK, 1_000_000)
        check_range("training.samples", self.samples, _FEWEST_SAMPLES, 1_000_000)
        check_range("training.bottom_km", self.bottom_km, 100, 2000)
        check_range("training.top_km", self.top_km, self.bottom_km, 2500)
        check_range("training.seed", self.seed, 0, 2**63)


def train_network(
    samples: Samples,
    settings: NetworkTraining | None = None,
    weather: SpaceWeather | None = None,
    progress: Progress = silent,
) -> tuple[Network, Calibration]:
    """The network, and its calibration on blocks of time that had no part in making it.

    Each member leaves out further blocks of its own. They stop its training, and their errors scale the sigma.
    """
    settings = settings or NetworkTraining()
    weather = weather or bundled_weather()
    rng = np.random.default_rng(settings.seed)
    usable = np.flatnonzero(np.isfinite(samples.density_kg_m3) & (samples.density_kg_m3 != 0))
    samples, ratio = _screened(samples[rng.permutation(usable)[: settings.samples]], weather)
    utc = samples.points.utc
    fold = _folds(samples.source, utc, settings.members + 1)
    inputs = network_inputs(samples.points, weather.drivers(utc))
    held_out = fold == settings.members
    domain = Domain.of(inputs[~held_out])
    inputs, beyond = domain.confined(inputs)
    layers = _fitted(inputs[~held_out], ratio[~held_out], fold[~held_out], settings, rng, progress)
    checked = np.flatnonzero(held_out)[: 10 * _VALIDATED]
    predicted = ensemble_ratios(layers, inputs[checked], np.linalg.norm(beyond[checked], axis=1))
    source = f"{samples.source} ({iso(utc.min())} to {iso(utc.max())})"
    return Network(layers, domain, source, weather), calibration_curve(ratio[checked], *predicted)


def _screened(samples: Samples, weather: SpaceWeather) -> tuple[Samples, Array]:
    """The plausible samples, and their ratio to NRLMSISE-00."""
    utc = samples.points.utc
    if len(utc) < _FEWEST_SAMPLES:
        raise InputError(
            f"{samples.source}: {len(utc)} usable densities are too few for a network, which needs {_FEWEST_SAMPLES}. "
            "Give more files, or a longer period."
        )
    ratio = samples.density_kg_m3 / Msis(weather).density_kg_m3(samples.points)
    if not 1 / _OUTLIER_RATIO < (usual := np.median(ratio)) < _OUTLIER_RATIO:
        raise InputError(
            f"{samples.source}: the densities are {usual:.2g} times those of NRLMSISE-00. Give them in kg/m³, and the "
            "heights in km."
        )
    if (wild := ~(np.abs(ratio) < _OUTLIER_RATIO * usual)).any():
        warn(
            f"{samples.source}: {wild.sum()} densities, the first at {iso(utc[wild].min())}, are left out. Their ratio "
            f"to NRLMSISE-00 is over {_OUTLIER_RATIO:g} times the usual one."
        )
    return samples[~wild], ratio[~wild]


def _folds(source: str, utc: Times, count: int) -> Indices:
    """Blocks of time go to the folds in turn. Neighbouring samples share their errors, so they stay together."""
    slots, slot = np.unique((utc - np.datetime64(0, "s")) // SLOT, return_inverse=True)
    if len(slots) < (needed := max(_FEWEST_SLOTS, count)):
        raise InputError(
            f"{source}: the training set is too short. It has densities in {len(slots)} three-hour slots, and "
            f"validation on blocks of time needs {needed}. Train on a longer period."
        )
    rounds = np.clip((utc.max() - utc.min()) // (count * _BLOCK), 1, len(slots) // count)
    return slot * count * rounds // len(slots) % count


def _fitted(
    inputs: Array, ratio: Array, fold: Indices, settings: NetworkTraining, rng: np.random.Generator, progress: Progress
) -> tuple[Array, ...]:
    """By Adam with decoupled weight decay. Each member keeps the weights that did best on its own fold."""
    members = range(settings.members)
    taught = np.array([np.resize(np.flatnonzero(fold != member), len(fold)) for member in members])
    validated = np.array([np.resize(np.flatnonzero(fold == member), _VALIDATED) for member in members])
    level = max(ratio.mean(), np.median(ratio) / 2)
    constant = np.log([level, np.hypot(ratio.std() / level, LEAST_SIGMA)])
    layers = initial_layers(settings.members, [len(NAMES), settings.width, settings.width], constant, rng)
    averages = [np.zeros((2, *layer.shape)) for layer in layers]
    best = [layer.copy() for layer in layers]
    least = np.full(settings.members, np.inf)
    for step in progress(range(1, settings.steps + 1), "Training"):
        batch = taught[:, rng.integers(len(fold), size=_BATCH)]
        rate = _RATE * np.cos(np.pi / 2 * step / settings.steps) ** 2
        gradients = nlpd_gradients(layers, inputs[batch], ratio[batch])
        for layer, gradient, (mean, square) in zip(layers, gradients, averages, strict=True):
            mean += (1 - _MEMORY[0]) * (gradient - mean)
            square += (1 - _MEMORY[1]) * (gradient**2 - square)
            layer -= rate * mean / (1 - _MEMORY[0] ** step) / (np.sqrt(square / (1 - _MEMORY[1] ** step)) + 1e-8)
            layer[:, :-1] *= 1 - rate * _WEIGHT_DECAY
        if step % _STEPS_A_CHECK == 0:
            loss = nlpd(activations(layers, inputs[validated])[-1], ratio[validated])
            for kept, layer in zip(best, layers, strict=True):
                kept[loss < least] = layer[loss < least]
            least = np.fmin(least, loss)
    best[-1][:, -1, 1] += np.log(squared_sigmas(activations(best, inputs[validated])[-1], ratio[validated]).mean()) / 2
    return tuple(best)
