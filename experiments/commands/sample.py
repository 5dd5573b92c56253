"""`rhocast sample`: the field of a run at the user's points."""

from dataclasses import asdict, dataclass
from pathlib import Path

from ...assim import load_field
from ...models.errors import InputError
from ...observations import formats
from ...observations.formats.parsing.table import write_table
from ..cli.config import Settings
from ..cli.job import Job
from ..output.staging import staged


@dataclass
class SampleSettings(Settings):
    run: str
    points: str
    out: str


def run(settings: SampleSettings, job: Job) -> str:
    out = Path(settings.out)
    if out.is_dir():
        raise InputError(f"{out} is a folder. For sample, out= names a CSV file.")
    with staged(out.parent) as folder:
        field = load_field(settings.run)
        points, table = formats.read_points(settings.points)
        try:
            densities = field.sample(points)
        except InputError as error:
            raise InputError(f"{settings.points}: {error}") from error
        write_table(table.assign(**asdict(densities), time_kind=field.kind(points.utc)), folder / out.name)
    return f"Wrote {len(points)} points to {out}"
