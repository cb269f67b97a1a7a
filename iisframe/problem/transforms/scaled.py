"""Keeping solvers from ignoring tiny coefficients."""

from __future__ import annotations

import numpy as np

from iisframe.problem.arrays import Floats, Mask, with_entries
from iisframe.problem.problem import Problem
from iisframe.problem.transforms.base import Transform

TINY = 1e-8
_WIDE = 1e6  # a variable confined to less cannot make a tiny coefficient count for much


class Scaled(Transform):
    """The problem in units of x where tiny coefficients are visible.

    Masks, rays and bases mean the same for both. Powers of two keep every number exact.
    """

    def __init__(self, parent: Problem) -> None:
        self.parent = parent
        self.problem, self.units = _rescaled(parent)

    def apply(self, active: Mask) -> Mask:
        return active

    def invert(self, point: Floats) -> Floats:
        return point if self.units is None else point * self.units


def _rescaled(problem: Problem) -> tuple[Problem, Floats | None]:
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
