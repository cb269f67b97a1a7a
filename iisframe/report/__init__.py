"""Results as text, as a web page and as records."""

from iisframe.report.export import conflict_model, write_conflict
from iisframe.report.html.page import render_html, render_notebook
from iisframe.report.table import records
from iisframe.report.text import render_text

__all__ = [
    "conflict_model",
    "records",
    "render_html",
    "render_notebook",
    "render_text",
    "write_conflict",
]
