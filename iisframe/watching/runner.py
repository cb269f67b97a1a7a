"""Running a script as Python would, with its solves watched."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from types import CodeType
from typing import Any

from iisframe.errors import ModelError, UsageError
from iisframe.phrases.words import count, plain
from iisframe.readers.choice import layers
from iisframe.readers.execution import as_script, compiled, failure, fresh_module
from iisframe.results import Diagnosis
from iisframe.watching.solves import listening
from iisframe.watching.watcher import OnDiagnosis, Watcher

_INTERRUPTED = 130
_POLL_SECONDS = 0.02


def run_script(
    script: str | os.PathLike[str],
    args: Sequence[str] = (),
    *,
    on_diagnosis: OnDiagnosis | None = None,
    rerun: bool = False,
    **keywords: Any,
) -> tuple[int, list[Diagnosis]]:
    """Run `python script args` in this process under `watch`: its exit status and diagnoses."""
    path = Path(script)
    code = compiled(path)
    watcher = Watcher(on_diagnosis, keywords)
    with ExitStack() as stack:
        if rerun:
            from iisframe.api.rebuilding import rerunning

            watcher.diagnose = stack.enter_context(rerunning(path, args))
        with listening(watcher), as_script(path, args):
            status = _execute(code, path)
    if error := watcher.history.unmatched:
        raise UsageError(f"zero: {error}")
    if not watcher.solves and not status:
        print(
            f"iisframe: saw no solve in {plain(str(path))}, so nothing was checked. It sees the "
            f"solves of {layers(watched=True)} models, made in the script's own process.",
            file=sys.stderr,
        )
    elif not (watcher.found or watcher.failures or status):
        print(f"iisframe: {count(watcher.solves, 'solve')}, none infeasible.", file=sys.stderr)
    if watcher.failures and not watcher.found:
        raise ModelError(f"a solve in {path} could not be diagnosed")
    return status, watcher.found


def _execute(code: CodeType, path: Path) -> int:
    before = set(threading.enumerate())
    try:
        with fresh_module(path, "__main__") as module:
            status = _status(code, vars(module), path)
            _await_threads(before)
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status


def _status(code: CodeType, namespace: dict[str, Any], path: Path) -> int:
    try:
        exec(code, namespace)
    except SystemExit as request:
        if request.code is None or isinstance(request.code, int):
            return request.code or 0
        print(request.code, file=sys.stderr)
        return 1
    except Exception as error:
        # One line, since a traceback would push the diagnosis off the screen.
        print(plain(failure(path, error)), file=sys.stderr)
        return 1
    return 0


def _await_threads(before: set[threading.Thread]) -> None:
    """Python waits for a script's threads before it exits, and they may still solve.

    The workers of a pool that was never shut down do not end, so being idle is enough. It must
    be seen twice, since a worker also looks idle between two tasks.
    """
    quiet = 0
    while quiet < 2:
        left = [each for each in threading.enumerate() if not (each.daemon or each in before)]
        if not left:
            return
        quiet = quiet + 1 if all(map(_is_idle, left)) else 0
        time.sleep(_POLL_SECONDS)


def _is_idle(thread: threading.Thread) -> bool:
    if type(thread).__module__ == "concurrent.futures.process":
        return True  # it only tends other processes
    frame = sys._current_frames().get(thread.ident or 0)
    return frame is not None and frame.f_globals.get("__name__") == "concurrent.futures.thread"
