"""The HTML report: one file, with no script and nothing to fetch."""

from fxdetect.views.report.page import write_report

__all__ = ["write_report"]
