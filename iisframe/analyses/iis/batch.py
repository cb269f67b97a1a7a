"""One IIS for each of many models."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.result import as_result
from iisframe.analyses.iis.shrink.methods import choose_method
from iisframe.analyses.task import Task
from iisframe.engine import Run
from iisframe.engine.parallel import Delegated
from iisframe.errors import IISFrameError
from iisframe.problem import Problem
from iisframe.results import IIS, Stats


def in_parallel(
    sources: Iterable[Any], prepare: Callable[[Any], Task], ahead: int
) -> Iterator[IIS]:
    """Answers in order. Models are read here, so members point at the caller's own objects."""
    waiting: deque[tuple[Task, Delegated[tuple[RawIIS, Stats, str]]]] = deque()
    try:
        for source in sources:
            try:
                task = prepare(source)
            except IISFrameError:
                while waiting:
                    yield _collected(*waiting.popleft())
                raise
            given = task.guidance, task.priority, task.seed, task.run.settings.method
            waiting.append((task, Delegated(task.run, task.problem, _find, given)))
            if len(waiting) > ahead:
                yield _collected(*waiting.popleft())
        while waiting:
            yield _collected(*waiting.popleft())
    finally:
        for _, job in waiting:
            job.cancel()


def _find(run: Run, problem: Problem, given: tuple[Any, ...]) -> tuple[RawIIS, Stats, str]:
    task = Task(run, problem, *given[:-1])
    name, method = choose_method(given[-1], task.priority)
    raw = isolate(task, task.whole, method)
    return raw, task.common(raw.verdict, name)["stats"], run.trouble


def _collected(task: Task, job: Delegated[tuple[RawIIS, Stats, str]]) -> IIS:
    raw, stats, task.run.trouble = job.result()
    task.run.stopped = stats.stopped
    return replace(as_result(task, raw, stats.method), stats=stats)
