"""The search for the IIS with the fewest rows."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from iisframe.analyses.iis import tuning
from iisframe.analyses.iis.pool import SearchPool, size_of
from iisframe.analyses.iis.shrink.lower_bound import LowerBound
from iisframe.engine import Checker, Evidence, Only, Run, Search
from iisframe.engine.parallel import scatter, width
from iisframe.filters.certify import certify
from iisframe.filters.deletion import deletion_steps
from iisframe.filters.pivoting import Pivoting
from iisframe.filters.quickxplain import divide
from iisframe.oracle import Verdict
from iisframe.problem import Indices, Mask, Problem
from iisframe.problem.guidance import Guidance


def minimise_rows(pool: SearchPool) -> None:
    """Repeat the deletion filter with the best rows last, and a random share of them first.

    The deletion filter finds the IIS whose first member is tested last (Chinneck 1997), so each
    pass gives up some rows of the best IIS and keeps the others if it can. Between passes, a
    lower bound rises.
    """
    run = pool.run
    limited = run.settings.time_limit is not None
    run.begin("searching for the fewest rows")
    # An IIS is in hand, so running out of this time is the normal end and not a stop.
    with run.budget(
        seconds=0.98 * run.remaining if limited else tuning.SMALLEST_SECONDS - run.seconds
    ):
        walk, bound = _Walk(pool), LowerBound(pool)
        while not (pool.is_least() or bound.reached()):
            walk.advance()


class _Start(NamedTuple):
    guidance: Guidance
    active: Mask
    only: Only
    current: Evidence | None  # None starts afresh
    seed: tuple[int, ...]
    passes: int


class _Walk:
    def __init__(self, pool: SearchPool) -> None:
        assert pool.best is not None
        self.pool = pool
        best = pool.best
        self.current: Evidence | None = Evidence(Verdict.INFEASIBLE, core=best.core, ray=best.ray)
        self.steps = self.stale = 0

    def advance(self) -> None:
        pool = self.pool
        assert pool.best is not None
        for found in self._restarts():
            size, before = self._size(found), self._size(self.current)
            self.stale = 0 if size < before else self.stale + 1
            if size <= before:
                self.current = found
            if size < pool.size(pool.best.active):
                self._offer(found)
        if self.stale >= tuning.STALE:
            self.current = None

    def _size(self, conflict: Evidence | None) -> float:
        if conflict is None or conflict.core is None:
            return np.inf
        return self.pool.size(conflict.core)

    def _offer(self, found: Evidence) -> None:
        assert found.core is not None
        # The exact ray of a basis may use members whose multipliers the floats lost.
        active = found.core if found.basis is None else self.pool.active
        search = self.pool.search(active, found.core)
        search.evidence = found
        certify(search)
        if search.proof is None:
            search = self.pool.search(found.core, found.core)
        self.pool.offer(search)

    def _restarts(self) -> list[Evidence]:
        task, executor = self.pool.task, self.pool.run.executor
        self.steps += 1
        given = task.guidance, self.pool.active, task.priority, self.current
        if executor is None:
            start = _Start(*given, (task.seed, self.steps), 1)
            return [_restart(task.run, task.problem, start, task.checker)]
        seeds = [(task.seed, self.steps, k) for k in range(width(executor))]
        starts = [_Start(*given, seed, tuning.PASSES_A_JOB) for seed in seeds]
        found = scatter(task.run, task.problem, _restart, starts)
        return [conflict for conflict in found if conflict is not None]


def _restart(run: Run, problem: Problem, start: _Start, checker: Checker | None = None) -> Evidence:
    """The evidence of a conflict with no more of the counted members than the current one."""
    rng, current = np.random.default_rng(start.seed), start.current
    checker = checker or Checker(run, problem)
    for _ in range(start.passes):
        search = Search(run, problem, start.guidance, start.active, checker=checker)
        current = _pass(search, start.only, current, rng)
    assert current is not None
    return current


def _pass(
    search: Search, only: Only, current: Evidence | None, rng: np.random.Generator
) -> Evidence:
    size = partial(size_of, search, priority=only)
    search.evidence = current or search.evidence
    units = _shaken(search, search.candidates(only=only), rng)
    most = size(search.core)
    pivoting = Pivoting.of(search, units, search.ray)
    if pivoting and pivoting.fits():
        pivoting.delete(lambda now: np.inf if now.kept <= most else 0)
    else:
        if not search.checker.has_rays:
            divide(search, units)
        for _ in deletion_steps(search, units):
            if size(search.needed) > most:
                break
    if current is not None and size(search.core) > most:
        return current
    return replace(search.evidence, core=search.core)


def _shaken(search: Search, units: Indices, rng: np.random.Generator) -> Indices:
    """Some units of the current conflict, then the others, then the rest of the conflict."""
    problem = search.problem
    # The two sides of a row go together, or giving up one would only bring in the other.
    at = problem.slots
    _, thing = np.unique(
        np.where(at.holds(at.rows, units), at.places(units), units), return_inverse=True
    )
    rank = rng.permutation(len(units))[thing]
    if search.evidence.core is not None:
        inside = search.guidance.closed(problem.both_sides(search.core))[units]
        ranks = np.unique(rank[inside])
        first = ranks[
            : max(round(rng.uniform(*tuning.SHAKEN) * len(ranks)), int(rng.integers(1, 4)))
        ]
        rank += len(units) * np.where(np.isin(rank, first), -1, inside)
    return units[np.argsort(rank)]
