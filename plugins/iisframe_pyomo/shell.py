"""Running a solver's program so that neither it nor its files outlive the call."""

from __future__ import annotations

import math
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any

from pyomo.common.tempfiles import TempfileManager

_GRACE_SECONDS = 0.3  # for a solver that stopped in time to write what it found


def run(arguments: Sequence[str], command: Any, deadline: float) -> tuple[int, str]:
    """The exit status and the log. `command` is Pyomo's record of how to start the program."""
    seconds = deadline - monotonic()
    if seconds <= 0:
        raise TimeoutError("the time limit was reached")
    with subprocess.Popen(
        arguments,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=command.get("env"),
        cwd=command.get("cwd"),
        errors="replace",
    ) as process:
        try:
            timeout = None if math.isinf(seconds) else min(seconds + _GRACE_SECONDS, 2e6)
            log = process.communicate(command.get("script"), timeout)[0]
        except subprocess.TimeoutExpired:
            raise TimeoutError("the time limit was reached") from None
        finally:
            process.kill()
            process.wait()
    return process.returncode, log


@contextmanager
def scratch_folder() -> Iterator[None]:
    """Put this thread's Pyomo files in a folder that goes, however the solve ends."""
    previous = TempfileManager.tempdir
    with TemporaryDirectory(prefix="iisframe-", dir=previous) as folder:
        ours = TempfileManager.push()
        try:
            TempfileManager.tempdir = folder
            yield
        finally:
            TempfileManager.tempdir = previous
            while TempfileManager.pop() is not ours:  # a solve that fails leaves its own open
                pass
