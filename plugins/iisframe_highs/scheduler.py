"""Leaving no scheduler of HiGHS behind.

The first run in a thread starts a scheduler that stays with that thread. A later run there with
another `threads` fails, and a forked child waits for workers that it does not have.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import highspy


def in_callers_thread(highs: Any, run: Callable[[], Any]) -> Any:
    """Run with a scheduler of no workers, or with the one that the caller has there already."""
    highs.setOptionValue("threads", 1)
    status = None
    try:
        status = run()
    finally:
        borrowed = (status is None or status.name == "kError") and _has_workers()
        if not borrowed:
            _release()
    if borrowed:
        highs.setOptionValue("threads", 0)
        return run()
    return status


def in_own_thread(run: Callable[[], Any]) -> Any:
    """Run in a thread that is ours, and wait for the workers to end."""
    try:
        return run()
    finally:
        _release()


def _has_workers() -> bool:
    """HiGHS tells only by refusing to run, even an empty model, with one thread."""
    probe = highspy._core._Highs()
    probe.setOptionValue("output_flag", False)
    probe.setOptionValue("threads", 1)
    return bool(probe.run().name == "kError")


def _release() -> None:
    highspy._core._Highs.resetGlobalScheduler(True)
