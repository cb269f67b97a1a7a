"""One IIS, in the user's terms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from iisframe.analyses.iis.caveats import caveats
from iisframe.analyses.iis.margins import is_marginal
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.task import Task
from iisframe.oracle import Verdict
from iisframe.problem import Mask, Member, Problem, restrict
from iisframe.results import IIS, Proof


def as_result(
    task: Task,
    raw: RawIIS,
    method: str,
    sufficient: Mapping[int, bool] | None = None,
    *,
    witnesses: bool = False,
) -> IIS:
    problem = task.problem
    raw, notes = caveats(task, raw, method)
    removed = () if task.guidance.removed is None else task.describe(task.guidance.removed)
    if raw.verdict is Verdict.FEASIBLE:
        return IIS(removed=removed, notes=notes, **task.common(raw.verdict, method))
    if raw.verdict is not Verdict.INFEASIBLE:
        return IIS(notes=notes, **task.common(raw.verdict, method))
    members = listed(task, raw.blamed, grouped=not raw.hard_conflict)
    if sufficient or raw.dubious.any() or raw.guards.any():
        members = tuple(_marked(member, raw, sufficient or {}) for member in members)
    if witnesses:
        members = _witnessed(problem, raw, members)
    hard_members = task.describe(raw.members & ~raw.blamed)
    every = (*members, *(part for member in members for part in member.parts), *hard_members)
    places = [member.place for member in every if member.place and member.place[0] != "column"]
    return IIS(
        members=members,
        irreducible=raw.irreducible,
        proof=_proof(task, raw),
        marginal=is_marginal(task, raw),
        minimum=raw.minimum,
        hard_members=hard_members,
        hard_conflict=raw.hard_conflict,
        assumptions=problem.labels.assumptions(places),
        certificate=raw.certificate or raw.tree,
        removed=removed,
        notes=notes,
        **task.common(raw.verdict, method),
    )


def listed(task: Task, members: Mask, *, grouped: bool = True) -> tuple[Member, ...]:
    """The members of a mask by name, each group as one."""
    group, names = task.guidance.group, task.guidance.group_names
    if group is None or not grouped:
        return task.describe(members)
    groups = []
    for k in np.unique(group[members & (group >= 0)]).tolist():
        inside = members & (group == k)
        numbers = tuple(np.flatnonzero(inside).tolist())
        groups.append(Member("group", names[k], parts=task.describe(inside), numbers=numbers))
    return (*groups, *task.describe(members & (group < 0)))


def _marked(member: Member, raw: RawIIS, sufficient: Mapping[int, bool]) -> Member:
    numbers = list(member.numbers)
    dubious = any(raw.dubious[k] for k in numbers)
    guard = all(raw.guards[k] for k in numbers)
    verdict = sufficient.get(numbers[0])
    if not (dubious or guard) and verdict is None:
        return member
    return replace(member, dubious=dubious, guard=guard, sufficient=verdict)


def _witnessed(problem: Problem, raw: RawIIS, members: tuple[Member, ...]) -> tuple[Member, ...]:
    """Give each member its witness, over the variables of the conflict."""
    columns = restrict(problem, raw.members).columns
    names = [problem.labels.name("column", j) for j in columns.tolist()]

    def named(member: Member) -> dict[str, float] | None:
        witness = next(filter(None, map(raw.witnesses.get, member.numbers)), None)
        if witness is None:
            return None
        return dict(zip(names, (witness.point(problem)[columns] + 0.0).tolist(), strict=True))

    return tuple(replace(member, witness=named(member)) for member in members)


def _proof(task: Task, raw: RawIIS) -> Proof:
    if raw.proof is not None:
        return raw.proof
    if raw.exact:
        return "exact"
    rows = task.problem.rows_of(raw.members)
    specials = raw.members[task.problem.slots.special].any()
    curved = any(
        rows[i] or (specials and task.problem.owner[i] >= 0) for i in task.problem.nonlinear
    )
    return "local" if task.run.oracle.local and curved else "numerical"
