"""The search for the IIS with the fewest rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from iisframe.analyses.fewer_rows import is_least
from iisframe.analyses.hitting import cheapest_hitting_set
from iisframe.analyses.isolation import Isolation
from iisframe.analyses.task import Task
from iisframe.engine import Answer, Checker, Run, Search
from iisframe.engine.parallel import scatter, width
from iisframe.filters.deletion import delete_in_order
from iisframe.filters.quickxplain import divide
from iisframe.oracle import Verdict
from iisframe.problem import Indices, Mask, Problem
from iisframe.problem.guidance import Guidance
from iisframe.proof.points import violated

DEFAULT_SECONDS = 20.0
_SHAKEN = 0.1
_STALE = 60  # restarts without progress before starting afresh
_BOUND_SHARE = 0.1  # of the work, for the lower bound
_PROVABLE = 25  # rows; hitting sets do not reach further
_PER_JOB = 5


def minimise_rows(isolation: Isolation) -> None:
    """Repeat the deletion filter with the best rows last, and a random tenth of them first.

    The deletion filter finds the IIS whose first member is tested last (Chinneck 1997), so each
    pass gives up a few rows of the best IIS and keeps the others if it can. Between passes, a
    lower bound rises by hitting sets (Ignatiev, Previti, Liffiton and Marques-Silva 2015).
    """
    run = isolation.run
    limited = run.settings.time_limit is not None
    run.begin("searching for the fewest rows")
    # An IIS is in hand, so running out of this time is the normal end and not a stop.
    with run.budget(seconds=0.98 * run.remaining if limited else DEFAULT_SECONDS - run.seconds):
        walk, bound = _Walk(isolation), _LowerBound(isolation)
        while not (is_least(isolation) or bound.reached()):
            walk.advance()


class _Start(NamedTuple):
    guidance: Guidance
    active: Mask
    only: str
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
    isolation = Isolation(Task(run, problem, start.guidance, start.only), start.active)  # type: ignore[arg-type]
    rng, current = np.random.default_rng(start.seed), start.current
    checker = checker or Checker(run, problem)
    for _ in range(start.passes):
        search = Search(run, problem, start.guidance, start.active, checker=checker)
        if current is not None:
            search.evidence = Answer(Verdict.INFEASIBLE, core=current)
        units = _shaken(search, search.candidates(only=isolation.task.priority), current, rng)
        (delete_in_order if checker.has_rays else divide)(search, units)
        if current is None or isolation.size(search.core) <= isolation.size(current):
            current = search.core
    assert current is not None
    return current


def _shaken(
    search: Search, units: Indices, current: Mask | None, rng: np.random.Generator
) -> Indices:
    units = rng.permutation(units)
    if current is None:
        return units
    kept = search.guidance.closed(current)[units]
    best = units[kept]
    first = int(rng.integers(1, max(2, 2 * _SHAKEN * len(best)) + 1))
    return np.concatenate([best[:first], units[~kept], best[first:]])


class _LowerBound:
    """Every IIS meets every set of rows whose removal leaves the model feasible."""

    def __init__(self, isolation: Isolation) -> None:
        self.isolation, self.task = isolation, isolation.task
        problem, guidance = isolation.problem, self.task.guidance
        self.rows = isolation.active & ~guidance.hard
        self.rows[problem.slots.col_lower.start : problem.slots.integer.stop] = False
        self.possible = self.task.priority == "rows" and guidance.group is None
        self.corrections: list[Indices] = []
        self.spent = 0.0

    def reached(self) -> bool:
        """Use the bound's share of the work; say whether the best IIS is now proven least."""
        isolation, run = self.isolation, self.task.run
        assert isolation.best is not None
        while self.possible and self.spent <= _BOUND_SHARE * run.work + 0.2:
            if isolation.size(isolation.best.active) > _PROVABLE:
                break
            before = run.work
            with run.budget(work=1 + run.work):
                self._raise(isolation.size(isolation.best.active))
            self.spent += run.work - before
            if isolation.minimum:
                break
        return isolation.minimum

    def _raise(self, best: int) -> None:
        isolation = self.isolation
        hit = cheapest_hitting_set(self.task, self.corrections)
        if hit.verdict is not Verdict.FEASIBLE:
            self.possible = False
        elif hit.cost >= best:
            isolation.minimum = True
        elif (answer := self._test(hit.units)).infeasible:
            subsystem = self._subsystem(hit.units)
            isolation.offer(isolation.search(subsystem, subsystem))
            self.possible = (
                isolation.best is not None and isolation.size(isolation.best.active) < best
            )
        elif answer.feasible:
            self.corrections.append(self._correction(hit.units, answer))
        else:
            self.possible = False

    def _correction(self, kept: Indices, answer: Answer) -> Indices:
        """Add rows while they stay feasible, and return the others."""
        rest = np.setdiff1d(self._units(self.rows), kept)
        refused: list[int] = []
        while True:
            if answer.point is not None:
                broken = violated(self.task.problem, answer.point, self.task.run.tolerance)
                fails = np.isin(rest, self._units(broken & self.rows))
                kept, rest = np.append(kept, rest[~fails]), rest[fails]
            if not len(rest):
                return np.array(refused, int)
            answer, unit, rest = self._test(np.append(kept, rest[0])), int(rest[0]), rest[1:]
            if answer.feasible:
                kept = np.append(kept, unit)
            else:
                refused.append(unit)

    def _units(self, members: Mask) -> Indices:
        """A row counts once, under the number of its lower side."""
        numbers, m = np.flatnonzero(members), self.task.problem.n_rows
        return np.unique(np.where(numbers < 2 * m, numbers % max(m, 1), numbers))

    def _subsystem(self, units: Indices) -> Mask:
        m = self.task.problem.n_rows
        chosen = np.zeros(len(self.rows), bool)
        chosen[units] = chosen[units[units < m] + m] = True
        return self.isolation.active & (chosen | ~self.rows)

    def _test(self, units: Indices) -> Answer:
        seconds = self.task.run.settings.solve_time_limit
        return self.task.checker.check(self._subsystem(units), seconds)
