"""Starting points for local solvers.

The initial-point heuristic and constraint consensus are from Chinneck's 2007 tutorial on
feasibility and infeasibility in optimization, section 4.2.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from time import monotonic

import numpy as np

from iisframe.local.system import System
from iisframe.problem import Floats, Limits

_SPREADS = (0.1, 1.0, 10.0)  # the heuristic as published, then two wider draws
_DRAWS = 20
_CONSENSUS_STEPS = 50
_NEAR_ENOUGH = 0.1  # the distance from a row at which the solver takes over
_HALVINGS = 10
_MISS, _COLD = 1e-4, 0.1  # of a scaled row, and of the equations


def starting_points(system: System, deadline: float = math.inf, seed: int = 0) -> Iterator[Floats]:
    """Yield the model's own values, then drawn points. They depend on the arguments alone.

    A point at which a row is undefined is left out, since no solver could move from it.
    """
    if (given := own_values(system)) is not None:
        yield given
    yield from drawn_points(system, deadline, seed)


def own_values(system: System) -> Floats | None:
    """Return the model's values, completed and moved as little as keeps every row defined."""
    start, random = system.problem.start, np.random.default_rng(0)
    drawn = initial_point(system.limits, random)
    given = system.inside(np.where(np.isnan(start), drawn, start))
    if (undefined := np.isnan(system.gaps(given))).any():
        culprits = system.rows.pattern.T @ undefined > 0
        candidates = (np.where(culprits, point, given) for point in _draws(system, random, 0.1))
        return next(filter(system.is_defined, candidates), None)
    return given


def is_cold(system: System) -> bool:
    """Return whether the model's own values miss many of its equations, as mere guesses do."""
    if (point := own_values(system)) is None:
        return True
    equations = system.live & (system.limits.row_lower == system.limits.row_upper)
    missed = np.abs(system.gaps(point) / system.sizes(point).rows)[equations] > _MISS
    return bool(missed.sum() > _COLD * len(missed))


def drawn_points(system: System, deadline: float = math.inf, seed: int = 0) -> Iterator[Floats]:
    """Yield points drawn ever more widely, each improved by constraint consensus."""
    random = np.random.default_rng(seed)
    for spread in _SPREADS:
        point = next(filter(system.is_defined, _draws(system, random, spread)), None)
        if point is not None:
            yield consensus(system, point, deadline)


def initial_point(limits: Limits, random: np.random.Generator, spread: float = 0.1) -> Floats:
    """Return a point near the middle of two bounds, just inside a lone one, or near zero."""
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


def consensus(system: System, point: Floats, deadline: float = math.inf) -> Floats:
    """Move towards feasibility by the mean of the steps that the violated rows ask for."""
    for _ in range(_CONSENSUS_STEPS):
        step = _consensus_step(system, point)
        if not step.any() or monotonic() > deadline:
            break
        moves = (system.inside(point + step / 2**k) for k in range(_HALVINGS))
        moved = next(filter(system.is_defined, moves), None)
        if moved is None or np.array_equal(moved, point):
            break
        point = moved
    return point


def _consensus_step(system: System, point: Floats) -> Floats:
    gaps, slopes = np.nan_to_num(system.gaps(point)), system.rows.slopes(point)
    i, j = system.rows.entry_rows, system.rows.entry_columns
    with np.errstate(all="ignore"):
        lengths = np.sqrt(np.bincount(i, slopes**2 * system.free[j], len(gaps)))
        voting = (lengths > 1e-9) & (np.abs(gaps) / lengths > _NEAR_ENOUGH)
        wishes = slopes * np.where(voting, gaps / lengths / lengths, 0.0)[i]
        total, votes = (np.bincount(j, each, len(point)) for each in (wishes, voting[i]))
        step: Floats = total * system.free / np.maximum(votes, 1)
    return np.nan_to_num(step)


def _draws(system: System, random: np.random.Generator, spread: float) -> Iterator[Floats]:
    for _ in range(_DRAWS):
        point = initial_point(system.limits, random, spread)
        yield point
        # Values that keep many functions defined at once are seldom drawn by chance.
        yield system.inside(np.abs(point))
