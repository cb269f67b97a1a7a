"""The one call. It works in the order of the user's need, so a time limit cuts from the end."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from time import monotonic

import numpy as np

from iisframe.analyses.diagnosis import remedy, spanning
from iisframe.analyses.diagnosis.sampling import Sampling
from iisframe.analyses.diagnosis.unbounded import unboundedness
from iisframe.analyses.fixes.search import FixSearch, pull_of
from iisframe.analyses.iis.caveats import caveats
from iisframe.analyses.iis.pool import Method, SearchPool
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.result import as_result
from iisframe.analyses.iis.shrink.methods import auto, fast
from iisframe.analyses.iis.suspects import mark_sufficient
from iisframe.analyses.nonlinear.specifications import among_specifications, follow_elastic_solve
from iisframe.analyses.nonlinear.structure import competing_fixings
from iisframe.analyses.repair.norms import Stretching
from iisframe.analyses.task import Task
from iisframe.oracle import Verdict, oracle_name
from iisframe.phrases.fixes import line
from iisframe.problem import Mask, Member, describe
from iisframe.problem.names.describing import mask_of
from iisframe.problem.transforms.elastic import Elastic
from iisframe.results import Diagnosis, Repair
from iisframe.results.edit import Edit
from iisframe.results.fix import Series

DEFAULT_SECONDS = 60.0
_MOST_CONFLICTS = 10
_FEW_CHANGES = 4  # more are likelier one mistake in a whole series
_SUSPECT_WORK = 0.3  # where there are fixes, which say more
_PLOTTED_FIXES = 8
_BY_PRESOLVE = "This verdict rests on the solver's presolve alone: no conflict was isolated."

Step = tuple[str, float, Callable[[], None]]  # its name, its share of the time left, and itself


class _Case:
    def __init__(self, task: Task) -> None:
        self.task, self.run, self.search = task, task.run, FixSearch(task)
        self.conflicts: list[RawIIS] = []
        self.exhausted = False
        self.sufficient: dict[int, bool] = {}
        self.repair: Repair | None = None
        self.repeats: tuple[Member, ...] = ()
        self.series: tuple[Series, ...] = ()
        self.notes: list[str] = []
        self.cut: list[str] = []
        self._paused = False  # the first conflict, to leave time for the fixes

    def decide(self) -> RawIIS:
        """Return the verdict, with the best conflict that half of the time gives."""
        task, raw, refuted = self.task, None, False
        with self.run.until_stopped():
            if spanning.hides_its_conflict(self.search):
                refuted = task.checker.is_refuted_by_presolve(task.whole)
                raw = spanning.by_linking_rows(self.search)
        with self.run.until_stopped(), self.run.budget():
            raw = raw or self._isolate(task.whole, self._shrink)
            self._paused = self.run.remaining <= 0
        if raw is not None and raw.verdict is not Verdict.UNKNOWN:
            return raw
        self.notes += [_BY_PRESOLVE] * refuted
        return spanning.bare(task, Verdict.INFEASIBLE if refuted else Verdict.UNKNOWN)

    def _isolate(self, active: Mask, method: Method = auto) -> RawIIS:
        return among_specifications(self.search.model, active, method)

    def _shrink(self, pool: SearchPool) -> None:
        if not self.run.double_check:  # else the verdict itself is open again
            self.run.deadline = monotonic() + self.run.remaining / 2
        (fast if self.search.spans(pool.plain.core) else auto)(pool)

    def investigate(self) -> None:
        for name, share, step in self._steps():
            self.cut.append(name)
            with self.run.until_stopped(), self.run.budget(seconds=share * self.run.remaining):
                self.run.tick()
                step()
                self.run.tick()
                self.cut.remove(name)
        if self.search.found and (self.repair is None or self.repair.cost is None):
            self.repair = remedy.of_first_fix(self.search)
        if not self.run.stopped:
            levers = [found.lever for found in self.search.found[:_PLOTTED_FIXES]]
            self.series = self.search.families.involved(self.conflicts[0].members, levers)

    def _steps(self) -> Iterator[Step]:
        search, minimises = self.search, self.task.checker.minimises
        if minimises:
            yield "the search for fixes", 1 / 2, self._fixes
        else:
            self.notes.append(
                f"There are no fixes and no repair, since the oracle "
                f"{oracle_name(self.run.oracle)!r} cannot minimise. Another oracle can give them."
            )
        if self._paused and not self.conflicts[0].exact:
            yield "a smaller conflict", 0.9, self._resume
        if self.conflicts[0].verdict is not Verdict.INFEASIBLE:
            return
        if search.found and search.spans(self.conflicts[0].members):
            self.cut += ["the exact proof"] * (self.conflicts[0].certificate is None)
            self._conclude_from_fixes()
            return
        yield "further conflicts", 1 / 3, self._further_conflicts
        if minimises and not search.found and len(self.conflicts) == _MOST_CONFLICTS:
            yield "the search for a series to change", 1 / 2, self._series
        if minimises and not (search.found and search.costly) and not self._has_local_repair:
            yield "the smallest repair", 1 / 2, self._repair
        if minimises and not search.found:
            yield "the smallest set of changes", 2 / 3, self._fewest
        if search.found and len(self.conflicts) > 1:
            yield "where the conflict repeats", 1 / 2, self._repeats
        yield "prime suspects", 0.9, self._suspects

    @property
    def _has_local_repair(self) -> bool:
        """A local solver's least total change is no more than a fix with some noise."""
        return self.run.oracle.local and remedy.first_plain_fix(self.search) is not None

    def _fixes(self) -> None:
        pull = pull_of(self.task, self.conflicts[0])
        if pull is None and self.run.oracle.local:
            pull = follow_elastic_solve(self.search)
        self.search.search(self.conflicts[0].members, pull)

    def _resume(self) -> None:
        raw = self._isolate(self.conflicts[0].members)
        if raw.verdict is Verdict.FEASIBLE:  # the first verdict fell to its second opinion
            self.conflicts[0] = self._isolate(self.task.whole)
        elif raw.verdict is Verdict.INFEASIBLE and raw.irreducible >= self.conflicts[0].irreducible:
            self.conflicts[0] = raw

    def _further_conflicts(self) -> None:
        task, active = self.task, self.task.whole
        while not self.conflicts[-1].hard_conflict:  # which no removal would end
            active = active & ~task.in_full(self.conflicts[-1].blamed)
            if any(not active[self.search.model.numbers(f.lever)].any() for f in self.search.found):
                self.exhausted = True  # the point of that fix satisfies the rest
                return
            raw = self._isolate(active)
            self.exhausted = raw.verdict is Verdict.FEASIBLE
            if not raw.irreducible or len(self.conflicts) == _MOST_CONFLICTS:
                return
            self.conflicts.append(raw)
            self.search.cores.append(raw.members)

    def _repair(self) -> None:
        enough = 2 + self.run.seconds if self.search.found else math.inf
        with self.run.budget(seconds=enough):
            self.repair = remedy.of_limits(self.search)

    def _series(self) -> None:
        """Many conflicts, or many numbers that must move, hint at one that sets a whole series."""
        self.search.search_series(self.conflicts[0].members, pull_of(self.task, self.conflicts[0]))

    def _fewest(self) -> None:
        changes = self.repair.changes if self.repair and not remedy.falls_back(self.repair) else ()
        trouble = mask_of(self.task.problem, tuple(change.member for change in changes))
        trouble |= np.any([raw.members for raw in self.conflicts], axis=0)
        self.repair = remedy.of_fewest_numbers(self.search, trouble) or self.repair
        many = self.repair and (len(self.repair.data) or len(self.repair.changes)) > _FEW_CHANGES
        if many and len(self.conflicts) < _MOST_CONFLICTS:
            self._series()

    def _repeats(self) -> None:
        problem = self.task.problem
        form = Elastic(problem, self.search.model.touched([self.search.found[0].lever]))
        stretching = Stretching(self.run, form)
        stretching.least_sum()
        if stretching.point is not None:
            giving = form.stretches(stretching.point) > 10 * self.run.tolerance
            self.repeats = describe(problem, giving, detailed=False)

    def _suspects(self) -> None:
        if len(self.conflicts) > 1:
            # No one member can end two conflicts that share none.
            numbers = [k for found in self.conflicts for k in np.flatnonzero(found.blamed).tolist()]
            self.sufficient = dict.fromkeys(numbers, False)
        elif (self.search.costly or self.run.oracle.local) and self.search.found:
            self._conclude_from_fixes()
        else:
            work = _SUSPECT_WORK if self.search.found else math.inf
            with self.run.budget(work, 5 + 2 * self.run.seconds):
                mark_sufficient(self.task, self.conflicts[0], self.sufficient)

    def _conclude_from_fixes(self) -> None:
        """Where a fix acts on one member alone, the model is feasible without that member."""
        for found in self.search.found:
            touched = self.search.model.touched([found.lever])
            if len(numbers := np.flatnonzero(touched)) == 1:
                self.sufficient[int(numbers[0])] = self.exhausted = True


