"""A checked feasible point, by the quickest route."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from iisframe.analyses.iis.caveats import undecided
from iisframe.analyses.questions.extremes import optimiser
from iisframe.analyses.task import Task
from iisframe.oracle import Verdict
from iisframe.problem import Floats
from iisframe.proof.points import checked_point, strictly_violated
from iisframe.results.questions import Point


class PointSearch:
    """Tries the guesses that cost least first, and ends with a solve that has no objective."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.verdict = Verdict.UNKNOWN
        self.point: Floats | None = None
        self.method = "solve"

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(undecided(self.task.run)) if self.verdict is Verdict.UNKNOWN else ()

    def run(self) -> None:
        task, run = self.task, self.task.run
        problem, whole = task.problem, task.whole
        for method, guess in self._guesses():
            run.tick()
            point = checked_point(problem, whole, guess, run.tolerance)
            if (
                point is not None
                and not (strictly_violated(problem, point, run.tolerance) & whole).any()
            ):
                self.verdict, self.point, self.method = Verdict.FEASIBLE, point, method
                return
        run.begin("solving")
        checker = task.checker if "point" in task.checker.gives else optimiser(run, problem)
        seconds = run.remaining if math.isfinite(run.remaining) else run.settings.solve_time_limit
        answer = checker.confirmed(whole, checker.check(whole, seconds), seconds)
        self.verdict, self.point = answer.verdict, answer.point
        if answer.infeasible and run.oracle.local and problem.nonlinear:
            self.verdict, run.trouble = Verdict.UNKNOWN, "a local solver found no point"

    def _guesses(self) -> Iterator[tuple[str, Floats]]:
        problem = self.task.problem
        limits = problem.limits(self.task.whole)
        yield "given", np.clip(np.nan_to_num(problem.start), limits.col_lower, limits.col_upper)


def find_point(task: Task) -> Point:
    search = PointSearch(task)
    with task.run.until_stopped():
        search.run()
    common = task.common(search.verdict, search.method)
    return Point(point=task.named(search.point), notes=search.notes, **common)
