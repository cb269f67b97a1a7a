"""The deletion filter on rows, with pivots on a small tableau in place of solves."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from iisframe.engine import Evidence, Search
from iisframe.numerics.blas import one_thread
from iisframe.numerics.tableau import Tableau
from iisframe.oracle import Basis, Verdict
from iisframe.problem import Floats, Indices, Mask, around, entries_of
from iisframe.proof.rays import Ray, checked_ray

_MOST_ENTRIES = 500_000
_STEP_WORK = 5e-5
_STEPS_A_TEST = 300
_FREED = 10  # rows dropped between two attempts to shrink the tableau


class Standing(NamedTuple):
    """How far a pass has come."""

    rows: int  # of the smallest conflict so far
    kept: int  # rows that could not be dropped
    steps: int  # of the simplex method
    idle_steps: int  # since the conflict last shrank


class Pivoting:
    """Chinneck's (1997) deletion filter with the bounds kept, from a conflict that has a ray.

    A test is mostly a pivot or two, far less than a call to a solver costs. The tableau only
    proposes: the search moves to the best ray if that checks out, and nothing is marked needed.
    """

    def __init__(self, search: Search, units: Indices, start: Ray) -> None:
        self.search, self.start = search, start
        rows = search.problem.slots.rows_at(units)
        rows = rows[np.sort(np.unique(rows, return_index=True)[1])]
        used = start.multipliers[rows] != 0
        #: The rows to test. Those before the first that the ray uses go without a test.
        self.order = rows[int(np.argmax(used)) :] if used.any() else rows[:0]
        held = search.problem.rows_of(search.hard)
        held[self.order] = True
        self.rows = np.flatnonzero(held)

    @classmethod
    def of(cls, search: Search, units: Indices, start: Ray | None) -> Pivoting | None:
        """The filter over some row sides, if the search is linear and counts single rows."""
        plain = search.problem.is_linear and search.guidance.group is None
        only_rows = search.problem.slots.holds(search.problem.slots.rows, units).all()
        return cls(search, units, start) if start and plain and only_rows else None

    def fits(self, entries: int = _MOST_ENTRIES) -> bool:
        """Whether there are rows to test, and their tableau is no larger than this."""
        return 0 < len(self.order) <= entries and 0 < self._entries <= entries

    @cached_property
    def _entries(self) -> int:
        a = self.search.problem.matrix
        touched = np.count_nonzero(np.bincount(a.indices[entries_of(a, self.rows)[0]]))
        return len(self.rows) * int(touched)

    def delete(self, allowance: Callable[[Standing], float]) -> None:
        """`allowance` gives the steps that the next test may take; none ends the pass."""
        with one_thread(), np.errstate(all="ignore"):
            best = self._best(allowance)
        if best is not None:
            self._move(*best)

    def _best(self, allowance: Callable[[Standing], float]) -> tuple[Tableau, Floats, Mask] | None:
        search, run, problem = self.search, self.search.run, self.search.problem
        full, loose = problem.limits(search.active), problem.limits(search.hard)
        tableau = Tableau(problem, self.rows, full, self.start)
        places = np.searchsorted(self.rows, self.order)
        used = self.start.multipliers[self.rows] != 0
        least, kept, gained_at, best = int(np.count_nonzero(used[places])), 0, 0, None
        freed = 0
        for i, place in zip(self.order.tolist(), places.tolist(), strict=True):
            if not used[place]:
                tableau.limit(place, loose.row_lower[i], loose.row_upper[i])
                freed += 1
                continue
            run.tick()
            steps = tableau.steps
            if (allowed := allowance(Standing(least, kept, steps, steps - gained_at))) < 1:
                break
            if freed > _FREED:
                tableau.forget_free_rows()
                freed = 0
            tableau.limit(place, loose.row_lower[i], loose.row_upper[i])
            found = tableau.refutation(int(min(allowed, _STEPS_A_TEST)), run.tolerance)
            run.work += _STEP_WORK * (tableau.steps - steps)
            if found is None:
                tableau.limit(place, full.row_lower[i], full.row_upper[i])
                kept += 1
                continue
            used = found != 0
            if (size := int(np.count_nonzero(used[places]))) <= least:
                gained_at = tableau.steps if size < least else gained_at
                least, best = size, (tableau, found, tableau.on_limits())
        return best

    def _move(self, tableau: Tableau, multipliers: Floats, on_limits: Mask) -> None:
        search, problem = self.search, self.search.problem
        spread = np.zeros(problem.n_rows)
        spread[self.rows] = multipliers
        if (ray := checked_ray(problem, search.active, spread)) is None:
            return
        basis = Basis(np.ones(problem.n_rows, bool), np.ones(problem.n_columns, bool))
        basis.columns[tableau.columns], basis.rows[self.rows] = np.split(~on_limits, [tableau.n])
        # All that the basis rests on stays, since floats hide the multipliers that are tiny.
        kept = around(problem, np.flatnonzero(~basis.rows | (spread != 0)))
        evidence = Evidence(Verdict.INFEASIBLE, core=ray.support, ray=ray, basis=basis)
        search.narrow(kept & search.active, evidence)
