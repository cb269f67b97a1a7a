"""Second opinions on an answer that has no exact proof."""

from __future__ import annotations

from iisframe.analyses.iis.pool import SearchPool, finish
from iisframe.engine import Checker, Search
from iisframe.filters.certify import certify
from iisframe.problem import restrict


def confirm(pool: SearchPool) -> bool:
    """Return whether the best IIS of the pool survives a second opinion."""
    assert pool.best is not None
    return _holds_up(pool.best) or _rescued(pool)


def _holds_up(search: Search) -> bool:
    """A verdict with no exact proof is asked for again, from cold and by another route."""
    if search.proof is not None:
        return True
    if search.checker.has_rays and not search.run.over_budget:
        return False  # the exact proof was tried in full, and it failed
    search.run.begin("confirming")
    small = restrict(search.problem, search.core).problem
    seconds = min(search.run.settings.solve_time_limit, 1 + 2 * search.run.seconds)
    checker = Checker(search.run, small)
    if small.is_linear and not search.run.over_budget:
        answer = checker.plain(small.members)
        if answer.feasible or not (answer.infeasible or search.dubious.any()):
            return False
    return not checker.second_opinion(small.members, seconds).feasible


def _rescued(pool: SearchPool) -> bool:
    """A float ray can lose a bound whose multiplier is tiny: put them all back, and prove again."""
    assert pool.best is not None
    if not pool.task.checker.has_rays:
        return False
    search = pool.search(pool.nearby(pool.best.core), pool.best.core)
    certify(search)
    if search.proof is None:
        return False
    finish(search, pool.task.priority)
    pool.best, pool.minimum = search, False
    return search.proof is not None
