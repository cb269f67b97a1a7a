"""The cheapest members to drop: a minimum IIS cover, whose rest is a maximum feasible subsystem."""

from __future__ import annotations

import math

import numpy as np

from iisframe.analyses.cover.greedy import Stretcher
from iisframe.analyses.cover.vertex_walk import Walk, cooling_work
from iisframe.analyses.hitting import cheapest_hitting_set
from iisframe.analyses.iis.caveats import undecided
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.result import listed
from iisframe.analyses.iis.shrink.methods import fast
from iisframe.analyses.task import Task
from iisframe.analyses.uncrossing import uncrossed
from iisframe.errors import OracleError
from iisframe.oracle import Verdict, oracle_name
from iisframe.problem import Floats, Indices, Mask
from iisframe.proof.points import violated
from iisframe.results import Cover

METHODS = ("auto", "exact", "phase1", "chinneck1", "chinneck2", "chinneck3", "chinneck4")
HARD_CONFLICT = "The hard members conflict among themselves, so nothing else can help."

_BOUND_WORK = 0.5
_DESCENT_WORK = 3.0
_LOCAL_WORK = 3.0  # for walking and wandering together
_WALK_WORK = 2.5
_COOLINGS = 20
_WANDERS = 400


class Covering:
    """The best cover so far, and the IISs that bound it from below."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.verdict = Verdict.UNKNOWN
        self.members: Mask | None = None
        self.point: Floats | None = None
        self.cost, self.lower_bound = math.inf, 0.0
        self.conflicts: list[Indices] = []
        self.hard_conflict = False

    @property
    def settled(self) -> bool:
        return self.hard_conflict or self.cost <= self.lower_bound * (1 + 1e-9)

    def search(self, method: str, k: int) -> None:
        task = self.task
        stretches = task.checker.minimises
        if not stretches and method not in ("auto", "exact"):
            name = oracle_name(task.run.oracle)
            raise OracleError(
                f"the method {method!r} needs an oracle that minimises; {name!r} does not"
            )
        self.verdict = self._learn(task.whole).verdict
        if self.verdict is not Verdict.INFEASIBLE or self.hard_conflict:
            return
        self.lower_bound = float(task.guidance.costs(self.conflicts[0]).min())
        if method in ("auto", "exact"):
            # Most models have few conflicts, and those end here with no elastic program.
            with task.run.budget(_BOUND_WORK + 20 * task.run.work, task.run.remaining / 3):
                self._hit()
        task.run.begin("looking for members to drop")
        stretcher = Stretcher(task, self.offer_point) if stretches and not self.settled else None
        if stretcher is not None:
            self._stretch(stretcher, method, k)
        if self.members is None:
            self._break_conflicts(np.zeros(0, int))
        if method in ("auto", "exact") and self.members is not None:
            self._improve(stretcher, exact=method == "exact")

    def _stretch(self, stretcher: Stretcher, method: str, k: int) -> None:
        nothing = np.zeros(self.task.problem.size, bool)
        start = stretcher.solve(nothing)
        if method == "chinneck4":
            # Algorithm 4 also keeps the cover of a phase 1 that leaves the bounds alone.
            at, guidance = self.task.problem.slots, self.task.guidance
            hard = guidance.hard.copy()
            hard[at.bounds] = self.task.whole[at.bounds]
            Stretcher(self.task.guided(guidance.holding(hard)), self.offer_point).solve(nothing)
        lengths = {"chinneck1": (None, None), "chinneck2": (k, 0), "auto": (1, 0), "exact": (1, 0)}
        if method != "phase1":
            stretcher.descend(start, *lengths.get(method, (k, k)))
        if method in ("auto", "exact") and not self.settled and self.task.problem.is_linear:
            with self.task.run.budget(work=_DESCENT_WORK):
                stretcher.descend(start, k, k)

    def _improve(self, stretcher: Stretcher | None, *, exact: bool) -> None:
        task = self.task
        self._take_back()
        rng, work = np.random.default_rng(task.seed), _LOCAL_WORK
        if not self.settled and cooling_work(task) <= _WALK_WORK:
            with task.run.budget(work=_WALK_WORK):
                self._walk(Walk(task, rng))
            work -= _WALK_WORK
        if stretcher is not None and task.problem.is_linear:
            with task.run.budget(work=work):
                for _ in range(_WANDERS):
                    if not self.settled and self.point is not None:
                        stretcher.wander(self.point, rng)
        if task.problem.is_linear:
            self._take_back()
        if exact:
            self._hit()

    def _walk(self, walk: Walk) -> None:
        for _ in range(_COOLINGS):
            if self.settled or self.point is None:
                return
            members = walk.cool(self.point)
            if self._cost_of(members) <= self.cost:
                self._try(members)

    def offer_point(self, point: Floats) -> None:
        task = self.task
        broken = violated(task.problem, point, task.run.tolerance) & task.whole
        if broken.any() and not (broken & task.guidance.hard).any():
            self._offer(task.guidance.closed(broken), point)

    def _cost_of(self, members: Mask) -> float:
        guidance = self.task.guidance
        return float(guidance.costs(guidance.units(members)).sum())

    def _offer(self, members: Mask, point: Floats | None) -> None:
        if (cost := self._cost_of(members)) <= self.cost:
            self.members, self.point, self.cost = members, point, cost
            self.task.run.members = len(self.task.guidance.units(members))

    def _try(self, members: Mask) -> None:
        """Offer a cover if the oracle finds the rest feasible."""
        task = self.task
        answer = task.checker.check(task.whole & ~members, task.run.settings.solve_time_limit)
        if answer.feasible:
            self._offer(members, answer.point)

    def _learn(self, active: Mask) -> RawIIS:
        """Keep a conflict of the subsystem, or else keep the cover that it leaves out."""
        task = self.task
        raw = isolate(task, active, fast)
        if raw.verdict is Verdict.FEASIBLE:
            self._offer(task.whole & ~active, raw.point)
        elif raw.verdict is Verdict.INFEASIBLE:
            self.hard_conflict = raw.hard_conflict
            blamed = task.guidance.closed(raw.blamed & ~raw.guards)
            self.conflicts.append(task.guidance.units(blamed))
        return raw

    def _break_conflicts(self, dropped: Indices) -> bool:
        """Drop a member of each conflict that is left, until none is. False if undecided."""
        task = self.task
        while not self.hard_conflict:
            task.run.tick()
            verdict = self._learn(task.whole & ~task.guidance.members_of(dropped)).verdict
            if verdict is not Verdict.INFEASIBLE:
                return verdict is Verdict.FEASIBLE
            units = self.conflicts[-1]
            seen = np.bincount(np.concatenate(self.conflicts))[units]
            dropped = np.append(dropped, units[np.argmax(seen / task.guidance.costs(units))])
        return False

    def _hit(self) -> None:
        """Parker and Ryan (1996): the cheapest cover of the known IISs is a lower bound."""
        self.task.run.begin("proving the cover least")
        while not self.settled:
            hit = cheapest_hitting_set(self.task, self.conflicts, weighted=True)
            if hit.verdict is not Verdict.FEASIBLE:
                return
            self.lower_bound = max(self.lower_bound, hit.cost)
            if not self.settled and not self._break_conflicts(hit.units):
                return

    def _take_back(self) -> None:
        """Restore each dropped member that the rest can bear, the dearest first."""
        assert self.members is not None
        guidance = self.task.guidance
        units = guidance.units(self.members)
        for unit in units[np.argsort(-guidance.costs(units), kind="stable")].tolist():
            if self.members[unit] and not self.settled:
                self._try(self.members & ~guidance.members_of([unit]))


def find_cover(task: Task, method: str, k: int) -> Cover:
    task, notes = uncrossed(task)
    covering = Covering(task)
    with task.run.until_stopped():
        covering.search(method, k)
    if covering.members is None and covering.verdict is Verdict.INFEASIBLE:
        # Any point gives some cover, which is better than none.
        covering.offer_point(np.clip(0.0, task.problem.col_lower, task.problem.col_upper))
    common = task.common(covering.verdict, method)
    if covering.members is None or covering.hard_conflict:
        notes += [HARD_CONFLICT] if covering.hard_conflict else undecided(task.run)
        return Cover(lower_bound=covering.lower_bound, notes=tuple(notes), **common)
    return Cover(
        members=listed(task, covering.members),
        cost=covering.cost,
        lower_bound=min(covering.lower_bound, covering.cost),
        optimal=covering.settled,
        point=task.named(covering.point),
        notes=tuple(notes),
        **common,
    )
