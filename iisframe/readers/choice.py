"""Which reader takes a source, and what to say when none does."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from iisframe.errors import ModelError
from iisframe.oracle import installed_plugins
from iisframe.problem.reader import Reader

_log = logging.getLogger(__name__)
# How modelling layers name the method that saves a model, the most telling first.
_EXPORTS = (
    r"(?i)(write|export|save|to)\w*(lp|mps)(_?(file|format|string))?",
    r"(?i)(write|export|save|to)_?(to)?_?(model|problem|prob|file)?_?(to_?file)?",
)


def reader_for(source: Any, readers: Iterable[Reader]) -> Reader | None:
    """The first reader that accepts the source. One that raises when asked is passed over."""
    return next((reader for reader in readers if _answer(reader, source) is True), None)


def _answer(reader: Reader, source: Any) -> bool | str:
    """Whether the reader accepts the source, or else how it failed."""
    try:
        return bool(reader.accepts(source))
    except Exception as error:
        failure = f"The reader {type(reader).__name__} raised {type(error).__name__}: {error}"
        _log.info("%s", failure)
        return failure


def layers(*, watched: bool = False) -> str:
    """The modelling layers that can be read, or whose solves can be watched, as "A, B or C"."""
    readers = [each for each in installed_plugins().readers if each.solver_modules or not watched]
    names = list(dict.fromkeys(each.layer for each in readers if each.layer))
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def refusal(source: Any, readers: Sequence[Reader]) -> ModelError:
    """The error for a source that no reader takes."""
    if isinstance(source, Path):
        advice = (
            f"cannot read {source}: its extension names no known format. Use .mps, .lp, .ilp or "
            ".nl (each may be followed by .gz, .bz2 or .xz), .zip, .py for a script, or .ipynb"
        )
    else:
        advice = (
            f"cannot read an object of type {type(source).__name__}: give a model of {layers()}, "
            f"the path of a model file, or a Problem. {_how_to_export(source)}"
        )
    return ModelError(advice + plugin_faults([source], readers))


def plugin_faults(sources: Iterable[Any], readers: Sequence[Reader]) -> str:
    """Sentences to append to an error, on the plugins that might have read one of the sources."""
    failed = installed_plugins().failures.items()
    answers = (_answer(reader, source) for source in sources for reader in readers)
    faults = [f"The plugin {name} failed to load: {cause}" for name, cause in failed]
    faults += dict.fromkeys(answer for answer in answers if isinstance(answer, str))
    return "".join(f". {fault}" for fault in faults)


def _how_to_export(source: Any) -> str:
    methods = [name for name in dir(type(source)) if callable(getattr(type(source), name, None))]
    found = (name for pattern in _EXPORTS for name in methods if re.fullmatch(pattern, name))
    advice = "Export any other model as an .lp or .mps file, and give that path"
    method = next(found, None)
    return f"{advice}: try its method {method}()" if method else advice
