"""Smaller infeasible parts of an integer subsystem, for oracles that give no core."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from iisframe.engine import Evidence, Search
from iisframe.filters.discrete.branching import Closed, branch_and_bound, is_mixed_integer
from iisframe.oracle import Verdict
from iisframe.problem import Mask, Problem, Sparse

_ROUNDS = 20
_FEWEST_ROWS = 20  # below this, testing them all costs less than a tree
_NODES_A_ROW, _MOST_NODES = 1.0, 300


def tree_core(search: Search) -> None:
    """Take as the core what a small tree of cases uses (Guieu and Chinneck 1999)."""
    problem, active = search.problem, search.active
    rows = problem.count_rows(search.open)
    if rows < _FEWEST_ROWS or not is_mixed_integer(problem, active):
        return
    found = branch_and_bound(
        search.run, problem, active, min(int(_NODES_A_ROW * rows), _MOST_NODES)
    )
    if isinstance(found, Closed):
        search.narrow(active, Evidence(Verdict.INFEASIBLE, core=found.core))


class Locks:
    """Finds the rows that any point of the others can be moved to satisfy.

    A column that no row keeps from rising may sit at its upper bound. A row that then holds
    whatever the rest do is in no IIS, and without it more columns come free. This is the dual
    fixing of presolve (Achterberg et al. 2020), and for clauses the rule of pure literals.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def _parts(self) -> tuple[Sparse, Sparse, Sparse, Sparse]:
        """The sizes of the positive and of the negative entries, by row and then by column."""
        plus, minus = self.problem.matrix.maximum(0), (-self.problem.matrix).maximum(0)
        plus.eliminate_zeros()
        minus.eliminate_zeros()
        return plus, minus, plus.T, minus.T

    def idle(self, active: Mask) -> Mask:
        """The sides of rows without which a subsystem is as infeasible as with them."""
        problem, at = self.problem, self.problem.slots
        idle, limits = np.zeros(problem.size, bool), problem.limits(active)
        lower = np.where(limits.integer, np.ceil(limits.col_lower), limits.col_lower)
        upper = np.where(limits.integer, np.floor(limits.col_upper), limits.col_upper)
        if not is_mixed_integer(problem, active) or (lower > upper).any():
            return idle
        plus, minus, plus_t, minus_t = self._parts
        low, high = active[at.row_lower], active[at.row_upper]
        for _ in range(_ROUNDS):
            rises = plus_t @ high + minus_t @ low == 0
            falls = (plus_t @ low + minus_t @ high == 0) & ~rises
            least, most = np.where(rises, upper, lower), np.where(falls, lower, upper)
            before = np.count_nonzero(low) + np.count_nonzero(high)
            # NaN is a free column with no bound against another, and the free one can outrun it.
            with np.errstate(invalid="ignore"):
                low = low & (plus @ least - minus @ most < problem.row_lower)
                high = high & (plus @ most - minus @ least > problem.row_upper)
            if np.count_nonzero(low) + np.count_nonzero(high) == before:
                break
        idle[at.row_lower], idle[at.row_upper] = ~low, ~high
        return idle & active