def _trusts(task: Task, raw: RawIIS) -> bool:
    return bool((raw.members & ~raw.blamed & ~task.guidance.hard).any())


def diagnose(task: Task) -> Diagnosis:
    """Find the verdict, the fixes, the conflicts behind them, a repair and the prime suspects."""
    case = _Case(task)
    first, notes = caveats(task, case.decide(), "diagnose")
    case.conflicts.append(first)
    if first.verdict is Verdict.INFEASIBLE and first.members.any() and not first.hard_conflict:
        case.investigate()
        first = case.conflicts[0]
    if first.verdict is not Verdict.INFEASIBLE:
        unbounded = runaway = None
        with task.run.until_stopped():
            if first.verdict is Verdict.FEASIBLE:
                unbounded, runaway = unboundedness(task)
        common = task.common(first.verdict, "diagnose")
        return Diagnosis(unbounded=unbounded, runaway=runaway, notes=notes, **common)
    naming = Sampling.of(case.search.model)
    conflicts = (
        replace(as_result(naming, raw, "auto", case.sufficient), trusting=_trusts(task, raw))
        for raw in case.conflicts
    )
    surplus, competing = competing_fixings(task, first) if task.problem.nonlinear else (0, ())
    fixed = {member.name for member in competing}
    fixes = tuple(replace(fix, competes=fix.name in fixed) for fix in case.search.fixes)
    return Diagnosis(
        edits=tuple(
            Edit(
                "unfix" if fix.competes else "value",
                fix.name,
                line([fix]).instruction,
                old=fix.old,
                new=fix.new,
                location=fix.location,
                fix=fix,
            )
            for fix in fixes
        ),
        tied=min(len(fixes), 1),
        conflicts=tuple(conflict for conflict in conflicts if conflict.members),
        fixes=fixes,
        surplus=surplus,
        competing=competing,
        every_fix=case.search.complete,
        exhausted=case.exhausted,
        repair=case.repair,
        repeats=case.repeats,
        series=case.series,
        cut=tuple(case.cut),
        notes=tuple(case.notes),
        **task.common(first.verdict, "diagnose"),
    )
