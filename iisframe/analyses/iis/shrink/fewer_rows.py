"""A bounded, repeatable look for an IIS with fewer rows than the first."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from iisframe.analyses.iis import tuning
from iisframe.analyses.iis.pool import SearchPool, size_of
from iisframe.engine import Search
from iisframe.filters.deletion import deletion_steps
from iisframe.filters.discrete.branching import is_mixed_integer
from iisframe.filters.elastic import elastic
from iisframe.filters.pivoting import Pivoting, Standing
from iisframe.filters.quickxplain import quickxplain
from iisframe.problem import Mask, linear_part, restrict


def shorten(pool: SearchPool) -> None:
    assert pool.best is not None
    if pool.is_least():
        return
    pool.run.begin("looking for fewer rows")
    linear = linear_part(pool.problem)
    if pool.task.checker.has_rays:
        _shorten_linear(pool)
    elif not pool.problem.is_linear and not (pool.best.core & ~linear).any():
        _shorten_relaxation(pool, pool.active & linear)
    elif not pool.run.choice.follows_multipliers(pool.problem):
        _look_elsewhere(pool)
    pool.is_least()


def _allowance(pool: SearchPool, core: Mask) -> float:
    run, size = pool.run, pool.size(core)
    work = min(tuning.WORK_PER_ROW * size, tuning.MOST_WORK) + 10 * run.oracle.overhead
    return work + (run.work / 2 if size > tuning.READABLE else 0.0)


def _shorten_relaxation(pool: SearchPool, linear: Mask) -> None:
    assert pool.best is not None
    task, core = pool.task, pool.best.core
    if task.run.cold_work(task.problem, linear) > _allowance(pool, core):
        linear = linear & pool.nearby(core)
    small = restrict(task.problem, linear)
    relaxed = replace(task, problem=small.problem, guidance=task.guidance.within(small))
    inner = SearchPool(relaxed, small.problem.members)
    if relaxed.checker.has_rays:
        inner.best = inner.search(small.apply(core), small.apply(core))
        _shorten_linear(inner)
        found = small.lift(inner.best.core)
        if pool.size(found) < pool.size(core):
            pool.offer(pool.search(found, found))


def _look_elsewhere(pool: SearchPool) -> None:
    """With no rays to follow, isolate once more, now keeping together what was written together."""
    assert pool.best is not None
    run, size = pool.run, pool.size(pool.best.core)
    search = pool.search(pool.plain.active)
    whole = pool.size(search.active)
    # Cores and trees seldom miss a shorter integer conflict, unless this one is long and local.
    promising = size >= tuning.LONG and whole >= tuning.LOCAL * size
    if is_mixed_integer(pool.problem, pool.best.core) and not promising:
        return
    if size <= tuning.READABLE or whole == size:
        return
    work = min(2 * run.work, tuning.MOST_REPEAT_WORK)
    with run.budget(work=work, seconds=1 + run.seconds / 2):
        search.on_small_copy(partial(quickxplain, only=pool.task.priority))
    if pool.size(search.core) < size:
        pool.offer(search)


def _shorten_linear(pool: SearchPool) -> None:
    """Reverse deletion with the bounds protected (Chinneck 1997).

    It runs on the rows of the best IIS, with every bound of their variables put back, and then
    on the whole model, where it can reach IISs elsewhere.
    """
    assert pool.best is not None
    best = first = pool.best
    size, near = pool.size(first.core), pool.nearby(first.core)
    if (near & ~first.core).any():
        best = _look_nearby(pool, first, near)
    if (pool.active & ~near)[pool.problem.slots.rows].any():
        best = _look_further(pool, best, size)
    if best is not first:
        pool.offer(best)
    if size >= tuning.LONG and not (pool.nearby(best.core) & ~best.core).any():
        _stretch(pool)


def _look_nearby(pool: SearchPool, best: Search, near: Mask) -> Search:
    search, work = pool.search(near, best.core), _allowance(pool, best.core)
    if (pivoting := _pivoting(pool, search, best)) and pivoting.fits():
        pivoting.delete(partial(_steps_left, pool.size(best.core)))
    elif pool.run.cold_work(pool.problem, best.core) <= work and not _fills_hard_model(pool, best):
        search.on_small_copy(partial(_delete, pool, work=work / 2))
    return _smaller(pool, best, search)


def _fills_hard_model(pool: SearchPool, best: Search) -> bool:
    """One test would then cost a good part of the first solve, and use up the whole trial."""
    fills = tuning.LOCAL * pool.size(best.core) > pool.problem.n_rows
    return fills and pool.run.max_solve_work > tuning.TRIAL_WORK


def _look_further(pool: SearchPool, best: Search, first_size: int) -> Search:
    """Pivots suit a model that the conflict fills much of, and solves one where it is local."""
    run, problem, size = pool.run, pool.problem, pool.size(best.core)
    readable = pool.counts_rows and size <= tuning.READABLE
    if size <= pool.least_size or (readable and problem.matrix.nnz > tuning.TINY_TABLEAU):
        return best
    search = pool.search(pool.active, best.core)
    pivoting = _pivoting(pool, search, best)
    if pivoting and (
        len(pivoting.order) <= tuning.LOCAL * size or pivoting.fits(tuning.TINY_TABLEAU)
    ):
        if pivoting.fits(tuning.FAR_TABLEAU):
            pivoting.delete(partial(_steps_left, first_size))
    # With nearly a row for every column the matrix is dense, and all its IISs are as long.
    elif not pivoting or tuning.READABLE < size < problem.n_columns / 2:
        work = _allowance(pool, best.core)
        if 3 * max(run.cold_work(problem, problem.members), run.max_solve_work) <= work:
            _delete(pool, search, work)
    return _smaller(pool, best, search)


def _smaller(pool: SearchPool, best: Search, other: Search) -> Search:
    return other if pool.size(other.core) < pool.size(best.core) else best


def _pivoting(pool: SearchPool, search: Search, start: Search) -> Pivoting | None:
    return Pivoting.of(search, search.candidates("reverse", pool.task.priority), start.ray)


def _steps_left(first: int, now: Standing) -> float:
    """Rows that have gone are a sign that more can, so they earn patience."""
    a_row = tuning.IDLE_STEPS + tuning.STEPS_EARNED * (1 - now.rows / first)
    return tuning.FREE_STEPS + now.rows * a_row - now.idle_steps


def _stretch(pool: SearchPool) -> None:
    """For a long IIS with no bounds to trade for rows. The elastic filter favours short ones."""
    assert pool.best is not None
    run, core = pool.run, pool.best.core
    if run.cold_work(pool.problem, pool.active) > tuning.MOST_WORK / 5:
        return
    search = pool.search(pool.active, core)
    with run.budget(work=tuning.MOST_WORK):
        elastic(search, only=pool.task.priority)
    if pool.size(search.core) < pool.size(core):
        pool.offer(search)


def _delete(pool: SearchPool, search: Search, work: float) -> None:
    """Run reverse deletion by solves, until the work is spent or rows stop going."""
    start, priority, idle = search.run.work, pool.task.priority, 0
    least = first = size_of(search, search.core, priority)
    for _ in deletion_steps(search, search.candidates("reverse", priority)):
        if (size := size_of(search, search.core, priority)) < least:
            least, idle = size, 0
        allowed = work if least <= (1 - tuning.WORTHWHILE) * first else min(work, tuning.TRIAL_WORK)
        if idle == tuning.PATIENCE or search.run.work > start + allowed:
            return
        idle += 1
