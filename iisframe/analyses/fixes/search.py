"""The single changes that each make the whole model feasible, likeliest first."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iisframe.analyses.fixes import ranking
from iisframe.analyses.fixes.candidates import Pull, candidates
from iisframe.analyses.fixes.checking import furthest
from iisframe.analyses.fixes.families import Families
from iisframe.analyses.fixes.levers import Lever, Levers
from iisframe.analyses.fixes.naming import as_fix, members_of
from iisframe.analyses.fixes.nearest import Setting
from iisframe.analyses.fixes.single import nearest_value
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.task import Task
from iisframe.problem import Mask
from iisframe.proof.certificate import Certificate, spread
from iisframe.results.fix import Fix, Series

_WORK = 3.0  # for further fixes once there is one; beyond this a user notices the wait
_COSTLY = 0.1  # the work of a solve from which only a lever that may come first is tried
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
        #: Whether every lever that acts on the conflict was tried.
        self.complete = False
        self._tried: set[Lever] = set()
        self._work_left = _WORK

    @property
    def fixes(self) -> tuple[Fix, ...]:
        return tuple(found.fix for found in self.found)

    @property
    def costly(self) -> bool:
        return self.run.cold_work(self.task.problem, self.task.whole) > _COSTLY

    def search(self, conflict: Mask, pull: Pull | None, *, structural: bool = False) -> None:
        """Try the levers of a conflict; with `structural`, signs and balances too."""
        self.run.begin("looking for fixes")
        self.cores.append(conflict)
        self.complete = False
        levers = candidates(self.model, conflict, pull, structural=structural)
        self.complete = self.try_all(levers, structural=structural)

    def try_all(self, levers: Iterable[tuple[Lever, float]], *, structural: bool = False) -> bool:
        """Return whether all were tried. Each comes with a guess at its relative change."""
        costly = self.costly
        for lever, guess in levers:
            self.run.tick()
            if self.found:
                best = ranking.relative_change(self.found[0].fix)
                spent = self._work_left <= 0 or len(self.found) >= _MOST_FIXES
                if spent or (costly and guess > 3 * best):
                    return False
            before = self.run.work if self.found else math.inf
            if self._may_suffice(lever, screen=not costly):
                self._try(lever, structural)
            self._work_left -= max(self.run.work - before, 0.0)
        return True

    def _may_suffice(self, lever: Lever, *, screen: bool) -> bool:
        """A lever is of no use if the model is infeasible without all that it acts on."""
        numbers, checker = self.model.numbers(lever), self.task.checker
        if not all(core[numbers].any() for core in self.cores):
            return False
        if not ((screen and checker.has_rays) or self.model.in_body(lever)):
            return True
        if self.task.problem.nonlinear:
            return True  # refuting a subsystem costs more than the search that it would save
        rest = self.task.whole & ~self.model.touched([lever])
        answer = checker.check(rest, self.run.settings.solve_time_limit)
        if answer.infeasible:
            self.cores.append(rest if answer.core is None else answer.core)
        return not answer.infeasible

    def _try(self, lever: Lever, structural: bool) -> None:
        bound = lever.numbers and members_of(self.model, lever)[0]
        if bound and bound.kind == "bound" and bound.details.domain and not structural:
            return
        lever = lever if structural else self.signed(lever)
        if lever not in self._tried:
            self._tried.add(lever)
            if (setting := nearest_value(self.model, lever)) is not None:
                self.add(lever, setting)

    def signed(self, lever: Lever) -> Lever:
        """A value keeps its sign, unless the sign itself looks like the mistake."""
        if lever.value > 0 and lever.datum is not None and self.model.data.values.min() >= 0:
            return lever.keeping_sign()
        series = self.families.series(lever)
        if _against_its_family(lever, series):
            return lever
        if lever.value < 0 and lever.datum is not None and series is None:
            return replace(lever, upper=min(lever.upper, -lever.value))
        return lever.keeping_sign()

    def add(self, lever: Lever, setting: Setting) -> None:
        """Enter a checked setting as a fix."""
        self._tried.add(lever)
        model, series = self.model, self.families.series(lever)
        fix = replace(
            as_fix(model, lever, float(setting.values[0])),
            nearest=setting.optimal,
            furthest=furthest(model, lever, setting, solve=not (self.costly and self.found)),
            series=series,
        )
        # Limits that move together are no outlier among themselves.
        judged = fix if len(fix.members) <= 1 else replace(fix, series=None)
        fix = replace(fix, median=ranking.out_of_line(judged))
        weights = self.task.guidance.weights
        unlikeliness = ranking.unlikeliness(
            judged,
            1.0 if weights is None else float(weights[model.numbers(lever)].max()),
            coefficient=model.in_body(lever),
            untraced=lever.datum is None and len(model.data) > 0,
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
