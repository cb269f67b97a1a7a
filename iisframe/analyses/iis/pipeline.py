"""The way to one IIS: locate, shrink, confirm."""

from __future__ import annotations

from dataclasses import replace

from iisframe.analyses.evidence.closing import with_tree
from iisframe.analyses.iis import tuning
from iisframe.analyses.iis.complete import completed
from iisframe.analyses.iis.confirm import confirm
from iisframe.analyses.iis.pool import Method, SearchPool
from iisframe.analyses.iis.raw import RawIIS, as_it_stands
from iisframe.analyses.iis.shrink.methods import fast, light
from iisframe.analyses.nonlinear.strengthening import is_local, strengthened
from iisframe.analyses.task import Task
from iisframe.filters.discrete.branching import is_mixed_integer
from iisframe.oracle import Verdict
from iisframe.problem import Mask
from iisframe.problem.guidance import Guidance
from iisframe.proof.light import rounded_fixings, slightly_crossed


def isolate(task: Task, active: Mask, method: Method) -> RawIIS:
    """Find an IIS of a subsystem. If the run is stopped, return the best that is known."""
    if (real := _beyond_rounding(task, active, method)) is not None:
        return real
    run, pool, raw = task.run, SearchPool(task, active), None
    with run.until_stopped():
        # If the filters lose their way twice, the first conflict is still an answer.
        for shrink in (method, method, fast):
            if not pool.locate(solve=shrink is not light):
                break
            shrink(pool)
            if raw := _confirmed(pool):
                break
            run.double_check = True
            run.trouble = "the solver's verdict did not survive a second check"
            pool = SearchPool(task, active)
    raw = raw or as_it_stands(pool)
    if raw.verdict is Verdict.INFEASIBLE and not raw.blamed.any():
        return _among_hard(task, raw, method)
    return raw


def _confirmed(pool: SearchPool) -> RawIIS | None:
    """The best IIS of the pool, if it is proven or survives a second opinion."""
    assert pool.best is not None
    if is_local(pool.best):
        return strengthened(pool)
    if not is_mixed_integer(pool.problem, pool.best.core):
        return completed(pool) if confirm(pool) else None
    nodes = min(tuning.FREE_NODES + int(tuning.NODES_PER_WORK * pool.run.work), tuning.MOST_NODES)
    raw = with_tree(pool.task, completed(pool), nodes)
    return raw if raw and (raw.tree or confirm(pool)) else None


def _beyond_rounding(task: Task, active: Mask, method: Method) -> RawIIS | None:
    """Find a conflict that limits crossed by rounding would hide, as a solver's values cause."""
    problem, tolerance = task.problem, task.run.tolerance
    slight = slightly_crossed(problem, active, tolerance)
    if not slight.any():
        return None
    rest = task.guided(replace(task.guidance, hard=task.guidance.hard & ~slight))
    fixed = rounded_fixings(problem, active, tolerance)
    real = isolate(replace(rest, problem=problem.replace(fixed=fixed)), active & ~slight, method)
    if (real.members[problem.slots.fixed] & (fixed != problem.fixed)).any():
        real = isolate(rest, real.members, method)  # the answer is in the user's own numbers
    return real if real.verdict is Verdict.INFEASIBLE else None


def _among_hard(task: Task, raw: RawIIS, method: Method) -> RawIIS:
    """The hard members conflict on their own, so show that conflict."""
    inner = isolate(task.guided(Guidance.none(task.problem)), task.guidance.hard, method)
    if inner.verdict is not Verdict.INFEASIBLE:
        inner = replace(raw, blamed=raw.members, irreducible=False, exact=False)
    return replace(inner, hard_conflict=True)
