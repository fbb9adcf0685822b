"""One self-contained HTML page about a run."""

from berflow.report.page import Report

__all__ = ["Report"]
