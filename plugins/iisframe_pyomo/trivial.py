"""The subsystems that need no solver, which are also those that solvers get wrong."""

from __future__ import annotations

import math

import numpy as np

from iisframe.plugin import Floats, Limits, Outcome, Problem, Verdict


def whole_bounds(limits: Limits) -> tuple[Floats, Floats]:
    """The column bounds, rounded inwards on integer columns."""
    lower = np.where(limits.integer, np.ceil(limits.col_lower - 1e-9), limits.col_lower)
    upper = np.where(limits.integer, np.floor(limits.col_upper + 1e-9), limits.col_upper)
    return lower, upper


def nearest_to_zero(limits: Limits) -> Floats:
    point: Floats = np.clip(0.0, *whole_bounds(limits))
    return point


def settle(problem: Problem, limits: Limits, tolerance: float) -> Outcome | None:
    """The answer where limits cross, one row is plainly false, or no row has a variable."""
    lower, upper = whole_bounds(limits)
    constant = np.diff(problem.matrix.indptr) == 0
    constant[list(problem.nonlinear)] = False
    false = constant & ((limits.row_lower > tolerance) | (limits.row_upper < -tolerance))
    if (lower > upper).any() or (limits.row_lower > limits.row_upper).any() or false.any():
        return Outcome(Verdict.INFEASIBLE)
    if ((np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)) & ~constant).any():
        return Outcome(Verdict.INFEASIBLE) if _is_indivisible(problem, limits, tolerance) else None
    point = nearest_to_zero(limits)
    best = np.select([problem.cost > 0, problem.cost < 0], [lower, upper], point)
    if not np.isfinite(best).all():
        return Outcome(Verdict.FEASIBLE, point, objective=-math.inf)
    duals = np.zeros(problem.n_rows)
    return Outcome(Verdict.FEASIBLE, best, duals=duals, objective=float(problem.cost @ best))


def _is_indivisible(problem: Problem, limits: Limits, tolerance: float) -> bool:
    """Whether a row of integers, such as 2x - 2y = 1, allows no multiple of its common divisor.

    On free integers GLPK and CBC would branch for ever.
    """
    a = problem.matrix
    rows = np.flatnonzero(np.diff(a.indptr))
    if not (limits.integer.any() and len(rows)):
        return False
    whole = limits.integer[a.indices] & (a.data == np.round(a.data)) & (np.abs(a.data) < 2**53)
    applies = np.logical_and.reduceat(whole, a.indptr[rows])
    applies &= ~np.isin(rows, list(problem.nonlinear))
    steps = np.gcd.reduceat(np.where(whole, np.abs(a.data), 1).astype(np.int64), a.indptr[rows])
    lowest = np.ceil((limits.row_lower[rows] - tolerance) / steps)
    return bool((applies & (lowest > (limits.row_upper[rows] + tolerance) / steps)).any())
