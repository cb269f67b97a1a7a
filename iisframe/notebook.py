"""A Jupyter notebook as one Python script: its code cells in order, less what only IPython runs."""

from __future__ import annotations

import json
import os
import re
import tokenize
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_STRING = re.compile(r'("(?:[^"\\]++|\\.)*+")(\s*:)?')
_CHARACTER = re.compile(r"(?i)\\ud[89ab]..\\ud[c-f]..|\\u....|\\.|.")

_ESCAPE = re.compile(r"\s*(?:[%!?]|[\w.,()\[\] ]+=\s*[%!]|[\w.*]+\?+\s*$)")
# IPython takes these without their % in a cell of one line.
_AUTOMAGIC = re.compile(r"(?:(?:pip|conda|cd|ls|matplotlib|load_ext) +[-\w.~/\"'].*|ls|pwd)\s*")
_TIMED = re.compile(r"(\s*)([^%!]*=\s*)?(%time +)")
_CHANGE_FOLDER = re.compile(r"""\s*%?cd +(?:-q +)?["']?([^-"'${\s][^"'${]*?)["']?\s*""")
_SET_VARIABLE = re.compile(r"\s*%(?:set_)?env +(\w+) *[= ] *([^${]*?)\s*")
_RUNS_ITS_BODY = re.compile(r"%%(time|capture|prun)\b")


class Line(NamedTuple):
    """A line of the script. Cells of every kind count from 1, and so do the lines of each."""

    code: str
    cell: int
    number: int
    #: Where its code begins in the text of the cell.
    offset: int
    #: The magic or the shell command that stood here and is not run.
    skipped: str = ""


def is_notebook(file: str | os.PathLike[str]) -> bool:
    return os.fspath(file).lower().endswith(".ipynb")


def script_of(text: str) -> list[Line]:
    """Return the lines of a notebook's code. Raises ValueError, with the cause, if it has none."""
    lines = [line for cell, source in _sources(text) for line in _python(cell, "".join(source))]
    if not any(line.code.strip() for line in lines):
        raise ValueError("the notebook has no code")
    return lines


def offsets_in(text: str, cell: int) -> list[tuple[int, int]]:
    """Return where each character of a cell starts and ends in the notebook's JSON."""
    # The parser keeps no positions, so each string that is no key is first replaced by its own.
    marked = _STRING.sub(lambda found: found[0] if found[2] else f'"{found.span(1)}"', text)
    source = _loaded(marked)["cells"][cell - 1]["source"]
    pieces = [source] if isinstance(source, str) else source
    spans = (json.loads(f"[{piece[1:-1]}]") for piece in pieces)
    return [x.span() for start, end in spans for x in _CHARACTER.finditer(text, start + 1, end - 1)]


def _loaded(text: str) -> Any:
    try:
        return json.loads(text.removeprefix("\ufeff"))
    except json.JSONDecodeError as error:
        cause = f"it is not JSON, as a notebook is ({error.msg}: line {error.lineno})"
        if re.search(r"(?m)^<<<<<<< ", text):
            cause = "it holds the marks of a merge conflict"
        raise ValueError(cause if text.strip() else "the file is empty") from error


def _sources(text: str) -> Iterator[tuple[int, Sequence[str]]]:
    match book := _loaded(text):
        case {"metadata": {"kernelspec": {"language": str(name)}}} if "python" not in name.lower():
            raise ValueError(f"the notebook is written in {name}, not in Python")
        case {"worksheets": _}:
            raise ValueError("the notebook has the format of IPython 2. Save it again in Jupyter")
        case {"cells": list()}:
            pass
        case _:
            raise ValueError("it has no list of cells, so it is not a notebook")
    for number, cell in enumerate(book["cells"], 1):
        match cell:
            case {"cell_type": "code", "source": str() | list() as source} if all(
                isinstance(piece, str) for piece in source
            ):
                yield number, source
            case {"cell_type": "markdown" | "raw"}:
                pass
            case _:
                raise ValueError(f"cell {number} is of no known type, or its source is not text")


def _python(cell: int, source: str) -> list[Line]:
    """Return a line of Python for each line of a cell."""
    first = next((text for text in _LINE.findall(source) if text.strip()), "")
    margin = first[: len(first) - len(first.lstrip())]  # IPython takes it off every line
    lines: list[Line] = []
    continued = False
    for number, found in enumerate(_LINE.finditer(source), 1):
        text = found[0].removeprefix(margin)
        line = Line(text.rstrip("\r\n") + "\n", cell, number, found.end() - len(text))
        if continued:
            line = line._replace(code="\n")
        elif _AUTOMAGIC.fullmatch(source) or (_ESCAPE.match(text) and _is_complete(lines)):
            if text.startswith("%%") and not _RUNS_ITS_BODY.match(text):
                return [*lines, _without_magic(line)]
            line = _without_magic(line)
        continued = bool(continued or line.skipped) and text.rstrip().endswith("\\")
        lines.append(line)
    return lines


def _without_magic(line: Line) -> Line:
    """Return Python for a magic that bears on the code after it, and skip any other."""
    text = line.code
    indent = text[: len(text) - len(text.lstrip())]
    if timed := _TIMED.match(text):
        rest, width = text[timed.end() :], len(timed[3])
        if _ESCAPE.match(rest):
            return line._replace(code=f"{indent}pass\n", skipped=text.strip())
        if timed[2]:
            return line._replace(code=text[: timed.start(3)] + " " * width + rest)
        return line._replace(code=indent + rest, offset=line.offset + width)
    if _RUNS_ITS_BODY.match(text):
        return line._replace(code="\n")
    if found := _CHANGE_FOLDER.fullmatch(text):
        code = f"chdir(__import__('os').path.expanduser({found[1]!r}))"
    elif found := _SET_VARIABLE.fullmatch(text):
        code = f"environ[{found[1]!r}] = {found[2]!r}"
    else:
        return line._replace(code=f"{indent}pass\n", skipped=text.strip())
    return line._replace(code=f"{indent}__import__('os').{code}\n")


def _is_complete(lines: Sequence[Line]) -> bool:
    """Return whether a statement may begin after these lines: no bracket or string is open."""
    try:
        list(tokenize.generate_tokens((line.code for line in lines).__next__))
    except (tokenize.TokenError, SyntaxError):
        return False
    return True
