"""The limits that a modeller can move, as against those that state the model's structure."""

from __future__ import annotations

import numpy as np

from iisframe.analyses.relax.levers import Levers
from iisframe.problem import Mask, Problem
from iisframe.problem.names.data import Data

_NEAR_ZERO = 1e-6  # a lower bound that only keeps a logarithm defined


def binary_bounds(problem: Problem) -> Mask:
    """The 0 and 1 of every binary variable."""
    at = problem.slots
    binary = problem.limits(problem.members).integer
    binary &= (problem.col_lower == 0) & (problem.col_upper == 1)
    mask = np.zeros(problem.size, bool)
    mask[at.col_lower] = mask[at.col_upper] = binary
    return mask


def set_by_data(data: Data) -> Mask:
    mask = np.zeros(data.problem.size, bool)
    mask[data.in_limits.indices] = True
    return mask


def movable(problem: Problem, data: Data | None = None) -> Mask:
    """Return the limits that are data: all but those of binaries, signs, balances and definitions.

    A limit of zero states a sign, a balance or a definition, unless it is a fixed value, shuts a
    variable off, or comes from one of the user's data.
    """
    at = problem.slots
    mask = np.zeros(problem.size, bool)
    mask[at.limits] = problem.limit_values != 0
    mask[at.col_upper] |= problem.col_lower >= 0
    mask[at.fixed] = True
    mask &= ~at.spread(_partitions(problem))
    if data is not None:
        mask |= set_by_data(data)
    if data is not None and problem.nonlinear:
        mask &= ~_laws(data)
    return mask & problem.members & ~binary_bounds(problem)


def _laws(data: Data) -> Mask:
    """In a nonlinear model, the equations, signs and bounds of fractions that are not user data.

    The constant of such an equation is one that sums shares, or comes from a library's data or from
    a fixed value. Any other is the user's target.
    """
    problem, at = data.problem, data.problem.slots
    own = data.in_limits[:, at.fixed].sum(axis=1) == 0
    internal = np.array([data.is_internal(k) for k in range(len(data))], bool)
    own &= ~internal
    foreign = problem.rows_of(data.in_limits.T @ ~own > 0) | (data.in_bodies.T @ ~own > 0)
    equations = (problem.row_lower == problem.row_upper) & (foreign | (problem.row_lower == 1))
    laws = at.spread(equations)
    laws[at.col_lower] = np.abs(problem.col_lower) <= _NEAR_ZERO
    laws[at.col_upper] = laws[at.col_lower] & (problem.col_upper == 1)
    laws[at.fixed] = (data.in_limits.T @ internal > 0)[at.fixed]
    laws &= ~(data.in_limits.T @ own > 0)
    return laws


def _partitions(problem: Problem) -> Mask:
    """The equalities that make shares or choices add up to one."""
    a = problem.matrix
    lengths = np.diff(a.indptr)
    share = (problem.col_lower == 0) & (problem.col_upper == 1)
    plain = np.bincount(
        np.repeat(np.arange(problem.n_rows), lengths),
        (a.data == 1) & share[a.indices],
        problem.n_rows,
    )
    to_one = (problem.row_lower == 1) & (problem.row_upper == 1)
    partitions: Mask = to_one & (plain == lengths) & (lengths > 1)
    return partitions


def free_data(model: Levers) -> Mask:
    """The data that act on the model, and on no hard member."""
    acts = model.reach @ model.task.whole > 0
    free: Mask = acts & ~(model.reach @ model.task.guidance.hard > 0)
    return free


def free_limits(model: Levers) -> Mask:
    """The soft limits that are data themselves, since no traced datum sets them."""
    task = model.task.keeping_assumptions()
    limits = movable(model.problem, model.data) & ~set_by_data(model.data)
    return task.whole & ~task.guidance.hard & limits
