"""What a build's own process does: run the user's code on changed inputs, and read the model."""

from __future__ import annotations

import builtins
import os
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from iisframe.config import Settings
from iisframe.oracle import installed_plugins
from iisframe.problem import Problem
from iisframe.problem.diff import detached
from iisframe.problem.reader import Reader, Solve
from iisframe.readers import read
from iisframe.readers.execution import as_script, compiled, fresh_module
from iisframe.readers.script import load_script
from iisframe.rebuild import scout
from iisframe.rebuild.mirror import Mirror
from iisframe.rebuild.objects import with_values


class Stop(NamedTuple):
    """The solve at which a script is stopped. With `inner`, at the solve that it calls in turn."""

    solve: int
    inner: bool = False


@dataclass(frozen=True)
class Job:
    #: New contents for files, and new values at paths in the Python inputs.
    files: Mapping[str, bytes] = field(default_factory=dict)
    values: Mapping[tuple[Any, ...], Any] = field(default_factory=dict)
    #: For a scouting build, the number of the input at each of those paths.
    scouts: Mapping[tuple[Any, ...], int] = field(default_factory=dict)
    stop: Stop | None = None


class Built(NamedTuple):
    problem: Problem | None
    #: Why there is none.
    error: str = ""
    files: Sequence[str] = ()
    #: What `scout` saw.
    indices: frozenset[int] = frozenset()
    stepped: frozenset[int] = frozenset()


class Recipe:
    """The user's way to a model."""

    def __init__(self) -> None:
        self.cwd = os.path.realpath(os.getcwd())

    def model(self, job: Job, mirror: Mirror) -> Any:
        raise NotImplementedError

    def folders(self) -> list[str]:
        """Return the folders that it works in."""
        return [self.cwd]

    def __call__(self, job: Job, folder: str) -> Built:
        mirror = Mirror(folder)
        for each in dict.fromkeys(self.folders()):
            mirror.copy_tree(each)
        for file, content in job.files.items():
            Path(mirror.own(os.path.realpath(file))).write_bytes(content)
            scout.own_files.add(mirror.place(file))
        setattr(builtins, scout.BUILTIN, scout.scout)
        os.chdir(mirror.place(self.cwd))
        mirror.install()
        problem, error, files = None, "", list[str]()
        try:
            model = self.model(job, mirror)
            files = [file for file in mirror.read if file not in mirror.written]
            live = read(model, Settings())
            scout.naming.set()
            problem = detached(live)
        except BaseException as failure:
            scout.blame(failure.__cause__ or failure)
            error = "".join(traceback.format_exception_only(failure)).strip()
            error = error.replace(mirror.place(self.cwd) + os.sep, "")
        return Built(problem, error, files, frozenset(scout.indices), frozenset(scout.stepped))


class Function(Recipe):
    """A function that takes Python objects, or the path of a file or a folder."""

    def __init__(self, build: Callable[[Any], Any], inputs: Any) -> None:
        super().__init__()
        self.build, self.inputs = build, inputs
        named = isinstance(inputs, str | os.PathLike)
        self.path = os.path.realpath(os.path.expanduser(inputs)) if named else None

    def folders(self) -> list[str]:
        if self.path is None:
            return [self.cwd]
        return [self.path if os.path.isdir(self.path) else os.path.dirname(self.path), self.cwd]

    def given(self, mirror: Mirror) -> Any:
        """Return the path of the copy, as the type that the user gave."""
        place = mirror.place(self.path or "")
        return place if isinstance(self.inputs, str) else Path(place)

    def model(self, job: Job, mirror: Mirror) -> Any:
        if self.path is not None:
            return self.build(self.given(mirror))
        scout.own_files.add(getattr(getattr(self.build, "__code__", None), "co_filename", ""))
        scouts = {path: scout.scout(job.values[path], k) for path, k in job.scouts.items()}
        return self.build(with_values(self.inputs, {**job.values, **scouts}))


class Script(Recipe):
    """A script that is run as `python script args`, or with `args` None, loaded for its model."""

    def __init__(self, file: Path, args: Sequence[str] | None, name: str = "", data: Any = None):
        super().__init__()
        self.file = os.path.realpath(file)
        self.args, self.name, self.data = args, name, data

    def folders(self) -> list[str]:
        return [self.cwd, os.path.dirname(self.file)]

    def model(self, job: Job, mirror: Mirror) -> Any:
        from iisframe.watching.patches import SolvePatches

        path = Path(mirror.place(self.file))
        if job.stop is not None:
            SolvePatches(installed_plugins().readers, _Stopper(job.stop).wrap).install()
        try:
            if self.args is None:
                return load_script(f"{path}:{self.name}", self.data)
            with as_script(path, self.args), fresh_module(path, "__main__") as module:
                exec(compiled(path), vars(module))
        except _Reached as reached:
            return reached.args[0]
        raise RuntimeError("the script ended before it came to the solve")


class _Reached(BaseException):
    """Carries the model out of the script, past its `except Exception`."""


class _Stopper:
    """Counts solves as the watcher does, and ends the script where one of them would begin."""

    def __init__(self, stop: Stop) -> None:
        self._stop, self._count = stop, 0
        self._running: list[tuple[Reader, Solve]] = []

    def wrap(self, reader: Reader, method: Callable[..., Any]) -> Callable[..., Any]:
        def stopping(owner: Any, /, *args: Any, **keywords: Any) -> Any:
            if _is_analysis():
                return method(owner, *args, **keywords)
            self._count += not self._running
            solve = Solve(owner, (*args, *keywords.values()), error=RuntimeError("stopped"))
            self._running.append((reader, solve))
            try:
                if self._count == self._stop.solve and len(self._running) > self._stop.inner:
                    outer, solve = self._running[0]
                    raise _Reached(outer.ending(solve)[0])
                return method(owner, *args, **keywords)
            finally:
                self._running.pop()

        return stopping


def _is_analysis() -> bool:
    """Return whether the script itself has called iisframe, whose solves are not counted."""
    for frame, _ in traceback.walk_stack(sys._getframe(2)):
        if frame.f_code is Script.model.__code__:
            break
        if str(frame.f_globals.get("__name__")).startswith(("iisframe.engine", "iisframe.oracle")):
            return True
    return False
