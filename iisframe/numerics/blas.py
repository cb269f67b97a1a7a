"""Keeping dense algebra on one thread."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()


@cache
def linalg() -> Any:
    """Return `scipy.linalg`, which is slow to import."""
    return import_module("scipy.linalg")


@cache
def _libraries() -> Any:
    linalg()  # it brings a BLAS of its own, and only those that are loaded can be limited
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """On a busy machine, waiting for BLAS's threads makes small products ten times slower.

    The setting may belong to the whole process, so only one analysis at a time touches it.
    """
    with ExitStack() as stack:
        if _lock.acquire(blocking=False):
            stack.callback(_lock.release)
            stack.enter_context(_libraries().limit(limits=1, user_api="blas"))
        yield
