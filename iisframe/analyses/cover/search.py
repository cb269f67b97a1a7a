"""The cheapest members to drop: a minimum IIS cover, whose rest is a maximum feasible subsystem."""

from __future__ import annotations

import math

import numpy as np

from iisframe.analyses.cover.distances import HalfSpaces
from iisframe.analyses.cover.greedy import Stretcher
from iisframe.analyses.cover.known import KnownCovers
from iisframe.analyses.cover.programs import big_m, parametric, weighted_phase1
from iisframe.analyses.cover.sifting import Sifter
from iisframe.analyses.cover.thermal import Thermal
from iisframe.analyses.cover.vertex_walk import Walk, cooling_work
from iisframe.analyses.iis.caveats import undecided
from iisframe.analyses.iis.result import listed
from iisframe.analyses.task import Task
from iisframe.analyses.uncrossing import uncrossed
from iisframe.engine.evidence import minimises
from iisframe.errors import OracleError
from iisframe.oracle import Verdict, oracle_name
from iisframe.results import Cover

_ELASTIC = ("phase1", "chinneck1", "chinneck2", "chinneck3", "chinneck4")
_PROGRAMS = ("big-m", "two-phase", "parametric")
METHODS = ("auto", "exact", *_ELASTIC, *_PROGRAMS, "thermal")
HARD_CONFLICT = "The hard members conflict among themselves, so nothing else can help."
_UNREFUTED = "The rest is feasible, but no conflict was found: it may be that nothing need go."

_BOUND_WORK = 0.5
_BRIEF_WORK = 0.25
_DESCENT_WORK = 3.0
_LOCAL_WORK = 3.0  # for walking and wandering together
_WALK_WORK = 2.5
_THERMAL_WORK = 2.0  # for the coolings after the first
_COOLINGS = 20
_STALE = 4  # thermal coolings in a row that gain nothing
_WANDERS = 400
_PROVABLE = 50  # members of a sifted cover; each costs several solves
_TALL = 10  # rows for each column
_SIFTED_ROWS = 5000


class Covering(KnownCovers):
    """The search for a cover by one method. `auto` and `exact` choose theirs by the size."""

    def search(self, method: str, k: int) -> None:
        task, chooses = self.task, method in ("auto", "exact")
        stretches = minimises(task.run.oracle)
        if not stretches and not chooses:
            name = oracle_name(task.run.oracle)
            raise OracleError(
                f"the method {method!r} needs an oracle that minimises; {name!r} does not"
            )
        large = _is_tall(task) and task.problem.n_rows >= _SIFTED_ROWS
        if large and stretches and (chooses or method == "thermal"):
            self._sift(method)
            return
        self.verdict = self.learn(task.whole)
        if self.verdict is not Verdict.INFEASIBLE or self.hard_conflict:
            return
        if chooses:
            # Most models have few conflicts, and those end here with no elastic program.
            with task.run.budget(_BOUND_WORK + 20 * task.run.work, task.run.remaining / 3):
                self.hit()
        stretcher = self._propose(method, k) if stretches and not self.settled else None
        if self.members is None:
            self.break_conflicts(np.zeros(0, int))
        if chooses and self.members is not None:
            self._improve(stretcher, exact=method == "exact")

    def search_briefly(self, k: int) -> None:
        """Descend once, and then improve on that only for as long as nobody would notice."""
        stretches = minimises(self.task.run.oracle)
        self.search("chinneck2" if stretches else "auto", 1)
        if stretches and self.members is not None and not self.settled:
            with self.task.run.budget(work=_BRIEF_WORK):
                if self.task.problem.is_linear:
                    self._propose("chinneck3", k)
                self.take_back()
                self.hit()

    def _propose(self, method: str, k: int) -> Stretcher | None:
        """Run the method's heuristic, and return its elastic program if it has one."""
        task, chooses, stretcher = self.task, method in ("auto", "exact"), None
        task.run.begin("looking for members to drop")
        if method == "thermal":
            self._relax(Sifter(HalfSpaces(task)))
        elif method in _PROGRAMS:
            self._solve_programs(method)
        else:
            if chooses and _is_tall(task) and cooling_work(task) > _WALK_WORK:
                self._relax(Sifter(HalfSpaces(task)))
            stretcher = Stretcher(task, self.offer_point)
            self._stretch(stretcher, method, k)
        return stretcher

    def _sift(self, method: str) -> None:
        """Find a cover with no solve of the whole model, and only then a conflict."""
        task, run = self.task, self.task.run
        run.begin("looking for members to drop")
        self.sifter = Sifter(HalfSpaces(task))
        with run.budget(seconds=0.8 * run.remaining):
            self._relax(self.sifter)
        run.begin("looking for a conflict")
        self.verdict = self.learn(task.whole)
        if self.verdict is not Verdict.INFEASIBLE or self.hard_conflict:
            return
        if self.members is None:
            self.learn(task.guidance.hard)
        if method == "thermal" or self.members is None:
            return
        if run.members <= _PROVABLE:
            with run.budget(work=_LOCAL_WORK):
                self.take_back()
            with run.budget(work=_LOCAL_WORK):
                self.hit()
        if method == "exact":
            self.hit()

    def _relax(self, sifter: Sifter) -> None:
        """Cool for as long as it is cheap, then let LPs meet what the best point nearly meets."""
        run, spaces = self.task.run, sifter.spaces
        if not len(spaces):
            return
        thermal, least = Thermal(spaces, np.random.default_rng(self.task.seed)), math.inf
        until, stale = run.work + _THERMAL_WORK, 0
        try:
            while run.work < until and least > self.lower_bound and stale < _STALE:
                stale += 1
                for point, weight in thermal.cool():
                    if weight <= least:
                        stale *= weight == least
                        self.start, least = point, weight
        finally:
            self.offer_point(self.start)
        with run.budget(work=math.inf if self.members is None else _LOCAL_WORK):
            for point in sifter.refine(self.start):
                self.offer_point(point)

    def _solve_programs(self, method: str) -> None:
        task = self.task
        if method == "parametric":
            for point in parametric(task):
                self.offer_point(point)
        elif (start := weighted_phase1(task, np.ones(task.problem.size))) is not None:
            point, stretches = start
            self.offer_point(point)
            # Amaldi, Bruglieri and Casale (2008) keep all that their first phase satisfies.
            stretched = task.guidance.closed(stretches > task.run.tolerance)
            droppable = task.whole if method == "big-m" else stretched
            if not self.settled and (best := big_m(task, stretches, droppable)) is not None:
                self.offer_point(best)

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
        self.take_back()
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
            self.take_back()
        if exact:
            self.hit()

    def _walk(self, walk: Walk) -> None:
        for _ in range(_COOLINGS):
            if self.settled or self.point is None:
                return
            members = walk.cool(self.point)
            if self.cost_of(members) <= self.cost:
                self.try_dropping(members)


def _is_tall(task: Task) -> bool:
    problem = task.problem
    return problem.is_linear and 0 < _TALL * problem.n_columns <= problem.n_rows


def find_cover(task: Task, method: str, k: int) -> Cover:
    task, notes = uncrossed(task)
    covering = Covering(task)
    with task.run.until_stopped():
        covering.search(method, k)
    if covering.members is None and covering.verdict is Verdict.INFEASIBLE:
        # Any point gives some cover, which is better than none.
        covering.offer_point(np.clip(0.0, task.problem.col_lower, task.problem.col_upper))
    if covering.cost and covering.members is not None and covering.verdict is Verdict.UNKNOWN:
        notes.append(_UNREFUTED)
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
