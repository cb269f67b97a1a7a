"""Whether a feasible model's objective is unbounded, and which variables run away."""

from __future__ import annotations

import math

import numpy as np

from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.shrink.methods import fast
from iisframe.analyses.task import Task
from iisframe.engine import Checker
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Problem, linear_part
from iisframe.problem.guidance import Guidance

_FAR = 1e7
_ENDLESS = 1e20  # what solvers take for no limit at all


def unboundedness(task: Task) -> tuple[bool | None, dict[str, float] | None]:
    """An IIS of the dual is a minimal set of variables that run away (Chinneck 2008).

    With rational data, a feasible integer program is unbounded exactly when its relaxation is
    (Meyer 1974).
    """
    problem, objective = task.problem, task.problem.objective
    if objective is None:
        return None, None
    task.run.begin("checking that the objective is bounded")
    cost = objective.coefficients * (-1.0 if objective.maximise else 1.0)
    if cost.any():
        cost /= np.abs(cost[cost != 0]).min()  # or a small cost would be within the tolerance
    dual = _dual(problem, cost)
    signs = dual.members.copy()
    signs[dual.slots.rows] = False
    raw = isolate(Task(task.run, dual, Guidance(signs)), dual.members, fast)
    if raw.verdict is not Verdict.INFEASIBLE:
        return (False if raw.verdict is Verdict.FEASIBLE else None), None
    if problem.nonlinear or problem.specials or problem.conditions:
        return _ask(task, cost), None
    if (certificate := raw.certificate) is None:
        return True, None
    steps = zip(certificate.rows.tolist(), certificate.multipliers, strict=True)
    return True, {problem.labels.name("column", j): -float(y) for j, y in steps}


def _dual(problem: Problem, cost: Floats) -> Problem:
    """The constraints of the relaxation's dual: a row for each variable, a column for each row."""
    limits = problem.limits(linear_part(problem))
    no_row_lower, no_row_upper, no_lower, no_upper = (np.abs(v) >= _ENDLESS for v in limits[:4])
    return Problem(
        problem.transposed,
        np.where(no_lower, cost, -np.inf),
        np.where(no_upper, cost, np.inf),
        np.where(no_row_upper, 0.0, -np.inf),
        np.where(no_row_lower, 0.0, np.inf),
    )


def _ask(task: Task, cost: Floats) -> bool | None:
    if task.run.oracle.local:
        return None
    checker = Checker(task.run, task.problem.replace(cost=cost))
    answer = checker.minimise(task.whole, task.run.settings.solve_time_limit)
    if answer.objective == -math.inf:
        return True
    # A solver calls the edge of its own numbers an optimum.
    near = answer.point is not None and np.abs(answer.point).max(initial=0.0) < _FAR
    return False if near and answer.objective is not None else None
