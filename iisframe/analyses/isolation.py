"""One search for a conflict, with the best answer so far."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from iisframe.analyses.locating import locate
from iisframe.analyses.task import Task
from iisframe.engine import Answer, Incumbent, Only, Search
from iisframe.filters import deletion, neighbourhood
from iisframe.filters.certify import adopt, certify
from iisframe.oracle import Verdict
from iisframe.problem import Mask
from iisframe.problem.guidance import Guidance


class Isolation:
    def __init__(self, task: Task, active: Mask) -> None:
        self.task, self.run, self.problem = task, task.run, task.problem
        self.active = active | task.guidance.hard
        self.incumbent = Incumbent()
        #: Where `locate` works. It has no guidance, so its IISs are plain ones.
        self.plain = Search(
            self.run,
            self.problem,
            Guidance.none(self.problem),
            self.active,
            self.incumbent,
            checker=task.checker,
        )
        self.answer = Answer(Verdict.UNKNOWN)
        #: The smallest of the searches that were run to their end.
        self.best: Search | None = None
        #: Whether no IIS has fewer rows than `best`.
        self.minimum = False

    def locate(self) -> bool:
        self.answer = locate(self.plain)
        return self.answer.infeasible

    def search(self, active: Mask) -> Search:
        """A guided search within an infeasible subsystem, with the evidence that still holds."""
        guidance = self.task.guidance
        active = guidance.closed(active) & self.active
        search = Search(
            self.run, self.problem, guidance, active, self.incumbent, checker=self.task.checker
        )
        for known in filter(None, (self.best, self.plain)):
            if not (known.core & ~search.active).any():
                search.evidence = known.evidence
                if known.evidence.core is None and (search.active & ~known.active).any():
                    search.evidence = Answer(Verdict.INFEASIBLE, core=known.active)
                break
        return search

    def first(self) -> Search:
        """A guided search that starts from what was located."""
        search = self.search(self.plain.active)
        if self.plain.proof is not None:
            adopt(search, self.plain.proof)
        return search

    def offer(self, search: Search) -> bool:
        """Run a search to its end, and keep it unless the best so far is smaller."""
        finish(search, self.task.priority)
        kept = self.best is None or self._rank(search) <= self._rank(self.best)
        if kept:
            self.best = search
        return kept

    def size(self, members: Mask) -> int:
        """How many there are of what the user wants fewest of."""
        soft = members & ~self.task.guidance.hard
        if self.task.guidance.group is not None:
            return len(self.task.guidance.units(soft))
        if self.task.priority == "rows":
            return self.problem.count_rows(soft)
        at = self.problem.slots
        return int(np.count_nonzero(soft[at.col_lower.start : at.integer.stop]))

    def _rank(self, search: Search) -> tuple[bool, bool, int]:
        undecided = bool((search.dubious & search.active).any())
        return undecided, search.proof is None, self.size(search.active)


Method: TypeAlias = Callable[[Isolation], None]


def finish(search: Search, priority: Only = "rows") -> None:
    """Settle every open member, and prove the result exactly where it is linear."""
    if search.open.any() and not search.guidance.steers:
        search.run.begin("proving")
        certify(search)
    if search.open.any():
        search.run.begin("filtering", int(np.count_nonzero(search.active & ~search.hard)))
        search.on_small_copy(partial(_reduce, priority=priority))
    if search.proof is None:
        certify(search)


def _reduce(search: Search, priority: Only) -> None:
    if search.checker.has_rays:
        deletion(search, "reverse" if priority == "rows" else "forward")
        return
    # Bounds go last: without them, branching on integers need not end.
    stages: tuple[Only, ...] = (priority, "integrality", "rows", None)
    for only in stages:
        if len(search.candidates(only=only)):
            search.on_small_copy(partial(neighbourhood, only=only))
            if not search.guidance.steers:
                certify(search)
