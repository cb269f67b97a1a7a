"""Several conflicts: disjoint ones, one from each cluster, or all."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from typing import TypeAlias

import numpy as np

from iisframe.analyses.hitting import cheapest_hitting_set
from iisframe.analyses.iis.caveats import undecided
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.result import as_result
from iisframe.analyses.iis.shrink.methods import auto, fast
from iisframe.analyses.task import Task
from iisframe.engine import Checker
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Indices, Mask
from iisframe.problem.transforms.elastic import Elastic
from iisframe.proof.certificate import spread
from iisframe.results import IIS, Conflicts

#: Yields conflicts, and returns whether it ran to its end.
Enumeration: TypeAlias = Generator[RawIIS, None, bool]

_NOISE = 1e-9


def disjoint(task: Task) -> Enumeration:
    """Find one, set it aside, and repeat until the rest is feasible."""
    active = task.whole
    while (raw := isolate(task, active, auto)).verdict is Verdict.INFEASIBLE:
        yield raw
        if raw.hard_conflict:
            return True
        active = active & ~task.in_full(raw.blamed)
    return raw.verdict is Verdict.FEASIBLE


def clusters(task: Task) -> Enumeration:
    """At least one RIIS from each cluster: Algorithm 3 of Omer and Poss (2021)."""
    active = task.whole
    while (first := isolate(task, active, fast)).verdict is Verdict.INFEASIBLE:
        if first.hard_conflict:
            yield first
            return True
        covered = np.zeros(task.problem.size, bool)
        for raw in _decomposition(task, active):
            covered |= raw.blamed
            yield raw
        if not covered.any():
            covered = first.blamed
            yield first
        active = active & ~task.guidance.closed(covered)
    return first.verdict is Verdict.FEASIBLE


def _decomposition(task: Task, active: Mask) -> Iterator[RawIIS]:
    """Their Algorithm 2: take RIISs out of the phase-1 duals until what is left is feasible."""
    if not task.checker.has_rays or task.guidance.group is not None:
        return
    form = Elastic(task.problem, active & ~task.guidance.hard, task.guidance.weights)
    duals = Checker(task.run, form.problem).minimise(form.apply(active)).duals
    left = np.zeros(task.problem.size) if duals is None else form.dual_prices(duals)
    noise = _NOISE * left.max(initial=0.0)
    while (left > noise).any():
        raw = isolate(task, left > noise, fast)
        if raw.verdict is not Verdict.INFEASIBLE or raw.hard_conflict:
            return
        yield raw
        used = np.flatnonzero(raw.blamed)
        weights = np.maximum(_multipliers(task, raw)[used], 1e-300)
        left[used] -= weights * (left[used] / weights).min()


def _multipliers(task: Task, raw: RawIIS) -> Floats:
    """The size of each member's multiplier; all alike where there is no certificate."""
    problem, certificate = task.problem, raw.certificate
    if certificate is None or not len(certificate.rows):
        return np.ones(problem.size)
    rows, columns = spread(certificate, problem)
    sizes: Floats = np.abs(problem.slots.spread(rows, columns))
    return sizes


def every(task: Task) -> Enumeration:
    """MARCO (Liffiton, Previti, Malik and Marques-Silva 2016), with maximal seeds.

    A seed leaves out a least set that breaks every IIS so far. If it is feasible it is maximal,
    and no subset of it is tried again; if not, it holds a new IIS.
    """
    found: list[Indices] = []
    corrections: list[Indices] = []
    sure = True
    while (hit := cheapest_hitting_set(task, found, corrections)).verdict is Verdict.FEASIBLE:
        raw = isolate(task, task.whole & ~task.guidance.members_of(hit.units), fast)
        if raw.verdict is Verdict.INFEASIBLE:
            yield raw
            if raw.hard_conflict:
                return True
            found.append(task.guidance.units(task.guidance.closed(raw.blamed & ~raw.guards)))
        else:
            task.run.tick()
            sure = sure and raw.verdict is Verdict.FEASIBLE
            corrections.append(hit.units)
    return sure and hit.verdict is Verdict.INFEASIBLE


MODES: dict[str, Callable[[Task], Enumeration]] = {
    "disjoint": disjoint,
    "clusters": clusters,
    "all": every,
}


class ConflictStream:
    """Conflicts as they are found. Iterating again replays them, and then goes on."""

    def __init__(self, task: Task, mode: str, limit: int | None) -> None:
        self._task, self._mode, self._limit = task, mode, limit
        self._enumeration: Enumeration | None = MODES[mode](task)
        self._found: list[IIS] = []
        self._exhausted = False
        self._own = iter(self)

    def __iter__(self) -> Iterator[IIS]:
        k = 0
        while k < len(self._found) or self._advance():
            yield self._found[k]
            k += 1

    def __next__(self) -> IIS:
        return next(self._own)

    def _advance(self) -> bool:
        task, count = self._task, len(self._found)
        if self._enumeration is not None and count != self._limit and not task.run.stopped:
            with task.run.until_stopped():
                try:
                    result = as_result(task, next(self._enumeration), self._mode)
                    self._found += [result] if result.members else []
                except StopIteration as end:
                    self._exhausted = end.value
        if len(self._found) == count:
            self._enumeration = None
        return len(self._found) > count

    @property
    def complete(self) -> bool:
        """Whether the search ran to its end, and every conflict is irreducible."""
        return self.summary().complete

    def summary(self) -> Conflicts:
        """Finish the search, and give all of it as one result."""
        conflicts = tuple(self)
        unless = Verdict.FEASIBLE if self._exhausted else Verdict.UNKNOWN
        ended = self._exhausted or len(conflicts) == self._limit
        return Conflicts(
            conflicts=conflicts,
            mode=self._mode,
            exhausted=self._exhausted,
            notes=() if ended else tuple(undecided(self._task.run)),
            **self._task.common(Verdict.INFEASIBLE if conflicts else unless, self._mode),
        )

    def __str__(self) -> str:
        return str(self.summary())
