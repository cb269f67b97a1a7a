"""Why a model is infeasible: its conflicts, where they repeat, and their prime suspects."""

from __future__ import annotations

import numpy as np

from iisframe.analyses.edits.advice import Advice
from iisframe.analyses.edits.screen import spans
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.shrink.methods import auto
from iisframe.analyses.iis.suspects import mark_sufficient
from iisframe.analyses.nonlinear.specifications import among_specifications
from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.relax.norms import Stretching
from iisframe.engine import Checker
from iisframe.oracle import Verdict
from iisframe.problem import Mask, Member, describe, linear_part, restrict
from iisframe.problem.transforms.elastic import Elastic

_MOST_CONFLICTS = 10


class Reasons:
    def __init__(self, declared: Levers, first: RawIIS, advice: Advice) -> None:
        self.task, self.run, self.advice = declared.task, declared.task.run, advice
        self._declared = declared
        self.conflicts = [first]
        #: With these conflicts set aside, the rest of the model is feasible.
        self.exhausted = False
        self.sufficient: dict[int, bool] = {}
        self.repeats: tuple[Member, ...] = ()

    @property
    def first(self) -> RawIIS:
        return self.conflicts[0]

    @property
    def model(self) -> Levers:
        return self.advice.search.model if self.advice.started else self._declared

    def _edited(self) -> list[Mask]:
        """For each value that works, likeliest first, the members that it acts on."""
        values = self.advice.search.singles if self.advice.started else []
        return [self.model.touched([value.lever]) for value in values]

    def _isolate(self, active: Mask) -> RawIIS:
        return among_specifications(self._declared, active, auto)

    def stands(self) -> bool:
        return self.first.verdict is Verdict.INFEASIBLE

    def shrink(self) -> None:
        raw = self._isolate(self.first.members)
        if raw.verdict is Verdict.FEASIBLE:
            self._overturn()
        elif raw.verdict is Verdict.INFEASIBLE and raw.irreducible >= self.first.irreducible:
            self.conflicts[0] = raw

    def is_unconfirmed(self) -> bool:
        """Return whether the conflict rests on one solve that gave no ray to check."""
        curved = self.first.members & ~linear_part(self.task.problem)
        return self.stands() and not self.first.irreducible and bool(curved.any())

    def confirm(self) -> None:
        small = restrict(self.task.problem, self.first.members).problem
        if Checker(self.run, small).second_opinion(small.members, self.run.remaining).feasible:
            self._overturn()

    def _overturn(self) -> None:
        """The first verdict fell to a second opinion, so the whole model is open again."""
        none = np.zeros(self.task.problem.size, bool)
        self.conflicts[0] = RawIIS(Verdict.UNKNOWN, none, none, none, none)
        self.run.double_check, self.run.deadline = True, np.inf
        self.conflicts[0] = self._isolate(self.task.whole)

    def may_have_more(self) -> bool:
        large = spans(self.task.problem, self.first.members) and bool(self._edited())
        return self.stands() and self.first.irreducible and not large

    def find_more(self) -> None:
        task, active, edited = self.task, self.task.whole, self._edited()
        while not self.conflicts[-1].hard_conflict:  # which no removal would end
            active = active & ~task.in_full(self.conflicts[-1].blamed)
            if any(not (active & touched).any() for touched in edited):
                self.exhausted = True  # the point of that edit satisfies the rest
                return
            raw = self._isolate(active)
            self.exhausted = raw.verdict is Verdict.FEASIBLE
            if not raw.irreducible or len(self.conflicts) == _MOST_CONFLICTS:
                return
            self.conflicts.append(raw)

    def may_repeat(self) -> bool:
        return len(self.conflicts) > 1 and bool(self._edited())

    def find_repeats(self) -> None:
        form = Elastic(self.task.problem, self._edited()[0])
        stretching = Stretching(self.run, form)
        stretching.least_sum()
        if stretching.point is not None:
            giving = form.stretches(stretching.point) > 10 * self.run.tolerance
            self.repeats = describe(self.task.problem, giving, detailed=False)

    def find_suspects(self) -> None:
        if len(self.conflicts) > 1:
            # No one member can end two conflicts that share none.
            numbers = [k for found in self.conflicts for k in np.flatnonzero(found.blamed).tolist()]
            self.sufficient = dict.fromkeys(numbers, False)
            return
        edited = self._edited()
        for touched in edited:  # the model is feasible without the one member that an edit moves
            if len(numbers := np.flatnonzero(touched).tolist()) == 1:
                self.sufficient[numbers[0]] = self.exhausted = True
        search = self.advice.search if edited else None
        if not (search and (search.screen.costly or search.spans or self.run.oracle.local)):
            mark_sufficient(self.task, self.first, self.sufficient)
