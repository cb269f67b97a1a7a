"""Places in the user's files, and patches to them. Nothing here writes to a file."""

from __future__ import annotations

import difflib
import json
import linecache
import os
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from iisframe.notebook import Line, is_notebook, offsets_in, script_of
from iisframe.text import decode

# Python and the csv module end a line at a lone carriage return too. Git does not.
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_GIT_LINE = re.compile(r"[^\n]*\n|[^\n]+")


class Span(NamedTuple):
    """A stretch of a file. Lines count from 1, and columns in characters from 0, past any BOM.

    The lines of a notebook are those of its code cells, one cell after another.
    """

    file: str  # an absolute path, or a name that `linecache` knows
    line: int
    column: int
    end_line: int
    end_column: int

    @property
    def location(self) -> str:
        """`plan.py:11`, from the working folder if the file lies below it.

        A notebook's cell stands for the file: `plan.ipynb#cell3:2` or, while it runs, `In[3]:2`.
        """
        return self.named(_below(self.file) or self.file)

    def named(self, file: str) -> str:
        """Return the location, with this name for the file."""
        cell, line = self.in_cell
        if cell is not None:
            file = f"{file}#cell{cell}" if is_notebook(self.file) else f"In[{cell}]"
        return f"{file}:{line}"

    @property
    def in_cell(self) -> tuple[int | None, int]:
        """The number of its cell, if it is in one, and its first line there."""
        if is_notebook(self.file):
            with suppress(OSError, ValueError):
                lines = notebook_lines(self.file)
                line = lines[min(self.line, len(lines)) - 1]
                return line.cell, line.number
        return _execution_count(self.file), self.line


class Rewrite(NamedTuple):
    """The text to put in place of a span."""

    span: Span
    text: str


def lines_of(file: str) -> list[str]:
    """Return the lines of a file or a running notebook's cell, with their ends; perhaps none."""
    try:
        if is_notebook(file):
            return [line.code for line in notebook_lines(file)]
        return _LINE.findall(decode(Path(file).read_bytes()))
    except OSError:
        return linecache.getlines(file)
    except ValueError:
        return []


def notebook_lines(file: str) -> Sequence[Line]:
    """Return the code of a notebook. Raises OSError, or ValueError if the file is no notebook."""
    status = os.stat(file)
    return _notebook_lines(file, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=8)
def _notebook_lines(file: str, *version: int) -> Sequence[Line]:
    return script_of(decode(Path(file).read_bytes()))


def running_cells(file: str) -> tuple[str, ...]:
    """Return the cells that IPython has run, the latest first, if this is one of them."""
    if _execution_count(file) is None:
        return ()
    counts = {name: _execution_count(name) for name in list(linecache.cache)}
    cells = sorted(((k, name) for name, k in counts.items() if k is not None), reverse=True)
    return tuple(name for _, name in cells)


def _execution_count(file: str) -> int | None:
    """Return the 3 of `In[3]`, if this is the name under which IPython compiled a cell."""
    if (ipython := sys.modules.get("IPython")) is None:
        return None
    try:
        return int(ipython.get_ipython().compile.format_code_name(file)[1][3:-1])
    except (AttributeError, TypeError, ValueError):  # no shell is running, or it is no cell
        return None


def line_starts(text: str) -> list[int]:
    """Return the offset at which each line begins, past any BOM."""
    return [int(text.startswith("\ufeff")), *(end.end() for end in re.finditer("\r\n?|\n", text))]


def rewritten(text: str, rewrites: Iterable[Rewrite]) -> str:
    """Return the text of one file with these rewrites, which must not overlap."""
    rewrites = sorted(rewrites, reverse=True)
    if rewrites and is_notebook(rewrites[0].span.file):
        return _rewritten_notebook(text, rewrites)
    starts = line_starts(text)
    for span, new in rewrites:
        start, end = starts[span.line - 1], starts[span.end_line - 1]
        text = text[: start + span.column] + new + text[end + span.end_column :]
    return text


def _rewritten_notebook(text: str, rewrites: Sequence[Rewrite]) -> str:
    """Make the rewrites, last first, within the strings of the JSON. All else stays as it is."""
    lines = script_of(text)
    cells = {lines[span.line - 1].cell for span, _ in rewrites}
    offsets = {cell: offsets_in(text, cell) for cell in cells}
    for span, new in rewrites:
        first, last = lines[span.line - 1], lines[span.end_line - 1]
        start = offsets[first.cell][first.offset + span.column][0]
        end = offsets[first.cell][last.offset + span.end_column - 1][1]
        text = text[:start] + json.dumps(new, ensure_ascii=False)[1:-1] + text[end:]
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
        diff += difflib.unified_diff(_GIT_LINE.findall(old), _GIT_LINE.findall(new), *names)
    ended = (x if x.endswith("\n") else f"{x}\n\\ No newline at end of file\n" for x in diff)
    return "".join(ended) or None


def _below(file: str) -> str | None:
    try:
        return Path(os.path.realpath(file)).relative_to(Path.cwd()).as_posix()
    except (OSError, ValueError):
        return None
