"""The state of a reduced-order model.

Its dynamics are linear, so the state is the model's free run plus a departure that decays. Only the departure is
estimated, which makes the whole model and the correction to a background one process on different bases.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ....models.atmosphere import Atmosphere, Msis
from ....models.errors import InputError, check_choice, check_range, warn
from ....models.reduced import FreeRun, ReducedModel, default_model, free_run, load_model
from ....models.weather.jb2008 import jb2008_indices_in
from ...error_model import SCALE_SIGMA, ErrorModel, errors_of, given_or
from ...settings import Cycle, SettledCycle
from ...timeline import Span
from .process import ReducedProcess
from .systems import TIDES, Sizes, System, measured_system, trained_system

_BIAS_SIGMA = 0.25
_TIDE_SIGMA = 0.04
_USUAL_STRUCTURE = 0.35
# Training saw all kinds of weather, so its noise is that of the RMS unrest from 1997 to 2008.
_TRAINING_UNREST = 1.45


@dataclass(frozen=True)
class ReducedOrder:
    """`form` is `correction`, which adds modes of error to the background, or `whole`, in which the modes stand for
    all of the density, with the prior and the noise of Gondelach and Linares (2020, eqs. 38 and 39).

    The correction has the modes of the background's measured `errors`: a file that `study=background_errors` wrote,
    or the shipped one if the background is the learned one. Without those, or if `file` names a trained model, the
    modes are trained ones. `jb2008_indices` is a folder of newer indices, for a whole model of JB2008.

    `error_scale` multiplies the modes' sigmas, and `noise_scale` those of their noise alone. `structure_scale`
    multiplies their variation with latitude and local time. `bias_sigma` is that of a further factor at 450 km, which
    lasts: an error that no residual and no difference between two models shows. `tide_sigma` is the RMS at 450 km of
    the five harmonics of degree 2 in latitude and local time: the largest patterns that tell one orbit plane from
    another. docs/reduced-model.md says what those three are if left at None.
    """

    form: str = "correction"  # or whole
    file: str | None = None  # what rhocast train wrote, in place of the shipped modes
    jb2008_indices: str | None = None  # for a whole model of JB2008: a folder with SOLFSMY.TXT and DTCFILE.TXT
    error_scale: float = 1.0  # multiplies the sigmas of the modes and of their noise
    structure_scale: float | None = None  # on the change with latitude and local time; 1 if measured, else 0.35 or 0
    bias_sigma: float | None = None  # of a lasting factor at 450 km; 0.13 with measured errors, else 0.25
    noise_scale: float = 1.0  # multiplies those of the noise alone
    tide_sigma: float | None = None  # of the harmonics of degree 2 at 450 km; as measured, else 0.04
    errors: Any = None  # what study=background_errors wrote; by default the shipped ones for background=learned

    def __post_init__(self) -> None:
        check_choice("model.form", self.form, ["correction", "whole"])
        check_range("model.error_scale", self.error_scale, 0.01, 10)
        check_range("model.noise_scale", self.noise_scale, 0.01, 10)
        check_range("model.structure_scale", self.structure_scale or 0, 0, 10)
        check_range("model.bias_sigma", self.bias_sigma or 0, 0, 1)
        check_range("model.tide_sigma", self.tide_sigma or 0, 0, 1)
        if self.errors is not None and self._is_trained:
            raise InputError("model.errors has no effect with model.file or model.form=whole. Leave one of them out.")

    def settled(self, cycle: Cycle, background: Atmosphere) -> SettledCycle:
        return cycle.settled(self._errors(background), holds_tides=True)

    def process(self, span: Span, planes: int = 1, background: Atmosphere | None = None) -> ReducedProcess:
        """The `whole` form is its own background."""
        background = background or Msis(span.weather)
        errors = self._errors(background)
        if errors is not None:
            system = _measured(errors, self._sizes(1.0, SCALE_SIGMA, given_or(self.tide_sigma, errors.tides.sigma)))
            unrest = np.column_stack([term.unrest(span.drivers) for term in system.terms])
            level = errors.level_sigma / SCALE_SIGMA if self.bias_sigma is None else None
            return ReducedProcess(background, system, span.start_utc, unrest, level)

        # Most of the trained structure is JB2008's simple diurnal shape. A fleet with enough planes to show the tides
        # would drive it to mimic whatever it sees, which spoils the field between its orbits.
        tide_sigma = given_or(self.tide_sigma, _TIDE_SIGMA) if planes > TIDES else 0.0
        sizes = self._sizes(0.0 if tide_sigma else _USUAL_STRUCTURE, _BIAS_SIGMA, tide_sigma)
        model = load_model(self.file) if self.file else default_model()
        system = trained_system(model, self.form, sizes) if self.file else _shipped(self.form, sizes)
        if self.form == "correction":
            return ReducedProcess(background, system, span.start_utc, span.unrest[:, None] / _TRAINING_UNREST)
        return ReducedProcess(self._free_run(model, span), system, span.start_utc, np.ones((span.slots, 1)))

    @property
    def _is_trained(self) -> bool:
        return self.form == "whole" or bool(self.file)

    def _errors(self, background: Atmosphere) -> ErrorModel | None:
        return None if self._is_trained else errors_of(self.errors, background)

    def _sizes(self, usual_structure: float, usual_bias: float, tide_sigma: float) -> Sizes:
        structure_scale = given_or(self.structure_scale, usual_structure)
        bias_sigma = given_or(self.bias_sigma, usual_bias)
        return Sizes(self.error_scale, self.noise_scale, structure_scale, bias_sigma, tide_sigma)

    def _free_run(self, model: ReducedModel, span: Span) -> FreeRun:
        if model.whole.dynamics.input_set.startswith("jb2008") and span.issued_utc is not None:
            warn(
                "a whole model of JB2008 runs on that model's own indices. They are held from the issue on, "
                "whatever the scenario or the predictions, and their 81-day means look beyond it."
            )
        return free_run(
            model.whole,
            span.weather,
            span.start_utc,
            span.end_utc,
            known_until_utc=span.issued_utc,
            jb2008_indices=jb2008_indices_in(self.jb2008_indices) if self.jb2008_indices else None,
        )


# A basis keeps its tables, which take longer to make than a day takes to assimilate.
@lru_cache(maxsize=3)
def _shipped(form: str, sizes: Sizes) -> System:
    return trained_system(default_model(), form, sizes)


@lru_cache(maxsize=3)
def _measured(errors: ErrorModel, sizes: Sizes) -> System:
    return measured_system(errors, default_model().correction.basis, sizes)
