"""The searches for one conflict, with the best answer so far."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from iisframe.analyses.iis.locate import locate
from iisframe.analyses.nonlinear.deletion import delete_locally
from iisframe.analyses.task import Task
from iisframe.engine import Evidence, Incumbent, Only, Search
from iisframe.filters import deletion, neighbourhood
from iisframe.filters.certify import adopt, certify
from iisframe.oracle import Verdict
from iisframe.problem import Mask, with_surroundings
from iisframe.problem.guidance import Guidance


class SearchPool:
    """The searches of one subsystem, and the best IIS among them so far."""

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
        self.answer = Evidence(Verdict.UNKNOWN)
        #: The smallest of the searches that were run to their end.
        self.best: Search | None = None
        #: Whether no IIS has fewer rows than `best`.
        self.minimum = False

    @property
    def counts_rows(self) -> bool:
        return self.task.priority == "rows" and self.task.guidance.group is None

    def locate(self, *, solve: bool = True) -> bool:
        """Decide the subsystem, and return whether it is infeasible."""
        self.answer = locate(self.plain, solve=solve)
        return self.answer.infeasible

    def search(self, active: Mask, core: Mask | None = None) -> Search:
        """A guided search in a subsystem that holds `core`, by default what was located."""
        guidance = self.task.guidance
        active = guidance.closed(active) & self.active
        search = Search(
            self.run, self.problem, guidance, active, self.incumbent, checker=self.task.checker
        )
        if core is not None:
            search.evidence = Evidence(Verdict.INFEASIBLE, core=core)
        elif self.plain.evidence.core is not None:
            search.evidence = self.plain.evidence
        elif (search.active & ~self.plain.active).any():
            search.evidence = Evidence(Verdict.INFEASIBLE, core=self.plain.active)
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

    def nearby(self, core: Mask) -> Mask:
        """The rows of a conflict, with all that restricts their variables."""
        return with_surroundings(self.problem, self.problem.both_sides(core)) & self.active

    def size(self, members: Mask) -> int:
        return size_of(self.task, members, self.task.priority)

    @property
    def least_size(self) -> int:
        """No search can beat this size, since the light check finds any IIS of a single row."""
        problem, guidance = self.problem, self.task.guidance
        plain = problem.is_linear and not (
            guidance.steers or guidance.hard[problem.slots.rows].any()
        )
        return 2 if plain and self.counts_rows else 0

    def is_least(self) -> bool:
        """Whether the best IIS is too small to beat."""
        assert self.best is not None
        least = self.size(self.best.active) <= self.least_size
        self.minimum = self.minimum or (least and self.counts_rows)
        return least

    def _rank(self, search: Search) -> tuple[bool, bool, bool, int]:
        undecided, proof = bool((search.dubious & search.active).any()), search.proof
        marginal = proof is not None and proof.certificate.marginal
        return (
            undecided,
            proof is None and self.problem.is_linear,
            marginal,
            self.size(search.active),
        )


def size_of(within: Task | Search, members: Mask, priority: Only) -> int:
    """How many there are of what the user wants fewest of."""
    problem, guidance = within.problem, within.guidance
    soft = members & ~guidance.hard
    if guidance.group is not None:
        return len(guidance.units(soft))
    if priority == "rows":
        return problem.count_rows(soft)
    return int(np.count_nonzero(soft[problem.slots.columns]))


Method: TypeAlias = Callable[[SearchPool], None]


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
    if search.problem.nonlinear and search.run.choice.follows_multipliers(search.problem):
        # Bounds go last: they keep the solver among states that mean something.
        for step in (priority, None):
            search.on_small_copy(partial(delete_locally, only=step))
        return
    # Bounds go last: without them, branching on integers need not end.
    stages: tuple[Only, ...] = (priority, "integrality", "rows", None)
    for only in stages:
        if len(search.candidates(only=only)):
            search.on_small_copy(partial(neighbourhood, only=only))
            if not search.guidance.steers:
                certify(search)
