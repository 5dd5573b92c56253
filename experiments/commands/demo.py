"""`rhocast demo`: assimilate a small simulated constellation, and predict two of its orbits."""

from dataclasses import replace
from pathlib import Path

from ...models.errors import warn
from ..cli.job import Job
from ..demo import simulate_demo
from ..output.staging import staged
from . import assimilate, predict
from .assimilate.settings import AssimilateSettings

_PREDICTED = "low_polar", "check_4"  # one that is assimilated, and one that is withheld
_PREDICTED_HOURS = 24


def run(settings: AssimilateSettings, job: Job) -> str:
    simulated = Path(settings.out, "simulated")
    with staged(simulated) as folder:
        truth = simulate_demo(folder, settings.seed, job.progress)
    inputs = replace(settings, orbits=str(simulated / "orbits"), satellites=str(simulated / "satellites.csv"))
    warn("the demo's orbits and atmosphere are simulated. What it calls measured density is the simulation's truth.")
    assimilated = assimilate.run(inputs, job, truth)
    if settings.watch or not settings.forecast_hours:
        return assimilated
    prediction = predict.PredictSettings(
        run=settings.out,
        orbits=[str(simulated / "orbits" / f"{name}.csv") for name in _PREDICTED],
        satellites=inputs.satellites,
        hours=min(_PREDICTED_HOURS, settings.forecast_hours),
        start=settings.end,
        out=str(Path(settings.out, "prediction")),
    )
    return f"{assimilated}\n\n{predict.run(prediction, job)}"
