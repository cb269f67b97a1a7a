"""Telling listeners how the user's own Pyomo solves end."""

from __future__ import annotations

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from iisframe.watching.endings import Ending, ending_of_error, ending_of_results
from iisframe.watching.patches import Patches, Solve

Listener = Callable[[Any, Ending], None]

# With one of these among its callers, a solve is a step of another solve or of an analysis.
_INTERNAL = (__name__, "iisframe.api", "iisframe.engine", "iisframe.oracle", "iisframe.testing")

_lock = threading.Lock()
_listeners: list[tuple[threading.Thread, Listener]] = []


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Call `listener` with the model of each solve that may have ended infeasible."""
    entry = (threading.current_thread(), listener)
    try:
        with _lock:
            _listeners.append(entry)
            if len(_listeners) == 1:
                _patches.install()
        yield
    finally:
        with _lock:
            _listeners[:] = [other for other in _listeners if other is not entry]
            if not _listeners:
                _patches.remove()


def _observed(solve: Solve) -> Solve:
    @functools.wraps(solve)
    def observed(solver: Any, /, *args: Any, **keywords: Any) -> Any:
        listener = _listener()
        if listener is None or _is_internal(sys._getframe(1)):
            return solve(solver, *args, **keywords)
        given = (*args, *keywords.values())
        try:
            results = solve(solver, *args, **keywords)
        except Exception as error:
            _tell(listener, solver, given, ending_of_error(error))
            raise
        _tell(listener, solver, given, ending_of_results(results))
        return results

    return observed


_patches = Patches(_observed)


def _listener() -> Listener | None:
    """The innermost of this thread or, for a worker thread that has none, the latest of any."""
    entries = list(_listeners)
    own = [entry for entry in entries if entry[0] is threading.current_thread()]
    return (own or entries)[-1][1] if entries else None


def _is_internal(frame: FrameType | None) -> bool:
    # The stack, unlike a flag, is also right in the threads and processes that an analysis uses.
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(_INTERNAL):
            return True
        frame = frame.f_back
    return False


def _tell(listener: Listener, solver: Any, given: tuple[Any, ...], ending: Ending) -> None:
    from iisframe_pyomo_models import is_model

    if ending is Ending.UNRELATED:
        return
    held = getattr(solver, "_pyomo_model", None)  # an old persistent solver takes no argument
    model = next(filter(is_model, (*given, held)), None)
    if model is not None:
        listener(model, ending)
