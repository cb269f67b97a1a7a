"""A proof that no IIS is smaller than the best so far."""

from __future__ import annotations

import numpy as np

from iisframe.analyses.hitting import cheapest_hitting_set
from iisframe.analyses.iis import tuning
from iisframe.analyses.iis.pool import SearchPool
from iisframe.engine import Evidence
from iisframe.oracle import Verdict
from iisframe.problem import Indices, Mask
from iisframe.proof.points import violated


class LowerBound:
    """Every IIS meets every set whose removal leaves the model feasible.

    So a least hitting set of such corrections is a lower bound, and if it is itself infeasible
    it is a smallest IIS (Ignatiev, Previti, Liffiton and Marques-Silva 2015).
    """

    def __init__(self, pool: SearchPool) -> None:
        self.pool, self.task = pool, pool.task
        self.unit = _units(pool)
        self.corrections: list[Indices] = []
        self.spent = 0.0
        self.possible, self.proven = True, False

    def reached(self) -> bool:
        """Use the bound's share of the work; say whether the best IIS is now proven least."""
        pool, run = self.pool, self.task.run
        while (
            self.possible
            and not self.proven
            and self.spent <= tuning.BOUND_SHARE * run.work + tuning.BOUND_HEAD_START
        ):
            assert pool.best is not None
            if (best := pool.size(pool.best.active)) > tuning.PROVABLE:
                break
            before = run.work
            with run.budget(work=1 + run.work):
                self._raise(best)
            self.spent += run.work - before
        pool.minimum = self.proven and pool.counts_rows
        return self.proven

    def _raise(self, best: int) -> None:
        hit = cheapest_hitting_set(self.task, self.corrections)
        if hit.verdict is not Verdict.FEASIBLE:
            self.possible = False
        elif hit.cost >= best:
            self.proven = True
        elif (answer := self._test(hit.units)).infeasible:
            subsystem = self._subsystem(hit.units)
            self.possible = self.pool.offer(self.pool.search(subsystem, subsystem))
        elif answer.feasible:
            self.corrections.append(self._correction(hit.units, answer))
        else:
            self.possible = False

    def _correction(self, kept: Indices, answer: Evidence) -> Indices:
        """Add units while they stay feasible, and return the others."""
        rest = np.setdiff1d(self.unit[self.unit >= 0], kept)
        refused: list[int] = []
        while True:
            if answer.point is not None:
                broken = violated(self.task.problem, answer.point, self.task.run.tolerance)
                fails = np.isin(rest, self.unit[broken])
                kept, rest = np.append(kept, rest[~fails]), rest[fails]
            if not len(rest):
                return np.array(refused, int)
            answer, unit, rest = self._test(np.append(kept, rest[0])), int(rest[0]), rest[1:]
            if answer.feasible:
                kept = np.append(kept, unit)
            else:
                refused.append(unit)

    def _subsystem(self, units: Indices) -> Mask:
        return self.pool.active & ((self.unit < 0) | np.isin(self.unit, units))

    def _test(self, units: Indices) -> Evidence:
        seconds = self.task.run.settings.solve_time_limit
        return self.task.checker.check(self._subsystem(units), seconds)


def _units(pool: SearchPool) -> Indices:
    """For each member, the thing that it counts as; -1 if it does not count."""
    problem, guidance = pool.problem, pool.task.guidance
    at, unit = problem.slots, np.arange(problem.size)
    if guidance.group is not None:
        unit = np.where(guidance.group < 0, unit, problem.size + guidance.group)
    elif pool.counts_rows:
        unit[at.row_upper], unit[at.columns] = unit[at.row_lower], -1
    else:
        unit[at.rows] = unit[at.special] = -1
    return np.where(pool.active & ~guidance.hard, unit, -1)
