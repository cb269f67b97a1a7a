"""SearchPool with few and small solves, for problems where no ray shows the way."""

from __future__ import annotations

from functools import partial

import numpy as np

from iisframe.engine import Only, Search
from iisframe.engine.parallel import try_each_without
from iisframe.filters.rotation import rotate
from iisframe.filters.sensitivity import sensitivity
from iisframe.problem import Indices
from iisframe.problem.graph import Graph

_FIRST_BALL = 16
_COPY_FROM = 60  # members, below which a fresh copy saves nothing


def neighbourhood(search: Search, *, only: Only = None) -> None:
    """Find one needed member by bisection, and look for the others around it.

    Conflicts are mostly local. So members are ranked by how close they are to those known to be
    needed, the smallest infeasible ball in that ranking is kept, and deletion then runs from
    its rim inwards in adaptive batches (Guieu and Chinneck 1999), with model rotation.
    """
    graph = Graph(search.problem)
    if only == "rows" and not search.needed.any():
        _bisect(search, search.candidates(only=only)[::-1])
        _grow_ball(search, _ranked(search, graph, only)[::-1])
    if _has_shrunk(search):
        search.on_small_copy(partial(_peel, only=only))
    else:
        _peel(search, only)


def _has_shrunk(search: Search) -> bool:
    whole = search.problem.count_rows(search.problem.members)
    return whole > _COPY_FROM and 2 * search.problem.count_rows(search.active) < whole


def _ranked(search: Search, graph: Graph, only: Only) -> Indices:
    """The open units, farthest from the needed members first."""
    units = search.candidates(only=only)
    if only != "rows" or not search.needed.any():
        return units
    closeness = graph.closeness(search.active, search.needed)
    return search.guided(units[np.argsort(closeness[units], kind="stable")])


def _bisect(search: Search, units: Indices) -> None:
    """Keep the shortest infeasible prefix of the units. Its last one is needed."""
    low, high, last = 0, len(units), None
    while high - low > 1:
        middle = (low + high) // 2
        answer = search.test(search.active & ~search.members_of(units[middle:]))
        if answer.infeasible:
            high = middle
        elif answer.feasible:
            low, last = middle, answer
        else:
            return
    if last is not None:
        search.keep(search.members_of([int(units[low])]), last)
        rotate(search, last.point)


def _grow_ball(search: Search, nearest: Indices) -> None:
    size = _FIRST_BALL
    while 2 * size <= len(nearest):
        if search.test(search.active & ~search.members_of(nearest[size:])).infeasible:
            return
        size *= 2


def _peel(search: Search, only: Only) -> None:
    graph = Graph(search.problem)
    units = _ranked(search, graph, only)
    step = max(len(units) // 4, 1)
    while len(units := units[search.open[units]]):
        if step == 1 and search.run.executor is not None:
            answers = try_each_without(search, units)
        else:
            answers = [search.try_without(units[:step])]
        if any(answer.infeasible for answer in answers):
            if search.evidence.core is not None:
                sensitivity(search, protect_columns=only == "rows")
            step = min(2 * step, max(len(units) // 2, 1))
            continue
        known = np.count_nonzero(search.needed)
        for answer in answers:
            rotate(search, answer.point)
        if step == 1 or np.count_nonzero(search.needed) > known:
            units = _ranked(search, graph, only)
        step = max(step // 2, 1)
