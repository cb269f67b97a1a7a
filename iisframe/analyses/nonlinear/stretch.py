"""One elastic solve of a plant, and what its multipliers say about each limit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from iisframe.analyses.task import Task
from iisframe.engine.choice import Kind
from iisframe.engine.handle import OracleHandle
from iisframe.local.derivatives import Rows
from iisframe.local.starts import is_cold
from iisframe.local.system import System
from iisframe.problem import Floats, Mask


class Stretch(NamedTuple):
    """A local minimum of the total by which the rows are missed."""

    point: Floats
    #: By limit, how fast that total grows as the limit rises.
    pulls: Floats
    gap: float
    #: The inequalities that are missed.
    missed: Mask
    #: Whether the model's own values were no solution of most of it.
    from_cold: bool


def local_oracle(task: Task) -> Kind | None:
    """Return the local oracle, if a model's solves go to one."""
    run, problem = task.run, task.problem
    if not problem.nonlinear:
        return None
    if run.oracle.local:
        return run.oracle
    return run.choice.stand_in(problem) if run.choice.starts_locally(problem) else None


def least_stretch(task: Task, kind: Kind, active: Mask) -> Stretch | None:
    problem, at = task.problem, task.problem.slots
    outcome = OracleHandle(task.run, problem, kind).ask(active, "screen")
    point, duals = outcome.point, outcome.duals
    if point is None or duals is None:
        return None
    system = System(Rows(problem), active)
    shares = duals * system.gaps(point)
    if not (gap := float(shares.sum())) > 0:
        return None
    pulls = at.spread(duals, -(system.rows.jacobian(point).T @ duals))
    for lower, upper in (at.row_lower, at.row_upper), (at.col_lower, at.col_upper):
        pulls[lower], pulls[upper] = np.maximum(pulls[lower], 0), np.minimum(pulls[upper], 0)
    pulls[at.bounds] *= ~at.spread(columns=active[at.fixed])[at.bounds]
    missed = at.spread((shares > gap / 10) & (problem.row_lower < problem.row_upper))
    return Stretch(point, np.where(active, pulls, 0.0)[at.limits], gap, missed, is_cold(system))
