"""Details for only some members of a huge conflict: all of them would cost more than a solve."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.task import Task
from iisframe.problem import Mask, Member, describe
from iisframe.results.diagnosis import SAMPLED_ABOVE

_EACH = 30  # members of each family


@dataclass(frozen=True, eq=False)
class Sampling(Task):
    """Details the first members of each family, and those with the extremes of each datum."""

    model: Levers | None = None

    @classmethod
    def of(cls, model: Levers) -> Sampling:
        task = model.task
        return cls(task.run, task.problem, task.guidance, task.priority, task.seed, model=model)

    def describe(self, members: Mask) -> tuple[Member, ...]:
        if np.count_nonzero(members) <= SAMPLED_ABOVE:
            return super().describe(members)
        extremes, seen = self._extremes(members), Counter[object]()

        def sampled(member: Member) -> Member:
            assert member.place is not None
            family = member.kind, member.side, self.problem.labels.family(*member.place)
            seen[family] += 1
            if seen[family] > _EACH and member.numbers[0] not in extremes:
                return member
            details = self.problem.labels.details(*member.place, member.kind, member.side)
            return replace(member, details=details)

        return tuple(map(sampled, describe(self.problem, members, detailed=False)))

    def _extremes(self, members: Mask) -> set[int]:
        assert self.model is not None
        data, reach, found = self.model.data, self.model.reach, set[int]()
        used = np.flatnonzero(reach @ members)
        for family in np.unique(data.families[used]).tolist():
            own = used[data.families[used] == family]
            for k in own[[data.values[own].argmin(), data.values[own].argmax()]].tolist():
                numbers = reach[[k]].indices
                found.update(numbers[members[numbers]][:2].tolist())
        return found
