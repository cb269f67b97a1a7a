"""The user's script or function, as something that an analysis may run again."""

from __future__ import annotations

import logging
import math
import os
import site
import sys
import sysconfig
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from time import monotonic

import numpy as np

from iisframe.errors import ModelError
from iisframe.problem import Indices, Mask, Problem
from iisframe.problem.names.data import Data
from iisframe.rebuild import formats, scout
from iisframe.rebuild.data import Inputs, rewrites
from iisframe.rebuild.entries import Entries
from iisframe.rebuild.numbers import Number, years
from iisframe.rebuild.objects import numbers_of
from iisframe.rebuild.process import Helper
from iisframe.rebuild.recipes import Built, Function, Job, Recipe, Script, Stop
from iisframe.rebuild.tracing import Tracer
from iisframe.rebuild.trials import Slopes
from iisframe.source import Rewrite

_log = logging.getLogger(__name__)

_LONGEST_BUILD = 3600.0
_SCOUTINGS = 4
_UNTRACED = "so its inputs were not traced."


class Rebuilds:
    """The `Rebuilder` of one problem. `stops` are the places at which a script may have made it."""

    def __init__(
        self,
        recipe: Recipe,
        helper: Helper,
        problem: Problem,
        deadline: float,
        stops: Sequence[Stop | None] = (None,),
        finish: Callable[[Problem], Problem] = lambda built: built,
    ) -> None:
        """`finish` does to each build what was done to the problem after it was read."""
        self._finish = finish
        self.builds = 0
        self.notes: Sequence[str] = ()
        self._recipe, self._helper, self._deadline = recipe, helper, deadline
        self._problem, self._stops, self._stop = problem, stops, stops[0]
        self._numbers: list[Number] = []
        self._files: list[str] = []
        self._indices: set[int] = set()
        self._stepped: set[int] = set()
        self._trusted: bool | None = None
        self._seconds = _LONGEST_BUILD

    def data(self, problem: Problem, near: Mask) -> Data | None:
        if not self._is_trusted() or problem.matrix.shape != self._problem.matrix.shape:
            return None
        # Half of the time is left for the search, and for the builds that confirm its edits.
        end = (monotonic() + self._deadline) / 2
        entries, families = Entries(self._problem), _families(self._numbers)
        values = np.array([number.value for number in self._numbers])
        tracer = Tracer(entries, values, families, self._with, lambda: monotonic() < end)
        in_steps = problem.labels.whole_numbers
        stepped = range(len(values)) if in_steps else self._stepped
        slopes = tracer.trace(near, self._indices | years(self._numbers), stepped)
        if not tracer.complete and not entries.within(slopes.entries, near).any():
            self._note(f"The model takes too long to build in this time limit, {_UNTRACED}")
            return None
        if not tracer.complete:
            self._note(
                f"Not every number was traced to its inputs in {self.builds} builds, so an edit "
                "may be missing."
            )
        whole = tracer.whole | (in_steps & (values % 1 == 0))
        return Inputs(Entries(problem), self._numbers, families, whole, slopes, self._with)

    def inputs(self) -> Data:
        """Return the names and the values of the inputs, with nothing traced."""
        numbers = self._numbers if self._is_trusted() else []
        whole, slopes = np.zeros(len(numbers), bool), Slopes.joined([])
        return Inputs(
            Entries(self._problem), numbers, _families(numbers), whole, slopes, self._with
        )

    def rewritten(self, rewrites: Sequence[Rewrite]) -> Problem | None:
        if not isinstance(self._recipe, Script) or not self._is_trusted():
            return None
        if not all(os.path.realpath(span.file) in self._files for span, _ in rewrites):
            return None
        return _problem(self._run(Job(formats.contents(rewrites))))

    def _note(self, sentence: str) -> None:
        self.notes = (*self.notes, sentence)

    def _with(self, values: Mapping[int, float]) -> Problem:
        objects = {
            self._numbers[k].path: _as_given(self._numbers[k], value)
            for k, value in values.items()
            if self._numbers[k].span is None
        }
        return _problem(self._run(Job(formats.contents(rewrites(self._numbers, values)), objects)))

    def _run(self, job: Job) -> Built:
        seconds = min(self._seconds, self._deadline - monotonic())
        if seconds <= 0:
            return Built(None, "the time limit was reached")
        modules = () if self.builds else _libraries()
        self.builds += 1
        try:
            built: Built = self._helper.do(replace(job, stop=self._stop), seconds, modules)
        except ModelError as error:
            built = Built(None, str(error))
        _log.debug("build %d: %s", self.builds, built.error or built.problem)
        return built._replace(problem=built.problem and self._finish(built.problem))

    def _is_trusted(self) -> bool:
        """Return whether an unchanged build gives the problem again. The first call finds out."""
        if self._trusted is None:
            started = monotonic()
            built = self._reproduce()
            self._trusted = self._repeats(built)
            self._seconds = 5 + 5 * (monotonic() - started)
            if built.problem is None:
                cause = built.error.splitlines()[0][:200].rstrip(".")
                self._note(f"The model could not be built again ({cause}), {_UNTRACED}")
            elif not self._trusted:
                self._note(f"Two builds from the same inputs differ, {_UNTRACED}")
        return self._trusted

    def _reproduce(self) -> Built:
        """Build with nothing changed, and list the inputs: those given, and the files read."""
        recipe = self._recipe
        if isinstance(recipe, Script) and recipe.file:
            self._take_files([recipe.file])
        elif isinstance(recipe, Function) and recipe.path is None:
            self._numbers = numbers_of(recipe.inputs)
        built = self._scout()
        if built is None or not self._repeats(built):
            for stop in self._stops:
                self._stop = stop
                if self._repeats(built := self._run(Job())):
                    break
        assert built is not None
        if self._repeats(built):
            files = [file for file in self._inputs_among(built.files) if file not in self._files]
            self._take_files(files)
            if any(file.endswith(".py") for file in files):
                self._scout()
        return built

    def _inputs_among(self, read: Sequence[str]) -> list[str]:
        recipe = self._recipe
        files = [file for file in read if formats.is_known(file) and os.path.isfile(file)]
        if not isinstance(recipe, Function):
            return [file for file in files if not _is_installed(file)]
        if recipe.path is None:
            return []
        folder = Path(recipe.folders()[0])
        files = [file for file in files if Path(file).is_relative_to(folder)]
        if not files:  # a compiled library reads without telling Python
            files = [recipe.path, *map(str, sorted(Path(recipe.path).rglob("*")))]
        return [file for file in files if formats.is_data(file)]

    def _take_files(self, files: Sequence[str]) -> None:
        self._files += files
        self._numbers += [number for file in files for number in formats.numbers_in(file)]

    def _scout(self) -> Built | None:
        """Build with scouts in place of the numbers that Python holds one by one, if any.

        A library may refuse a scout where it wants an int. That one is then left as it is.
        """
        if self._problem.labels.whole_numbers:  # it would refuse them all, since they are floats
            return None
        built = None
        for _ in range(_SCOUTINGS):
            job, known = self._scouting_job(), len(self._indices)
            if not (job.files or job.scouts):
                break
            built = self._run(job)
            self._indices |= built.indices
            self._stepped |= built.stepped
            if built.problem is not None or len(self._indices) == known:
                break
        return built

    def _scouting_job(self) -> Job:
        texts, values, scouts = [], {}, {}
        for k, number in enumerate(self._numbers):
            if k in self._indices or number.in_array:
                continue
            if number.span is None:
                values[number.path], scouts[number.path] = _as_given(number, number.value), k
            elif not formats.is_data(number.span.file):
                call = f"{scout.BUILTIN}({number.typed(number.value)}, {k})"
                texts.append(Rewrite(number.span, call))
        return Job(formats.contents(texts), values, scouts)

    def _repeats(self, built: Built) -> bool:
        entries = Entries(self._problem)
        if built.problem is None or (difference := entries.difference(built.problem)) is None:
            return False
        places, moves = difference  # sums may be taken in another order
        return bool((np.abs(moves) <= 1e-12 * np.abs(entries.values(places))).all())


