"""Linear programs of very many rows, solved on the few rows that lie near a point."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from iisframe.analyses.cover.distances import HalfSpaces, least
from iisframe.analyses.cover.programs import weighted_phase1
from iisframe.analyses.task import Task
from iisframe.engine import Checker, Evidence
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, restrict
from iisframe.proof.points import violated

_ROUNDS = 8
_DOUBT = 100.0  # tolerances; more than any check allows


class Sifter:
    """Row generation: solve a working set, add the rows that its point misses most, and repeat."""

    def __init__(self, spaces: HalfSpaces) -> None:
        self.spaces, self.task = spaces, spaces.task
        self._step = 2 * self.task.problem.n_columns + 50
        self._always = self.task.whole.copy()
        self._always[spaces.numbers[spaces.on_row]] = False

    def _first(self, keys: Floats, among: Mask, count: int) -> Mask:
        """Return the `count` members with the least keys, out of some half-spaces."""
        places, members = np.flatnonzero(among), np.zeros(self.task.problem.size, bool)
        members[self.spaces.numbers[places[least(keys[places], count)]]] = True
        return members

    def broken(self, point: Floats) -> Mask:
        """Return the members that a point breaks. Only those near it get the careful check."""
        task, spaces = self.task, self.spaces
        if not task.problem.is_linear:
            return violated(task.problem, point, task.run.tolerance) & task.whole
        misses = spaces.misses(point)
        doubt = _DOUBT * task.run.tolerance * (1 + np.abs(point).max(initial=0.0))
        broken, near = np.zeros((2, task.problem.size), bool)
        broken[spaces.numbers[~(misses <= doubt)]] = True
        near[spaces.numbers[np.abs(misses) <= doubt]] = True
        small = restrict(task.problem, near)
        return broken | small.lift(
            violated(small.problem, point[small.columns], task.run.tolerance)
        )

    def check(self, active: Mask, near: Floats) -> Evidence:
        """Decide a subsystem, starting from the rows that a point misses or barely meets."""
        task, spaces = self.task, self.spaces
        misses = spaces.misses(near)
        working = self._first(-misses, active[spaces.numbers] & (misses <= 0), self._step)
        working |= self._always & active
        point = near
        while (broken := self.broken(point) & active).any():
            if point is not near and not (broken & ~working).any():
                return Evidence(Verdict.UNKNOWN)
            working |= self._first(-misses, (broken & ~working)[spaces.numbers], self._step)
            small = restrict(task.problem, working)
            answer = Checker(task.run, small.problem).check(small.problem.members)
            if answer.infeasible:
                core = working if answer.core is None else small.lift(answer.core)
                return Evidence(Verdict.INFEASIBLE, core=core)
            if answer.point is None:
                return Evidence(Verdict.UNKNOWN)
            point = near.copy()
            point[small.columns] = answer.point
            misses = spaces.misses(point)
        return Evidence(Verdict.FEASIBLE, point)

    def refine(self, near: Floats) -> Iterator[Floats]:
        """Yield points that meet exactly what a point nearly meets: equalities and hard rows."""
        task, spaces = self.task, self.spaces
        misses = spaces.misses(near)
        distances = np.abs(np.where(spaces.hard, np.minimum(misses, 0), misses))
        working = self._always | self._first(distances, spaces.on_row, 2 * self._step)
        # A limit is priced as thermal relaxation weighs it, at the temperature of a near miss.
        close = np.sort(distances)[: self._step]
        temperature = max(float(close[len(close) // 2]), 1e-12)
        prices = np.ones(task.problem.size)
        prices[spaces.numbers] = np.exp(-np.maximum(misses, 0) / temperature / 2)
        wanted = (misses <= close[-1]) | spaces.hard
        for _ in range(_ROUNDS):
            small = restrict(task.problem, task.problem.both_sides(working) & task.whole)
            part: Task = replace(task, problem=small.problem, guidance=task.guidance.within(small))
            found = weighted_phase1(part, prices[small.numbers])
            if found is None:
                return
            point = near.copy()
            point[small.columns] = found[0]
            yield point
            lost = (self.broken(point) & ~working)[spaces.numbers] & wanted
            if not lost.any():
                return
            working |= self._first(-spaces.misses(point), lost, self._step)
