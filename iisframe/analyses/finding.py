"""From a method's search to a finding: guards, and the hard members' part."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from iisframe.analyses.confirming import holds_up, rescued
from iisframe.analyses.isolation import Isolation, Method, finish
from iisframe.analyses.methods import fast
from iisframe.analyses.task import Task
from iisframe.engine import Answer, Search
from iisframe.filters import neighbourhood
from iisframe.filters.guards import guards_of
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, surroundings
from iisframe.problem.guidance import Guidance
from iisframe.proof.certificate import Certificate
from iisframe.proof.light import slightly_crossed


@dataclass(frozen=True, eq=False)
class Finding:
    """An answer in the Problem's own numbers. It can travel between processes."""

    verdict: Verdict
    #: The infeasible set: the blamed members and the hard ones that take part.
    members: Mask
    blamed: Mask
    dubious: Mask
    guards: Mask
    irreducible: bool = False
    certificate: Certificate | None = None
    exact: bool = False  # irreducibility too is proven in rationals
    minimum: bool = False
    hard_conflict: bool = False
    point: Floats | None = None


def isolate(task: Task, active: Mask, method: Method) -> Finding:
    """Run a method on a subsystem. If it is stopped, this gives the best that is known."""
    slight = slightly_crossed(task.problem, active, task.run.tolerance)
    if slight.any():
        # Such as a variable fixed at a solver's value: it must not hide a real conflict.
        rest = task.guided(replace(task.guidance, hard=task.guidance.hard & ~slight))
        real = isolate(rest, active & ~slight, method)
        if real.verdict is Verdict.INFEASIBLE:
            return real
    run, isolation = task.run, Isolation(task, active)
    finding = None
    with run.until_stopped():
        # If the filters lose their way twice, the first conflict is still an answer.
        for attempt in (method, method, fast):
            attempt(isolation)
            if isolation.best is None or holds_up(isolation.best) or rescued(isolation):
                break
            run.wary, run.trouble = True, "the solver's verdict did not survive a second check"
            isolation = Isolation(task, active)
        if isolation.best is not None:
            finding = _completed(isolation, isolation.best)
    finding = finding or _as_it_stands(isolation)
    if finding.verdict is Verdict.INFEASIBLE and not finding.blamed.any():
        return _among_hard(task, finding, method)
    return finding


def _completed(isolation: Isolation, search: Search) -> Finding:
    guards = np.zeros(search.problem.size, bool)
    if search.proof is None and search.problem.nonlinear:
        search, guards = _guarded(isolation, search)
    if search.proof is None and search.hard.any():
        _trim_hard(search)
    return _from_search(isolation, search, guards)


def _guarded(isolation: Isolation, search: Search) -> tuple[Search, Mask]:
    """Add the guards of the blamed rows, and drop whatever they make needless."""
    problem, guidance = search.problem, search.guidance

    def guards_in(members: Mask) -> Mask:
        rows = problem.rows_of(members & ~guidance.hard)
        return guards_of(search.run, problem, rows, isolation.active) & ~guidance.hard

    guards = guards_in(search.active) & ~search.needed
    if guidance.group is not None or not guards.any():
        return search, guards & False
    held = replace(guidance, hard=guidance.hard | guards)
    again = Search(search.run, problem, held, search.active, checker=search.checker)
    finish(again)
    # Now a guard may be a part of the conflict itself, or have lost the row that it guarded.
    last = isolation.search(again.active, again.core)
    last.needed, last.dubious = again.needed, again.dubious
    if (search.active & ~again.active).any():
        finish(last)
    guards = guards_in(last.active) & ~last.needed
    last.active, last.proof = last.active | guards, None if guards.any() else last.proof
    return last, guards


def _trim_hard(search: Search) -> None:
    """With no certificate to say which hard rows take part, filter them too."""
    at = search.problem.slots
    held = search.core.copy()
    held[at.rows] &= ~search.hard[at.rows]
    held[at.special] &= ~search.hard[at.special]
    other = Search(search.run, search.problem, Guidance(held), search.core)
    if other.open.any():
        with search.run.budget(work=1 + search.run.work):
            other.on_small_copy(partial(neighbourhood, only="rows"))
    core = other.active.copy()
    columns = slice(at.col_lower.start, at.integer.stop)
    loose = core & search.hard & ~surroundings(search.problem, core)
    on_blamed = (core & ~search.hard)[columns].reshape(4, -1).any(axis=0)
    if search.problem.count_rows(core):
        core[columns] &= ~loose[columns] | np.tile(on_blamed, 4)
    search.evidence = Answer(Verdict.INFEASIBLE, core=core)


def _from_search(isolation: Isolation, search: Search, guards: Mask) -> Finding:
    proof, soft = search.proof, search.active & ~search.hard
    members = search.core if proof is None else proof.support
    # Of a group, only the parts that the evidence uses are shown.
    blamed = soft if search.guidance.group is None else soft & members
    unsettled = soft & ~search.needed & ~guards
    plain = search.guidance.group is None and not (search.hard & ~members).any()
    everywhere = not (search.problem.members & ~isolation.active).any()
    return Finding(
        Verdict.INFEASIBLE,
        members | blamed,
        blamed,
        search.dubious & unsettled,
        guards,
        irreducible=not unsettled.any(),
        certificate=proof and proof.certificate,
        exact=proof is not None and plain,
        minimum=isolation.minimum and everywhere and not unsettled.any(),
    )


def _as_it_stands(isolation: Isolation) -> Finding:
    none = np.zeros(isolation.problem.size, bool)
    if isolation.best is not None:
        return _from_search(isolation, isolation.best, none)
    if isolation.incumbent.numbers is None:
        verdict = Verdict.FEASIBLE if isolation.answer.feasible else Verdict.UNKNOWN
        return Finding(verdict, none, none, none, none, point=isolation.answer.point)
    members = none.copy()
    members[isolation.incumbent.numbers] = True
    members &= isolation.problem.members
    return Finding(Verdict.INFEASIBLE, members, members & ~isolation.task.guidance.hard, none, none)


def _among_hard(task: Task, finding: Finding, method: Method) -> Finding:
    """The hard members conflict on their own, so show that conflict."""
    inner = isolate(task.guided(Guidance.none(task.problem)), task.guidance.hard, method)
    if inner.verdict is not Verdict.INFEASIBLE:
        inner = replace(finding, blamed=finding.members, irreducible=False, exact=False)
    return replace(inner, hard_conflict=True)
