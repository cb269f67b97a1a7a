"""Starting points for local solvers.

The initial-point heuristic and constraint consensus are from Chinneck's 2007 tutorial on
feasibility and infeasibility in optimization, section 4.2.
"""

from __future__ import annotations

from collections.abc import Iterator
from time import monotonic

import numpy as np

from iisframe.plugin import Floats, Indices, Limits, Problem
from iisframe_pyomo.answer import activities

_SEED = 0
_SPREADS = (0.1, 1.0, 10.0)  # the heuristic as published, then two wider draws
_DRAWS = 20
_CONSENSUS_STEPS = 50
_NEAR_ENOUGH = 0.1  # the distance from a row at which the solver takes over
_HALVINGS = 10


def starting_points(problem: Problem, limits: Limits, deadline: float) -> Iterator[Floats]:
    """The user's values, then other points. They depend on the subsystem alone.

    A point at which a row is undefined is left out, since no solver could move from it.
    """
    random = np.random.default_rng(_SEED)
    given = np.where(np.isnan(problem.start), initial_point(limits, random), problem.start)
    given = np.clip(given, limits.col_lower, limits.col_upper)
    if _defined(problem, limits, given):
        yield given
    for spread in _SPREADS:
        draws = (initial_point(limits, random, spread) for _ in range(_DRAWS))
        # Values that keep many functions defined at once are seldom drawn by chance.
        for point in _or_positive(draws, limits):
            if _defined(problem, limits, point):
                yield consensus(problem, limits, point, deadline)
                break


def initial_point(limits: Limits, random: np.random.Generator, spread: float = 0.1) -> Floats:
    """Near the middle of two bounds, just inside a lone one, or near zero."""
    has_lower, has_upper = np.isfinite(limits.col_lower), np.isfinite(limits.col_upper)
    lower = np.where(has_lower, limits.col_lower, 0.0)
    upper = np.where(has_upper, limits.col_upper, 0.0)
    noise = random.uniform(-spread, spread, len(lower))
    middle = (lower + upper) / 2 + noise / max(spread, 1.0) * (upper - lower) / 2
    point: Floats = np.select(
        [has_lower & has_upper, has_lower, has_upper],
        [middle, lower + np.abs(noise), upper - np.abs(noise)],
        noise,
    )
    return point


def consensus(problem: Problem, limits: Limits, point: Floats, deadline: float) -> Floats:
    """Move towards feasibility by the mean of the steps that the violated rows ask for."""
    for _ in range(_CONSENSUS_STEPS):
        step = _consensus_step(problem, limits, point, deadline)
        if not step.any():
            break
        moves = (
            np.clip(point + step / 2**k, limits.col_lower, limits.col_upper)
            for k in range(_HALVINGS)
        )
        moved = next((move for move in moves if _defined(problem, limits, move)), None)
        if moved is None:
            break
        point = moved
    return point


def _consensus_step(problem: Problem, limits: Limits, point: Floats, deadline: float) -> Floats:
    values = np.nan_to_num(activities(problem, point))
    gaps = np.clip(values, limits.row_lower, limits.row_upper) - values
    total, votes = np.zeros(len(point)), np.zeros(len(point))
    for i in np.flatnonzero(gaps).tolist():
        if monotonic() > deadline:
            return np.zeros(len(point))
        columns, gradient = _gradient(problem, i, point)
        with np.errstate(over="ignore"):
            length = float(np.linalg.norm(gradient))
        if length > 1e-9 and abs(gaps[i]) / length > _NEAR_ENOUGH:
            total[columns] += gaps[i] / length * (gradient / length)
            votes[columns] += 1
    return total / np.maximum(votes, 1)


def _gradient(problem: Problem, row: int, point: Floats) -> tuple[Indices, Floats]:
    a = problem.matrix
    span = slice(a.indptr[row], a.indptr[row + 1])
    slopes = dict(zip(a.indices[span].tolist(), a.data[span].tolist(), strict=True))
    if (expression := problem.nonlinear.get(row)) is not None:
        here, nudged = expression.evaluate(point), point.copy()
        for j in expression.columns:
            width = 1e-7 * max(1.0, abs(float(point[j])))
            nudged[j] += width
            slopes[j] = slopes.get(j, 0.0) + (expression.evaluate(nudged) - here) / width
            nudged[j] = point[j]
    gradient = np.nan_to_num(np.array([*slopes.values()]), posinf=0.0, neginf=0.0)
    return np.array([*slopes], int), gradient


def _or_positive(points: Iterator[Floats], limits: Limits) -> Iterator[Floats]:
    for point in points:
        yield point
        yield np.clip(np.abs(point), limits.col_lower, limits.col_upper)


def _defined(problem: Problem, limits: Limits, point: Floats) -> bool:
    live = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
    return bool(np.isfinite(activities(problem, point)[live]).all())
