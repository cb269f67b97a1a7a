"""From whatever the user holds to a Problem: a plugin's model, a script, or a model file."""

from __future__ import annotations

import logging
import os
import re
import stat
from pathlib import Path
from typing import Any

from iisframe.config import Settings
from iisframe.errors import ModelError, UsageError
from iisframe.oracle import installed_plugins
from iisframe.problem import Problem
from iisframe.readers.choice import reader_for, refusal
from iisframe.readers.files import FileReader

__all__ = ["is_script", "read"]

_log = logging.getLogger(__name__)
_SCRIPT = re.compile(r"(.*\.(?:py|ipynb))(?::[^:/\\]*)?", re.IGNORECASE | re.DOTALL)


def read(source: Any, settings: Settings, data: Any = None) -> Problem:
    """Read a source with the first reader that accepts it, asking plugins first."""
    if isinstance(source, Problem):
        if data is not None:
            raise UsageError("data is for a template, such as an AbstractModel, not for a Problem")
        return source
    if isinstance(source, str | os.PathLike):
        source = Path(os.path.expanduser(os.fsdecode(source)))
    files = FileReader(settings.max_file_bytes)
    readers = (*installed_plugins().readers, files)
    reader = reader_for(source, readers)
    if reader is None and is_script(source):
        from iisframe.readers.recording import recording
        from iisframe.readers.script import load_script

        with recording():
            return read(load_script(source, data), settings)
    if isinstance(source, Path) and (reader is None or reader is files):
        _require_file(source)
    if reader is None:
        raise refusal(source, readers)
    try:
        problem = reader.read(source if data is None else reader.instantiate(source, data))
    except OSError as error:
        raise ModelError(f"cannot read {source}: {error.strerror or error}") from error
    if not isinstance(problem, Problem):
        raise ModelError(
            f"the reader {type(reader).__name__} returned a {type(problem).__name__}, not a Problem"
        )
    problem.labels.live = not isinstance(source, Path)
    _log.info("read %r", problem)
    return problem


def is_script(source: Any) -> bool:
    """Return whether this is `model.py` or `model.ipynb`, perhaps followed by `:name`."""
    return isinstance(source, str | os.PathLike) and bool(_SCRIPT.fullmatch(os.fsdecode(source)))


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
