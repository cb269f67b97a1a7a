"""Filters that drop members by reasoning rather than by testing them."""

from __future__ import annotations

import numpy as np

from iisframe.engine import Search


def sensitivity(search: Search, *, protect_columns: bool = False) -> None:
    """Drop every member to which the proof of infeasibility is not sensitive.

    Chinneck and Dravnieks (1991). With an oracle that gives no ray or core it drops nothing.
    """
    if search.evidence.core is None and (search.checker.has_rays or "core" in search.checker.gives):
        search.test(search.active)
    keep = search.core | search.protected | search.needed
    if protect_columns:
        keep[search.problem.slots.columns] = True
    search.narrow(search.guidance.closed(keep) & search.active)


def reciprocal(search: Search) -> None:
    """Once one side of a row or a column is needed, drop the other side.

    Chinneck (1997), section 1.1. It holds for continuous linear systems whose sides do not
    cross: the integers in 2x - 2y = 1 need both sides.
    """
    problem = search.problem
    if not problem.is_linear or search.guidance.group is not None:
        return
    at = problem.slots
    opposite = np.zeros(problem.size, bool)
    for lower, upper, apart in (
        (at.row_lower, at.row_upper, problem.row_lower <= problem.row_upper),
        (at.col_lower, at.col_upper, problem.col_lower <= problem.col_upper),
    ):
        opposite[lower], opposite[upper] = (
            search.needed[upper] & apart,
            search.needed[lower] & apart,
        )
    # Within tolerances the theorem can fail, so a side that the evidence uses is left to a test.
    opposite &= search.open & ~search.core_if_known
    if opposite.any():
        search.narrow(search.active & ~opposite)
