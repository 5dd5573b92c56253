"""`rhocast catalogue`: the public element sets of today, added to a folder."""

import hashlib
import shlex
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from ...models.earth.time import iso
from ...models.errors import InputError, check_range, warn
from ...observations.formats.element_records import Records
from ...observations.formats.element_sets import parse_sets
from ...observations.formats.omm import packed_omm_table
from ..cli.config import Settings
from ..cli.job import Job
from ..downloads.polite import polite_download
from ..output.staging import staged

_CELESTRAK = "celestrak.org"
_OBJECTS_URL = "https://celestrak.org/NORAD/elements/gp.php?FORMAT=csv&CATNR="
_UPDATE_HOURS = 2.0  # CelesTrak's, for element sets
_MAX_OBJECTS = 50


@dataclass
class CatalogueSettings(Settings):
    url: str
    objects: list[int]
    objects_url: str | None
    timeout_s: float
    force: bool
    out: str

    def __post_init__(self) -> None:
        check_range("the number of objects", len(self.objects), 0, _MAX_OBJECTS)

    @property
    def further_urls(self) -> list[str]:
        """Whoever names another server gets nothing else unasked."""
        start = self.objects_url
        if start == "auto":
            start = _OBJECTS_URL if urlsplit(self.url).hostname == _CELESTRAK else None
        return [f"{start}{number}" for number in self.objects] if start else []


def run(settings: CatalogueSettings, job: Job) -> str:
    """Each download becomes a file of its own, so that no failure can touch what the folder holds."""
    out = Path(settings.out)
    usage = f"To use it, add tles={shlex.quote(settings.out)}"
    # The visits are noted as `visits` closes, which is after the file is in its place.
    with ExitStack() as visits, staged(out) as scratch:
        first = _downloaded(settings.url, settings, visits)
        if first is None:
            return f"Kept {settings.out}, which is current. {usage}"
        records = Records.joined([first, *_further(settings, visits)]).distinct()
        content = packed_omm_table(records)
        newest = iso(records.epoch_utc.max())
        name = f"sets-{newest[:10]}-{hashlib.sha256(content).hexdigest()[:12]}.csv.gz"
        if (out / name).is_file() and (out / name).read_bytes() == content:
            return f"Kept {settings.out}, which has these sets already. {usage}"
        (scratch / name).write_bytes(content)
    return f"Added {len(records.number):,} element sets, up to {newest}, as {out / name}. {usage}"


def _further(settings: CatalogueSettings, visits: ExitStack) -> list[Records]:
    """After an error the server is asked for no more, as CelesTrak requires."""
    parts = []
    try:
        for url in settings.further_urls:
            parts.append(_downloaded(url, settings, visits))
    except InputError as error:
        warn(f"{error} The objects from that one on are left out. If it has re-entered, take it out of objects=.")
    return [part for part in parts if part is not None]


def _downloaded(url: str, settings: CatalogueSettings, visits: ExitStack) -> Records | None:
    """None if the folder has the latest."""
    visit = polite_download(url, Path(settings.out), _UPDATE_HOURS, settings.timeout_s, settings.force)
    with ExitStack() as attempt:
        content = attempt.enter_context(visit)
        records = None if content is None else parse_sets(content, url)
        visits.push(attempt.pop_all())
    return records
