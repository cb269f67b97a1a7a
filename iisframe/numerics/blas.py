"""Keeping dense algebra on one thread."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_libraries = cache(ThreadpoolController)
_lock = threading.Lock()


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
