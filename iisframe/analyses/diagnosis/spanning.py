"""The suspect first: in a large linear model, how far must a row that links it all move?

That one program gives the verdict, the fix and, in its duals, the conflict. Isolating such a
conflict first would cost many solves of the whole model.
"""

from __future__ import annotations

import numpy as np

from iisframe.analyses.fixes.candidates import Candidates
from iisframe.analyses.fixes.movable import movable
from iisframe.analyses.fixes.search import FixSearch
from iisframe.analyses.iis.pool import SearchPool
from iisframe.analyses.iis.raw import RawIIS, as_it_stands
from iisframe.analyses.iis.shrink.methods import fast
from iisframe.analyses.repair.norms import Stretching
from iisframe.analyses.task import Task
from iisframe.engine import Evidence
from iisframe.numerics.propagation import propagate
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask
from iisframe.problem.transforms.elastic import Elastic
from iisframe.proof.light import light_check
from iisframe.proof.points import checked_point
from iisframe.proof.rays import Ray, checked_ray

_LINKING = 200  # entries of a row
_CLEAR = 1e-6  # a relative move beyond doubt of rounding
_PROOF_SHARE = 0.25  # of the time so far


def hides_its_conflict(search: FixSearch) -> bool:
    """Whether a model is a large linear one in which the quick checks find nothing."""
    task, run = search.task, search.run
    if not (search.costly and task.problem.is_linear) or task.guidance.group is not None:
        return False
    checks = (light_check, propagate)
    return all(check(task.problem, task.whole, run.tolerance, run.tick) is None for check in checks)


def by_linking_rows(search: FixSearch) -> RawIIS | None:
    """Return a conflict or a solution, or None if the linking rows do not settle the matter."""
    task, problem = search.task, search.task.problem
    long = problem.slots.spread(np.diff(problem.matrix.indptr) >= _LINKING)
    links = long & task.whole & ~task.guidance.hard & movable(problem)
    if not (links.any() and task.checker.minimises and task.checker.has_rays):
        return None
    task.run.begin("moving the linking rows")
    if problem.count_rows(links) == 1 and (ray := _by_its_lever(search, links)) is not None:
        return _conflict(task, ray)
    return None if search.found else _by_stretching(task, links)


def _by_its_lever(search: FixSearch, link: Mask) -> Ray | None:
    model, problem = search.model, search.task.problem
    lever = next(iter(Candidates(model, link, None)), None)
    if lever is None or model.in_body(lever):
        return None
    search.attempt(lever)
    if not search.found:
        return None
    fix, duals = search.found[0].fix, search.found[0].setting.duals
    if duals is not None and abs(fix.new - fix.old) > _CLEAR * abs(fix.old):
        return checked_ray(problem, search.task.whole, duals)
    return None


def _by_stretching(task: Task, links: Mask) -> RawIIS | None:
    problem = task.problem
    sizes = np.ones(problem.size)
    sizes[links] = np.abs(problem.limit_values[links[problem.slots.limits]])
    stretching = Stretching(task.run, form := Elastic(problem, links, 1 / sizes))
    answer = stretching.minimise(stretching.problem)
    if not stretching.keep(answer) or answer.point is None or answer.duals is None:
        return None
    if stretching.priced.max() > _CLEAR:
        ray = checked_ray(problem, task.whole, answer.duals[: problem.n_rows])
        return ray and _conflict(task, ray)
    point = checked_point(problem, task.whole, form.invert(answer.point), task.run.tolerance)
    return None if point is None else bare(task, Verdict.FEASIBLE, point)


def bare(task: Task, verdict: Verdict, point: Floats | None = None) -> RawIIS:
    """A verdict with no conflict."""
    none = np.zeros(task.problem.size, bool)
    return RawIIS(verdict, none, none, none, none, point=point)


def _conflict(task: Task, ray: Ray) -> RawIIS:
    """The ray's support, proven to be an IIS if that takes only a part of the time so far."""
    run, pool = task.run, SearchPool(task, ray.support)
    pool.plain.narrow(ray.support, Evidence(Verdict.INFEASIBLE, core=ray.support, ray=ray))
    with run.until_stopped(), run.budget(seconds=_PROOF_SHARE * run.seconds):
        fast(pool)
    return as_it_stands(pool)
