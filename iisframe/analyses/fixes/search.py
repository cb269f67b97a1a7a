"""The single changes that each make the whole model feasible, likeliest first."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from iisframe.analyses.fixes import ranking
from iisframe.analyses.fixes.candidates import Candidates, Pull
from iisframe.analyses.fixes.checking import furthest, settled
from iisframe.analyses.fixes.families import Families
from iisframe.analyses.fixes.levers import Lever, Levers, values_of
from iisframe.analyses.fixes.naming import as_fix, members_of
from iisframe.analyses.fixes.nearest import Nearest, Setting
from iisframe.analyses.fixes.single import nearest_value
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.shrink.methods import fast
from iisframe.analyses.task import Task
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, linear_part
from iisframe.proof.certificate import Certificate, spread
from iisframe.proof.points import activities
from iisframe.results.fix import Fix, Series

_WORK = 3.0  # for further fixes once there is one; beyond this a user notices the wait
_COSTLY = 0.3  # the work of a solve of the whole model, from which we do without what we can
_SPARE_TRIES = 4  # of further levers, however much work they take
_SPANNING = 500  # rows of a conflict
_MOST_SERIES = 12
_MOST_FIXES = 60


class Found(NamedTuple):
    rank: tuple[bool, float]
    fix: Fix
    lever: Lever
    setting: Setting


class FixSearch:
    """Tries levers one by one. What is found is kept, so that a stop loses nothing."""

    def __init__(self, task: Task) -> None:
        self.task, self.run = task, task.run
        self.model = Levers(task)
        self.families = Families(self.model)
        self.found: list[Found] = []
        #: Infeasible subsystems. A fix must act on every one of them.
        self.cores: list[Mask] = []
        #: Whether every lever that acts on the conflict was tried and, with no fix, ruled out.
        self.complete = False
        self._unsure = False
        self._tried: set[Lever] = set()
        self._work_left, self._tries_left = _WORK, _SPARE_TRIES

    @property
    def fixes(self) -> tuple[Fix, ...]:
        return tuple(found.fix for found in self.found)

    @cached_property
    def costly(self) -> bool:
        return self.run.cold_work(self.task.problem, self.task.whole) > _COSTLY

    def spans(self, conflict: Mask) -> bool:
        linear = not (conflict & ~linear_part(self.task.problem)).any()
        return linear and self.task.problem.count_rows(conflict) >= _SPANNING

    def search(self, conflict: Mask, pull: Pull | None) -> None:
        """Try the levers of a conflict. If it spans the model, only those that may come first."""
        self.run.begin("looking for fixes")
        candidates, spans = Candidates(self.model, conflict, pull), self.spans(conflict)
        self.cores.append(conflict)
        known, skipped = len(self.cores), spans and self._narrow(candidates)
        for lever in self._own_first(candidates):
            self.run.tick()
            if lever in self._tried:
                continue
            if max(self._work_left, self._tries_left) <= 0 or len(self.found) >= _MOST_FIXES:
                return
            before, further = self.run.work, bool(self.found)
            # A nonlinear attempt can take many solves, so it gets no more than is left.
            curved = further and bool(self.task.problem.nonlinear)
            with self.run.budget(work=self._work_left if curved else math.inf):
                self.attempt(lever)
            if curved and self.run.work - before >= self._work_left:
                return
            if further:
                self._tries_left -= 1
                self._work_left -= self.run.work - before
            for core in self.cores[known:]:
                candidates.discard(core)
            known = len(self.cores)
            skipped |= spans and self._narrow(candidates)
        self.complete = not skipped and (bool(self.found) or not self._unsure)

    def start_with(self, members: Mask, pull: Pull | None) -> None:
        """Try the user's levers on members that are likely to give, up to the first that does."""
        for lever in islice(Candidates(self.model, members, pull), _SPARE_TRIES):
            if not (self.found or self.model.is_internal(lever)):
                self.attempt(lever)

    def _own_first(self, candidates: Candidates) -> Iterator[Lever]:
        """A library's constants are tried only if none of the user's numbers is enough.

        Where local solves are slow, limits go first: each takes one, and a coefficient many.
        """
        internal: list[Lever] = []
        slow: list[Lever] = []
        for lever in candidates:
            if self.model.is_internal(lever):
                internal.append(lever)
            elif self.costly and self.run.oracle.local and self.model.in_body(lever):
                slow.append(lever)
            else:
                yield lever
        yield from slow
        yield from () if self.found else internal

    def _narrow(self, candidates: Candidates) -> bool:
        """The duals of the best fix bound how far every other lever would have to move."""
        if not self.found:
            return False
        best = self.found[0]
        if (duals := best.setting.duals) is not None:
            candidates.weigh(Pull.of(self.task.problem, self.task.whole, duals))
        return candidates.discard_beyond(ranking.relative_change(best.fix))

    def search_series(self, conflict: Mask, pull: Pull | None) -> None:
        """Try whole series, as one number in the user's script sets them: a capacity, a scale."""
        every = chain(self._series(conflict, pull), self.families.coefficients(conflict))
        for lever, series in islice(every, _MOST_SERIES):
            self.run.tick()
            if self.costly and self.found and lever.entries:
                return
            if not self.task.guidance.hard[self.model.numbers(lever)].any():
                self.attempt(lever, series)

    def _series(self, conflict: Mask, pull: Pull | None) -> Iterator[tuple[Lever, Series]]:
        seen = set[tuple[bool, int]]()
        for lever in Candidates(self.model, conflict, pull):
            self.run.tick()
            known = (bool(lever.data), (lever.data or lever.numbers)[0]) in seen
            if not known and (line := self.families.whole(lever)) is not None:
                seen.update((bool(lever.data), k) for k in line[0].data or line[0].numbers)
                yield line

    def attempt(self, lever: Lever, series: Series | None = None) -> None:
        """Enter a lever as a fix, if some value of it makes the whole model feasible."""
        self._tried.add(lever)
        numbers = self.model.numbers(lever)
        if not all(core[numbers].any() for core in self.cores) or self._is_domain(lever):
            return
        # Refuting what a lever leaves alone is quick on a warm solver, and rules out others too.
        quick = self.task.checker.has_rays and not self.costly
        screened = (quick or self.model.in_body(lever)) and not self.task.problem.nonlinear
        if screened and self._refutes(lever):
            return
        signed = lever.keeping_sign() if series else self.signed(lever)
        nearest = Nearest(self.model, [signed])
        probe = not (self.found and self.run.oracle.local)  # each probe is a solve from cold
        if (setting := nearest_value(nearest, probe=probe)) is None:
            refuted = self.costly and not screened and self._refutes(lever)
            self._unsure |= not (refuted or nearest.impossible)
        elif setting.values[0] or not (lever.factor or lever.entries):  # or it would be gone
            self._add(signed, setting, series)

    def reach(self, side: Mask, point: Floats, duals: Floats) -> None:
        """Enter the fix that a point gives which misses only this side of a row, and least."""
        model, problem = self.model, self.task.problem
        lever = next(iter(Candidates(model, side, None)), None)
        if lever is None or model.in_body(lever) or (model.touched([lever]) & ~side).any():
            return
        number, signed = int(np.argmax(side)), self.signed(lever)
        slopes = model.slopes([lever], values_of([lever]), None, 0.5)
        needed = activities(problem, point)[problem.slots.places(number)]
        with np.errstate(all="ignore"):
            value = lever.value + (needed - problem.limit_values[number]) / slopes[number, 0]
        nearest = Nearest(model, [lever])
        if signed.lower <= value <= signed.upper and nearest.follows(slopes, np.array([value])):
            found = Setting(np.array([value]), point, True, slopes, duals)
            if (setting := settled(model, [signed], found)) is not None:
                self._tried.add(lever)
                self._add(signed, setting, None)

    def _refutes(self, lever: Lever) -> bool:
        """Whether the model is infeasible without all that a lever acts on."""
        task = self.task
        rest = task.whole & ~self.model.touched([lever])
        if self.costly and task.problem.is_linear:
            raw = isolate(task, rest, fast)
            core = raw.members if raw.verdict is Verdict.INFEASIBLE else None
        else:
            answer = task.checker.check(rest, self.run.settings.solve_time_limit)
            core = (rest if answer.core is None else answer.core) if answer.infeasible else None
        self.cores += [] if core is None else [core]
        return core is not None

    def _is_domain(self, lever: Lever) -> bool:
        bound = len(lever.numbers) == 1 and members_of(self.model, lever)[0]
        return bool(bound and bound.kind == "bound" and bound.details.domain)

    def signed(self, lever: Lever) -> Lever:
        """A value keeps its sign, unless the sign itself looks like the mistake."""
        if lever.value > 0 and lever.data and not (self.model.data.values < 0).any():
            return lever.keeping_sign()
        series = self.families.series(lever)
        if _against_its_family(lever, series):
            return lever
        if lever.value < 0 and lever.data and (series is None or len(series.values) == 2):
            return replace(lever, upper=min(lever.upper, -lever.value))
        return lever.keeping_sign()

    def _add(self, lever: Lever, setting: Setting, whole: Series | None) -> None:
        model = self.model
        fix = replace(
            as_fix(model, lever, float(setting.values[0]), whole or self.families.series(lever)),
            nearest=setting.optimal and not (self.run.oracle.local and model.problem.nonlinear),
            furthest=furthest(model, lever, setting, solve=not (self.costly and self.found)),
        )
        # Numbers that move together are no outlier among themselves.
        judged = replace(fix, series=None) if whole else fix
        fix = replace(fix, median=ranking.out_of_line(judged))
        weights = self.task.guidance.weights
        unlikeliness = ranking.unlikeliness(
            judged,
            1.0 if weights is None else float(weights[model.numbers(lever)].max()),
            coefficient=model.in_body(lever),
            untraced=not lever.data and len(model.data) > 0,
        )
        self.found.append(Found((fix.median is None, unlikeliness), fix, lever, setting))
        self.found.sort(key=lambda found: found.rank)


def _against_its_family(lever: Lever, series: Series | None) -> bool:
    if series is None:
        return False
    signs = np.sign(np.delete(series.values, series.position))
    own = -1 if lever.value < 0 else 1
    return bool(np.sum(signs == -own) > np.sum(signs == own))


def pull_of(task: Task, conflict: RawIIS) -> Pull | None:
    proof = conflict.certificate
    if not isinstance(proof, Certificate):
        return None
    return Pull.of(task.problem, conflict.members, spread(proof, task.problem)[0])


def find_fixes(task: Task, conflict: RawIIS) -> tuple[Fix, ...]:
    """Return the single changes that each make the task's model feasible, likeliest first.

    Every one acts on `conflict`, and was checked on the whole model. If the run is stopped, those
    found so far are returned. An oracle that cannot minimise gives none.
    """
    search = FixSearch(task)
    if task.checker.minimises and not conflict.hard_conflict:
        with task.run.until_stopped():
            search.search(conflict.members, pull_of(task, conflict))
    return search.fixes
