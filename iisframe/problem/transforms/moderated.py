"""Big-M rows with a smaller M, as a way to find points."""

from __future__ import annotations

import numpy as np

from iisframe.problem.arrays import Floats, Mask, with_entries
from iisframe.problem.problem import Problem
from iisframe.problem.transforms.scaled import coefficient_range


def moderated(problem: Problem, whole: Mask, ratio: float) -> Problem | None:
    """The problem with no integer term beyond `ratio` times the rest of its row; None if none is.

    The part of a limit that balances a big M shrinks with it, so a row that is switched on reads
    as before. Members keep their numbers. A verdict on it says nothing of the original, but its
    points are good candidates, since a solver's tolerance times M no longer hides a miss.
    """
    a, sizes = problem.matrix, problem.magnitudes
    row = np.repeat(np.arange(problem.n_rows), np.diff(a.indptr))
    big = whole[a.indices] & (sizes.data > ratio * coefficient_range(sizes)[0][row])
    top, rest = (coefficient_range(with_entries(a, sizes.data * part))[1] for part in (big, ~big))
    chosen = top > ratio * rest
    if not chosen.any():
        return None
    top = np.where(chosen, top, 1.0)
    factors = np.where(chosen, ratio * rest / top, 1.0)

    def moved(limits: Floats) -> Floats:
        balance = np.where(chosen & np.isfinite(limits), np.round(limits / top) * top, 0.0)
        result: Floats = limits - balance + factors * balance
        return result

    return problem.replace(
        matrix=with_entries(a, a.data * np.where(big, factors[row], 1.0)),
        row_lower=moved(problem.row_lower),
        row_upper=moved(problem.row_upper),
    )
