"""Model rotation: from one feasible point to many proofs that members are needed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iisframe.engine import Search
from iisframe.problem import Floats, Indices, Limits, Mask, Problem, entries_of
from iisframe.proof.points import activities, slack_of, strictly_violated

_VISITS = 2  # passing through a needed member again, at another point, often reaches new ones
_WIDEST_ROW = 300


def rotate(search: Search, point: Floats | None) -> None:
    """Mark as needed every member that a nearby point is alone in violating.

    Belov and Marques-Silva (2011), carried from clauses to rows: move one variable just enough
    to satisfy the violated member, and see whether exactly one other breaks. Linear programs
    are left out, since their warm solves cost no more than this does.
    """
    if point is None or search.problem.is_linear:
        return
    problem, active = search.problem, search.active
    limits = problem.limits(active)
    visits = np.zeros(problem.size, np.int8)
    stack = [point]
    while stack and search.open.any():
        search.run.tick()
        x = stack.pop()
        broken = strictly_violated(problem, x, search.run.tolerance) & active
        units = search.guidance.units(broken)
        if len(units) != 1 or (broken & search.hard).any() or visits[units[0]] >= _VISITS:
            continue
        if search.guidance.group is None and not _is_whole(
            limits, x, broken[problem.slots.integer]
        ):
            continue
        visits[units[0]] += 1
        members = search.members_of(units)
        search.needed |= members
        search.dubious &= ~members
        stack.extend(_neighbours(search, limits, x, int(units[0])))


def _is_whole(limits: Limits, x: Floats, excused: Mask) -> bool:
    """Nearly whole is not enough: times a big M, the difference is a real violation."""
    return bool(((x == np.round(x)) | ~limits.integer | excused).all())


def _neighbours(search: Search, limits: Limits, x: Floats, member: int) -> Iterator[Floats]:
    problem = search.problem
    values = activities(problem, x)
    columns, targets = _moves(problem, limits, x, values, member)
    # Count the rows that each move breaks, so that only promising points are checked in full.
    entries, move = entries_of(problem.transposed, columns)
    rows = problem.transposed.indices[entries]
    after = values[rows] + problem.transposed.data[entries] * (targets - x[columns])[move]
    room = slack_of(problem, search.run.tolerance)[0]
    breaks = (after < limits.row_lower[rows] - room) | (after > limits.row_upper[rows] + room)
    count = np.bincount(move, breaks, len(columns))
    count += (targets < limits.col_lower[columns]) | (targets > limits.col_upper[columns])
    count += limits.integer[columns] & (targets != np.round(targets))
    for k in np.flatnonzero(count <= 1).tolist():
        moved = x.copy()
        moved[columns[k]] = targets[k]
        yield moved


def _moves(
    problem: Problem, limits: Limits, x: Floats, values: Floats, member: int
) -> tuple[Indices, Floats]:
    """The single-variable moves that satisfy a member: the columns, and their new values."""
    at, a = problem.slots, problem.matrix
    if at.holds(at.special, member):
        return np.zeros(0, int), np.zeros(0)
    if at.holds(at.columns, member):
        j = int(at.places(member))
        ends = np.array([np.floor(x[j]), np.ceil(x[j])])
        inside = np.clip(x[j : j + 1], limits.col_lower[j], limits.col_upper[j])
        targets = ends if at.holds(at.integer, member) else inside
        return np.full(len(targets), j), targets
    i = int(at.places(member))
    span = slice(a.indptr[i], min(a.indptr[i + 1], a.indptr[i] + _WIDEST_ROW))
    limit = problem.limit_values[member]
    columns, steps = a.indices[span], np.nan_to_num((limit - values[i]) / a.data[span])
    exact = x[columns] + steps
    rounded = np.where(steps > 0, np.ceil(exact - 1e-9), np.floor(exact + 1e-9))
    whole = limits.integer[columns] & (rounded != exact)
    return np.append(columns, columns[whole]), np.append(exact, rounded[whole])
