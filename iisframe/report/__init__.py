"""Results as text, as a web page and as records. Each form is imported when it is asked for.

`compose` turns a result into a document, which `text` and `html` only lay out.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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
_HOMES = {"records": "table", "render_text": "text"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _HOMES.get(name, "html.page" if name.startswith("render") else "export")
    return getattr(import_module(f"{__name__}.{home}"), name)
