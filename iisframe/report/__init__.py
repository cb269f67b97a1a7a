"""Results as text, as a web page and as records."""

from iisframe.report.page import render_html, render_notebook
from iisframe.report.table import records
from iisframe.report.text import render_text

__all__ = ["records", "render_html", "render_notebook", "render_text"]
