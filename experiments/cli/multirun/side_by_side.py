"""The jobs of a --multirun, side by side."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ....observations.formats.parsing.table import write_table
from ...output.staging import staged
from .pooling import pooled
from .sweep import Outcome

FORMAT_VERSION = 1
_FILE_NAME = "runs.csv"
_MOST_PRINTED = 7  # figures of each job


def compare(outcomes: Sequence[Outcome]) -> str:
    """Writes a table beside the jobs' folders, and gives what to print."""
    out = outcomes[0].folder.parent
    keys = list(outcomes[0].values)
    jobs = pd.DataFrame(
        {
            "job": each.folder.name,
            **each.values,
            "status": "failed" if each.error else "ok",
            "seconds": round(each.seconds, 1),
        }
        for each in outcomes
    )
    figures = pd.DataFrame(
        [{} if each.error else _figures(each.folder / "summary.json") for each in outcomes], jobs.index
    )
    figures = figures.drop(columns=[*keys, *jobs, "format_version"], errors="ignore")
    with staged(out) as folder:
        table = jobs.join(figures).assign(error=[each.error for each in outcomes], format_version=FORMAT_VERSION)
        write_table(table, folder / _FILE_NAME)
    shown = jobs.join(figures.iloc[:, :_MOST_PRINTED]).to_string(index=False, float_format="%.4g", na_rep="-")
    return f"\n{shown}\nWrote {out / _FILE_NAME}"


def _figures(path: Path) -> dict[str, Any]:
    """The scores on withheld satellites, and every number at the top of a summary."""
    summary = json.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
    scores = pooled(summary.get("withheld", {})) if "study" not in summary else None
    return (asdict(scores) if scores else {}) | {
        key: value for key, value in summary.items() if type(value) in (int, float)
    }
