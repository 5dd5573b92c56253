"""The files of a study."""

import base64
from pathlib import Path

from ....observations.formats.parsing.table import write_table
from ...output.folder import FORMAT_VERSION, write_texts
from ...output.report.rendering import rendered
from .findings import Findings


def write_study(folder: Path, findings: Findings, settings: dict, warnings: list[str]) -> None:
    for table in findings.tables:
        write_table(table.rows, folder / f"{table.name}.csv")
    for name, picture in findings.pictures.items():
        (folder / f"{name}.png").write_bytes(picture)
    summary = {"format_version": FORMAT_VERSION, "study": settings["study"]["name"], **findings.summary}
    write_texts(folder, settings, summary | {"warnings": warnings}, study_html(findings, warnings))


def study_html(findings: Findings, warnings: list[str]) -> str:
    pictures = {name: base64.b64encode(picture).decode() for name, picture in findings.pictures.items()}
    return rendered("study.html.jinja", findings=findings, pictures=pictures, warnings=warnings)
