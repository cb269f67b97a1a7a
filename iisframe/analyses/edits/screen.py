"""Ruling edits out cheaply: each must act on every infeasible subsystem that is known."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.shrink.methods import fast
from iisframe.analyses.relax.confirm import satisfies
from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.relax.norms import minimised
from iisframe.analyses.task import Task
from iisframe.engine import Checker, Evidence
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, Problem, linear_part, restrict

_COSTLY = 0.3  # the work of a solve of the whole model, from which we do without what we can
_BRANCHING = 10  # how many times more work an integer solve is taken to be
_POINTS = 6  # of those already found, tried before a solve
_SPANNING = 500  # rows of a conflict


def is_costly(task: Task) -> bool:
    branching = _BRANCHING if task.problem.needs == {"linear", "integer"} else 1
    return branching * task.run.cold_work(task.problem, task.whole) > _COSTLY


def spans(problem: Problem, conflict: Mask) -> bool:
    """Return whether a conflict is a linear one that runs through a large model."""
    linear = not (conflict & ~linear_part(problem)).any()
    return linear and problem.count_rows(conflict) >= _SPANNING


class Screen:
    def __init__(self, model: Levers, conflict: Mask) -> None:
        self.model, self.task = model, model.task
        self.cores = [conflict]
        #: Points of the model without some of its members, the latest first.
        self.points: list[Floats] = []
        self._passed: set[bytes] = set()

    @cached_property
    def costly(self) -> bool:
        return is_costly(self.task)

    def misses(self, touched: Mask) -> bool:
        """Return whether changing only these members leaves a known conflict as it is."""
        return not all((core & touched).any() for core in self.cores)

    def survives(self, changed: Problem, active: Mask) -> bool:
        """Return whether a small known conflict is still one in a changed model."""
        for core in self.cores if self.costly else ():
            if 10 * changed.count_rows(core) < changed.n_rows:
                small = restrict(changed, changed.both_sides(core) & active).problem
                if Checker(self.task.run, small).check(small.members).infeasible:
                    return True
        return False

    def glance(self, changed: Problem, active: Mask) -> Evidence | None:
        """Try the quick ways to a point of an integer model, which are often enough.

        In a large one the integers are held at the last point, then at their bounds. Then the
        general oracle is asked alone, since the turns of several pay only in a refutation.
        """
        run, limits = self.task.run, changed.limits(active)
        if self.model.continuous is None:
            return None
        whole = limits.integer
        for values in (*self.points[:1], limits.col_upper, limits.col_lower):
            if self.costly and not whole.all() and np.isfinite(values[whole]).all():
                bounds = (np.where(whole, np.round(values), side) for side in limits[2:4])
                held = Problem(changed.matrix, *limits[:2], *bounds)
                if (answer := minimised(run, held, run.remaining)).point is not None:
                    return answer
        seconds = min(run.remaining / 2, run.settings.solve_time_limit)
        answer = Checker(run, changed, run.choice.general(changed)).check(active, seconds)
        return None if answer.verdict is Verdict.UNKNOWN else answer

    def guesses(self, changed: Problem, active: Mask) -> list[Floats] | None:
        """Return points that may satisfy a changed model; None if it is seen to be infeasible."""
        tolerance = self.task.run.tolerance
        for point in self.points[:_POINTS]:
            if satisfies(changed, active, point, tolerance):
                return [point]
        answer = self.glance(changed, active)
        if answer is not None and answer.infeasible:
            return None
        return self.points[:1] if answer is None or answer.point is None else [answer.point]

    def refutes(self, touched: Mask) -> bool:
        """Return whether the model is infeasible even without these members."""
        key, relaxed = np.flatnonzero(touched).tobytes(), self.model.continuous
        if self.misses(touched):
            return True
        # In a large integer model this would cost as much as the solve that it might spare.
        if key in self._passed or self.task.problem.nonlinear or (relaxed and self.costly):
            return False
        # The relaxation is quick on a warm solver, and its small cores rule out others too.
        for task in [self.task] if relaxed is None else [relaxed.task, self.task]:
            if (core := self._core(task, task.whole & ~touched)) is not None:
                self.cores.append(core)
                return True
        self.task.run.tick()
        self._passed.add(key)
        return False

    def _core(self, task: Task, rest: Mask) -> Mask | None:
        if self.costly and self.task.problem.is_linear:
            raw = isolate(task, rest, fast)
            return raw.members if raw.verdict is Verdict.INFEASIBLE else None
        seconds = task.run.settings.solve_time_limit
        quick = self.glance(task.problem, rest) if task is self.task else None
        answer = quick or task.checker.check(rest, seconds)
        if answer.point is not None and task is self.task:
            self.points.insert(0, answer.point)
        if not answer.infeasible:
            return None
        return rest if answer.core is None else answer.core
