"""Diagnoses that may run the user's own code again. Only those import this module."""

from __future__ import annotations

import copy
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from iisframe.analyses.diagnosis import case
from iisframe.api.arguments import Shared, prepare
from iisframe.config import load_settings
from iisframe.errors import ModelError, UsageError
from iisframe.problem import Problem
from iisframe.readers import is_script, read
from iisframe.readers.recording import recording
from iisframe.readers.script import parts_of
from iisframe.rebuild.mirror import Mirror
from iisframe.rebuild.process import Helper
from iisframe.rebuild.rebuilder import Rebuilds
from iisframe.rebuild.recipes import Function, Recipe, Script, Stop
from iisframe.results import Diagnosis


def diagnose_function(build: Any, inputs: Any, shared: Shared) -> Diagnosis:
    """Diagnose `build(inputs)`, in terms of the inputs."""
    if not callable(build):
        kind = type(build).__name__
        raise UsageError(f"inputs are for a function that builds the model, not for a {kind}")
    recipe = Function(build, inputs)
    with _copied(recipe) as given:
        with recording():
            if (model := build(given)) is None:
                raise ModelError("the function must return its model, and it returned None")
            problem = read(model, load_settings())
        with closing(Helper(recipe)) as helper:
            return _diagnose(problem, shared, recipe, helper, [None])


def diagnose_script(spec: Any, problem: Problem, data: Any, shared: Shared) -> Diagnosis:
    """Diagnose the problem that was loaded from `script.py[:name]` with these data."""
    path, name = parts_of(os.path.expanduser(spec))
    recipe = Script(path, None, name, data)
    with closing(Helper(recipe)) as helper:
        # A script that goes on after its first solve is run to its end only if it must be.
        return _diagnose(problem, shared, recipe, helper, [Stop(1), Stop(1, inner=True), None])


def require_script(source: Any) -> None:
    if not is_script(source):
        raise UsageError(
            "only a script can be run again. For a function that builds the model, "
            "call diagnose(build, inputs=...)"
        )


@contextmanager
def rerunning(
    script: Path, args: Sequence[str], shared: Any
) -> Iterator[Callable[[Any, int], Diagnosis]]:
    """Yield a function that diagnoses the model of the script's solve with a given number."""
    recipe = Script(script, args)
    with closing(Helper(recipe)) as helper:
        yield lambda model, solve: _diagnose(
            model, shared, recipe, helper, [Stop(solve), Stop(solve, inner=True)]
        )


def _diagnose(
    source: Any, shared: Shared, recipe: Recipe, helper: Helper, stops: Sequence[Stop | None]
) -> Diagnosis:
    task = prepare(source, shared, default_seconds=case.DEFAULT_SECONDS)
    rebuilder = Rebuilds(recipe, helper, task.problem, task.run.deadline, stops)
    return case.diagnose(replace(task, rebuilder=rebuilder))


@contextmanager
def _copied(recipe: Function) -> Iterator[Any]:
    if recipe.path is None:
        try:
            copied = copy.deepcopy(recipe.inputs)
        except Exception as error:
            raise UsageError(f"the inputs cannot be copied: {error}") from error
        yield copied
        return
    if not os.path.exists(recipe.path):
        raise UsageError(f"inputs: there is no file or folder {os.fspath(recipe.inputs)}")
    with tempfile.TemporaryDirectory(prefix="iisframe-", ignore_cleanup_errors=True) as folder:
        mirror = Mirror(folder)
        mirror.copy_tree(recipe.folders()[0])
        mirror.own(recipe.path)
        yield recipe.given(mirror)
