"""The field that a command's `run=` and `scenario=` name."""

from ....assim import DensityField, load_field
from ....assim.prediction.scenario import with_scenario
from ....observations.formats import read_scenario


def field_of(run: str, scenario: str | None) -> DensityField:
    field = load_field(run)
    return with_scenario(field, read_scenario(scenario)) if scenario else field
