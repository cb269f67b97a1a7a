"""The feasibility pump.

Only `find_point` uses it: before the test of a member it costs more than the solves that it saves.
"""

from __future__ import annotations

import numpy as np

from iisframe.engine import Checker, Run
from iisframe.problem import Floats, Limits, Mask, Problem, linear_part
from iisframe.proof.points import checked_point

_FLIPS = 10  # columns, about, whose rounding is turned when the pump stands still


def pump(
    run: Run, problem: Problem, active: Mask, start: Floats | None = None, rounds: int = 20
) -> Floats | None:
    """Return a checked point of a subsystem, if rounding and projecting in turn reach one.

    Fischetti, Glover and Lodi (2005). It rounds `start`, by default a point of the relaxation,
    and each round is one linear program, which finds the point of the relaxation nearest to that.
    """
    limits = problem.limits(active)
    relaxed = Problem(
        problem.matrix, *problem.limits(active & linear_part(problem))[:2], *limits[2:4]
    )
    x = start if start is not None else Checker(run, relaxed).check(relaxed.members).point
    random, tried = np.random.default_rng(0), set()
    inside = start is None
    for _ in range(rounds):
        if x is None:
            return None
        target = _rounded(limits, x)
        if target[limits.integer].tobytes() in tried:
            target = _rounded(limits, _flipped(limits, x, target, random))
        tried.add(target[limits.integer].tobytes())
        if (point := checked_point(problem, active, target, run.tolerance)) is not None:
            return point
        x, inside = _nearest(run, relaxed, limits, target, x if inside else None), True
    return None if x is None else checked_point(problem, active, x, run.tolerance)


def _rounded(limits: Limits, x: Floats) -> Floats:
    whole = np.clip(np.round(x), np.ceil(limits.col_lower), np.floor(limits.col_upper))
    return np.where(limits.integer, whole + 0.0, x)


def _flipped(limits: Limits, x: Floats, target: Floats, random: np.random.Generator) -> Floats:
    """Round the other way some of the columns that are farthest from their target."""
    distance = np.where(limits.integer, np.abs(x - target) + 0.3 * random.random(len(x)), -1.0)
    count = min(int(random.integers(1, 2 * _FLIPS)), max(int(limits.integer.sum()) // 3, 1))
    chosen, flipped = np.argsort(-distance)[:count], target.copy()
    rises = np.where(x == target, target < limits.col_upper, x > target)
    flipped[chosen] += np.where(rises[chosen], 1.0, -1.0)
    return flipped


def _nearest(
    run: Run, relaxed: Problem, limits: Limits, target: Floats, inside: Floats | None
) -> Floats | None:
    """Project a target. A column that is aimed between its bounds keeps to one side of it.

    That is the side of `inside`, a point of the relaxation; with none, the column is left free.
    """
    above = limits.integer & (target <= limits.col_lower)
    below = limits.integer & (target >= limits.col_upper) & ~above
    if inside is not None:
        between = limits.integer & ~(above | below)
        above, below = above | (between & (inside >= target)), below | (between & (inside < target))
    form = relaxed.replace(
        col_lower=np.where(above, target, limits.col_lower),
        col_upper=np.where(below, target, limits.col_upper),
        cost=above * 1.0 - below,
    )
    return Checker(run, form).minimise(form.members).point
