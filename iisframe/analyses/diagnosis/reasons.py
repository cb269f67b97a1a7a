"""Why a model is infeasible: its conflicts, where they repeat, and their prime suspects."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from iisframe.analyses.edits.advice import Advice
from iisframe.analyses.edits.screen import spans
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.shrink.methods import auto
from iisframe.analyses.iis.suspects import mark_sufficient
from iisframe.analyses.nonlinear.specifications import among_specifications, trimmed
from iisframe.analyses.nonlinear.strengthening import challenged, with_proof
from iisframe.analyses.nonlinear.stretch import local_oracle
from iisframe.analyses.relax.confirm import satisfies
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

    def _isolate(self, active: Mask, suspects: Mask | None = None) -> RawIIS:
        return among_specifications(self._declared, active, auto, suspects)

    def stands(self) -> bool:
        return self.first.verdict is Verdict.INFEASIBLE

    def shrink(self) -> None:
        if self._met_a_point():
            return
        suspects = None
        if local_oracle(self.task) and not self.first.irreducible:
            self.conflicts[0] = trimmed(self._declared, self.first)
            suspects = self.first.blamed
        raw = with_proof(self.task, self._isolate(self.first.members, suspects))
        if raw.verdict is Verdict.FEASIBLE:
            self._overturn()
        elif raw.verdict is Verdict.INFEASIBLE and _rank(raw) <= _rank(self.first):
            self.conflicts[0] = raw

    def _met_a_point(self) -> bool:
        """A search for an edit is one more local solve, and may end where the first could not."""
        task = self.task
        if not (task.problem.nonlinear and self.advice.started):
            return False
        for point in self.advice.search.screen.points[:1]:
            if satisfies(task.problem, task.whole, point, self.run.tolerance):
                none = np.zeros(task.problem.size, bool)
                self.conflicts[0] = RawIIS(Verdict.FEASIBLE, none, none, none, none, point=point)
        return not self.stands()

    def is_unconfirmed(self) -> bool:
        """Return whether the conflict rests on one solve that gave no ray to check."""
        curved = self.first.members & ~linear_part(self.task.problem)
        unchallenged = self.first.proof is None and self.run.oracle.local
        return self.stands() and (unchallenged or not self.first.irreducible) and bool(curved.any())

    def confirm(self) -> None:
        first = self.first
        small = restrict(self.task.problem, first.members).problem
        if self.run.oracle.local and small.nonlinear and first.proof is None:
            answer = challenged(self.task, first.members)
            if answer.infeasible and self.run.automatic:
                self.conflicts[0] = replace(first, proof="numerical")
        else:
            answer = Checker(self.run, small).second_opinion(small.members, self.run.remaining)
        if answer.feasible:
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


def _rank(raw: RawIIS) -> int:
    """Return a key that is least for the conflict that says most."""
    return 0 if raw.irreducible else int(np.count_nonzero(raw.blamed))
