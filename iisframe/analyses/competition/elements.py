"""An irreducible set of the competition's elements.

They are whole rows, integralities, and the bounds of variables that are not kept integer. So the
rows are filtered first, then the integralities, and then the bounds that those leave to count.
Each stage holds what the later ones test, which keeps its witnesses good to the end.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from iisframe.analyses.evidence.witnesses import with_witnesses
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.pool import SearchPool, finish
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.shrink.methods import auto
from iisframe.analyses.task import Task
from iisframe.engine import Checker, Evidence, Search
from iisframe.errors import ModelError
from iisframe.oracle import Verdict
from iisframe.problem import Mask, Problem, restrict, surroundings
from iisframe.problem.guidance import Guidance


def find_elements(task: Task, deliver: Callable[[RawIIS], None]) -> Verdict:
    """Deliver an infeasible set as soon as there is one, and again after each stage."""
    problem, at = task.problem, task.problem.slots
    if problem.needs - {"linear", "integer"} or problem.specials or problem.members[at.fixed].any():
        raise ModelError("the competition's format has only linear rows, bounds and integralities")

    def delivering(pool: SearchPool) -> None:
        deliver(_answer(problem, pool.plain.core))
        auto(pool)

    columns = at.spread(columns=True) & problem.members
    raw = isolate(task.guided(_whole_rows(problem, columns)), task.whole, delivering)
    if raw.verdict is not Verdict.INFEASIBLE:
        return raw.verdict
    raw = _answer(problem, raw.members, raw)
    deliver(raw)
    with task.run.until_stopped():
        deliver(raw := _filtered(task, raw, _integralities(raw, problem)))
        deliver(raw := _filtered(task, raw, raw.blamed & _of_kind(problem, at.bounds)))
        held = raw.members & ~raw.blamed
        deliver(with_witnesses(task.guided(_whole_rows(problem, held)), raw))
    return raw.verdict


def _whole_rows(problem: Problem, hard: Mask) -> Guidance:
    at = problem.slots
    two_sided = problem.members[at.row_lower] & problem.members[at.row_upper]
    if not two_sided.any():
        return Guidance(hard)
    group = at.spread(np.where(two_sided, np.cumsum(two_sided) - 1, -1), -1, -1)
    return Guidance(hard, group=group, group_names=("",) * int(two_sided.sum()))


def _of_kind(problem: Problem, slot: slice) -> Mask:
    return problem.slots.holds(slot, np.arange(problem.size))


def _integralities(raw: RawIIS, problem: Problem) -> Mask:
    return raw.members & _of_kind(problem, problem.slots.integer)


def _answer(problem: Problem, members: Mask, earlier: RawIIS | None = None) -> RawIIS:
    """An infeasible set in whole rows. Its blamed members are the elements that count."""
    at, none = problem.slots, np.zeros(problem.size, bool)
    given = at.spread(columns=members[at.integer]) & _of_kind(problem, at.bounds) & problem.members
    members = problem.both_sides(members) | given
    witnesses = earlier.witnesses if earlier else {}
    return RawIIS(Verdict.INFEASIBLE, members, members & ~given, none, none, witnesses=witnesses)


def _filtered(task: Task, raw: RawIIS, soft: Mask) -> RawIIS:
    """Drop what can go of some members, if that survives a second opinion."""
    problem, run = task.problem, task.run
    active = raw.members
    if soft[problem.slots.integer].any():
        # An integrality is tested with every bound in place, as its certificate must keep them.
        active = active | (surroundings(problem, active) & _of_kind(problem, problem.slots.bounds))
    search = Search(run, problem, Guidance(active & ~soft), active, checker=task.checker)
    search.evidence = Evidence(Verdict.INFEASIBLE, core=raw.members)
    with run.budget(seconds=0.8 * run.remaining):
        finish(search)
    found = replace(raw, witnesses={**raw.witnesses, **search.witnesses})
    if (raw.members & ~search.active).any() and search.proof is None:
        small = restrict(problem, search.active).problem
        if Checker(run, small).recheck(small.members, min(run.remaining / 4, run.seconds)).feasible:
            return raw
    return _answer(problem, search.active, found)
