"""The search for the IIS with the fewest rows."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from iisframe.analyses.isolation import Isolation, size_of
from iisframe.analyses.lower_bound import LowerBound
from iisframe.engine import Answer, Checker, Only, Run, Search
from iisframe.engine.parallel import scatter, width
from iisframe.filters.deletion import deletion_steps
from iisframe.filters.quickxplain import divide
from iisframe.oracle import Verdict
from iisframe.problem import Indices, Mask, Problem
from iisframe.problem.guidance import Guidance

DEFAULT_SECONDS = 20.0
_SHAKEN = 0.1
_STALE = 60  # restarts without progress before starting afresh
_PER_JOB = 5


def minimise_rows(isolation: Isolation) -> None:
    """Repeat the deletion filter with the best rows last, and a random tenth of them first.

    The deletion filter finds the IIS whose first member is tested last (Chinneck 1997), so each
    pass gives up a few rows of the best IIS and keeps the others if it can. Between passes, a
    lower bound rises.
    """
    run = isolation.run
    limited = run.settings.time_limit is not None
    run.begin("searching for the fewest rows")
    # An IIS is in hand, so running out of this time is the normal end and not a stop.
    with run.budget(seconds=0.98 * run.remaining if limited else DEFAULT_SECONDS - run.seconds):
        walk, bound = _Walk(isolation), LowerBound(isolation)
        while not (isolation.is_least() or bound.reached()):
            walk.advance()


class _Start(NamedTuple):
    guidance: Guidance
    active: Mask
    only: Only
    current: Mask | None  # None starts afresh
    seed: tuple[int, ...]
    passes: int


class _Walk:
    def __init__(self, isolation: Isolation) -> None:
        assert isolation.best is not None
        self.isolation = isolation
        self.current: Mask | None = isolation.best.active
        self.steps = self.stale = 0

    def advance(self) -> None:
        isolation = self.isolation
        assert isolation.best is not None
        for found in self._restarts():
            size = isolation.size(found)
            before = np.inf if self.current is None else isolation.size(self.current)
            self.stale = 0 if size < before else self.stale + 1
            if size <= before:
                self.current = found
            if size < isolation.size(isolation.best.active):
                isolation.offer(isolation.search(found, found))
        if self.stale >= _STALE:
            self.current = None

    def _restarts(self) -> list[Mask]:
        task, executor = self.isolation.task, self.isolation.run.executor
        self.steps += 1
        given = task.guidance, self.isolation.active, task.priority, self.current
        if executor is None:
            start = _Start(*given, (task.seed, self.steps), 1)
            return [_restart(task.run, task.problem, start, task.checker)]
        seeds = [(task.seed, self.steps, k) for k in range(width(executor))]
        starts = [_Start(*given, seed, _PER_JOB) for seed in seeds]
        found = scatter(task.run, task.problem, _restart, starts)
        return [members for members in found if members is not None]


def _restart(run: Run, problem: Problem, start: _Start, checker: Checker | None = None) -> Mask:
    """An infeasible subsystem from which none of the counted members can go."""
    rng, current = np.random.default_rng(start.seed), start.current
    checker = checker or Checker(run, problem)
    for _ in range(start.passes):
        search = Search(run, problem, start.guidance, start.active, checker=checker)
        current = _pass(search, start.only, current, rng)
    assert current is not None
    return current


def _pass(search: Search, only: Only, current: Mask | None, rng: np.random.Generator) -> Mask:
    size = partial(size_of, search, priority=only)
    if current is not None:
        search.evidence = Answer(Verdict.INFEASIBLE, core=current)
    units = _shaken(search, search.candidates(only=only), current, rng)
    if not search.checker.has_rays:
        divide(search, units)
    for _ in deletion_steps(search, units):
        if current is not None and size(search.needed) > size(current):
            break
    return search.core if current is None else min(search.core, current, key=size)


def _shaken(
    search: Search, units: Indices, current: Mask | None, rng: np.random.Generator
) -> Indices:
    units = rng.permutation(units)
    if current is None:
        return units
    kept = search.guidance.closed(search.problem.both_sides(current))[units]
    best = units[kept]
    first = max(round(_SHAKEN * len(best)), int(rng.integers(1, 4)))
    return np.concatenate([best[:first], units[~kept], best[first:]])
