"""What is known of a model's covers, and the steps that every method shares."""

from __future__ import annotations

import math

import numpy as np

from iisframe.analyses.cover.sifting import Sifter
from iisframe.analyses.hitting import cheapest_hitting_set
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.shrink.methods import fast
from iisframe.analyses.task import Task
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Indices, Mask
from iisframe.proof.points import violated


class KnownCovers:
    """The best cover so far, and the IISs that bound it from below."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.verdict = Verdict.UNKNOWN
        self.members: Mask | None = None
        self.point: Floats | None = None
        self.cost, self.lower_bound = math.inf, 0.0
        self.conflicts: list[Indices] = []
        self.hard_conflict = False
        #: Set where the model has too many rows to give to a solver at once.
        self.sifter: Sifter | None = None
        #: Where the sifter starts while there is no cover.
        self.start: Floats = np.zeros(task.problem.n_columns)

    @property
    def settled(self) -> bool:
        return self.hard_conflict or self.cost <= self.lower_bound * (1 + 1e-9)

    def offer_point(self, point: Floats) -> None:
        task = self.task
        if self.sifter is None:
            broken = violated(task.problem, point, task.run.tolerance) & task.whole
        else:
            broken = self.sifter.broken(point)
        if broken.any() and not (broken & task.guidance.hard).any():
            self._offer(task.guidance.closed(broken), point)

    def cost_of(self, members: Mask) -> float:
        guidance = self.task.guidance
        return float(guidance.costs(guidance.units(members)).sum())

    def _offer(self, members: Mask, point: Floats | None) -> None:
        if (cost := self.cost_of(members)) <= self.cost:
            self.members, self.point, self.cost = members, point, cost
            self.task.run.members = len(self.task.guidance.units(members))

    def try_dropping(self, members: Mask) -> None:
        """Offer a cover if the oracle finds the rest feasible."""
        task, rest = self.task, self.task.whole & ~members
        if self.sifter is None:
            answer = task.checker.check(rest, task.run.settings.solve_time_limit)
        else:
            answer = self.sifter.check(rest, self._near)
        if answer.feasible:
            self._offer(members, answer.point)

    def learn(self, active: Mask) -> Verdict:
        """Keep a conflict of the subsystem, or else keep the cover that it leaves out."""
        task = self.task
        if self.sifter is None:
            raw = isolate(task, active, fast)
            verdict, point, blamed = raw.verdict, raw.point, raw.blamed & ~raw.guards
            self.hard_conflict = raw.hard_conflict
        else:
            answer = self.sifter.check(active, self._near)
            verdict, point = answer.verdict, answer.point
            blamed = (active if answer.core is None else answer.core) & ~task.guidance.hard
            self.hard_conflict = answer.infeasible and not blamed.any()
        if verdict is Verdict.FEASIBLE:
            self._offer(task.whole & ~active, point)
        elif verdict is Verdict.INFEASIBLE and not self.hard_conflict:
            self.conflicts.append(task.guidance.units(task.guidance.closed(blamed)))
            least = float(task.guidance.costs(self.conflicts[-1]).min())
            self.lower_bound = max(self.lower_bound, least)
        return verdict

    @property
    def _near(self) -> Floats:
        return self.start if self.point is None else self.point

    def break_conflicts(self, dropped: Indices) -> bool:
        """Drop a member of each conflict that is left, until none is. False if undecided."""
        task = self.task
        while not self.hard_conflict:
            task.run.tick()
            verdict = self.learn(task.whole & ~task.guidance.members_of(dropped))
            if verdict is not Verdict.INFEASIBLE:
                return verdict is Verdict.FEASIBLE
            units = self.conflicts[-1]
            seen = np.bincount(np.concatenate(self.conflicts))[units]
            dropped = np.append(dropped, units[np.argmax(seen / task.guidance.costs(units))])
        return False

    def hit(self) -> None:
        """Parker and Ryan (1996): the cheapest cover of the known IISs is a lower bound."""
        self.task.run.begin("proving the cover least")
        while not self.settled:
            hit = cheapest_hitting_set(self.task, self.conflicts, weighted=True)
            if hit.verdict is not Verdict.FEASIBLE:
                return
            self.lower_bound = max(self.lower_bound, hit.cost)
            if not self.settled and not self.break_conflicts(hit.units):
                return

    def take_back(self) -> None:
        """Restore each dropped member that the rest can bear, the dearest first."""
        assert self.members is not None
        guidance = self.task.guidance
        units = guidance.units(self.members)
        for unit in units[np.argsort(-guidance.costs(units), kind="stable")].tolist():
            if self.members[unit] and not self.settled:
                self.try_dropping(self.members & ~guidance.members_of([unit]))
