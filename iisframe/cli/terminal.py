"""A report fitted to a terminal. Piped output is left as it is."""

from __future__ import annotations

import os
import re
import shutil
import textwrap

import click

_NARROWEST, _REPORT_WIDTH = 40, 100
_QUOTE = re.compile(r" *\d* [|=] ")  # a line of the user's file, or the marks below it
_SECOND_COLUMN = re.compile(r" *\S.*?  +")


def for_terminal(text: str) -> str:
    """Break lines between words if the terminal is narrow, and embolden those of headings."""
    width = max(shutil.get_terminal_size().columns, _NARROWEST)
    styled = os.environ.get("TERM", "dumb") != "dumb" and not os.environ.get("NO_COLOR")
    return "\n".join(
        click.style(piece, bold=True) if styled and line[:1].strip() else piece
        for line in text.split("\n")
        for piece in _wrapped(line, width)
    )


def _wrapped(line: str, width: int) -> list[str]:
    if len(line) <= width or width >= _REPORT_WIDTH or _QUOTE.match(line):
        return [line]
    column = _SECOND_COLUMN.match(line)
    fits = column and column.end() <= width // 2
    indent = column.end() if column and fits else len(line) - len(line.lstrip()) + 4
    return textwrap.wrap(
        line, width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )
