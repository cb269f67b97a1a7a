"""Telling listeners how the user's own solves end."""

from __future__ import annotations

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from iisframe.errors import ModelError
from iisframe.oracle import installed_plugins
from iisframe.problem.reader import Ending, Reader, Solve
from iisframe.readers.imports import Method
from iisframe.readers.recording import recording
from iisframe.readers.solving import SolvePatches, reporting

Listener = Callable[[Any, Ending], None]

# With one of these among its callers, a solve is a step of another solve or of an analysis.
_INTERNAL = (__name__, "iisframe.api", "iisframe.engine", "iisframe.oracle")

_lock = threading.Lock()
_listeners: list[tuple[threading.Thread, Listener]] = []
_patches: list[SolvePatches] = []


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Call `listener` with the model and the ending of each solve, and record what is built.

    Where a reader fails to tell them, a ModelError stands in for the model.
    """
    entry = (threading.current_thread(), listener)
    try:
        with _lock:
            _listeners.append(entry)
            if not _patches:
                _patches.append(SolvePatches(installed_plugins().readers, _observed))
                _patches[0].install()
        with recording():
            yield
    finally:
        with _lock:
            _listeners[:] = [other for other in _listeners if other is not entry]
            if _patches and not _listeners:
                _patches.pop().remove()


def _observed(reader: Reader, method: Method) -> Method:
    @functools.wraps(method)
    def observed(owner: Any, /, *args: Any, **keywords: Any) -> Any:
        listener = _listener()
        if listener is None or _is_internal(reader, sys._getframe(1)):
            return method(owner, *args, **keywords)
        heard = reporting(method, lambda solve: listener(*_ending(reader, solve)))
        return heard(owner, *args, **keywords)

    return observed


def _listener() -> Listener | None:
    """The innermost of this thread or, for a worker thread that has none, the latest of any."""
    entries = list(_listeners)
    own = [entry for entry in entries if entry[0] is threading.current_thread()]
    return (own or entries)[-1][1] if entries else None


def _is_internal(reader: Reader, frame: FrameType | None) -> bool:
    # The stack, unlike a flag, is also right in the threads and processes that an analysis uses.
    # A layer may call a solver's interface from a thread of its own, where none of ours is below.
    others = [each for each in installed_plugins().readers if each is not reader]
    layers = [f"{name.partition('.')[0]}." for each in others for name in each.solver_modules]
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith((*_INTERNAL, *layers)):
            return True
        frame = frame.f_back
    return False


def _ending(reader: Reader, solve: Solve) -> tuple[Any, Ending]:
    try:
        model, ending = reader.ending(solve)
    except Exception as error:  # the watched program must carry on
        cause = f"{type(reader).__name__} cannot tell how a solve ended: {error!r}"
        return ModelError(cause), Ending.DOUBTFUL
    return model, Ending.UNRELATED if model is None else ending
