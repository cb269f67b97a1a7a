"""The keywords that only a diagnosis takes: `baseline` and `zero`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from iisframe.analyses.baseline.snapshot import Baseline
from iisframe.analyses.baseline.zero import Zero, held, holding
from iisframe.analyses.diagnosis import case
from iisframe.analyses.task import Task
from iisframe.api.arguments import prepare
from iisframe.config import load_settings
from iisframe.errors import ModelError, UsageError
from iisframe.problem import Problem
from iisframe.problem.names.rebuilder import Rebuilder
from iisframe.readers import read
from iisframe.results import Diagnosis

LAST = "last"

#: Given the task, and what to do to each build so that it is like the task's problem.
Rebuilding = Callable[[Task, Callable[[Problem], Problem]], Rebuilder]


def diagnosed(
    source: Any, keywords: Mapping[str, Any], rebuilding: Rebuilding | None = None
) -> Diagnosis:
    """Diagnose a source with the shared keywords, `baseline` and `zero`."""
    shared: Any = dict(keywords)
    baseline, selectors = baseline_of(shared.pop("baseline", None)), shared.pop("zero", None)
    task = prepare(source, shared, default_seconds=case.DEFAULT_SECONDS)
    zero = Zero(task.problem, selectors) if is_given(selectors) else None
    hold = partial(held, names=zero.names if zero else ())
    task = holding(task, zero.names) if zero else task
    if rebuilding is not None:
        task = replace(task, rebuilder=rebuilding(task, hold))
    found = case.diagnose(task, baseline and baseline._replace(problem=hold(baseline.problem)))
    return replace(found, zero=zero.names, in_use=zero.in_use() or {}) if zero else found


def is_given(selectors: Any) -> bool:
    return selectors is not None and not (isinstance(selectors, list | tuple) and not selectors)


def is_last(baseline: Any) -> bool:
    return isinstance(baseline, str) and baseline == LAST


def baseline_of(source: Any) -> Baseline | None:
    if source is None or isinstance(source, Baseline):
        return source
    if is_last(source):
        raise UsageError(f'the baseline "{LAST}" is for watch and run, which see earlier solves')
    try:
        return Baseline.of(read(source, load_settings()))
    except (ModelError, UsageError) as error:
        raise type(error)(f"baseline: {error}") from error
