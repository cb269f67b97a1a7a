"""Diagnoses that may run the user's own code again. Only those import this module."""

from __future__ import annotations

import copy
import math
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from time import monotonic
from typing import Any

from iisframe.analyses.baseline.snapshot import Baseline
from iisframe.analyses.diagnosis.case import DEFAULT_SECONDS
from iisframe.api.comparing import diagnosed
from iisframe.config import load_settings
from iisframe.errors import ModelError, UsageError
from iisframe.problem import Problem
from iisframe.problem.names.data import data_of
from iisframe.readers import is_script, read
from iisframe.readers.programs import Program
from iisframe.readers.recording import recording
from iisframe.readers.script import parts_of
from iisframe.rebuild.mirror import Mirror
from iisframe.rebuild.process import Helper
from iisframe.rebuild.rebuilder import Rebuilds
from iisframe.rebuild.recipes import Function, Load, Recipe, Run, Stop
from iisframe.results import Diagnosis

_BUILDS = 30


def diagnose_function(build: Any, inputs: Any, shared: Mapping[str, Any]) -> Diagnosis:
    """Diagnose `build(inputs)`, in terms of the inputs."""
    if not callable(build):
        kind = type(build).__name__
        raise UsageError(f"inputs are for a function that builds the model, not for a {kind}")
    recipe, earlier = Function(build, inputs), shared.get("baseline")
    with ExitStack() as stack:
        if earlier is not None and not isinstance(earlier, Problem):
            baseline = stack.enter_context(_baseline(Function(build, earlier)))
            shared = {**shared, "baseline": baseline}
        started = monotonic()
        problem = stack.enter_context(_built(recipe))
        helper = stack.enter_context(closing(Helper(recipe)))
        return _diagnose(problem, _with_time(shared, started), recipe, helper, [None])


@contextmanager
def _built(recipe: Function) -> Iterator[Problem]:
    with _copied(recipe) as given:
        with recording():
            if (model := recipe.build(given)) is None:
                raise ModelError("the function must return its model, and it returned None")
            problem = read(model, load_settings())
        yield problem


@contextmanager
def _baseline(recipe: Function) -> Iterator[Baseline]:
    """Its data are the earlier inputs or, where the new ones cannot be traced, its model's own."""
    with _built(recipe) as problem, closing(Helper(recipe)) as helper:
        rebuilds = Rebuilds(recipe, helper, problem, math.inf)
        yield Baseline(problem, lambda near: [rebuilds.inputs(), data_of(problem, near)])


def diagnose_script(
    spec: Any, problem: Problem, data: Any, shared: Mapping[str, Any], started: float
) -> Diagnosis:
    """Diagnose the problem that was loaded from `script.py[:name]` with these data.

    Its loading began at `started`.
    """
    path, name = parts_of(os.path.expanduser(spec))
    recipe = Load(path, name, data)
    with closing(Helper(recipe)) as helper:
        # A script that goes on after its first solve is run to its end only if it must be.
        stops = [Stop(1), Stop(1, inner=True), None]
        return _diagnose(problem, _with_time(shared, started), recipe, helper, stops)


def require_script(source: Any) -> None:
    if not is_script(source):
        raise UsageError(
            "only a script can be run again. For a function that builds the model, "
            "call diagnose(build, inputs=...)"
        )


@contextmanager
def rerunning(
    program: Program,
) -> Iterator[Callable[[Any, int, Mapping[str, Any]], Diagnosis]]:
    """Yield a function that diagnoses the model of the script's solve with a given number."""
    recipe, started = Run(program), monotonic()
    with closing(Helper(recipe)) as helper:

        def diagnose(model: Any, solve: int, shared: Mapping[str, Any]) -> Diagnosis:
            nonlocal started
            began, stops = monotonic(), [Stop(solve), Stop(solve, inner=True)]
            try:
                return _diagnose(model, _with_time(shared, started), recipe, helper, stops)
            finally:
                started += monotonic() - began  # our own time is no part of a build

        yield diagnose


def _with_time(shared: Mapping[str, Any], started: float) -> Mapping[str, Any]:
    """Lengthen the default time limit for builds that take as long as the one since `started`."""
    if shared.get("time_limit") is not None or load_settings().time_limit is not None:
        return shared
    return {**shared, "time_limit": DEFAULT_SECONDS + _BUILDS * (monotonic() - started)}


def _diagnose(
    source: Any,
    shared: Mapping[str, Any],
    recipe: Recipe,
    helper: Helper,
    stops: Sequence[Stop | None],
) -> Diagnosis:
    return diagnosed(
        source,
        shared,
        lambda task, hold: Rebuilds(recipe, helper, task.problem, task.run.deadline, stops, hold),
    )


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
