"""The page of a study."""

import base64

from ..studies.findings import Findings
from .rendering import rendered


def study_html(findings: Findings, warnings: list[str]) -> str:
    pictures = {name: base64.b64encode(picture).decode() for name, picture in findings.pictures.items()}
    return rendered("study.html.jinja", findings=findings, pictures=pictures, warnings=warnings)
