"""From conjunction messages to their probabilities. A message that cannot be used does not stop the others."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.conjunction import Assessment, MonteCarlo, assess
from ...models.errors import InputError, InputWarning, check_range
from ...models.progress import Progress, silent
from ...observations.formats import Cdm
from ...observations.formats.cdm import UnknownRiskError, parse_cdm
from ...observations.formats.cdm_forms import messages_in
from ...observations.formats.parsing.sources import Source, read_each
from ...observations.formats.parsing.text import OtherFormatError
from .density import ThroughRun

FORMAT_VERSION = 1

_FIRST_COLUMNS = "file", "status", "pc"


@dataclass
class Screened:
    """`assessments` holds `message`, and after a run `without_density` and `with_density`.

    `error` says why any of them is missing. `number` counts from 1 in a file of several messages, and is otherwise 0.
    """

    path: Path
    cdm: Cdm | None = None
    assessments: dict[str, Assessment] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    number: int = 0
    risk_unknown: bool = False

    @property
    def status(self) -> str:
        if not self.error:
            return "ok"
        if self.assessments:
            return "no_density"
        return "unknown" if self.risk_unknown else "refused"

    @property
    def place(self) -> str:
        """The path, with the message's number after a # if it has one."""
        return f"{self.path}#{self.number}" if self.number else str(self.path)


def screen(
    source: Source,
    hard_body_radius_m: float | None = None,
    *,
    monte_carlo: MonteCarlo | None = None,
    run: ThroughRun | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> list[Screened]:
    """One for each message in a file, folder or glob. No message's result depends on the others."""
    if hard_body_radius_m is not None:
        check_range("hard_body_radius_m", hard_body_radius_m, 1e-3, 1e5)
    files = read_each(source, lambda path: _read(path, hard_body_radius_m), "CDM")
    results = [result for in_file in files.values() for result in in_file]
    effort = monte_carlo or MonteCarlo()
    for result in progress(results, "Assessing"):
        if result.cdm:
            with _noted(result):
                result.assessments["message"] = assess(result.cdm.conjunction(), effort, np.random.default_rng(seed))
                if run:
                    flown = run.conjunctions(result.cdm, np.random.default_rng(seed))
                    cases = zip(("without_density", "with_density"), flown, strict=True)
                    result.assessments |= {
                        case: assess(each, effort, np.random.default_rng(seed)) for case, each in cases
                    }
        for case, assessment in result.assessments.items():
            lead = "" if case == "message" else f"{case.replace('_', ' ')}, "
            result.warnings += [f"{result.place}: {lead}{doubt}" for doubt in assessment.doubts]
    return results


def conjunction_table(results: list[Screened]) -> pd.DataFrame:
    """`file` is the file's name, or its path if names repeat."""
    distinct = len({result.path.name for result in results}) == len({result.path for result in results})
    table = pd.DataFrame(
        [{"file": Path(result.place).name if distinct else result.place} | _row(result) for result in results]
    )
    table = table.astype({name: "Int64" for name in table if name.startswith(("mc_hits", "mc_trials"))})
    return table.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *table]))).assign(
        warnings=[" | ".join(_without_place(text, result) for text in result.warnings) for result in results],
        error=[_without_place(result.error, result) for result in results],
        format_version=FORMAT_VERSION,
    )


def _read(path: Path, hard_body_radius_m: float | None) -> list[Screened]:
    whole = Screened(path)
    messages = []
    with _noted(whole):
        messages = messages_in(path)
    results = []
    for number, message in enumerate(messages, start=1):
        result = Screened(path, warnings=list(whole.warnings), number=number if len(messages) > 1 else 0)
        with _noted(result):
            result.cdm = parse_cdm(message, hard_body_radius_m)
        results.append(result)
    return results or [whole]


@contextmanager
def _noted(result: Screened) -> Iterator[None]:
    """Keeps the block's warnings and its mistake with their message. A file of another kind is no message."""

    def placed(text: str) -> str:
        rest = text.removeprefix(str(result.path))
        return result.place + (f": {text}" if rest == text else rest)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            yield
        except InputError as error:
            if isinstance(error, OtherFormatError) and result.path.suffix.lower() != ".cdm":
                raise
            result.error = placed(str(error))
            result.risk_unknown = isinstance(error, UnknownRiskError)
    for each in caught:
        if not issubclass(each.category, InputWarning):
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        elif placed(str(each.message)) not in result.warnings:
            result.warnings.append(placed(str(each.message)))


def _without_place(text: str, result: Screened) -> str:
    return text.removeprefix(result.place).removeprefix(str(result.path)).lstrip(",: ")


def _row(result: Screened) -> dict[str, Any]:
    row: dict[str, Any] = {"status": result.status}
    if result.cdm:
        for number, each in enumerate(result.cdm.objects, start=1):
            row |= {f"object{number}": each.designator, f"name{number}": each.name}
        row["hard_body_radius_m"] = result.cdm.radius_m
        if result.status == "unknown":
            row |= _geometry(result.cdm)
    for case, assessment in result.assessments.items():
        suffix = "" if case == "message" else f"_{case}"
        row |= {name + suffix: value for name, value in _cells(assessment).items()}
    return row


def _geometry(cdm: Cdm) -> dict[str, Any]:
    """What can be said without a covariance."""
    first, second = (each.state for each in cdm.objects)
    miss_m, speed_m_s = np.linalg.norm((second - first).reshape(2, 3), axis=1)
    return {"tca": cdm.tca_utc, "miss_distance_m": miss_m, "relative_speed_m_s": speed_m_s}


def _cells(assessment: Assessment) -> dict[str, Any]:
    count = assessment.count
    counted = (count.pc, *count.interval, count.hits, count.trials) if count else [np.nan] * 5
    minor_m, major_m = np.sqrt(np.linalg.eigvalsh(assessment.plane.covariance_m2))
    return {
        "pc": assessment.pc,
        "tca": assessment.tca_utc,
        "miss_distance_m": assessment.miss_distance_m,
        "relative_speed_m_s": assessment.relative_speed_m_s,
        "sigma_major_m": major_m,
        "sigma_minor_m": minor_m,
        "curved_pc": assessment.curved_pc,
        **dict(zip(("mc_pc", "mc_low", "mc_high", "mc_hits", "mc_trials"), counted, strict=True)),
    }
