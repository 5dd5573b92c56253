"""`rhocast demo`: assimilate a small simulated constellation."""

from dataclasses import replace
from pathlib import Path

from ...models.errors import warn
from ..cli.job import Job
from ..demo import simulate_demo
from ..output.staging import staged
from . import assimilate
from .assimilate.settings import AssimilateSettings


def run(settings: AssimilateSettings, job: Job) -> str:
    simulated = Path(settings.out, "simulated")
    with staged(simulated) as folder:
        truth = simulate_demo(folder, settings.seed, job.progress)
    inputs = replace(settings, orbits=str(simulated / "orbits"), satellites=str(simulated / "satellites.csv"))
    warn("the demo's orbits and atmosphere are simulated. What it calls measured density is the simulation's truth.")
    return assimilate.run(inputs, job, truth)
