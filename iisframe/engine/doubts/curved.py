"""Nonlinear subsystems whose values may lie where a global solver does not look."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from iisframe.engine.doubts.diving import dive
from iisframe.engine.evidence import UNDECIDED, Evidence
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

    @cached_property
    def _box(self) -> Box | None:
        return self._contractor.contract(Box(*map(list, self._contractor.start)))

    def settled(self, answer: Evidence) -> tuple[Evidence, Mask]:
        """A solver's "infeasible" or "unknown" after scrutiny, and the rows that leave a doubt."""
        awkward = np.zeros(self.problem.size, bool)
        if self._box is None:
            return self._proof(), awkward
        found = extremes(self._contractor, self._box)
        if answer.infeasible and not found:
            return answer, awkward
        if (settled := self.refutation() or self.point()) is not None:
            return settled, awkward
        if not (found := [each for each in found if not self._is_ruled_out(each, len(found))]):
            return answer, awkward
        rows = self._copy.rows[[each.row for each in found]]
        name = self.problem.labels.name("row", int(rows[0]))
        self.run.trouble = f"{name} can take {found[0].words}, which is {OUT_OF_RANGE}"
        chosen = np.isin(np.arange(self.problem.n_rows), rows)
        specials = np.isin(np.arange(len(self.problem.specials)), self.problem.owner[rows])
        return UNDECIDED, self.problem.slots.spread(chosen, specials=specials)

    def refutation(self) -> Evidence | None:
        """A proof by branch and prune."""
        refuted = self._box is None or self._contractor.refutes(min(self._passes, _MOST_BOXES))
        return self._proof() if refuted else None

    def point(self) -> Evidence | None:
        """A checked point, from starts of every order of magnitude that the rows allow."""
        if self._box is None:
            return None
        tries = min(self._passes // max(self._copy.problem.n_columns, 1), _MOST_DIVES)
        for near in dive(self._contractor, self._box, tries):
            whole = self._copy.invert(near)
            point = checked_point(self.problem, self.active, whole, self.run.tolerance / 100)
            if point is not None:
                return Evidence(Verdict.FEASIBLE, point)
        return None

    def _proof(self) -> Evidence:
        core = self._copy.lift(self._contractor.core())
        return Evidence(Verdict.INFEASIBLE, core=core, proven=True)

    def _is_ruled_out(self, extreme: Extreme, among: int) -> bool:
        """Whether no solution has such a value, so that a solver loses none by ignoring it."""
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
