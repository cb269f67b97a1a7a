"""A helper process that holds the libraries, and forks a process for each build."""

from __future__ import annotations

import faulthandler
import gc
import importlib
import logging
import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NoReturn

from iisframe.errors import ModelError

#: It is given a job and an empty folder.
Work = Callable[[Any, str], Any]

# A fork needs nothing pickled, and orders sets as its parent does. Apple's libraries do not
# survive one, so there the helper is a new interpreter.
FORKS = sys.platform == "linux"
_START = "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); import {0}; {0}.main()"


class Helper:
    """Does `work` in other processes, none of which outlives `close`."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._pid: int | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._folder = ""
        self._owner = os.getpid()
        self._cwd = os.getcwd()
        if FORKS:
            self._fork()  # now, while no script has changed this process and no solver runs

    def do(self, job: Any, seconds: float, modules: Sequence[str] = ()) -> Any:
        """Return the result of a job. The helper first imports the modules, for all later jobs."""
        if self._pid is None:
            self._spawn()
        folder = tempfile.mkdtemp(dir=self._folder)
        try:
            pickle.dump((job, folder, seconds, modules), self._requests)
            self._requests.flush()
            self._replies.read(1)
            return pickle.loads(Path(folder, "result").read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ModelError(f"the build crashed, or took over {seconds:.3g} s") from None
        except BaseException:
            self.close()
            raise
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            if not hasattr(os, "fork"):
                self.close()

    def close(self) -> None:
        if self._pid is None or os.getpid() != self._owner:
            return
        pid, self._pid = self._pid, None
        with suppress(OSError):
            if hasattr(os, "killpg"):
                os.killpg(pid, signal.SIGKILL)
        for stream in (self._requests, self._replies):
            with suppress(OSError):
                stream.close()
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        else:
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)  # it may not lead its group yet
                os.waitpid(pid, 0)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _fork(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="iisframe-")
        (asked, ask), (answered, answer) = os.pipe(), os.pipe()
        if not (pid := _quiet_fork()):
            try:
                os.setsid()
                os.close(ask)
                os.close(answered)
                _serve(self._work, os.fdopen(asked, "rb"), os.fdopen(answer, "wb"), self._folder)
            finally:
                os._exit(0)
        os.close(asked)
        os.close(answer)
        self._pid = pid
        self._requests: IO[bytes] = os.fdopen(ask, "wb")
        self._replies: IO[bytes] = os.fdopen(answered, "rb")

    def _spawn(self) -> None:
        import cloudpickle

        try:
            work = cloudpickle.dumps(self._work)
        except Exception as error:
            raise ModelError(f"it cannot be sent to another process: {error}") from error
        self._folder = tempfile.mkdtemp(prefix="iisframe-")
        self._process = process = subprocess.Popen(
            [sys.executable, "-c", _START.format(__name__)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=self._cwd,
            env=os.environ | {"PYTHONHASHSEED": os.environ.get("PYTHONHASHSEED", "0")},
            start_new_session=True,
        )
        assert process.stdin and process.stdout  # noqa: PT018
        self._pid, self._requests, self._replies = process.pid, process.stdin, process.stdout
        with suppress(OSError):  # the first job will tell
            self._requests.write(pickle.dumps(sys.path) + pickle.dumps(self._folder) + work)


def main() -> None:
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    folder, work = pickle.load(requests), pickle.load(requests)
    _serve(work, requests, replies, folder)


def _serve(work: Work, requests: IO[bytes], replies: IO[bytes], home: str) -> NoReturn:
    os.environ["MPLBACKEND"] = "Agg"  # no window opens, and none waits to be closed
    _silence(1, 2)
    try:
        while True:
            job, folder, seconds, modules = pickle.load(requests)
            for name in modules:
                with suppress(Exception, SystemExit):
                    importlib.import_module(name)
            gc.freeze()  # or each build's collector would walk, and so copy, all the libraries
            if not hasattr(os, "fork") or not (pid := _quiet_fork()):
                _perform(work, job, folder, seconds)
            with suppress(ChildProcessError):
                os.waitpid(pid, 0)
            replies.write(b".")
            replies.flush()
    finally:  # whoever asked has gone
        shutil.rmtree(home, ignore_errors=True)
        if hasattr(os, "killpg"):
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(0)


def _perform(work: Work, job: Any, folder: str, seconds: float) -> NoReturn:
    try:
        _silence(0)
        if hasattr(signal, "alarm"):
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(math.ceil(seconds))
        else:
            faulthandler.dump_traceback_later(seconds, exit=True, file=2)
        pid, result = os.getpid(), work(job, folder)
        if os.getpid() == pid:  # the user's code may have forked
            Path(folder, "result").write_bytes(pickle.dumps(result))
    finally:
        os._exit(0)


def _silence(*descriptors: int) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in descriptors:
        os.dup2(nowhere, descriptor)
        stream = os.fdopen(descriptor, "w" if descriptor else "r", encoding="utf-8", closefd=False)
        setattr(sys, ("stdin", "stdout", "stderr")[descriptor], stream)
    logging.disable()  # a handler may hold one of the user's files open


def _quiet_fork() -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of the idle threads of BLAS
        return os.fork()
