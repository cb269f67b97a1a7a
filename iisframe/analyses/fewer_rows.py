"""A bounded, repeatable look for an IIS with fewer rows than the first."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from iisframe.analyses.isolation import Isolation, size_of
from iisframe.engine import Search
from iisframe.filters.deletion import deletion_steps
from iisframe.filters.elastic import elastic
from iisframe.filters.quickxplain import quickxplain
from iisframe.problem import Mask, linear_part, restrict, surroundings

# Budgets are in the engine's work, about seconds. The longer the IIS, the more is to be gained.
_WORK_PER_ROW = 0.002
_LEAST_WORK, _MOST_WORK = 0.012, 1.0
_READABLE = 10  # rows; a shorter IIS is not worth a second long solve
_LONG = 100  # rows
_MOST_REPEAT_WORK = 3.0
_PATIENCE = 6  # solves without a gain
_EARNED = 120  # more of them, times the share of rows removed
_WORTHWHILE = 0.1  # the share that must be gone for more than a sixth of the budget


def shorten(isolation: Isolation) -> None:
    assert isolation.best is not None
    if is_least(isolation):
        return
    isolation.run.begin("looking for fewer rows")
    linear = linear_part(isolation.problem)
    if isolation.task.checker.has_rays:
        _shorten_linear(isolation)
    elif not isolation.problem.is_linear and not (isolation.best.core & ~linear).any():
        _shorten_relaxation(isolation, isolation.active & linear)
    else:
        _look_elsewhere(isolation)
    is_least(isolation)


def _allowance(isolation: Isolation, core: Mask) -> float:
    run, size = isolation.run, isolation.size(core)
    work = min(max(_WORK_PER_ROW * size, _LEAST_WORK), _MOST_WORK) + 10 * run.oracle.overhead
    return work + (run.work / 2 if size > _READABLE else 0.0)


def _shorten_relaxation(isolation: Isolation, linear: Mask) -> None:
    assert isolation.best is not None
    task, core = isolation.task, isolation.best.core
    if task.run.cold_work(task.problem, linear) > _allowance(isolation, core):
        linear = linear & nearby(isolation, core)
    small = restrict(task.problem, linear)
    relaxed = replace(task, problem=small.problem, guidance=task.guidance.within(small))
    inner = Isolation(relaxed, small.problem.members)
    if relaxed.checker.has_rays:
        inner.best = inner.search(small.lower(core), small.lower(core))
        _shorten_linear(inner)
        found = small.lift(inner.best.core)
        if isolation.size(found) < isolation.size(core):
            isolation.offer(isolation.search(found, found))


def _look_elsewhere(isolation: Isolation) -> None:
    """With no rays to follow, isolate once more, now keeping together what was written together."""
    assert isolation.best is not None
    run, size = isolation.run, isolation.size(isolation.best.core)
    search = isolation.search(isolation.plain.active)
    if size <= _READABLE or isolation.size(search.active) == size:
        return
    with run.budget(work=min(2 * run.work, _MOST_REPEAT_WORK)):
        search.on_small_copy(partial(quickxplain, only=isolation.task.priority))
    if isolation.size(search.core) < size:
        isolation.offer(search)


def _shorten_linear(isolation: Isolation) -> None:
    """Reverse deletion with the bounds protected (Chinneck 1997).

    On the whole model it can reach IISs elsewhere. Where that is too dear or is cut short, it
    runs on the rows of the best IIS, with every bound of their variables put back.
    """
    assert isolation.best is not None
    run, problem, core = isolation.run, isolation.problem, isolation.best.core
    size, work = isolation.size(core), _allowance(isolation, core)
    search, ended = None, False
    # A look at the whole model is worth it only if several solves of it can be afforded.
    if 3 * max(run.cold_work(problem, problem.members), run.dearest) <= work:
        search = isolation.search(isolation.active, core)
        ended = _delete(isolation, search, work)
        core = min(core, search.core, key=isolation.size)
        ended = ended or isolation.size(core) == size <= _READABLE
    if not ended and run.cold_work(problem, core) <= work:
        far, search = search, isolation.search(nearby(isolation, core), core)
        if far is not None and not (search.active & ~far.active).any():
            search.needed = far.needed & search.active
        if (search.active & ~core).any():
            search.on_small_copy(partial(_delete, isolation, work=work / 2))
    if search is not None and isolation.size(search.core) < size:
        isolation.offer(search)
    if size >= _LONG and not (nearby(isolation, core) & ~core).any():
        _stretch(isolation)


def _stretch(isolation: Isolation) -> None:
    """For a long IIS with no bounds to trade for rows. The elastic filter favours short ones."""
    assert isolation.best is not None
    run, core = isolation.run, isolation.best.core
    if run.cold_work(isolation.problem, isolation.active) > _MOST_WORK / 5:
        return
    search = isolation.search(isolation.active, core)
    with run.budget(work=_MOST_WORK):
        elastic(search, only=isolation.task.priority)
    if isolation.size(search.core) < isolation.size(core):
        isolation.offer(search)


def nearby(isolation: Isolation, core: Mask) -> Mask:
    """The rows of a conflict, with all that restricts their variables."""
    rows = isolation.problem.both_sides(core)
    return (rows | surroundings(isolation.problem, rows)) & isolation.active


def _delete(isolation: Isolation, search: Search, work: float) -> bool:
    """Delete while it pays. Says whether every row was tested."""
    run, start = search.run, search.run.work
    units = search.candidates("reverse", isolation.task.priority)
    least = first = size_of(search, search.core, isolation.task.priority)
    left = _PATIENCE
    for _ in deletion_steps(search, units):
        if (size := size_of(search, search.core, isolation.task.priority)) < least:
            least, left = size, _PATIENCE + round(_EARNED * (1 - size / first))
        allowed = work if least <= (1 - _WORTHWHILE) * first else max(work / 6, _LEAST_WORK)
        if not left or run.work > start + allowed:
            return False
        left -= 1
    return True


def is_least(isolation: Isolation) -> bool:
    """Whether the best IIS is too small to beat: the light check finds any of a single row."""
    assert isolation.best is not None
    problem, task = isolation.problem, isolation.task
    size = isolation.size(isolation.best.active)
    by_rows = isolation.counts_rows
    plain = by_rows and problem.is_linear and not task.guidance.hard[problem.slots.rows].any()
    least = size <= (2 if plain and not task.guidance.steers else 0)
    isolation.minimum = isolation.minimum or (least and by_rows)
    return least
