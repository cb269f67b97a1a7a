"""The one call: conflicts, prime suspects and a repair, sharing one time limit."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from iisframe.analyses.diagnosis.unbounded import unboundedness
from iisframe.analyses.fixes.search import find_fixes
from iisframe.analyses.iis.caveats import caveats
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.result import as_result
from iisframe.analyses.iis.shrink.methods import auto
from iisframe.analyses.iis.suspects import mark_sufficient
from iisframe.analyses.repair.search import Repairing
from iisframe.analyses.task import Task
from iisframe.oracle import Verdict
from iisframe.results import Diagnosis
from iisframe.results.fix import Fix

DEFAULT_SECONDS = 60.0
_MOST_CONFLICTS = 10


@dataclass
class _Case:
    task: Task
    conflicts: list[RawIIS]
    exhausted: bool = False
    fixes: tuple[Fix, ...] = ()
    sufficient: dict[int, bool] = field(default_factory=dict)
    repairing: Repairing | None = None

    def investigate(self) -> None:
        """The first conflict came first and took what it needed. The rest share what is left."""
        task, run = self.task, self.task.run
        if self.conflicts[0].hard_conflict:
            return
        with run.budget(seconds=run.remaining / 2):
            self.fixes = find_fixes(task, self.conflicts[0])
        with run.budget(seconds=run.remaining / 3):
            self._further_conflicts()
        if task.checker.minimises:
            self.repairing = Repairing(task.keeping_assumptions(), verdict=Verdict.INFEASIBLE)
            with run.budget(seconds=run.remaining * 2 / 3):
                self.repairing.search()
        if len(self.conflicts) > 1:
            # No one member can end two conflicts that share none.
            numbers = [k for found in self.conflicts for k in np.flatnonzero(found.blamed).tolist()]
            self.sufficient = dict.fromkeys(numbers, False)
        else:
            with run.budget(seconds=min(run.remaining * 0.95, 5 + 2 * run.seconds)):
                mark_sufficient(task, self.conflicts[0], self.sufficient)

    def _further_conflicts(self) -> None:
        task, active = self.task, self.task.whole
        while not self.conflicts[-1].hard_conflict:  # which no removal would end
            active = active & ~task.in_full(self.conflicts[-1].blamed)
            raw = isolate(task, active, auto)
            self.exhausted = raw.verdict is Verdict.FEASIBLE
            if not raw.irreducible or len(self.conflicts) == _MOST_CONFLICTS:
                return
            self.conflicts.append(raw)


def diagnose(task: Task) -> Diagnosis:
    first, notes = caveats(task, isolate(task, task.whole, auto), "diagnose")
    if first.verdict is not Verdict.INFEASIBLE:
        unbounded = runaway = None
        with task.run.until_stopped():
            if first.verdict is Verdict.FEASIBLE:
                unbounded, runaway = unboundedness(task)
        common = task.common(first.verdict, "diagnose")
        return Diagnosis(unbounded=unbounded, runaway=runaway, notes=notes, **common)
    case = _Case(task, [first])
    with task.run.until_stopped():
        case.investigate()
    conflicts = (as_result(task, raw, "auto", case.sufficient) for raw in case.conflicts)
    return Diagnosis(
        conflicts=tuple(conflict for conflict in conflicts if conflict.members),
        fixes=case.fixes,
        exhausted=case.exhausted,
        repair=case.repairing.result() if case.repairing else None,
        **task.common(first.verdict, "diagnose"),
    )
