"""Running a script as Python would, with its solves watched."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from types import CodeType
from typing import Any

from iisframe.errors import ModelError
from iisframe.readers.execution import as_script, compiled, failure, fresh_module
from iisframe.report.phrases.words import plain
from iisframe.results import Diagnosis
from iisframe.watching.solves import listening
from iisframe.watching.watcher import OnDiagnosis, Watcher

_INTERRUPTED = 130


def run_script(
    script: str | os.PathLike[str],
    args: Sequence[str] = (),
    *,
    on_diagnosis: OnDiagnosis | None = None,
    **keywords: Any,
) -> tuple[int, list[Diagnosis]]:
    """Run `python script args` in this process under `watch`: its exit status and diagnoses."""
    path = Path(script)
    code = compiled(path)
    watcher = Watcher(on_diagnosis, keywords)
    with listening(watcher), as_script(path, args):
        status = _execute(code, path)
    if watcher.failures and not watcher.found:
        raise ModelError(f"a solve in {path} ended infeasible, and could not be diagnosed")
    return status, watcher.found


def _execute(code: CodeType, path: Path) -> int:
    try:
        with fresh_module(path, "__main__") as module:
            exec(code, vars(module))
    except SystemExit as request:
        if request.code is None or isinstance(request.code, int):
            return request.code or 0
        print(request.code, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        # One line, since a traceback would push the diagnosis off the screen.
        print(plain(failure(path, error)), file=sys.stderr)
        return 1
    return 0
