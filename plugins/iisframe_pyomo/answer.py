"""What a solver said, and how far to believe it."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from iisframe.plugin import Floats, Limits, Problem


class Status(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()  # or infeasible: few solvers tell the two apart
    STOPPED = auto()


class Answer(NamedTuple):
    """A point is only a candidate: solvers also hand back where they gave up."""

    status: Status
    point: Floats | None = None
    duals: Floats | None = None
    iterations: int = 0
    reason: str = ""


def activities(problem: Problem, point: Floats) -> Floats:
    """The value of every row; NaN where a function is not defined."""
    values: Floats = problem.matrix @ point
    for i, expression in problem.nonlinear.items():
        values[i] += expression.evaluate(point)
    return values


def satisfies(problem: Problem, limits: Limits, answer: Answer, tolerance: float) -> bool:
    """Whether an answer's point is near enough to feasible to be worth the framework's check."""
    point = answer.point
    if point is None or not np.isfinite(point).all():
        return False
    x = np.where(limits.integer, np.round(point), point)
    live = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
    values = np.concatenate([activities(problem, x)[live], x])
    sizes = np.concatenate([(problem.magnitudes @ np.abs(x))[live], np.abs(x)])
    factor, rounding = (10, 2e-11) if problem.is_linear else (100, 1e-8)
    # A solve that diverges ends so far out that any violation would pass for rounding.
    room = factor * tolerance + (rounding * sizes if answer.status is Status.OPTIMAL else 0.0)
    lower = np.concatenate([limits.row_lower[live], limits.col_lower])
    upper = np.concatenate([limits.row_upper[live], limits.col_upper])
    return bool(((values >= lower - room) & (values <= upper + room)).all())
