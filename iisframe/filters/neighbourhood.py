"""Deletion with few and small solves, for problems where no ray shows the way."""

from __future__ import annotations

from functools import partial

import numpy as np

from iisframe.engine import Evidence, Only, Search
from iisframe.engine.parallel import try_each_without
from iisframe.filters.discrete.branching import is_mixed_integer
from iisframe.filters.discrete.cores import Locks, tree_uses
from iisframe.filters.discrete.implied import dominated_bounds, implied_integralities
from iisframe.filters.rotation import Rotation
from iisframe.filters.sensitivity import sensitivity
from iisframe.problem import Floats, Indices, Mask
from iisframe.problem.graph import Graph

_FIRST_BALL = 16
_COPY_FROM = 60  # rows, below which a fresh copy saves nothing
_BISECT_FROM = 300  # rows of an integer subsystem
_RANKING_WORK = 0.003  # a solve that is cheaper than this does not repay a new ranking


def neighbourhood(search: Search, *, only: Only = None) -> None:
    """Find one needed member by bisection, and look for the others around it.

    Conflicts are mostly local. So members are ranked by how close they are to those known to be
    needed, the smallest infeasible ball in that ranking is kept, and deletion then runs from
    its rim inwards in adaptive batches (Guieu and Chinneck 1999), with model rotation. Where
    the oracle gives cores, they take the place of the bisection and of the batches. A small
    integer subsystem is ranked by what a tree of cases uses instead.
    """
    # Symmetry is left to the solvers: the first row to go usually breaks it, and where all rows
    # are needed, rotation finds their points.
    if search.evidence.core is not None:
        _to_core(search, only)
    elif only == "rows" and not search.needed.any() and _is_wide(search):
        _bisect(search, search.candidates(only=only)[::-1])
        _grow_ball(search, _Peeling(search, only).ranked()[::-1])
    _peel(search, only)


def _is_wide(search: Search) -> bool:
    """Whether to bisect. In a small integer subsystem, a tree shows the way for less."""
    small = search.problem.count_rows(search.open) <= _BISECT_FROM
    return search.guidance.steers or not (small and is_mixed_integer(search.problem, search.active))


def _to_core(search: Search, only: Only) -> None:
    sensitivity(search, protect_columns=only == "rows")


def _has_shrunk(search: Search) -> bool:
    whole = search.problem.count_rows(search.problem.members)
    return whole > _COPY_FROM and 2 * search.problem.count_rows(search.active) < whole


def _bisect(search: Search, units: Indices) -> None:
    """Keep the shortest infeasible prefix of the units. Its last one is needed."""
    low, high, last = 0, len(units), None
    while high - low > 1:
        middle = (low + high) // 2
        answer = search.test(search.active & ~search.members_of(units[middle:]))
        if answer.infeasible:
            high = middle
        elif answer.feasible:
            low, last = middle, answer
        else:
            return
    if last is not None:
        search.keep(search.members_of([int(units[low])]), last)
        Rotation(search, search.members_of(units)).rotate(last.point)


def _grow_ball(search: Search, nearest: Indices) -> None:
    size = _FIRST_BALL
    while 2 * size <= len(nearest):
        if search.test(search.active & ~search.members_of(nearest[size:])).infeasible:
            return
        size *= 2


def _peel(search: Search, only: Only) -> None:
    if _has_shrunk(search):
        search.on_small_copy(partial(_peel, only=only))
    else:
        _Peeling(search, only).run()


class _Peeling:
    """Deletion in batches that double while they can go, and halve when they cannot."""

    def __init__(self, search: Search, only: Only) -> None:
        self.search, self.only = search, only
        self.graph, self.locks = Graph(search.problem), Locks(search.problem)
        wanted = search.members_of(search.candidates(only=only))
        self.rotation = Rotation(search, wanted)
        #: How many leaves of a tree relied on each member.
        self.uses: Floats | None = None

    def run(self) -> None:
        search = self.search
        self._drop_needless()
        if self.only == "rows" and search.evidence.core is None and not search.guidance.steers:
            self.uses = tree_uses(search)
            if search.evidence.core is not None:
                _to_core(search, self.only)
        plain = search.guidance.group is None and not search.guidance.steers
        if self.only == "rows" and plain and search.run.executor is None:
            # A row that goes whole shortens the answer, and one that loses a side does not.
            self._delete(whole_rows=True)
        self._delete(whole_rows=False)

    def ranked(self) -> Indices:
        """The open units: least used by a tree first, then farthest from the needed members."""
        search = self.search
        units = search.candidates(only=self.only)
        if self.only == "rows" and search.needed.any():
            closeness = self.graph.closeness(search.active, search.needed)
            units = units[np.argsort(closeness[units], kind="stable")]
        if self.uses is not None:
            units = units[np.argsort(self.uses[units], kind="stable")]
        return search.guided(units)

    def _drop_needless(self) -> None:
        """Drop the members that presolve's rules show to play no part."""
        search, problem, active = self.search, self.search.problem, self.search.active
        if search.guidance.steers or not is_mixed_integer(problem, active):
            return
        if self.only == "rows":
            needless = self.locks.idle(active) & ~search.core_if_known
        elif self.only == "integrality":
            needless = implied_integralities(problem, active, search.open)
        else:
            needless = dominated_bounds(problem, active, search.open)
        kept = search.guidance.closed(active & ~(needless & search.open)) & active
        if (active & ~kept).any():
            search.narrow(kept)

    def _delete(self, *, whole_rows: bool) -> None:
        search, units = self.search, self.ranked()
        step = 1 if search.evidence.core is not None else max(len(units) // 4, 1)
        if self.uses is not None:
            step = max(len(units) // 8, int(np.count_nonzero(self.uses[units] == 0)), 1)
        while len(units := units[self._untested(whole_rows)[units]]):
            known = np.count_nonzero(search.needed)
            answers = self._test(units, step, whole_rows)
            if any(answer.infeasible for answer in answers):
                step = min(2 * step, max(len(units) // 2, 1))
                if search.evidence.core is not None:
                    _to_core(search, self.only)
                    step = 1
                elif self.only == "rows":
                    self._drop_needless()
                self.rotation.recall()
                continue
            for answer in answers:
                self.rotation.rotate(answer.point)
            if step == 1 and search.open[units[0]] and self._untested(whole_rows)[units[0]]:
                search.try_without(units[:1])  # no point told which side of the row it was
            if np.count_nonzero(search.needed) > known and search.run.last_work > _RANKING_WORK:
                units = self.ranked()
            step = max(step // 2, 1)

    def _untested(self, whole_rows: bool) -> Mask:
        search = self.search
        if not whole_rows:
            return search.open
        return search.open & ~search.problem.both_sides(search.needed | search.dubious)

    def _test(self, units: Indices, step: int, whole_rows: bool) -> list[Evidence]:
        search = self.search
        if step == 1 and search.run.executor is not None:
            return try_each_without(search, units)
        batch = units[:step]
        if whole_rows:
            batch = np.flatnonzero(
                search.problem.both_sides(search.members_of(batch)) & search.open
            )
        return [search.try_without(batch)]
