"""The deletion filter for a local solver, whose points are facts and whose verdicts are not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from iisframe.engine import Only, Search
from iisframe.filters.sensitivity import sensitivity
from iisframe.local.derivatives import Rows
from iisframe.local.newton import project
from iisframe.local.system import System
from iisframe.problem import Floats, Mask, Problem, surroundings
from iisframe.proof.points import strictly_violated


def delete_locally(search: Search, only: Only = None, known: Sequence[Floats] = ()) -> None:
    """Test the members of the multipliers' core, and follow each new core (Chinneck 1995).

    An equation stays or goes as a whole: one side of it leaves a set that means nothing to the
    modeller, and that has points where no local solver looks. Before a solve, Newton's method
    is tried from the `known` points, so that no member goes twice for want of a start.
    """
    rows = Rows(search.problem) if known else None
    if not (search.guidance.steers or known):
        _keep_broken_inequalities(search, only)
    while True:
        if not search.guidance.steers and search.evidence.core is not None:
            sensitivity(search)
        _drop_idle_bounds(search)
        if not len(units := search.candidates(only=only)):
            return
        members = whole_equations(search.problem, search.members_of(units[:1])) & search.open
        rest = search.active & ~members
        if rows and (point := _nearby_point(search, System(rows, rest), known)) is not None:
            search.confirm_needed(members, point)
        elif not (answer := search.test(rest)).infeasible:
            search.keep(members, answer)


def _keep_broken_inequalities(search: Search, only: Only) -> None:
    """Drop all the inequalities at once, and put back those that each point breaks."""
    problem, spare = search.problem, search.members_of(search.candidates(only=only))
    spare &= problem.slots.spread(problem.row_lower < problem.row_upper, columns=True)
    spare[problem.slots.fixed] = False
    spare &= ~search.guidance.closed(search.active & ~spare)
    while len(search.guidance.units(spare)) > 1:
        answer = search.checker.plain(search.active & ~spare)
        if answer.infeasible:
            search.narrow(search.active & ~spare, answer)
        if answer.point is None:
            return
        broken = strictly_violated(problem, answer.point, search.run.tolerance) & spare
        if not broken.any():
            return
        spare &= ~search.guidance.closed(broken)


def whole_equations(problem: Problem, members: Mask) -> Mask:
    """Return the mask with the other side of each of its equations."""
    equations = problem.slots.spread(problem.row_lower == problem.row_upper)
    return members | problem.both_sides(members & equations)


def _drop_idle_bounds(search: Search) -> None:
    """A bound on a variable that no remaining row uses needs no solve, unless it is crossed."""
    problem, limits = search.problem, search.problem.limits(search.active)
    uncrossed = problem.slots.spread(columns=limits.col_lower <= limits.col_upper)
    idle = search.open & uncrossed & ~surroundings(problem, search.active)
    idle &= ~search.guidance.closed(search.active & ~idle)
    if idle.any():
        search.narrow(search.active & ~idle)


def _nearby_point(search: Search, system: System, known: Sequence[Floats]) -> Floats | None:
    for start in known:
        search.run.tick()
        if system.is_defined(start := system.inside(start)):
            point = project(system, start)
            broken = strictly_violated(search.problem, point, search.run.tolerance) & search.active
            if np.any(broken) and not (broken & system.active).any():
                return point
    return None
