"""Model files in the MPS, LP and NL formats.

The parsers are our own because the solvers' readers drop, zero or merge what they do not
understand, and a diagnosis of a misread model is worse than none.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from iisframe.errors import ModelError
from iisframe.oracle import Reader
from iisframe.problem import Problem
from iisframe.readers.files.draft import ParseError
from iisframe.readers.files.source import Source, extension_of

__all__ = ["FileReader"]

#: A parser is imported when a file needs it.
_FORMATS = {".mps": "mps", ".lp": "lp", ".ilp": "lp", ".nl": "nl"}


@dataclass(frozen=True)
class FileReader(Reader):
    max_bytes: int

    def accepts(self, source: Any) -> bool:
        return isinstance(source, Path) and extension_of(source) in (*_FORMATS, ".zip")

    def read(self, source: Any) -> Problem:
        file = Source(source, self.max_bytes)
        if extension_of(source) == ".zip":
            file = file.the_model(_FORMATS)
        name = _FORMATS[extension_of(file.name)]
        parse: Callable[[Source], Problem] = getattr(
            import_module(f"{__name__}.{name}"), f"parse_{name}"
        )
        try:
            return parse(file)
        except ParseError as error:
            where = f"{file}, line {error.line}" if error.line else file
            raise ModelError(f"{where}: {error.cause}") from None
        except MemoryError:
            raise ModelError(f"cannot read {source}: it does not fit in memory") from None
