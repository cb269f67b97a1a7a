"""Running a script as Python would, with its solves watched."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, chdir, nullcontext
from pathlib import Path
from typing import Any

from iisframe.errors import ModelError, UsageError
from iisframe.phrases.words import count, plain
from iisframe.problem.reader import Ending
from iisframe.readers.choice import layers
from iisframe.readers.execution import failure
from iisframe.readers.programs import program_of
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
    module: bool = False,
    **keywords: Any,
) -> tuple[int, list[Diagnosis]]:
    """Run `python script args` in this process under `watch`: its exit status and diagnoses.

    The script may also be a notebook, an installed Python command or, with `module`, a module.
    """
    program, home = program_of(script, args, module), os.getcwd()
    path, watcher = program.path, Watcher(on_diagnosis, keywords)

    def listener(model: Any, ending: Ending) -> None:
        # Locations and patches start from the user's folder, which the program may have left.
        with nullcontext() if _is_in(home) else chdir(home):
            watcher(model, ending)

    with ExitStack() as stack:
        if rerun:
            from iisframe.api.rebuilding import rerunning

            watcher.diagnose = stack.enter_context(rerunning(program))
        with listening(listener), program.started() as run:
            status = _execute(run, path)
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


def _is_in(folder: str) -> bool:
    try:
        return os.getcwd() == folder or not os.path.isdir(folder)
    except OSError:  # it has removed its own folder, and could not return there
        return True


def _execute(run: Callable[[], object], path: Path) -> int:
    before = set(threading.enumerate())
    try:
        status = _status(run, path)
        _await_threads(before)
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status


def _status(run: Callable[[], object], path: Path) -> int:
    try:
        run()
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
