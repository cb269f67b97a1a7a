"""Smaller infeasible parts of an integer subsystem, for oracles that give no core."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from iisframe.engine import Evidence, Search
from iisframe.filters.discrete.branching import is_mixed_integer, survey
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, Problem, Sparse

_ROUNDS = 20
_NODES_PER_WORK = 150  # so that the tree costs a tenth of a test for each row
_FEWEST_NODES, _MOST_NODES = 20, 300


def tree_uses(search: Search) -> Floats | None:
    """Branch for a while, and return how many leaves relied on each member.

    If the tree closes, what it uses becomes the core (Guieu and Chinneck 1999). Either way,
    deleting the least used rows first keeps the relaxation strong, and so the later tests short.
    """
    run, problem, active = search.run, search.problem, search.active
    work = problem.count_rows(search.open) * run.last_work
    nodes = min(int(_NODES_PER_WORK * work), _MOST_NODES)
    # An oracle that gives cores has already named all that it needs.
    named = "core" in run.last_oracle.gives
    if named or nodes < _FEWEST_NODES or not is_mixed_integer(problem, active):
        return None
    uses, core = survey(run, problem, active, nodes)
    if core is not None:
        search.narrow(active, Evidence(Verdict.INFEASIBLE, core=core))
    return uses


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
        # In SciPy 1.15 `maximum` shares its pattern with the matrix, which pruning would spoil.
        plus, minus = (a.maximum(0).copy() for a in (self.problem.matrix, -self.problem.matrix))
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
