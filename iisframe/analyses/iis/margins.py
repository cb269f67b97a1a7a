"""Whether a conflict is so small that solvers may disagree about it."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.task import Task
from iisframe.engine import Checker
from iisframe.problem import Problem, restrict
from iisframe.problem.transforms.extended import with_columns

_BIG_M = 1e4
_TOLERANCES = 10  # as for a linear conflict


def is_marginal(task: Task, raw: RawIIS) -> bool:
    """A certificate knows its gap. A big-M conflict has none, and takes one more solve."""
    if raw.certificate is not None:
        return raw.certificate.marginal
    run = task.run
    if run.stopped or run.remaining <= 0 or "integer" not in task.problem.needs:
        return False
    small = restrict(task.problem, raw.members).problem
    if np.abs(small.matrix.data).max(initial=0.0) < _BIG_M:
        return False
    loose = _within_tolerance(small, _TOLERANCES * run.tolerance)
    seconds = min(run.settings.solve_time_limit, 1 + run.seconds)
    with run.until_stopped(), run.budget(seconds=seconds):
        return Checker(run, loose).check(loose.members, seconds).feasible
    return False


def _within_tolerance(problem: Problem, miss: float) -> Problem:
    """The problem as a solver may see it: each row may miss, and each variable may be off."""
    stray = miss * problem.matrix
    wider = problem.replace(row_lower=problem.row_lower - miss, row_upper=problem.row_upper + miss)
    return with_columns(wider, sp.hstack([stray, -stray], format="csr"), 1.0, 0.0)
