"""Keeping solvers from ignoring tiny coefficients."""

from __future__ import annotations

import numpy as np

from iisframe.problem.arrays import Floats, with_entries
from iisframe.problem.problem import Problem

TINY = 1e-8
_WIDE = 1e6  # a variable confined to less cannot make a tiny coefficient count for much


def rescaled(problem: Problem) -> tuple[Problem, Floats | None]:
    """The problem in units of x where tiny coefficients are visible, and those units.

    Masks, rays and bases mean the same for both. Powers of two keep every number exact.
    """
    a = problem.matrix
    if problem.nonlinear or problem.specials or np.abs(a.data).min(initial=1.0) >= TINY:
        return problem, None
    least, most = np.full(problem.n_columns, np.inf), np.zeros(problem.n_columns)
    np.minimum.at(least, a.indices, np.abs(a.data))
    np.maximum.at(most, a.indices, np.abs(a.data))
    wide = (problem.col_upper - problem.col_lower > _WIDE) & np.isnan(problem.fixed)
    chosen = wide & (least < TINY) & ~problem.limits(problem.members).integer
    if not chosen.any():
        return problem, None
    units = np.ones(problem.n_columns)
    exponents = -np.round((np.log2(least[chosen]) + np.log2(most[chosen])) / 2)
    # A coefficient that is mere noise beside the column's others must not inflate those.
    units[chosen] = 2.0 ** np.minimum(exponents, np.round(np.log2(_WIDE / most[chosen])))
    scaled = problem.replace(
        matrix=with_entries(a, a.data * units[a.indices]),
        col_lower=problem.col_lower / units,
        col_upper=problem.col_upper / units,
        cost=problem.cost * units,
        start=problem.start / units,
    )
    return scaled, units