def _problem(built: Built) -> Problem:
    if built.problem is None:
        raise ModelError(built.error)
    return built.problem


def _as_given(number: Number, value: float) -> float:
    return value if number.pointed or not math.isfinite(value) or value % 1 else int(value)


def _families(numbers: Sequence[Number]) -> Indices:
    seen: dict[object, int] = {}
    groups = (k if number.group is None else (number.group,) for k, number in enumerate(numbers))
    return np.array([seen.setdefault(group, len(seen)) for group in groups], int)


@cache
def _installed_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def _is_installed(file: str) -> bool:
    packaged = f"{os.sep}site-packages{os.sep}" in file
    return packaged or file.startswith(_installed_folders())


def _libraries() -> list[str]:
    """Return the modules that are loaded here and are not the user's own."""
    return [
        name
        for name, module in list(sys.modules.items())
        if (name.startswith("iisframe") or _is_installed(_file_of(module)))
        and not name.endswith("__main__")
        # One that solves as it is imported would do so again, on the user's real files.
        and not getattr(getattr(module, "__dict__", {}).get("__spec__"), "_initializing", False)
    ]


def _file_of(module: object) -> str:
    # Through the dictionary, since a lazy module would load itself for an attribute.
    return str(getattr(module, "__dict__", {}).get("__file__") or "")
