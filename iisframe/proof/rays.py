"""Checking a Farkas ray in floating point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from iisframe.problem import Floats, Indices, Limits, Mask, Problem, entries_of

_CANCELLED = 1e-9  # a column's sum, relative to its terms, that counts as zero
_NOISE = 1e-9  # what solvers leave on an unbounded column, relative to the largest term
_ROUNDING = 1e-15
_ROUGH = 1e-4  # what an interior-point solver may leave


class Ray(NamedTuple):
    """Row multipliers that prove a subsystem infeasible, up to rounding."""

    multipliers: Floats
    sums: Floats  # each column's coefficient in the combined row; zero where it cancels
    support: Mask  # the members that it uses


def checked_ray(
    problem: Problem, active: Mask, multipliers: object, noise: float = _NOISE
) -> Ray | None:
    """The ray and its support if it refutes the subsystem, else None."""
    y = np.array(multipliers, float)
    if y.shape != (problem.n_rows,) or not np.isfinite(y).all():
        return None
    limits = problem.limits(active)
    sides = np.where(y > 0, limits.row_lower, limits.row_upper)
    y[np.isinf(sides)] = 0.0
    rows = np.flatnonzero(y)
    a, n = problem.matrix, problem.n_columns
    entries, owner = entries_of(a, rows)  # a ray has few rows, so this beats a transposed matrix
    places, products = a.indices[entries], a.data[entries] * y[rows][owner]
    sums, terms = (np.bincount(places, v, n).astype(float) for v in (products, np.abs(products)))
    bounds = np.where(sums > 0, limits.col_upper, limits.col_lower)
    size = np.abs(sums)
    loose = np.isinf(bounds)
    if (size[loose] > noise * terms.max(initial=0.0)).any():
        return None
    used = ~loose & (size > _CANCELLED * terms)
    parts = np.concatenate([y[rows] * sides[rows], -sums[used] * bounds[used]])
    if not parts.sum() > _ROUNDING * np.abs(parts).sum():
        return None
    sums[~used] = 0.0
    columns = np.flatnonzero(used)
    support = support_of(problem, active, limits, rows, y[rows] > 0, columns, sums[columns] > 0)
    return Ray(y, sums, support)


def rough_support(problem: Problem, active: Mask, multipliers: object) -> Mask | None:
    """The row sides of a ray that refutes the subsystem but for a little noise, else None."""
    ray = checked_ray(problem, active, multipliers, _ROUGH)
    return None if ray is None else ray.support & problem.slots.spread(True)


def support_of(
    problem: Problem,
    active: Mask,
    limits: Limits,
    rows: Indices,
    takes_lower: Mask,
    columns: Indices,
    takes_upper: Mask,
) -> Mask:
    """The members behind some row sides and column limits; a fixing only where it is tighter."""
    at = problem.slots
    support = np.zeros(problem.size, bool)
    support[at.sides(rows, ~takes_lower)] = True
    bound = np.where(
        takes_upper, at.numbers(at.col_upper, columns), at.numbers(at.col_lower, columns)
    )
    binding = np.where(
        takes_upper,
        limits.col_upper[columns] == problem.col_upper[columns],
        limits.col_lower[columns] == problem.col_lower[columns],
    )
    support[np.where(binding & active[bound], bound, at.numbers(at.fixed, columns))] = True
    return support
