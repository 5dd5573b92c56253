"""report.html: one page that needs nothing else."""

from .page import report_html

__all__ = ["report_html"]
