"""The executors behind --jobs and --scheduler."""

from __future__ import annotations

import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any, TypeVar

from iisframe.errors import UsageError

T = TypeVar("T")

_CONNECT_SECONDS = 10


def executor_for(jobs: int, scheduler: str | None) -> AbstractContextManager[Executor | None]:
    if scheduler is None:
        return _processes(jobs) if jobs > 1 else nullcontext()
    if jobs > 1:
        raise UsageError("give --jobs or --scheduler, not both")
    return _cluster(scheduler)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError as error:
        raise UsageError(
            "--scheduler needs Dask, the `dask` extra: pip install 'dask[distributed]'"
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address!r}: {error}") from error
    with client:
        yield client.get_executor(pure=False)


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    """Workers that are killed on leaving, with the solvers and files that they have made."""
    others = set(multiprocessing.active_children())
    with tempfile.TemporaryDirectory(prefix="iisframe-", ignore_cleanup_errors=True) as scratch:
        # Spawned, because a fork would copy the locks of the solvers' threads.
        pool = _Pool(jobs, multiprocessing.get_context("spawn"), _detach, (scratch,))
        try:
            yield pool
        finally:
            workers = set(multiprocessing.active_children()) - others
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                _kill_group(worker.pid)
                worker.kill()
            for worker in workers:
                worker.join()


class _Pool(ProcessPoolExecutor):
    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        """A worker starts here. It inherits the mask, so Ctrl-C cannot break into its imports."""
        if not hasattr(signal, "pthread_sigmask"):
            return super().submit(fn, *args, **kwargs)
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return super().submit(fn, *args, **kwargs)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _detach(scratch: str) -> None:
    """In a worker: leave Ctrl-C to the command, and lead a group that can be killed as one."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = scratch
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)
    threading.Thread(target=_end_with_parent, args=(scratch,), daemon=True).start()


def _end_with_parent(scratch: str) -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        shutil.rmtree(scratch, ignore_errors=True)
        _kill_group(os.getpid())
        os._exit(1)


def _kill_group(leader: int | None) -> None:
    if leader and hasattr(os, "killpg"):
        with suppress(OSError):  # it has ended, or has not yet made its group
            os.killpg(leader, signal.SIGKILL)
