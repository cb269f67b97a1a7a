"""What a build's own process does: run the user's code on changed inputs, and read the model."""

from __future__ import annotations

import builtins
import os
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from iisframe.config import Settings
from iisframe.oracle import installed_plugins
from iisframe.problem import Problem
from iisframe.problem.diff import detached
from iisframe.problem.origins.syntax import users_file
from iisframe.problem.reader import Reader, Solve
from iisframe.readers import read
from iisframe.readers.programs import Module, Program
from iisframe.readers.script import load_script
from iisframe.readers.solving import SolvePatches, in_analysis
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
    """A program that is stopped at one of its solves. A module or a command has no `file`."""

    def __init__(self, file: Path | None) -> None:
        super().__init__()
        self.file = os.path.realpath(file) if file else ""

    def folders(self) -> list[str]:
        return [self.cwd, os.path.dirname(self.file) or self.cwd]

    def model(self, job: Job, mirror: Mirror) -> Any:
        if job.stop is not None:
            SolvePatches(installed_plugins().readers, _Stopper(job.stop).wrap).install()
        try:
            return self.run(mirror)
        except _Reached as reached:
            return reached.args[0]

    def run(self, mirror: Mirror) -> Any:
        raise NotImplementedError


class Load(Script):
    """A script that is loaded for its model."""

    def __init__(self, file: Path, name: str, data: Any) -> None:
        super().__init__(file)
        self.name, self.data = name, data

    def run(self, mirror: Mirror) -> Any:
        return load_script(f"{mirror.place(self.file)}:{self.name}", self.data)


class Run(Script):
    """A program that is run with its arguments."""

    def __init__(self, program: Program) -> None:
        super().__init__(None if isinstance(program, Module) else program.path)
        self.program = program
        home = program.home() if isinstance(program, Module) else None
        #: Where a package of the user's own is imported from, as after `pip install -e`.
        self.homes = [home] if home and users_file(home + os.sep, {}) else []

    def folders(self) -> list[str]:
        return [*super().folders(), *self.homes]

    def run(self, mirror: Mirror) -> Any:
        sys.path[:0] = map(mirror.place, self.homes)
        path = Path(mirror.place(self.file)) if self.file else self.program.path
        with replace(self.program, path=path).started() as run:
            run()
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
            if in_analysis(Script.model.__code__):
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
