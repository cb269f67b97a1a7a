"""From a local solver's conflict to the strongest claim that a share of the time can back."""

from __future__ import annotations

from dataclasses import replace
from time import monotonic

import numpy as np

from iisframe.analyses.iis.guards import guards_of
from iisframe.analyses.iis.pool import SearchPool
from iisframe.analyses.iis.raw import RawIIS, from_search
from iisframe.analyses.nonlinear.convexity import is_convex
from iisframe.analyses.nonlinear.deletion import delete_locally, whole_equations
from iisframe.analyses.task import Task
from iisframe.engine import Checker, Evidence, Search
from iisframe.engine.choice import Choice
from iisframe.engine.evidence import UNDECIDED
from iisframe.numerics.boxes import refuted
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, Problem, restrict, surroundings
from iisframe.proof.points import strictly_violated

_ROUNDS = 12
_SECONDS, _SHARE = 1.0, 0.5  # for global methods: in all, and of the time that is left
_SMALL = 200  # rows; a global solver has no chance beyond this, and overruns its limit
_BOXES = 20  # what a few splits do not refute, a global solver does sooner


def is_local(search: Search) -> bool:
    """Return whether a conflict may rest on a local solver's word."""
    problem = search.problem
    if search.proof is not None or not search.run.oracle.local:
        return False
    small = restrict(problem, search.core).problem
    return bool(small.nonlinear) and small.needs <= search.run.oracle.accepts


def with_proof(task: Task, raw: RawIIS) -> RawIIS:
    """Mark a conflict as firm if it is convex, or if no local solver has had a say so far."""
    unmarked = raw.verdict is Verdict.INFEASIBLE and not (raw.proof or raw.exact)
    if not (unmarked and task.problem.nonlinear):
        return raw
    firm = not task.run.oracle.local or is_convex(restrict(task.problem, raw.members).problem)
    return replace(raw, proof="numerical") if firm else raw


def challenged(task: Task, claim: Mask) -> Evidence:
    """Try to prove a local conflict, or to find a point in it, in the time that is left."""
    return _Challenge(task).ask(claim, prove_first=True)


def strengthened(pool: SearchPool) -> RawIIS | None:
    """Return the best IIS of the pool once it has survived every attempt to find a point.

    A point brings back the members that exclude it, and the filter runs again. None means that
    points kept turning up, and the search must start over with a global oracle.
    """
    assert pool.best is not None
    search, challenge = pool.best, _Challenge(pool.task)
    known: list[Floats] = []
    restored = np.zeros(pool.problem.size, bool)
    for _ in range(_ROUNDS):
        search, guards = _guarded(pool, search, known)
        claim = _claim(search, restored | guards)
        answer = challenge.ask(claim)
        if answer.point is None:
            search.evidence = Evidence(Verdict.INFEASIBLE, core=claim)
            proven = answer.infeasible and pool.run.automatic
            raw = from_search(pool, search, guards)
            return replace(raw, proof="numerical" if proven else "local")
        missing = strictly_violated(pool.problem, answer.point, pool.run.tolerance)
        missing &= pool.nearby(claim)
        if not missing.any():
            if (whole := _from_point(pool, answer.point)).feasible:
                none = np.zeros_like(claim)
                return RawIIS(Verdict.FEASIBLE, none, none, none, none, point=whole.point)
            missing = (pool.active if whole.core is None else whole.core) & ~claim
        if not missing.any():
            missing = pool.active & ~claim
        known.insert(0, answer.point)
        restored |= search.guidance.closed(missing) & pool.active
        search = pool.best = _reopened(pool, search, claim | missing)
        delete_locally(search, known=known)
    pool.run.choice.locally = False
    return None


def _from_point(pool: SearchPool, point: Floats) -> Evidence:
    """Decide all the pool's members again, from a point that satisfies some of them."""
    checker = Checker(pool.run, pool.problem.replace(start=point), pool.run.oracle)
    return checker.check(pool.active, pool.run.settings.solve_time_limit)


def _claim(search: Search, extra: Mask) -> Mask:
    """The blamed members, the hard rows that have a multiplier, and their hard bounds."""
    problem, core = search.problem, (search.core | extra) & search.active
    core |= ~(search.hard | search.guidance.closed(core))
    core = whole_equations(problem, core) & search.active
    return core | (surroundings(problem, core) & search.hard)


def _reopened(pool: SearchPool, old: Search, members: Mask) -> Search:
    """A search of more members, in which a witness holds unless it breaks a new one."""
    search = pool.search(old.active | members)
    search.evidence = Evidence(Verdict.INFEASIBLE, core=members)
    search.dubious = old.dubious.copy()
    added = search.active & ~old.active
    for number, witness in old.witnesses.items():
        point = witness.point(pool.problem)
        broken = strictly_violated(pool.problem, point, pool.run.tolerance)
        if old.needed[number] and not (broken & added).any():
            search.needed[number], search.witnesses[number] = True, witness
    return search


def _guarded(pool: SearchPool, search: Search, known: list[Floats]) -> tuple[Search, Mask]:
    """Add what keeps the blamed rows defined, and drop whatever that makes needless."""
    rows = pool.problem.rows_of(search.active & ~search.hard)
    guards = guards_of(pool.run, pool.problem, rows, pool.active) & ~(search.hard | search.needed)
    if search.guidance.group is not None or not guards.any():
        return search, guards & False
    search = _reopened(pool, search, search.core | guards)
    search.needed |= guards
    delete_locally(search, known=known)
    search.needed &= ~guards
    return search, guards


class _Challenge:
    """Attempts to prove a subsystem infeasible, or to find a point in it."""

    def __init__(self, task: Task) -> None:
        self.run, self.problem = task.run, task.problem
        self.seconds = min(_SECONDS, _SHARE * task.run.remaining)

    def ask(self, claim: Mask, *, prove_first: bool = False) -> Evidence:
        """A point, or "infeasible" by a global method, or neither."""
        self.run.begin("confirming")
        copy = restrict(self.problem, claim)
        small = copy.problem
        if is_convex(small):
            answer = Checker(self.run, small).check(small.members)
        elif prove_first:
            answer = self._refutation(small) or self._global(small)
            answer = (self._restarts(small) if answer.unknown else None) or answer
        else:
            answer = self._refutation(small) or self._restarts(small) or self._global(small)
        if answer.point is None:
            return answer
        point = np.nan_to_num(self.problem.start)
        point[copy.columns] = answer.point
        return replace(answer, point=point)

    def _refutation(self, small: Problem) -> Evidence | None:
        began, core = monotonic(), None
        if small.n_rows <= _SMALL:
            with self.run.budget(seconds=self.seconds / 4):
                core = refuted(small, small.members, self.run.tick, _BOXES)
        self.seconds -= monotonic() - began
        return None if core is None else Evidence(Verdict.INFEASIBLE)

    def _restarts(self, small: Problem) -> Evidence | None:
        checker = Checker(self.run, small, self.run.oracle)
        answer = checker.recheck(small.members, self.run.settings.solve_time_limit)
        return answer if answer.feasible else None

    def _global(self, small: Problem) -> Evidence:
        """Even where the user named the local solver, a point from another overturns it."""
        kinds = Choice(self.run.oracle, automatic=True).oracles_for(small)
        if not kinds or small.n_rows > _SMALL or self.seconds <= 0:
            return UNDECIDED
        began, trouble = monotonic(), self.run.trouble
        answer = Checker(self.run, small, kinds[0]).check(small.members, self.seconds)
        self.seconds -= monotonic() - began
        self.run.trouble = trouble
        return answer
