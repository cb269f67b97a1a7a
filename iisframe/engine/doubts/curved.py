"""Nonlinear subsystems whose values may lie where a global solver does not look."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from iisframe.engine.doubts.diving import dive
from iisframe.engine.evidence import Evidence
from iisframe.engine.run import Run
from iisframe.numerics.boxes import Box, Contractor
from iisframe.numerics.extremes import Extreme, extremes
from iisframe.oracle import Verdict
from iisframe.problem import Mask, Problem, restrict
from iisframe.proof.points import checked_point

OUT_OF_RANGE = "out of the solver's range"

_STEPS = 40_000  # of expressions, that one attempt may go through: about half a second
_MOST_BOXES, _MOST_DIVES = 400, 12
_DEEP = 100  # passes over the rows


class Curved:
    """Interval arithmetic and a search for a point, on a small copy of one subsystem."""

    def __init__(self, run: Run, problem: Problem, active: Mask) -> None:
        self.run, self.problem, self.active = run, problem, active
        self._copy = restrict(problem, active)
        small = self._copy.problem
        self._contractor = Contractor(small, small.members, run.tick)
        size = small.matrix.nnz + sum(len(part.nodes) for part in small.nonlinear.values())
        self._passes = _STEPS // size
        #: Whether the budget is enough for a search of some depth.
        self.is_small = self._passes >= _DEEP
        #: The members that `finds_awkward_rows` found.
        self.awkward = np.zeros(problem.size, bool)

    @cached_property
    def box(self) -> Box | None:
        return self._contractor.contract(Box(*map(list, self._contractor.start)))

    @cached_property
    def extremes(self) -> list[Extreme]:
        return [] if self.box is None else extremes(self._contractor, self.box)

    def finds_awkward_rows(self) -> bool:
        """Whether a solution could take a row to values that a solver does not search."""
        if not (found := [each for each in self.extremes if not self._is_ruled_out(each)]):
            return False
        problem, rows = self.problem, self._copy.rows[[each.row for each in found]]
        name = problem.labels.name("row", int(rows[0]))
        self.run.trouble = f"{name} can take {found[0].words}, which is {OUT_OF_RANGE}"
        specials = np.isin(np.arange(len(problem.specials)), problem.owner[rows])
        chosen = np.isin(np.arange(problem.n_rows), rows)
        self.awkward = problem.slots.spread(chosen, specials=specials)
        return True

    def refutation(self) -> Evidence | None:
        """A proof by branch and prune."""
        if self.box is not None and not self._contractor.refutes(min(self._passes, _MOST_BOXES)):
            return None
        core = self._copy.lift(self._contractor.core())
        return Evidence(Verdict.INFEASIBLE, core=core, proven=True)

    @cached_property
    def point(self) -> Evidence | None:
        """A checked point, from starts of every order of magnitude that the rows allow."""
        if self.box is None:
            return None
        # A dive guesses about twice at each variable, and each guess takes a pass.
        tries = min(self._passes // max(2 * self._copy.problem.n_columns, 1), _MOST_DIVES)
        for near in dive(self._contractor, self.box, tries):
            whole = self._copy.invert(near)
            point = checked_point(self.problem, self.active, whole, self.run.tolerance / 100)
            if point is not None:
                return Evidence(Verdict.FEASIBLE, point)
        return None

    def _is_ruled_out(self, extreme: Extreme) -> bool:
        """Whether no solution has such a value, so that a solver loses none by ignoring it."""
        among = len(self.extremes)
        if extreme.step is None or self._passes < among:
            return False
        contractor, boxes = self._contractor, min(self._passes, _MOST_BOXES) // among
        try:
            for zone in extreme.zones:
                contractor.imposed = {extreme.row: {extreme.step: zone}}
                if not contractor.refutes(boxes):
                    return False
        finally:
            contractor.imposed = {}
        return True
