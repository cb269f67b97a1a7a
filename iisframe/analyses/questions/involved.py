"""The members that may be in some IIS, and those that are in none (Greenberg 1996)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.conflicts import every
from iisframe.analyses.iis.caveats import undecided
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.result import listed
from iisframe.analyses.iis.shrink.methods import fast
from iisframe.analyses.questions.extremes import optimiser
from iisframe.analyses.task import Task
from iisframe.oracle import Verdict
from iisframe.problem import Indices, Mask, Problem, linear_part
from iisframe.problem.graph import Graph
from iisframe.problem.guidance import Guidance
from iisframe.problem.subsystems import half_spaces, touched_by
from iisframe.results.questions import Involved

_ROUNDING = 1e-12
_LISTING_WORK = 1.0


class _Partition:
    """`possible` holds every IIS of the model. Each step clears members that are in none."""

    def __init__(self, task: Task) -> None:
        self.task, self.problem = task, task.problem
        self.verdict = Verdict.UNKNOWN
        self.possible = task.whole.copy()

    def run(self) -> None:
        task = self.task
        first = isolate(task, task.whole, fast)
        self.verdict = first.verdict
        if first.verdict is not Verdict.INFEASIBLE:
            return
        task.run.begin("clearing the members that are in no conflict")
        self._clear_unopposed()
        while self._clear_by_direction() and self._clear_unopposed():
            pass
        self._clear_feasible_pieces(first.members)

    def _movable(self) -> Mask:
        """Return the columns that are only in linear members, where a step has a known effect."""
        curved = self.possible & ~linear_part(self.problem)
        return ~touched_by(self.problem, curved)[1]

    def _clear_by_direction(self) -> bool:
        """Clear each limit that some direction leaves behind while it approaches no other.

        From a point of any subsystem, a long enough step that way meets that limit too. By
        strict complementarity (Goldman and Tucker 1956), the limits that remain are the largest
        support of the alternative polyhedron. This LP is the dual of the one for that support,
        so its point is the evidence, and can be checked.
        """
        problem = self.problem
        numbers, normals, _ = half_spaces(problem, self.possible & linear_part(problem))
        sizes = abs(normals).sum(axis=1)
        normals = sp.diags_array(1 / np.where(sizes > 0, sizes, 1.0)) @ normals
        count, reach = len(numbers), np.where(self._movable(), np.inf, 0.0)
        if not count:
            return False
        program = Problem(
            sp.hstack([normals, sp.eye_array(count)], format="csr"),
            -np.inf,
            0.0,
            np.append(-reach, np.zeros(count)),
            np.append(reach, np.ones(count)),
            cost=np.append(np.zeros(len(reach)), -np.ones(count)),
        )
        point = optimiser(self.task.run, program).minimise(program.members).point
        if point is None:
            return False
        direction = np.where(reach > 0, point[: len(reach)], 0.0)
        rates = normals @ direction
        # A solver's tolerance would hide a limit that is approached slowly.
        if (rates > _ROUNDING * (abs(normals) @ np.abs(direction) + 1)).any():
            return False
        self.possible[numbers[rates < -0.5]] = False
        return bool((rates < -0.5).any())

    def _clear_unopposed(self) -> bool:
        """Clear each limit that one variable can meet with no other member in its way.

        The LP keeps both sides of every equality and range, since those add up to nothing. But
        an IIS holds both only if they cross, or if a variable is integer.
        """
        problem, at, before = self.problem, self.problem.slots, self.possible.sum()
        numbers, normals, _ = half_spaces(problem, self.possible & linear_part(problem))
        entries = normals.tocoo()
        member, column, rises = numbers[entries.row], entries.col, entries.data > 0
        crossed = at.spread(
            problem.row_lower > problem.row_upper, problem.col_lower > problem.col_upper
        )
        twin = _twins(problem)[member]
        harmless = ~crossed[member] & ~problem.integer[column]
        movable = self._movable()[column]
        while True:
            self.task.run.tick()
            live = self.possible[member]
            pushing = np.bincount((2 * column + rises)[live], minlength=2 * problem.n_columns)
            opposing = pushing[2 * column + ~rises] - (harmless & self.possible[twin])
            # A fixing is two limits in one member, so nothing may be in the way of either.
            opposing += (twin == member) * (pushing[2 * column + rises] - 1)
            if not (free := live & movable & (opposing == 0)).any():
                break
            self.possible[member[free]] = False
        used = touched_by(problem, self.possible)[1] | self.possible[at.fixed]
        self.possible[at.integer] &= (
            used | self.possible[at.col_lower] | self.possible[at.col_upper]
        )
        return bool(self.possible.sum() < before)

    def _clear_feasible_pieces(self, conflict: Mask) -> None:
        """An IIS is connected, so a piece of the model that is feasible on its own holds none."""
        piece, rest = Graph(self.problem).pieces(self.possible), self.possible.copy()
        while (rest := rest & ~np.isin(piece, piece[conflict])).any():
            raw = isolate(self.task, rest, fast)
            if raw.verdict is not Verdict.INFEASIBLE:
                self.possible &= ~(rest & (raw.verdict is Verdict.FEASIBLE))
                return
            conflict = raw.members


def _twins(problem: Problem) -> Indices:
    """Return for each limit the other side of its row or variable. A fixing is its own."""
    at, twins = problem.slots, np.arange(problem.size)
    for lower, upper in (at.row_lower, at.row_upper), (at.col_lower, at.col_upper):
        twins[lower], twins[upper] = twins[upper].copy(), twins[lower].copy()
    return twins


def _list_conflicts(task: Task, possible: Mask, certain: Mask) -> None:
    """Mark the members of IISs while that is cheap. If all IISs are met, clear the others.

    A bounded variable gives both its bounds a multiplier, so the partition alone often clears
    little. The exact question takes a search.
    """
    guidance, run = task.guidance, task.run
    conflicts = every(task.guided(replace(guidance, removed=~possible)))
    until = None
    while (possible & ~guidance.hard & ~certain).any():
        raw = None
        with run.budget(work=math.inf if until is None else until - run.work):
            try:
                raw = next(conflicts)
            except StopIteration as end:
                possible &= certain | (not end.value)
        if raw is None or not raw.irreducible:
            return
        if raw.hard_conflict:
            possible &= guidance.hard
            return
        certain |= guidance.closed(raw.blamed & ~raw.guards)
        until = run.work + _LISTING_WORK if until is None else until


def find_involved(task: Task) -> Involved:
    partition = _Partition(task.guided(Guidance.none(task.problem)))
    certain = np.zeros(task.problem.size, bool)
    with task.run.until_stopped():
        partition.run()
        if partition.verdict is Verdict.INFEASIBLE:
            task.run.begin("listing conflicts")
            _list_conflicts(task, partition.possible, certain)
    if partition.verdict is not Verdict.INFEASIBLE:
        notes = undecided(task.run) if partition.verdict is Verdict.UNKNOWN else []
        return Involved(notes=tuple(notes), **task.common(partition.verdict, "involved"))
    soft, possible = task.whole & ~task.guidance.hard, task.guidance.closed(partition.possible)
    return Involved(
        members=listed(task, possible & soft),
        certain=listed(task, certain & possible & soft),
        cleared=int((soft & ~possible).sum()),
        **task.common(partition.verdict, "involved"),
    )
