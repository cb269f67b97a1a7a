"""Checking a point against a problem."""

from __future__ import annotations

import numpy as np

from iisframe.problem import SOS, Floats, Mask, Problem

# Solvers meet their tolerance on a scaled copy of the model, so a sound point can miss it on
# the original by a modest factor, and by the rounding of the terms that a row adds up.
_LINEAR_SLACK = (10.0, 2e-11)
_GENERAL_SLACK = (100.0, 1e-8)
_MOST_ROUNDING = 1e-3
_LEAST_SCALE = 1e-3


def slack_of(problem: Problem, tolerance: float) -> tuple[float, float]:
    """How far a sound point may miss a limit: absolutely, and relative to the terms."""
    factor, relative = _LINEAR_SLACK if problem.is_linear else _GENERAL_SLACK
    return factor * tolerance, relative


def activities(problem: Problem, point: Floats) -> Floats:
    """The value of every row; NaN where a function is not defined."""
    values: Floats = problem.matrix @ point
    for i, expression in problem.nonlinear.items():
        values[i] += expression.evaluate(point)
    return values


def violated(problem: Problem, point: Floats, tolerance: float) -> Mask:
    """The members that a point does not satisfy."""
    absolute, relative = slack_of(problem, tolerance)
    below, above = _violated_rows(problem, point, absolute, relative)
    room = absolute + relative * np.abs(point)
    fractional = np.abs(point - np.round(point)) > absolute
    not_binary = fractional | (np.abs(point - 0.5) > 1)
    for i, when in problem.conditions.items():
        if not_binary[when.column]:
            below[i] = above[i] = True
        elif (point[when.column] > 0.5) != when.value:
            below[i] = above[i] = False
    broken = (below & np.isfinite(problem.row_lower)) | (above & np.isfinite(problem.row_upper))
    specials = [
        broken[list(special.rows)].any()
        or not_binary[list(special.binaries)].any()
        or fractional[list(special.integers)].any()
        or any(_breaks(sos, point, absolute) for sos in special.sets)
        for special in problem.specials
    ]
    at, mask = problem.slots, np.empty(problem.size, bool)
    mask[at.row_lower], mask[at.row_upper] = below, above
    mask[at.col_lower] = point < problem.col_lower - room
    mask[at.col_upper] = point > problem.col_upper + room
    mask[at.fixed] = np.abs(point - problem.fixed) > room
    mask[at.integer], mask[at.special] = fractional, specials
    return mask & problem.members


def strictly_violated(problem: Problem, point: Floats, tolerance: float) -> Mask:
    """As `violated`, with no allowance for a solver's scaling: for points that stand in for it."""
    return violated(problem, point, tolerance * tolerance / slack_of(problem, tolerance)[0])


def _violated_rows(
    problem: Problem, point: Floats, absolute: float, relative: float
) -> tuple[Mask, Mask]:
    values = activities(problem, point)
    rounding = relative * (problem.magnitudes @ np.abs(point))
    # Huge terms that cancel would otherwise excuse any miss at all.
    room = np.minimum(rounding, _MOST_ROUNDING + relative * np.abs(values))
    room += absolute * (1.0 if problem.nonlinear else _scales(problem))
    if problem.nonlinear:
        rows = list(problem.nonlinear)
        room[rows] += absolute * np.abs(values[rows] - (problem.matrix @ point)[rows])
    return ~(values >= problem.row_lower - room), ~(values <= problem.row_upper + room)


def _scales(problem: Problem) -> Floats:
    """A row of small coefficients gets less room, or a miss would hide a large step in x."""
    sizes = problem.row_sizes
    return np.where(sizes > 0, np.clip(sizes, _LEAST_SCALE, 1.0), 1.0)


def _breaks(sos: SOS, point: Floats, absolute: float) -> bool:
    nonzero = np.flatnonzero(np.abs(point[list(sos.columns)]) > absolute)
    return len(nonzero) > 0 and int(nonzero[-1] - nonzero[0]) >= sos.level


def checked_point(problem: Problem, active: Mask, point: object, tolerance: float) -> Floats | None:
    """A solver's point if it satisfies the subsystem, else None.

    Integer columns are rounded first: 1e-7 on a binary times a big M hides a real violation.
    """
    x = np.array(point, float)
    if x.shape != (problem.n_columns,) or not np.isfinite(x).all():
        return None
    if not problem.is_linear:
        whole = problem.limits(active).integer
        x[whole] = np.round(x[whole])
    if not (violated(problem, x, tolerance) & active).any():
        return x
    limits = problem.limits(active)
    x = np.minimum(np.maximum(x, limits.col_lower), limits.col_upper)
    return None if (violated(problem, x, tolerance) & active).any() else x
