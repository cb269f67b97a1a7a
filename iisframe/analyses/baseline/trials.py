"""Deciding the models between a baseline and the new one, from earlier evidence where it serves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from iisframe.analyses.baseline.differences import Differences
from iisframe.analyses.edits.screen import spans
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.relax.confirm import decide, satisfies
from iisframe.analyses.task import Task
from iisframe.engine import Evidence
from iisframe.engine.evidence import UNDECIDED
from iisframe.errors import ModelError
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Indices, Mask, Problem, linear_part, restrict
from iisframe.problem.subsystems import with_surroundings
from iisframe.proof.certificate import Certificate, spread
from iisframe.proof.points import activities
from iisframe.proof.rays import checked_ray

_GUESSES = 4  # of the latest points


class Conflict(NamedTuple):
    """Members that are infeasible where some differences are undone."""

    undone: Mask
    members: Mask
    #: Of the rows, if they are known.
    multipliers: Floats | None
    #: The differences that act on the members. No other can end the conflict.
    suspects: Mask


class Trials:
    def __init__(self, task: Task, differences: Differences, first: RawIIS, point: Floats) -> None:
        """`first` is a conflict of the new model, and `point` satisfies the baseline."""
        self.task, self.differences, diff = task, differences, differences.diff
        self._solution, self._points = point, [point]
        self._answers: dict[bytes, Floats | Conflict | None] = {}
        members, multipliers = np.zeros(diff.new.size, bool), None
        members[diff.numbers(0)[first.members]] = True
        if isinstance(first.certificate, Certificate):
            multipliers = spread(first.certificate, diff.new)[0]
        self.conflicts: list[Conflict] = []
        self.first = self._keep(differences.only([]), members, multipliers)
        #: How many trials the solver left open.
        self.undecided = 0

    def point(self, undone: Mask) -> Floats | None:
        """Return a checked point of the whole model with these differences undone."""
        answer = self.outcome(undone)
        return None if isinstance(answer, Conflict) else answer

    def breaks(self, made: Mask) -> bool:
        """Return whether the baseline is infeasible with only these differences."""
        return isinstance(self.outcome(~made), Conflict)

    def outcome(self, undone: Mask) -> Floats | Conflict | None:
        for conflict in self.conflicts:
            if not ((undone != conflict.undone) & conflict.suspects).any():
                return conflict
        if (key := np.packbits(undone).tobytes()) not in self._answers:
            self.task.run.tick()
            self._answers[key] = self._decided(undone)
        return self._answers[key]

    def _decided(self, undone: Mask) -> Floats | Conflict | None:
        try:
            problem = self.differences.without(undone)
        except ModelError:
            answer = UNDECIDED
        else:
            answer = self._evidence(problem)
        if answer.point is not None:
            self._points = [answer.point, *self._points[: _GUESSES - 1]]
            return answer.point
        if not answer.infeasible:
            self.undecided += 1
            return None
        members = problem.members if answer.core is None else answer.core
        return self._keep(undone, members, answer.ray and answer.ray.multipliers)

    def _evidence(self, problem: Problem) -> Evidence:
        """Try the points and the first conflict's ray, then its members alone, then all."""
        task, first, linear = self.task, self.first, linear_part(problem)
        for point in (*self._points, self._solution):
            if satisfies(problem, problem.members, point, task.run.tolerance):
                return Evidence(Verdict.FEASIBLE, point)
        if ray := first.multipliers is not None and checked_ray(problem, linear, first.multipliers):
            return Evidence(Verdict.INFEASIBLE, core=ray.support, ray=ray)
        if not (problem.nonlinear or spans(problem, first.members)):
            near = with_surroundings(problem, problem.both_sides(first.members))
            small = restrict(problem, near)
            answer = decide(task, small.problem, small.problem.members)
            if answer.infeasible:
                core = near if answer.core is None else small.lift(answer.core)
                return Evidence(Verdict.INFEASIBLE, core=core)
        # Only the relaxation says which members conflict, and it is quick.
        if problem.needs == {"linear", "integer"}:
            answer = decide(task, problem.replace(integer=False), linear)
            if answer.infeasible:
                return answer
        return decide(task, problem, problem.members, self._points[:1])

    def _keep(self, undone: Mask, members: Mask, multipliers: Floats | None) -> Conflict:
        suspects = self.differences.reach @ members > 0
        self.conflicts.append(Conflict(undone, members, multipliers, suspects))
        return self.conflicts[-1]

    def blame(self, conflict: Conflict) -> Floats:
        """Return how much of a conflict's shortfall each difference accounts for.

        At the baseline's solution, the room that each member has lost, times its multiplier, adds
        up to the shortfall or more. The differences that act on a member share its part.
        """
        differences, point = self.differences, self._solution
        problem, old = differences.without(conflict.undone), differences.diff.old
        lost = _excess(problem, point) - np.nan_to_num(_excess(old, point), neginf=0.0)
        lost = np.where(conflict.members, np.nan_to_num(lost, neginf=0.0), 0.0)
        if (y := conflict.multipliers) is not None:
            lost *= np.abs(problem.slots.spread(y, problem.transposed @ y))
        made = conflict.suspects & ~conflict.undone
        sizes = differences.reach.T @ made
        blame: Floats = made * (differences.reach @ (lost / np.where(sizes > 0, sizes, 1.0)))
        return blame

    def ranked(self, conflict: Conflict) -> Indices:
        """Return the differences that act on a conflict, the most to blame first."""
        made = np.flatnonzero(conflict.suspects & ~conflict.undone)
        sizes = (self.differences.reach @ conflict.members)[made]
        order: Indices = made[np.lexsort((-sizes, -self.blame(conflict)[made]))]
        return order


def _excess(problem: Problem, point: Floats) -> Floats:
    """Return by how much a point misses each member. Where it has room, that is negative."""
    at, excess = problem.slots, np.zeros(problem.size)
    excess[at.limits] = at.spread(activities(problem, point), point)[at.limits]
    excess[at.limits] -= problem.limit_values
    excess[at.row_lower] *= -1
    excess[at.col_lower] *= -1
    excess[at.fixed] = np.abs(excess[at.fixed])
    excess[at.integer] = np.abs(point - np.round(point)) * problem.integer
    return excess
