"""Integralities and bounds without which a subsystem is as infeasible as with them.

Both rules are presolve's (Achterberg et al. 2020). Each member that goes changes what holds for
its neighbours, so the columns are taken one at a time.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iisframe.problem import Floats, Indices, Limits, Mask, Problem
from iisframe.problem.arrays import with_entries


def implied_integralities(problem: Problem, active: Mask, soft: Mask) -> Mask:
    """Of columns that lie between whole numbers wherever the others in their rows are whole."""
    limits, a, at = problem.limits(active), problem.matrix, problem.slots
    broken = with_entries(a, (a.data % 1 != 0) | ~limits.integer[a.indices]).sum(axis=1) > 0
    broken |= _is_fractional(limits.row_lower) | _is_fractional(limits.row_upper)
    implied = np.zeros(problem.size, bool)
    for j, rows, values in _columns(problem, active, soft[at.integer] & _has_whole_bounds(limits)):
        if (np.abs(values) == 1).all() and not broken[rows].any():
            implied[at.integer][j] = broken[rows] = True
    return implied


def dominated_bounds(problem: Problem, active: Mask, soft: Mask) -> Mask:
    """Those at which every row that going further would help is already sure to hold."""
    limits, a, at = problem.limits(active), problem.matrix, problem.slots
    rests_on = limits.col_lower[a.indices], limits.col_upper[a.indices]
    least, most = (
        with_entries(a, a.data * np.where(a.data > 0, *ends)).sum(axis=1)
        for ends in (rests_on, rests_on[::-1])
    )
    span = limits.col_upper - limits.col_lower
    boxed = np.isfinite(span) & (span >= 0) & (_has_whole_bounds(limits) | ~limits.integer)
    chosen = (soft[at.col_lower] | soft[at.col_upper]) & boxed & ~active[at.fixed]
    dominated = np.zeros(problem.size, bool)
    for j, rows, values in _columns(problem, active, chosen):
        above = least[rows] + np.abs(values) * span[j] >= limits.row_lower[rows]
        below = most[rows] - np.abs(values) * span[j] <= limits.row_upper[rows]
        for slot, raises in (at.col_upper, values > 0), (at.col_lower, values < 0):
            if soft[slot][j] and np.where(raises, above, below).all():
                dominated[slot][j] = True
                most[rows[raises]], least[rows[~raises]] = np.inf, -np.inf
    return dominated


def _columns(problem: Problem, active: Mask, chosen: Mask) -> Iterator[tuple[int, Indices, Floats]]:
    """Each chosen column with its entries in the active rows, the shortest first."""
    by_column, live = problem.transposed, problem.rows_of(active)
    columns = np.flatnonzero(chosen)
    for j in columns[np.argsort(np.diff(by_column.indptr)[columns], kind="stable")].tolist():
        span = slice(by_column.indptr[j], by_column.indptr[j + 1])
        rows = by_column.indices[span]
        yield j, rows[live[rows]], by_column.data[span][live[rows]]


def _has_whole_bounds(limits: Limits) -> Mask:
    return ~(_is_fractional(limits.col_lower) | _is_fractional(limits.col_upper))


def _is_fractional(values: Floats) -> Mask:
    fractional: Mask = values != np.floor(values)
    return fractional
