"""Whether a conflict is so small that solvers may disagree about it."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.task import Task
from iisframe.engine import Checker, Run
from iisframe.problem import Problem, restrict
from iisframe.problem.transforms.extended import with_columns
from iisframe.proof.light import rounded_fixings

_BIG_M = 1e4
_TOLERANCES = 10  # as for a linear conflict


def is_marginal(task: Task, raw: RawIIS) -> bool:
    """A certificate knows its gap. A big-M conflict has none, and takes one more solve."""
    if _is_from_rounded_fixings(task, raw):
        return True
    if raw.certificate is not None:
        return raw.certificate.marginal
    if "integer" not in task.problem.needs:
        return False
    small = restrict(task.problem, raw.members).problem
    if np.abs(small.matrix.data).max(initial=0.0) < _BIG_M:
        return False
    return _is_feasible(task.run, _within_tolerance(small, _TOLERANCES * task.run.tolerance))


def _is_from_rounded_fixings(task: Task, raw: RawIIS) -> bool:
    """Whether the conflict goes once fixings are on the whole numbers or bounds next to them."""
    problem, used = task.problem, raw.members[task.problem.slots.fixed]
    if not used.any():
        return False
    fixed = rounded_fixings(problem, task.whole, task.run.tolerance)
    if not (used & (fixed != problem.fixed)).any():
        return False
    return _is_feasible(task.run, restrict(problem.replace(fixed=fixed), raw.members).problem)


def _is_feasible(run: Run, problem: Problem) -> bool:
    if run.stopped or run.remaining <= 0:
        return False
    seconds = min(run.settings.solve_time_limit, 1 + run.seconds)
    with run.until_stopped(), run.budget(seconds=seconds):
        return Checker(run, problem).check(problem.members, seconds).feasible
    return False


def _within_tolerance(problem: Problem, miss: float) -> Problem:
    """The problem as a solver may see it: each row may miss, and each variable may be off."""
    stray = miss * problem.matrix
    wider = problem.replace(row_lower=problem.row_lower - miss, row_upper=problem.row_upper + miss)
    return with_columns(wider, sp.hstack([stray, -stray], format="csr"), 1.0, 0.0)
