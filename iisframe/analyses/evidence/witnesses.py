"""For each member of an IIS, a point that satisfies all the others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.task import Task
from iisframe.engine import Checker
from iisframe.engine.search import Witness
from iisframe.problem import Floats, Mask, restrict, with_surroundings
from iisframe.problem.transforms.restricted import Restricted
from iisframe.proof.points import checked_point
from iisframe.proof.witnesses import ExactPoints


def with_witnesses(task: Task, raw: RawIIS) -> RawIIS:
    """Solve for the witnesses that the search did not leave. A stop keeps those found."""
    run, small = task.run, _setting(task, raw)
    checker = Checker(run, small.problem)
    witnesses: dict[int, Witness] = {}
    with run.until_stopped():
        for unit, rest in _units(task, raw, small):
            point = _known(raw, small, unit)
            if point is None or checked_point(small.problem, rest, point, run.tolerance) is None:
                point = checker.check(rest, run.settings.solve_time_limit).point
            if point is not None:
                witnesses |= dict.fromkeys(unit, Witness(small.columns, point))
    return replace(raw, witnesses={**raw.witnesses, **witnesses})


def are_exact(task: Task, raw: RawIIS) -> bool:
    """Whether every member has a witness that holds in rationals."""
    small = _setting(task, raw)
    exact = ExactPoints(small.problem)
    for unit, rest in _units(task, raw, small):
        task.run.tick()
        if (point := _known(raw, small, unit)) is None or not exact.satisfies(rest, point):
            return False
    return True


def _setting(task: Task, raw: RawIIS) -> Restricted:
    """The conflict in whole groups, with all the hard members that could bear on it."""
    problem, guidance = task.problem, task.guidance
    if raw.hard_conflict:
        return restrict(problem, raw.members)
    members = guidance.closed(raw.blamed) & task.whole | raw.members
    members |= guidance.hard & problem.slots.spread(rows=True, specials=True)
    return restrict(problem, members | (with_surroundings(problem, members) & guidance.hard))


def _units(task: Task, raw: RawIIS, small: Restricted) -> Iterator[tuple[list[int], Mask]]:
    """The members of each blamed unit, and what is left of the copy without them."""
    guidance = task.guidance.within(small)
    if raw.hard_conflict:
        guidance = replace(guidance, group=None)
    for unit in guidance.units(small.apply(raw.blamed & ~raw.guards & ~raw.dubious)).tolist():
        members = guidance.members_of([unit]) & small.problem.members
        yield small.numbers[members].tolist(), small.problem.members & ~members


def _known(raw: RawIIS, small: Restricted, unit: list[int]) -> Floats | None:
    witness = next(filter(None, map(raw.witnesses.get, unit)), None)
    if witness is None:
        return None
    point: Floats = witness.point(small.parent)[small.columns]
    return point if np.isfinite(point).all() else None
