"""The prime suspects: members whose removal alone makes the whole model feasible."""

from __future__ import annotations

import numpy as np

from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.task import Task
from iisframe.problem import Mask


def mark_sufficient(task: Task, raw: RawIIS, verdicts: dict[int, bool]) -> None:
    """Enter, by member number, LINDO's "sufficient" (True) or merely "necessary" (False).

    They are entered as they are found, so that a stop loses none. A sufficient member is in
    every IIS, so each further conflict clears all that it does not hold.
    """
    task.run.begin("looking for prime suspects")
    open_ = raw.blamed.copy()

    def settle(members: Mask, verdict: bool) -> None:
        verdicts.update(dict.fromkeys(np.flatnonzero(members & open_).tolist(), verdict))
        open_[members] = False

    while open_.any():
        members = task.in_full(task.guidance.members_of([int(np.argmax(open_))]))
        rest, seconds = task.whole & ~members, task.run.settings.solve_time_limit
        answer = task.checker.check(rest, seconds)
        if not task.checker.has_rays:
            answer = task.checker.confirmed(rest, answer, seconds)
        if answer.feasible:
            settle(members, True)
        elif answer.infeasible:
            core = rest if answer.core is None else answer.core
            settle(~task.in_full(core), False)
        open_ &= ~members
