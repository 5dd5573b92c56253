"""report.html: one page that needs nothing else."""

from .page import report_html
from .study import study_html

__all__ = ["report_html", "study_html"]
