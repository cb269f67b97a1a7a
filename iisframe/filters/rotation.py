"""Model rotation: from one feasible point to many proofs that members are needed."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from iisframe.engine import Search
from iisframe.filters.discrete.walk import Broken, Step, Walk
from iisframe.problem import Floats, Mask
from iisframe.proof.points import strictly_violated
from iisframe.proof.witnesses import ExactPoints

_EFFORT_PER_WORK = 2.5e6  # entries of the matrix that the walk looks at in a second
_LEAST_SHARE, _MOST_SHARE = 0.05, 1.0  # of a solve, that a walk may take without a gain
_LEAST_EFFORT = 400
_MOST_REMEMBERED = 2000  # points


class Rotation:
    """Marks as needed every member that a nearby or an earlier point is alone in violating.

    Belov and Marques-Silva (2011) and Wieringa (2012), carried from clauses to rows. Linear
    programs are left out, since their warm solves cost no more than this does.
    """

    def __init__(self, search: Search, wanted: Mask | None = None) -> None:
        self.search = search
        self.wanted = ~search.hard if wanted is None else wanted
        self._share = _MOST_SHARE / 2
        self._earlier: dict[Broken, Step | Floats] = {}

    @cached_property
    def _walk(self) -> Walk:
        return Walk(self.search.problem)

    @cached_property
    def _exact(self) -> ExactPoints:
        return ExactPoints(self.search.problem)

    def rotate(self, point: Floats | None) -> None:
        """Walk from a point for as long as that is cheaper than solving."""
        search = self.search
        if point is None or search.problem.is_linear or not len(point):
            return
        broken = self._violated(point)
        self._credit(point, broken)
        numbers = np.flatnonzero(broken)
        self._remember(frozenset(numbers.tolist()), point)
        left = set(np.flatnonzero(search.open & self.wanted).tolist())
        if not left:
            return
        walk, known = self._walk, len(left)
        breakable = self.wanted & search.problem.slots.spread(columns=True)
        patience = _LEAST_EFFORT + self._share * search.run.last_work * _EFFORT_PER_WORK
        walk.limit = walk.effort + patience
        for step in walk.steps(search.active, breakable, point, numbers):
            if not left.isdisjoint(step.broken):
                if not self._is_one_unit(step.broken):
                    self._remember(step.broken, step)
                elif marked := self._try(step.point):
                    left -= marked
                    walk.limit = walk.effort + patience
            if not left:
                break
        share = self._share * (2 if len(left) < known else 0.5)
        self._share = min(max(share, _LEAST_SHARE), _MOST_SHARE)

    def recall(self) -> None:
        """After members were dropped, use the earlier points that now violate only one."""
        search = self.search
        if not self._earlier:
            return
        active, left = (set(np.flatnonzero(mask).tolist()) for mask in (search.active, search.open))
        earlier, self._earlier = self._earlier, {}
        for broken, source in earlier.items():
            if left.isdisjoint(broken):
                continue
            if not self._is_one_unit(broken & active):
                self._earlier[broken] = source
            elif search.open[list(broken)].any():
                self.rotate(source.point if isinstance(source, Step) else source)

    def _remember(self, broken: Broken, source: Step | Floats) -> None:
        self._earlier[broken] = source
        if len(self._earlier) > _MOST_REMEMBERED:
            del self._earlier[next(iter(self._earlier))]

    def _is_one_unit(self, broken: Broken) -> bool:
        group = self.search.guidance.group
        if len(broken) <= 1 or group is None:
            return len(broken) == 1
        groups = {int(group[member]) for member in broken}
        return len(groups) == 1 and -1 not in groups

    def _violated(self, point: Floats) -> Mask:
        search = self.search
        if (missed := self._exact.violated(point)) is None:
            missed = strictly_violated(search.problem, point, search.run.tolerance)
        return missed & search.active

    def _try(self, point: Floats) -> set[int]:
        self.search.run.tick()
        return self._credit(point, self._violated(point))

    def _credit(self, point: Floats, broken: Mask) -> set[int]:
        """Mark the unit that the point alone violates, and return its members."""
        search, at = self.search, self.search.problem.slots
        units = search.guidance.units(broken)
        if len(units) != 1 or search.hard[units[0]]:
            return set()
        members = search.members_of(units)
        # Nearly whole is not enough: times a big M, the difference is a real violation.
        if (search.active & ~members)[at.integer][point != np.round(point)].any():
            return set()
        search.confirm_needed(members, point)
        return set(np.flatnonzero(members).tolist())


def rotate(search: Search, point: Floats | None) -> None:
    """Mark as needed every member that a point near this one is alone in violating."""
    Rotation(search).rotate(point)
