"""One live SAT solver that holds the sides of rows, each behind a selector variable."""

from __future__ import annotations

from itertools import count
from time import monotonic
from typing import Any

import numpy as np
from pysat.solvers import Solver

from iisframe.plugin import Indices, Mask
from iisframe_sat.domains import Domains
from iisframe_sat.weighted import diagram, whole_weights

_MOST_COPIES = 3  # of a literal on average, in a sum that the solver counts for itself
_ROUNDING = 1e-13
_FIRST_CONFLICTS = 500
_LONGEST_CHUNK = 0.25  # seconds between two looks at the clock and at Ctrl-C


class Formula:
    """Side k is the lower side of row k, or the upper side of row k - n_rows.

    It reads `weights @ literals >= degree`, and is added when it is first asked for.
    """

    def __init__(self, domains: Domains, tolerance: float, engine: str) -> None:
        self.domains, problem = domains, domains.problem
        self.solver: Any = Solver(name=engine)
        self.first_selector = domains.count + 1
        self._fresh = count(self.first_selector + 2 * problem.n_rows).__next__
        a = domains.by_bit()
        self._starts, self._weights = a.indptr.tolist(), np.abs(a.data)
        literals = (a.indices + 1) * np.sign(a.data).astype(int)
        self._literals = literals.tolist(), (-literals).tolist()
        rows = np.repeat(np.arange(problem.n_rows), np.diff(a.indptr))
        base = problem.matrix @ domains.least
        falling, rising = (
            np.bincount(rows, np.maximum(sign * a.data, 0), problem.n_rows) for sign in (-1, 1)
        )
        # A side counts as met within the tolerance, as it does for the other solvers.
        room = tolerance + _ROUNDING * (falling + rising + problem.magnitudes @ abs(domains.least))
        lower, upper = problem.row_lower - base + falling, base + rising - problem.row_upper
        self._degrees = np.append(lower - room, upper - room)
        lightest = np.full(problem.n_rows, np.inf)
        np.minimum.at(lightest, rows, self._weights)
        self._is_clause = np.append(lightest, lightest) >= self._degrees
        self._tried: Mask = self._degrees <= 0
        #: The sides that the solver holds.
        self.held: Mask = self._tried.copy()
        for clause in domains.ladder():
            self.solver.add_clause(clause)
        if domains.count:  # so that every bit has a value in every model
            self.solver.add_clause([domains.count, -domains.count])

    def add(self, sides: Mask, deadline: float) -> None:
        """Encode the sides that are new, as far as their numbers and the time allow."""
        new = np.flatnonzero(sides & ~self._tried)
        problem, add_clause = self.domains.problem, self.solver.add_clause
        for side, is_clause in zip(new.tolist(), self._is_clause[new].tolist(), strict=True):
            upper, row = divmod(side, problem.n_rows)
            literals = self._literals[upper][self._starts[row] : self._starts[row + 1]]
            guard = self.first_selector + side
            if row in problem.conditions:
                guard = self._while(guard, self.domains.literal(*problem.conditions[row]))
            if is_clause:
                add_clause([*literals, -guard])
            elif monotonic() > deadline:
                raise TimeoutError
            self.held[side] = is_clause or self._add_sum(side, row, literals, guard)
            self._tried[side] = True

    def _while(self, selector: int, condition: int | bool) -> int:
        """A variable that is true if both are."""
        if condition is True:
            return selector
        both = self._fresh()
        if condition is not False:
            self.solver.add_clause([-selector, -condition, both])
        return both

    def _add_sum(self, side: int, row: int, literals: list[int], guard: int) -> bool:
        given = self._weights[self._starts[row] : self._starts[row + 1]].tolist()
        if (whole := whole_weights(given, self._degrees[side])) is None:
            return False
        weights, degree = whole
        total = sum(weights)
        if degree > total:
            self.solver.add_clause([-guard])
        elif total <= _MOST_COPIES * len(weights):
            # A weight is that many copies of a literal, and a true guard uses up `degree`.
            false = [-each for each, w in zip(literals, weights, strict=True) for _ in range(w)]
            self.solver.add_atmost(false + [guard] * degree, total)
        elif built := diagram(literals, weights, degree, self._fresh):
            self.solver.append_formula([*built[1], [-guard, built[0]]])
        else:
            return False
        return True

    def solve(self, sides: Indices, fixed: list[int], deadline: float) -> bool:
        """Whether these sides and literals can hold together. Raises TimeoutError."""
        assumptions = fixed + (sides + self.first_selector).tolist()
        conflicts = _FIRST_CONFLICTS
        while True:
            began = monotonic()
            self.solver.conf_budget(conflicts)
            # Without `expect_interrupt`, python-sat replaces the handler of Ctrl-C.
            found = self.solver.solve_limited(assumptions, expect_interrupt=True)
            if found is not None:
                return bool(found)
            now = monotonic()
            if now >= deadline:
                raise TimeoutError
            pace = conflicts / max(now - began, 1e-6)
            conflicts = int(min(4 * conflicts, pace * min(_LONGEST_CHUNK, deadline - now))) + 10

    def core(self) -> Indices:
        """The sides that the last refutation used."""
        used = np.array(self.solver.get_core() or [], int) - self.first_selector
        return np.compress(used >= 0, used)

    @property
    def conflicts(self) -> int:
        return int(self.solver.accum_stats()["conflicts"])
