"""Filtering on the alternative polyhedron."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.engine import Checker, Evidence, Search
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, Problem
from iisframe.problem.subsystems import half_spaces
from iisframe.proof.rays import Ray, checked_ray


class AlternativePolyhedron:
    """The multipliers that refute a linear problem, scaled to a gap of one.

    The supports of its vertices are exactly the IISs (Gleeson and Ryan 1990).
    """

    def __init__(self, search: Search, prices: Floats) -> None:
        self.parent = parent = search.problem
        self.numbers, normals, limits = half_spaces(parent, search.active)
        sides = np.append(np.zeros(parent.n_columns), 1.0)
        matrix = -sp.vstack([normals.T, sp.csr_array(limits[None])])
        # Forbidding a multiplier is switching on its fixing at zero.
        form = Problem(matrix, sides, sides, 0.0, fixed=0.0, cost=prices[self.numbers])
        self.checker = Checker(search.run, form)

    def vertex(self, allowed: Mask) -> Ray | None:
        """The cheapest vertex that uses only the allowed members."""
        form, at = self.checker.problem, self.parent.slots
        mask = form.members.copy()
        mask[form.slots.fixed] = ~allowed[self.numbers]
        run = self.checker.run
        # The simplex method can stall on this degenerate form, and deletion can do without it.
        seconds = min(run.settings.solve_time_limit, 2 + 10 * run.work)
        point = self.checker.minimise(mask, seconds).point
        if point is None:
            return None
        y = np.bincount(self.numbers, point * allowed[self.numbers], self.parent.size)
        return checked_ray(self.parent, allowed, y[at.row_lower] - y[at.row_upper])


def polyhedron(search: Search, *, seed: int = 0, projected: bool = True) -> None:
    """Algorithm 1 of Omer and Poss (2021): forbid each multiplier, and move to what is left.

    Random prices on the soft members alone lead to a vertex of the polyhedron's projection on
    them (their Proposition 2); `projected=False` prices the hard members too. It drops nothing
    where the system is not linear or the oracle cannot minimise.
    """
    if not (search.problem.is_linear and search.checker.minimises):
        return
    prices = np.random.default_rng(seed).uniform(0.01, 1.0, search.problem.size)
    if search.guidance.weights is not None:
        prices *= search.guidance.weights
    form = AlternativePolyhedron(search, prices * ~search.hard if projected else prices)
    if _move(search, form, search.active) and (
        search.hard.any() or search.guidance.group is not None
    ):
        for unit in search.candidates().tolist():
            if search.active[unit] and len(search.candidates()) > 1:
                _move(search, form, search.active & ~search.members_of([unit]))


def _move(search: Search, form: AlternativePolyhedron, allowed: Mask) -> bool:
    ray = form.vertex(allowed)
    if ray is not None:
        keep = search.guidance.closed(ray.support | search.protected) & allowed
        search.narrow(keep, Evidence(Verdict.INFEASIBLE, core=ray.support, ray=ray))
    return ray is not None
