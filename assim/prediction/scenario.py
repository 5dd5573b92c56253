"""A field whose forecast runs under other indices."""

from dataclasses import replace

from ...models.atmosphere import Msis
from ...models.atmosphere.background import driven_by
from ...models.errors import InputError
from ...models.weather.outlook import Scenario
from ..field.density import DensityField
from ..forecast import under_scenario


def with_scenario(field: DensityField, scenario: Scenario) -> DensityField:
    """The filter's corrections stay as they are, and the background follows the scenario from the issue on."""
    span = field.span
    if span.issued_utc is None or span.slots == span.observed_slots:
        raise InputError(
            f"{scenario.source}: a scenario needs a run with a forecast. Assimilate again without "
            "forecast_indices=observed and forecast_hours=0."
        )
    span, outlook = under_scenario(span, field.outlook, scenario)
    posterior = type(field.estimates[0])
    stored = posterior.to_dataset(field.estimates)
    if "free_coefficients" in stored:
        raise InputError(
            f"{scenario.source}: a run of model.form=whole has its indices built in. Give the scenario to "
            "rhocast assimilate, and predict from that run."
        )
    background = driven_by(field.background or Msis(), span.weather)
    estimates = posterior.from_dataset(stored, span, background)
    return replace(field, estimates=estimates, span=span, outlook=outlook, background=background)
