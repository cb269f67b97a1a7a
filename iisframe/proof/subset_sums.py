"""Rows whose limits fall in a gap between the sums that their whole numbers can make."""

from __future__ import annotations

import math

import numpy as np

from iisframe.problem import Floats, Mask, Problem, with_surroundings

_MOST_WORK = 2e9  # bits shifted for one row, which take about a tenth of a second
_SHORTEST = 8  # entries; branching settles a shorter row at once


def unattainable(problem: Problem, active: Mask, tolerance: float) -> Mask | None:
    """One two-sided row over bounded integers that no values satisfy, or None.

    The relaxation of such a row is feasible at nearly every node, so branching takes exponential
    time. Bellman's recursion for subset sums does not (Kellerer, Pferschy and Pisinger 2004, 4.1).
    """
    limits, a = problem.limits(active), problem.matrix
    lower, upper = np.ceil(limits.col_lower - tolerance), np.floor(limits.col_upper + tolerance)
    width, lengths = limits.row_upper - limits.row_lower, np.diff(a.indptr)
    # Sums climb in steps of at most the largest coefficient, so they miss no wider window.
    narrow = (lengths >= _SHORTEST) & (width + 1 < problem.row_sizes / np.maximum(lengths, 1))
    narrow[list(problem.nonlinear)] = False
    if not narrow.any() or problem.specials or problem.conditions:
        return None
    listed = limits.integer & np.isfinite(upper - lower) & (lower <= upper)
    work = _MOST_WORK
    for i in np.flatnonzero(narrow & (problem.magnitudes @ ~listed == 0)).tolist():
        span = slice(a.indptr[i], a.indptr[i + 1])
        values, low, high = a.data[span], lower[a.indices[span]], upper[a.indices[span]]
        needs = np.abs(values) @ (high - low) * np.log2(high - low + 2).sum()
        if needs > work or (values % 1).any() or np.abs(values) @ np.abs(low) > 2**52:
            continue
        work -= needs
        least = np.minimum(values * low, values * high).sum()
        first = math.ceil(limits.row_lower[i] - least - tolerance)
        last = math.floor(limits.row_upper[i] - least + tolerance)
        if not _reaches(np.abs(values), high - low, max(first, 0), last):
            row = problem.slots.spread(np.arange(problem.n_rows) == i)
            return with_surroundings(problem, row & active) & active
    return None


def _reaches(weights: Floats, counts: Floats, first: int, last: int) -> bool:
    """Whether a sum of at most `counts` of each weight lies between `first` and `last`."""
    sums = 1  # bit k is set if k is a sum
    for weight, count in zip(map(int, weights), map(int, counts), strict=True):
        taken = 1
        while count:
            taken = min(taken, count)
            sums |= sums << (taken * weight)
            count, taken = count - taken, 2 * taken
    above = sums >> first
    return above != 0 and (above & -above).bit_length() - 1 <= last - first
