"""`diagnose`: the verdict, then the edits, then the reasons. A time limit cuts from the end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from iisframe.analyses.baseline.comparison import Comparison
from iisframe.analyses.baseline.snapshot import Baseline
from iisframe.analyses.diagnosis import remedy
from iisframe.analyses.diagnosis.reasons import Reasons
from iisframe.analyses.diagnosis.sampling import Sampling
from iisframe.analyses.diagnosis.unbounded import unboundedness
from iisframe.analyses.diagnosis.verdict import Finding, decide
from iisframe.analyses.edits.advice import Advice
from iisframe.analyses.edits.search import FIRST
from iisframe.analyses.edits.signs import signs
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.result import as_result
from iisframe.analyses.nonlinear.editing import free_specifications
from iisframe.analyses.nonlinear.specifications import as_continuous
from iisframe.analyses.nonlinear.stretch import local_oracle
from iisframe.analyses.nonlinear.structure import better_start, competing_fixings
from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.steps import Step, take
from iisframe.analyses.task import Task
from iisframe.engine import Progress
from iisframe.oracle import Verdict, oracle_name
from iisframe.problem import mask_of
from iisframe.results import Diagnosis, Repair

DEFAULT_SECONDS = 60.0


def diagnose(task: Task, baseline: Baseline | None = None) -> Diagnosis:
    """Find the verdict and, for an infeasible model, take the steps of `Case.steps`."""
    task = task if baseline else as_continuous(task)
    declared = Levers(task)
    case = Case(task, declared, decide(declared), baseline)
    first = case.reasons.first
    if first.verdict is Verdict.INFEASIBLE and first.members.any() and not first.hard_conflict:
        case.cut = take(task.run, case.steps(), case.advice.patience, case.is_answered)
    return case.result()


class Case:
    def __init__(
        self, task: Task, declared: Levers, finding: Finding, baseline: Baseline | None
    ) -> None:
        self.task, self.run, self.finding = task, task.run, finding
        self.advice = Advice(task, finding.conflict)
        self.comparison = baseline and Comparison(self.advice, baseline)
        self.reasons = Reasons(declared, finding.conflict, self.advice)
        self.repair: Repair | None = None
        self.cut: list[str] = []
        self._seen: dict[str, Any] = {}

    def steps(self) -> list[Step]:
        """Return what is done, in order, each with its share of the time and its condition.

        A share is of the time left, or of the user's patience once there is an answer. With a
        baseline, the changes since then are tried first. The search tries numbers ("levers") and
        the edits to rules in `edits/rules.py`, which is where a new kind goes. `settling` ranks
        what was found, finds the nearest values, and builds the model again where that is allowed.
        """
        advice, reasons = self.advice, self.reasons
        editing = [
            Step("the search for edits", self._search, 1 / 2),
            Step("the smallest repair", self._least_change, 1 / 2, self._lacks_a_value),
            Step("the smallest set of changes", self._fewest_changes, 2 / 3, self._lacks_a_value),
            *advice.settling(),
        ]
        return [
            Step("the verdict", self._tell_verdict, None, lambda: self.run.progress),
            *(self.comparison.steps() if self.comparison else ()),
            *(step._replace(when=self._if_open(step)) for step in editing),
            Step("the first edit", self._tell_edit, None, lambda: self.run.progress),
            Step("the data of the conflict", self._look, None, lambda: not self._is_settled()),
            Step("a smaller conflict", reasons.shrink, 1 / 3, lambda: self.finding.paused),
            Step("a second opinion", reasons.confirm, 1 / 4, reasons.is_unconfirmed),
            Step("further conflicts", reasons.find_more, 1 / 4, self._may_have_more),
            Step("the smallest repair", self._least_change, 1 / 4, self._repair_is_cheap),
            Step("where the conflict repeats", reasons.find_repeats, 1 / 4, reasons.may_repeat),
            Step("prime suspects", reasons.find_suspects, 1 / 10, self._wants_suspects),
        ]

    def _tell_verdict(self) -> None:
        verb = "appears" if self.task.problem.nonlinear else "is"
        self._tell(f"{self.task.problem.labels.title or 'The model'} {verb} infeasible.")

    def _tell_edit(self) -> None:
        restoring = tuple(self.comparison.edits.values()) if self.comparison else ()
        for edit in (restoring or self.advice.fields().get("edits", ()))[:1]:
            self._tell(f"{edit.location or 'One edit'}: {edit.text}")

    def _tell(self, news: str) -> None:
        run = self.run
        assert run.progress is not None
        run.progress(Progress(run.stage, run.members, run.solves, run.seconds, news))

    def is_answered(self) -> bool:
        return bool(self.comparison and self.comparison.edits) or self.advice.is_answered()

    def _is_settled(self) -> bool:
        """Once a change to undo is known, other edits are not worth a wait."""
        comparison = self.comparison
        return comparison is not None and bool(comparison.edits) and comparison.costly

    def _if_open(self, step: Step) -> Callable[[], object]:
        return lambda: self.task.checker.minimises and not self._is_settled() and step.when()

    def _may_have_more(self) -> bool:
        return self.reasons.may_have_more() and not (
            self._is_settled() or self._is_slow_and_answered()
        )

    def _wants_suspects(self) -> bool:
        return self.reasons.stands() and not self._is_settled()

    def _search(self) -> None:
        search = self.advice.search
        for lead in self.finding.leads:
            search.reach(*lead)
        if local_oracle(self.task) is None:
            # A global solver keeps a nonlinear model only for as long as it is quick.
            search.search(until=lambda: local_oracle(self.task))
            if local_oracle(self.task) is None:
                return
        free_specifications(search)
        search.search()

    def _lacks_a_value(self) -> bool:
        """A whole series may stand in for two separate mistakes, so it is no reason to stop."""
        if not self.advice.started or (self.comparison and self.comparison.edits):
            return False
        return not self._is_slow_and_answered() and all(
            value.lever.name for value in self.advice.search.singles
        )

    def _is_slow_and_answered(self) -> bool:
        return self.advice.is_answered() and self.advice.search.screen.costly

    def _repair_is_cheap(self) -> bool:
        if not (self.reasons.stands() and self.advice.started) or self._lacks_a_value():
            return False
        search = self.advice.search
        # A local solver's least total change is no more than an edit with some noise.
        plain = self.run.oracle.local and remedy.first_plain_value(search) is not None
        return not (search.screen.costly or search.spans or plain)

    def _least_change(self) -> None:
        self.repair = remedy.of_limits(self.advice.search.model)

    def _fewest_changes(self) -> None:
        search, repair = self.advice.search, self.repair
        changes = repair.changes if repair and not remedy.falls_back(repair) else ()
        trouble = mask_of(self.task.problem, tuple(change.member for change in changes))
        trouble |= np.any(search.screen.cores, axis=0)
        if (move := remedy.fewest_numbers(search, trouble)) is not None:
            self.repair = remedy.as_count(search.model, move)
            search.join(move)

    def _look(self) -> None:
        """Note what the first screen shows beside the edits: telling signs, and series to plot."""
        search, conflict = self.advice.search, self.finding.conflict.members
        levers = [value.lever for value in search.singles[:FIRST]]
        self._seen["series"] = search.families.involved(conflict, levers)
        self._seen["signs"] = () if search.spans else signs(search.families, conflict)

    def result(self) -> Diagnosis:
        task, first = self.task, self.reasons.first
        if first.verdict is not Verdict.INFEASIBLE:
            return _not_infeasible(task, first, self.finding.notes)
        surplus, competing = competing_fixings(task, first) if task.problem.nonlinear else (0, ())
        advice, naming = self.advice, Sampling.of(self.reasons.model)
        if advice.started and advice.search.singles and not (self.repair and self.repair.cost):
            self.repair = remedy.of_first_value(advice.search)
        conflicts = (
            replace(as_result(naming, raw, "auto", self.reasons.sufficient), trusting=trusting)
            for raw in self.reasons.conflicts
            for trusting in [bool((raw.members & ~raw.blamed & ~task.guidance.hard).any())]
        )
        scope, fields = advice.scope(), advice.fields({member.name for member in competing})
        fields = self.comparison.merged(fields) if self.comparison else fields
        notes = (*self.finding.notes, *self._notes(), *fields.pop("notes", ()))
        return Diagnosis(
            **fields,
            **self._seen,
            scope=scope,
            every_fix=advice.started and not (scope.untried or scope.undecided),
            conflicts=tuple(conflict for conflict in conflicts if conflict.members),
            surplus=surplus,
            competing=competing,
            exhausted=self.reasons.exhausted,
            repair=self.repair if self.repair and advice.vouches_for(self.repair) else None,
            repeats=self.reasons.repeats,
            cut=tuple(self.cut),
            notes=notes,
            **task.common(first.verdict, "diagnose"),
        )

    def _notes(self) -> list[str]:
        if self.task.checker.minimises:
            return []
        return [
            f"There are no fixes and no repair, since the oracle "
            f"{oracle_name(self.run.oracle)!r} cannot minimise. Another oracle can give them."
        ]


def _not_infeasible(task: Task, raw: RawIIS, notes: tuple[str, ...]) -> Diagnosis:
    unbounded = runaway = None
    with task.run.until_stopped():
        if raw.verdict is Verdict.FEASIBLE:
            unbounded, runaway = unboundedness(task)
    common = task.common(raw.verdict, "diagnose")
    point = better_start(task, raw.point)
    return Diagnosis(unbounded=unbounded, runaway=runaway, point=point, notes=notes, **common)
