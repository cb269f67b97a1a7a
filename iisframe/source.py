"""Places in the user's files, and patches to them. Nothing here writes to a file."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from iisframe.text import decode

_LINE = re.compile(r"[^\n]*\n|[^\n]+")


class Span(NamedTuple):
    """A stretch of a file. Lines count from 1, and columns in characters from 0, past any BOM."""

    file: str  # an absolute path, or a name that `linecache` knows
    line: int
    column: int
    end_line: int
    end_column: int

    @property
    def location(self) -> str:
        """`plan.py:11`, from the working folder if the file lies below it."""
        return f"{_below(self.file) or self.file}:{self.line}"


class Rewrite(NamedTuple):
    """The text to put in place of a span."""

    span: Span
    text: str


def lines_of(file: str) -> list[str]:
    """Return the lines of a file with their ends; none if it cannot be read as text."""
    try:
        return _LINE.findall(decode(Path(file).read_bytes()))
    except (OSError, UnicodeError):
        return []


def rewritten(text: str, rewrites: Iterable[Rewrite]) -> str:
    """Return the text of one file with these rewrites, which must not overlap."""
    starts = [int(text.startswith("\ufeff")), *(end.end() for end in re.finditer("\n", text))]
    for span, new in sorted(rewrites, reverse=True):
        start, end = starts[span.line - 1], starts[span.end_line - 1]
        text = text[: start + span.column] + new + text[end + span.end_column :]
    return text


def patch(rewrites: Iterable[Rewrite]) -> str | None:
    """Return a unified diff that `git apply` takes from the working folder.

    There is none for a file outside that folder, or one that is not UTF-8.
    """
    rewrites, diff = list(rewrites), list[str]()
    for file in dict.fromkeys(span.file for span, _ in rewrites):
        try:
            old = Path(file).read_bytes().decode("utf-8")
        except (OSError, UnicodeError):
            return None
        if (name := _below(file)) is None:
            return None
        new = rewritten(old, [each for each in rewrites if each.span.file == file])
        names = f"a/{name}", f"b/{name}"
        diff += difflib.unified_diff(_LINE.findall(old), _LINE.findall(new), *names)
    ended = (x if x.endswith("\n") else f"{x}\n\\ No newline at end of file\n" for x in diff)
    return "".join(ended) or None


def _below(file: str) -> str | None:
    try:
        return Path(os.path.realpath(file)).relative_to(Path.cwd()).as_posix()
    except (OSError, ValueError):
        return None
