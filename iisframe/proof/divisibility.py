"""Equalities that no whole numbers meet, on which branching need never end."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

from iisframe.problem import Mask, Problem, with_surroundings
from iisframe.problem.graph import Graph
from iisframe.proof.certificate import rational
from iisframe.proof.exact import row_of

_MOST_ENTRIES = 20_000  # of a dense matrix; FLINT cannot be interrupted
_LONGEST = 10**13  # a number with more digits is rounded data, whose divisors mean nothing

_Table = tuple[tuple[fmpq, ...], ...]


def indivisible(problem: Problem, active: Mask, tolerance: float) -> Mask | None:
    """Equalities that have no solution in integers even without bounds, or None.

    There is none exactly when some combination of them has whole coefficients on the integer
    columns, zero on the rest, and a fractional limit (Kronecker's lemma; Schrijver 1986, 4.1a).
    """
    limits = problem.limits(active)
    equal = limits.row_lower == limits.row_upper
    equal[[*problem.nonlinear, *problem.conditions]] = False
    general = limits.integer & (limits.col_upper - limits.col_lower > 1)
    if not equal.any() or not (problem.magnitudes @ general)[equal].any():
        return None
    held, graph = limits.col_lower == limits.col_upper, Graph(problem)
    equalities = problem.slots.spread(equal) & active
    for piece in graph.components(equalities):
        rows = np.flatnonzero(problem.rows_of(graph.members_of(piece)) & equal)
        columns = np.unique(problem.matrix[rows].indices)
        if not general[columns].any() or len(rows) * len(columns) > _MOST_ENTRIES:
            continue
        real = columns[~limits.integer[columns] & ~held[columns]].tolist()
        whole = columns[limits.integer[columns] & ~held[columns]].tolist()
        table = []
        for i in rows.tolist():
            line = row_of(problem, i)
            constant = sum(a * rational(limits.col_lower[j]) for j, a in line.items() if held[j])
            limit = rational(limits.row_lower[i]) - constant
            table.append((*(line.get(j, fmpq(0)) for j in real + whole), limit))
        if (used := _combination(tuple(table), len(real), tolerance)) is not None:
            chosen = np.zeros(problem.n_rows, bool)
            chosen[rows[list(used)]] = True
            return with_surroundings(problem, problem.slots.spread(chosen) & active) & active
    return None


@lru_cache(maxsize=16)  # a filter asks again and again about the same equalities
def _combination(table: _Table, real: int, tolerance: float) -> tuple[int, ...] | None:
    """The rows of such a combination. The first `real` columns are continuous."""
    m, n = len(table), len(table[0]) - 1
    if any(v.q > _LONGEST and abs(v.p) > _LONGEST for row in table for v in row):
        return None
    # The identity at the right keeps track of which rows each reduced one combines.
    marked = [[*row, *(int(i == k) for k in range(m))] for i, row in enumerate(table)]
    reduced = fmpq_mat(marked).rref()[0].tolist()
    rows = [row[real:] for row in reduced if not any(row[:real]) and any(row[real:n])]
    if not rows:
        return None
    scale = math.lcm(*(int(v.q) for row in rows for v in row[: n - real]))
    by_column = fmpz_mat([[(v * scale).p for v in row[: n - real]] for row in rows]).transpose()
    basis = fmpq_mat(by_column.hnf().tolist()[: len(rows)]).transpose()
    solved = basis.solve(fmpq_mat([row[n - real :] for row in rows]) * scale).tolist()
    fractional = [row for row in solved if row[0].q != 1]
    for limit, *multipliers in sorted(fractional, key=lambda row: sum(map(bool, row))):
        if _beyond_rounding(limit, multipliers, table, tolerance):
            return tuple(i for i, y in enumerate(multipliers) if y)
    return None


def _beyond_rounding(limit: fmpq, multipliers: list[fmpq], table: _Table, tolerance: float) -> bool:
    """Whether the limit is further from a whole number than the rows' tolerance reaches."""
    used = ((y, row) for y, row in zip(multipliers, table, strict=True) if y)
    reach = sum(abs(y) * min([fmpq(1), *(abs(v) for v in row[:-1] if v)]) for y, row in used)
    return bool(min(limit - limit.floor(), limit.ceil() - limit) > reach * rational(tolerance))
