"""Conflicts that show without a solve: crossed limits, and one row against its bounds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from flint import fmpq

from iisframe.problem import Floats, Limits, Mask, Problem
from iisframe.problem.arrays import with_entries
from iisframe.proof.farkas import Refutation, crossed, refute

_ROUNDING = 1e-13
_HUGE = 1e200
_TRIES = 5
_SOLVERS_SLACK = 100  # tolerances: solvers return values that are up to 1e-5 off


def light_check(
    problem: Problem, active: Mask, tolerance: float, tick: Callable[[], None]
) -> Refutation | None:
    """An exact IIS of at most one row, if the linear subsystem `active` has one.

    A row counts only if it is missed by more than the tolerance, as it would for a solver.
    """
    limits = problem.limits(active)
    if found := crossed(problem, active, limits, tolerance):
        return found
    at, excess = problem.slots, _excess(problem, limits)
    sides = np.flatnonzero(excess > tolerance)
    lengths = np.diff(problem.matrix.indptr)[at.rows_at(sides)]
    for side in sides[np.argsort(lengths, kind="stable")[:_TRIES]].tolist():
        multiplier = {int(at.places(side)): fmpq(1 if at.holds(at.row_lower, side) else -1)}
        if found := refute(problem, active, multiplier, tolerance, tick):
            return found
    return None


def slightly_crossed(problem: Problem, active: Mask, tolerance: float) -> Mask:
    """The limits that cross another, and the integralities that a fixing misses, by rounding."""
    at, limits = problem.slots, problem.limits(active)
    rows, columns = limits.row_lower - limits.row_upper, limits.col_lower - limits.col_upper
    mask = np.zeros(problem.size, bool)
    if max(rows.max(initial=0.0), columns.max(initial=0.0)) > 0:
        slight = (columns > 0) & (columns <= tolerance)
        mask[at.row_lower] = (rows > 0) & (rows <= tolerance)
        mask[at.col_lower] = slight & (problem.col_lower == limits.col_lower)
        mask[at.col_upper] = slight & (problem.col_lower != limits.col_lower)
    if active[at.fixed].any():
        moved = active[at.fixed] & (rounded_fixings(problem, active, tolerance) != problem.fixed)
        mask[at.col_lower] |= moved & (problem.fixed < problem.col_lower)
        mask[at.col_upper] |= moved & (problem.fixed > problem.col_upper)
        mask[at.integer] = moved & (problem.fixed != np.round(problem.fixed))
    return mask & active


def rounded_fixings(problem: Problem, active: Mask, tolerance: float) -> Floats:
    """The fixed values, moved onto the whole number or the bound that they miss by rounding."""
    unfixed = active.copy()
    unfixed[problem.slots.fixed] = False
    limits, fixed = problem.limits(unfixed), problem.fixed
    meant = np.where(limits.integer, np.round(fixed), fixed)
    meant = np.minimum(np.maximum(meant, limits.col_lower), limits.col_upper)
    return np.where(np.abs(meant - fixed) <= _SOLVERS_SLACK * tolerance, meant, fixed)


def _excess(problem: Problem, limits: Limits) -> Floats:
    """For each row side, by how much the nearest activity that the bounds allow misses it."""
    a = problem.matrix
    rising = with_entries(a, np.maximum(a.data, 0))
    falling = with_entries(a, rising.data - a.data)
    # A huge number stands for infinity, which a stored zero would turn into NaN.
    lower, upper = np.maximum(limits.col_lower, -_HUGE), np.minimum(limits.col_upper, _HUGE)
    lower, upper = lower - _ROUNDING * np.abs(lower), upper + _ROUNDING * np.abs(upper)
    most, least = rising @ upper - falling @ lower, rising @ lower - falling @ upper
    return np.append(limits.row_lower - most, least - limits.row_upper)
