"""The suspect first: in a large linear model, how far must a row that links it all move?

That one program gives the verdict, the fix and, in its duals, the conflict. Isolating such a
conflict first would cost many solves of the whole model.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from iisframe.analyses.edits.screen import is_costly
from iisframe.analyses.iis.pool import SearchPool
from iisframe.analyses.iis.raw import RawIIS, as_it_stands
from iisframe.analyses.iis.shrink.methods import fast
from iisframe.analyses.relax.movable import movable
from iisframe.analyses.relax.norms import Stretching, minimised
from iisframe.analyses.task import Task
from iisframe.engine import Evidence
from iisframe.numerics.propagation import propagate
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask
from iisframe.problem.names.data import with_limits
from iisframe.problem.transforms.elastic import Elastic
from iisframe.proof.light import light_check
from iisframe.proof.points import checked_point, violated
from iisframe.proof.rays import Ray, checked_ray

_LINKING = 200  # entries of a row
_CLEAR = 1000  # tolerances: a miss beyond doubt of rounding


class Lead(NamedTuple):
    """A point that misses only one side of a row, and that least, with the duals that show it."""

    side: Mask
    point: Floats
    duals: Floats


def hides_its_conflict(task: Task) -> bool:
    """Whether a model is a large linear one in which the quick checks find nothing."""
    run = task.run
    if not (task.problem.is_linear and is_costly(task)) or task.guidance.group is not None:
        return False
    checks = (light_check, propagate)
    return all(check(task.problem, task.whole, run.tolerance, run.tick) is None for check in checks)


def by_linking_rows(task: Task, leads: list[Lead]) -> RawIIS | None:
    """Return a conflict or a solution, or None if the linking rows do not settle the matter."""
    problem = task.problem
    long = problem.slots.spread(np.diff(problem.matrix.indptr) >= _LINKING)
    links = long & task.whole & ~task.guidance.hard & movable(problem)
    if not (links.any() and task.checker.minimises and task.checker.has_rays):
        return None
    task.run.begin("moving the linking rows")
    found = _extreme(task, links) if np.count_nonzero(links) == 1 else _stretched(task, links)
    if found is None:
        return None
    point, duals = found
    if (inside := checked_point(problem, task.whole, point, task.run.tolerance)) is not None:
        return bare(task, Verdict.FEASIBLE, inside)
    missed = links & violated(problem, point, _CLEAR * task.run.tolerance)
    if not missed.any() or (ray := checked_ray(problem, task.whole, duals)) is None:
        return None
    if np.count_nonzero(missed) == 1:
        leads.append(Lead(missed, point, duals))
    return _conflict(task, ray)


def _extreme(task: Task, link: Mask) -> tuple[Floats, Floats] | None:
    """Optimise the body of one row without it. A solver is slowed by every long row."""
    problem, limits = task.problem, task.problem.limit_values.copy()
    i = int(problem.slots.places(np.argmax(link)))
    sign = 1.0 if link[problem.slots.row_upper].any() else -1.0
    limits[link[problem.slots.limits]] = sign * np.inf
    body = problem.matrix[[i]].toarray()[0]
    scale = sign / np.abs(body).max()
    program = with_limits(problem, limits, cost=scale * body)
    answer = minimised(task.run, program, np.inf)
    if answer.point is None or answer.duals is None:
        return None
    return answer.point, answer.duals - scale * (np.arange(problem.n_rows) == i)


def _stretched(task: Task, links: Mask) -> tuple[Floats, Floats] | None:
    problem = task.problem
    sizes = np.ones(problem.size)
    sizes[links] = np.abs(problem.limit_values[links[problem.slots.limits]])
    stretching = Stretching(task.run, form := Elastic(problem, links, 1 / sizes))
    answer = stretching.minimise(stretching.problem)
    if answer.point is None or answer.duals is None:
        return None
    return form.invert(answer.point), answer.duals[: problem.n_rows]


def bare(task: Task, verdict: Verdict, point: Floats | None = None) -> RawIIS:
    """A verdict with no conflict."""
    none = np.zeros(task.problem.size, bool)
    return RawIIS(verdict, none, none, none, none, point=point)


def _conflict(task: Task, ray: Ray) -> RawIIS:
    """The ray's support, proven to be an IIS if that takes no longer than all before it."""
    run, pool = task.run, SearchPool(task, ray.support)
    pool.plain.narrow(ray.support, Evidence(Verdict.INFEASIBLE, core=ray.support, ray=ray))
    with run.until_stopped(), run.budget(seconds=run.seconds):
        fast(pool)
    return as_it_stands(pool)
