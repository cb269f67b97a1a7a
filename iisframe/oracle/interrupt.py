"""Ctrl-C and time limits for solver calls that do not return to Python."""

from __future__ import annotations

import atexit
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from time import monotonic
from typing import TypeVar

T = TypeVar("T")

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 0.4
_EXIT_SECONDS = 3.0


def interruptible(run: Callable[[], T], stop: Callable[[], object], time_limit: float) -> T:
    """Call `run`, which must release the GIL, and call `stop` on Ctrl-C or an overrun.

    Raises KeyboardInterrupt or TimeoutError once `stop` was called. The solver may then still
    be winding down in its thread, so the caller must drop the solver object.
    """
    result: Future[T] = Future()

    def work() -> None:
        try:
            result.set_result(run())
        except BaseException as error:
            result.set_exception(error)

    deadline = monotonic() + time_limit + _GRACE_SECONDS
    thread = threading.Thread(target=work, name="iisframe-solve", daemon=True)
    thread.start()
    try:
        while not wait([result], _POLL_SECONDS).done:
            if monotonic() > deadline:
                raise TimeoutError("the solver overran its time limit")
    except BaseException:
        stop()
        thread.join(_GRACE_SECONDS)
        if thread.is_alive():
            # Exit must not wait for a solver that is stuck, nor pull Python from under a slow one.
            atexit.register(thread.join, _EXIT_SECONDS)
            _demote(thread)
        raise
    return result.result()


def _demote(thread: threading.Thread) -> None:
    """Let a solver that ignores the request to stop have only time that nothing else wants."""
    if sys.platform == "linux" and thread.native_id:  # elsewhere, a priority is the process's
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, thread.native_id, 19)
