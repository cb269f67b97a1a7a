"""The numbers in a file, each with its exact place, so that an edit leaves all else as it was."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from iisframe.rebuild.formats import dat, python, tables, trees
from iisframe.rebuild.numbers import Number, Text
from iisframe.source import Rewrite, lines_of, rewritten
from iisframe.text import encoding_of

_log = logging.getLogger(__name__)

_FORMATS: dict[str, Callable[[Text], Iterable[Number]]] = {
    ".py": python.numbers,
    ".dat": lambda text: dat.numbers(text) or tables.numbers(text),
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt"), tables.numbers),
    **dict.fromkeys((".yaml", ".yml"), trees.in_yaml),
    ".json": trees.in_json,
    ".toml": trees.in_toml,
}


def is_known(file: str) -> bool:
    return _suffix(file) in _FORMATS


def is_data(file: str) -> bool:
    return is_known(file) and _suffix(file) != ".py"


def numbers_in(file: str) -> list[Number]:
    """Return the numbers of a file; none if it is not what its name says."""
    try:
        read = _FORMATS.get(_suffix(file), python.numbers)  # a script needs no extension
        return list(read(Text(file, "".join(lines_of(file)))))
    except (ValueError, SyntaxError, RecursionError) as error:
        _log.info("no inputs are taken from %s: %s", file, error)
        return []


def contents(rewrites: Sequence[Rewrite]) -> dict[str, bytes]:
    """Return what each file would hold after the rewrites, in the encoding that it has."""
    files = {}
    for file in {span.file for span, _ in rewrites}:
        content = Path(file).read_bytes()
        encoding = encoding_of([content])
        own = (each for each in rewrites if each.span.file == file)
        files[file] = rewritten(content.decode(encoding), own).encode(encoding)
    return files


def _suffix(file: str) -> str:
    return os.path.splitext(file)[1].lower()
