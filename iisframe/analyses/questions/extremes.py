"""The least or greatest value that a quantity can take."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.hitting import minimiser
from iisframe.analyses.task import Task
from iisframe.engine import Checker, Run
from iisframe.engine.evidence import minimises
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, Problem
from iisframe.problem.names.labels import Goal
from iisframe.problem.transforms.extended import Extended, with_columns, with_rows

OBJECTIVE = "objective"


class Extreme(NamedTuple):
    verdict: Verdict
    #: The best value found: infinite where there is no bound, None where there is no point.
    value: float | None = None
    proven: bool = False
    point: Floats | None = None


def optimiser(run: Run, problem: Problem) -> Checker:
    """Return a checker that minimises: the run's own if it can, and else one that can."""
    if minimises(run.oracle) and problem.needs <= run.oracle.accepts:
        return Checker(run, problem)
    return Checker(run, problem, minimiser(run, problem.needs))


def own_goal(problem: Problem) -> Goal | None:
    """Return the objective that a solve of the model would optimise."""
    if (objective := problem.objective) is not None:
        columns = np.flatnonzero(objective.coefficients)
        terms = dict(zip(columns.tolist(), objective.coefficients[columns].tolist(), strict=True))
        return Goal(OBJECTIVE, terms, objective.constant, objective.maximise)
    active = [g for g in problem.labels.objectives() if getattr(g.component, "active", True)]
    return active[0] if len(active) == 1 else None


def value_at(goal: Goal, point: Floats) -> float:
    linear = math.fsum(value * point[j] for j, value in goal.terms.items())
    return linear + goal.constant + (goal.nonlinear.evaluate(point) if goal.nonlinear else 0.0)


def extreme(task: Task, active: Mask, goal: Goal) -> Extreme:
    """Optimise a goal over a subsystem."""
    problem, sign = task.problem, -1.0 if goal.maximise else 1.0
    line = np.zeros(problem.n_columns)
    line[list(goal.terms)] = list(goal.terms.values())
    if goal.nonlinear is None:
        program = problem.replace(cost=sign * line / (np.abs(line).max(initial=0.0) or 1.0))
    else:
        program = _epigraph(problem, line, goal, sign)
    form, checker = Extended(problem, program), optimiser(task.run, program)
    answer = checker.minimise(form.apply(active), task.run.settings.solve_time_limit)
    point = None if answer.point is None else form.invert(answer.point)
    if answer.objective == -math.inf:
        return Extreme(answer.verdict, -sign * math.inf, True, point)
    if point is None:
        return Extreme(answer.verdict)
    local = task.run.oracle.local and bool(program.nonlinear)
    proven = answer.objective is not None and not local
    return Extreme(answer.verdict, value_at(goal, point) + 0.0, proven, point)


def _epigraph(problem: Problem, line: Floats, goal: Goal, sign: float) -> Problem:
    """Oracles minimise linear costs, so a free column stands for the goal."""
    wider = with_columns(problem.replace(cost=0.0), sp.csr_array((problem.n_rows, 1)), np.inf, sign)
    sides = (0.0, np.inf) if goal.maximise else (-np.inf, 0.0)
    return with_rows(wider, sp.csr_array(np.append(line, -1.0)[None]), *sides).replace(
        col_lower=np.append(problem.col_lower, -np.inf),
        nonlinear={**problem.nonlinear, problem.n_rows: goal.nonlinear},
    )
