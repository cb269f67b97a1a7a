"""A checked feasible point, by the quickest route."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from time import monotonic

import numpy as np

from iisframe.analyses.iis.caveats import undecided
from iisframe.analyses.questions.extremes import optimiser
from iisframe.analyses.task import Task
from iisframe.engine import Checker
from iisframe.filters.discrete.branching import dive
from iisframe.filters.discrete.pump import pump
from iisframe.local.derivatives import Rows
from iisframe.local.newton import project
from iisframe.local.starts import starting_points
from iisframe.local.system import System
from iisframe.oracle import Verdict
from iisframe.problem import Floats
from iisframe.proof.points import checked_point, strictly_violated
from iisframe.results.questions import Point

_FIRST_SOLVE = 1.0  # seconds; with no objective, a solver ends most integer models sooner
_SHARE = 0.15  # of the time allowed, for each heuristic
_DIVE_NODES = 5000


class PointSearch:
    """Tries the routes that cost least first, and ends with a solve that has no objective."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.verdict = Verdict.UNKNOWN
        self.point: Floats | None = None
        self.method = "solve"

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(undecided(self.task.run)) if self.verdict is Verdict.UNKNOWN else ()

    def run(self) -> None:
        run, problem = self.task.run, self.task.problem
        allowed = run.remaining if math.isfinite(run.remaining) else run.settings.solve_time_limit
        routes: list[tuple[str, Callable[[], Iterable[Floats | None]]]] = []
        run.begin("looking for a point")
        limits = problem.limits(self.task.whole)
        if self._accept(np.clip(np.nan_to_num(problem.start), limits.col_lower, limits.col_upper)):
            self.method = "given"
        elif problem.nonlinear:
            routes = [("consensus", self._consensus), ("local", self._local)]
        elif problem.integer.any():
            self._solve(min(_FIRST_SOLVE, _SHARE * allowed), allowed)
            routes = [
                ("pump", lambda: [pump(run, problem, self.task.whole)]),
                ("branching", lambda: [dive(run, problem, self.task.whole, _DIVE_NODES)]),
            ]
        for method, route in routes:
            with run.budget(seconds=_SHARE * allowed):
                if self.verdict is Verdict.UNKNOWN and any(map(self._accept, route())):
                    self.method = method
        if self.verdict is Verdict.UNKNOWN:
            run.begin("solving")
            self._solve(allowed, allowed)

    def _solve(self, seconds: float, to_confirm: float) -> None:
        task, run, problem = self.task, self.task.run, self.task.problem
        checker = task.checker if "point" in task.checker.gives else optimiser(run, problem)
        answer = checker.confirmed(task.whole, checker.check(task.whole, seconds), to_confirm)
        self.verdict, self.point = answer.verdict, answer.point
        if answer.infeasible and run.oracle.local and problem.nonlinear:
            self.verdict, run.trouble = Verdict.UNKNOWN, "a local solver found no point"

    def _accept(self, guess: Floats | None) -> bool:
        """No solver stands behind a guess, so it gets no allowance for a solver's scaling."""
        problem, whole, tolerance = self.task.problem, self.task.whole, self.task.run.tolerance
        point = None if guess is None else checked_point(problem, whole, guess, tolerance)
        if point is None or (strictly_violated(problem, point, tolerance) & whole).any():
            return False
        self.verdict, self.point = Verdict.FEASIBLE, point
        return True

    def _consensus(self) -> Iterator[Floats]:
        """The initial-point heuristic and constraint consensus, finished by Newton's method."""
        task = self.task
        system = System(Rows(task.problem), task.whole)
        for start in starting_points(system, monotonic() + task.run.remaining):
            task.run.tick()
            yield start
            yield project(system, start)

    def _local(self) -> Iterator[Floats | None]:
        run, problem = self.task.run, self.task.problem
        for kind in run.oracles_for(problem, local=True)[: run.automatic]:
            yield Checker(run, problem, kind).check(self.task.whole, run.remaining).point


def find_point(task: Task) -> Point:
    search = PointSearch(task)
    with task.run.until_stopped():
        search.run()
    common = task.common(search.verdict, search.method)
    point = None if task.problem.labels.unread else search.point
    return Point(point=task.named(point), notes=search.notes, **common)
