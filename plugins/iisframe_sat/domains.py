"""Columns with few values, as Boolean variables."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import Floats, Indices, Limits, Mask, Problem, Sparse

WIDEST = 64  # steps from a column's least value to its greatest


class Domains:
    """The order encoding (Tamura et al. 2009): a column is its least value plus its true bits.

    A column that has only one value needs no integrality, and no bit.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        unfixed = problem.members.copy()
        unfixed[problem.slots.fixed] = False
        least, span = _ranges(problem.limits(unfixed))
        only_fixed = span > WIDEST
        least[only_fixed], span[only_fixed] = (
            part[only_fixed] for part in _ranges(problem.limits(problem.members))
        )
        self.encoded: Mask = span <= WIDEST
        self.least: Floats = np.where(self.encoded, least, 0.0)
        self.span: Indices = np.where(self.encoded, span, 0).astype(int)
        #: The bits of column j are the variables first[j] + 1 to first[j + 1].
        self.first: Indices = np.append(0, np.cumsum(self.span))
        self.count = int(self.first[-1])
        self.column_of: Indices = np.repeat(np.arange(problem.n_columns), self.span)

    @cached_property
    def incidence(self) -> Sparse:
        """Nonzero where a row has a column in its body or in its condition."""
        problem = self.problem
        if not problem.conditions:
            return problem.magnitudes
        places = list(problem.conditions), [when.column for when in problem.conditions.values()]
        ones = np.ones(len(problem.conditions))
        return problem.magnitudes + sp.csr_array((ones, places), problem.matrix.shape)

    def rows_within(self, columns: Mask) -> Mask:
        """The rows that have only these columns."""
        within: Mask = self.incidence @ ~columns == 0
        return within

    def by_bit(self) -> Sparse:
        """The matrix with a column for each bit."""
        if (self.span == 1).all():
            return self.problem.matrix
        bits = np.ones(self.count), np.arange(self.count), self.first
        return self.problem.matrix @ sp.csr_array(bits, (self.problem.n_columns, self.count))

    def ladder(self) -> list[list[int]]:
        """The clauses by which a column's bits are true in order."""
        later = np.flatnonzero(self.column_of[1:] == self.column_of[:-1]) + 2
        return [[-bit, bit - 1] for bit in later.tolist()]

    def covering(self, limits: Limits) -> tuple[Mask, list[int]]:
        """The columns whose values under `limits` all have a code, and the literals they fix."""
        least, span = _ranges(limits)
        skipped = least - self.least
        covered = self.encoded & (skipped >= 0) & (skipped + span <= self.span)
        covered &= skipped == np.floor(skipped)
        literals = []
        for j in np.flatnonzero(covered & (span < self.span)).tolist():
            low, high = int(skipped[j]), int(skipped[j] + span[j])
            literals += [int(self.first[j]) + low] if low else []
            literals += [-int(self.first[j]) - high - 1] if high < self.span[j] else []
        return covered, literals

    def literal(self, column: int, value: bool) -> int | bool:
        """The literal for a binary column having a value, or the answer if it is a constant."""
        if not self.span[column]:
            return bool(self.least[column] == value)
        bit = int(self.first[column]) + 1
        return bit if value else -bit

    def point(self, model: list[int]) -> Floats:
        true = np.array(model[: self.count]) > 0
        steps = np.bincount(self.column_of[: len(true)], true, self.problem.n_columns)
        point: Floats = self.least + steps
        return point


def whole_bounds(limits: Limits) -> tuple[Floats, Floats]:
    lower = np.where(limits.integer, np.ceil(limits.col_lower - 1e-9), limits.col_lower)
    upper = np.where(limits.integer, np.floor(limits.col_upper + 1e-9), limits.col_upper)
    return lower, upper


def _ranges(limits: Limits) -> tuple[Floats, Floats]:
    """Each column's least value, and its steps from there; infinite if it has no list of values."""
    lower, upper = whole_bounds(limits)
    span = upper - lower
    listed = np.isfinite(span) & np.where(limits.integer, span >= 0, span == 0)
    return np.where(listed, lower, 0.0), np.where(listed, span, np.inf)
