"""From whatever the user holds to a Problem."""

from __future__ import annotations

import logging
import os
import re
import stat
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from iisframe.config import Settings
from iisframe.errors import ModelError, UsageError
from iisframe.oracle import Reader, installed_plugins
from iisframe.problem import Problem
from iisframe.readers.files import FileReader

__all__ = ["read"]

_log = logging.getLogger(__name__)
_SCRIPT = re.compile(r"(.*\.py)(?::[^:/\\]*)?", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class PyomoReader(Reader):
    data: Any = None

    def accepts(self, source: Any) -> bool:
        # A Pyomo object cannot exist before Pyomo is imported, so the test need not import it.
        return "pyomo.core" in sys.modules and any(
            cls.__module__.startswith("pyomo.") for cls in type(source).__mro__
        )

    def read(self, source: Any) -> Problem:
        from iisframe_pyomo_models import read_model

        return read_model(source, self.data)


@dataclass(frozen=True)
class ScriptReader(Reader):
    """`model.py`, or `model.py:name` to choose among its models."""

    data: Any = None

    def accepts(self, source: Any) -> bool:
        return isinstance(source, Path) and _SCRIPT.fullmatch(str(source)) is not None

    def read(self, source: Any) -> Problem:
        from iisframe.readers.script import load_script

        return PyomoReader().read(load_script(str(source), self.data))


def read(source: Any, settings: Settings, data: Any = None) -> Problem:
    """Read a source with the first reader that accepts it, asking plugins first."""
    if isinstance(source, Problem):
        _refuse_data(data, "a Problem")
        return source
    if isinstance(source, str | os.PathLike):
        source = Path(os.path.expanduser(os.fsdecode(source)))
    built_in = (FileReader(settings.max_file_bytes), ScriptReader(data), PyomoReader(data))
    for reader in (*installed_plugins().readers, *built_in):
        if reader.accepts(source):
            problem = _read_with(reader, source, data)
            _log.info("read %r", problem)
            return problem
    raise _unreadable(source)


def _read_with(reader: Reader, source: Any, data: Any) -> Problem:
    if not isinstance(reader, ScriptReader | PyomoReader):
        _refuse_data(data, str(source) if isinstance(source, Path) else "this model")
    if isinstance(reader, FileReader):
        _require_file(source)
    try:
        problem = reader.read(source)
    except OSError as error:
        raise ModelError(f"cannot read {source}: {error.strerror or error}") from error
    if not isinstance(problem, Problem):
        raise ModelError(
            f"the reader {type(reader).__name__} returned a {type(problem).__name__}, not a Problem"
        )
    return problem


def _refuse_data(data: Any, what: str) -> None:
    if data is not None:
        raise UsageError(f"data is for a Pyomo AbstractModel, and {what} takes none")


def _require_file(path: Path) -> None:
    try:
        mode = path.stat().st_mode
    except FileNotFoundError as error:
        raise ModelError(f"cannot read {path}: no such file") from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ModelError(f"cannot read {path}: {cause}") from error
    if stat.S_ISDIR(mode):
        raise ModelError(f"cannot read {path}: it is a folder, not a model file")
    if not stat.S_ISREG(mode):
        raise ModelError(f"cannot read {path}: it is not a regular file")


def _unreadable(source: Any) -> ModelError:
    if not isinstance(source, Path):
        return ModelError(
            f"cannot read an object of type {type(source).__name__}: give a Pyomo model or "
            "block, the path of a model file, or a Problem"
        )
    _require_file(source)
    return ModelError(
        f"cannot read {source}: its extension names no known format. Use .mps, .lp or .ilp "
        "(each may be followed by .gz, .bz2 or .xz), or .py for a Pyomo script"
    )
