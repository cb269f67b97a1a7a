"""A conflict among the modeller's specifications, with the model's equations taken on trust."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.pool import Method
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.nonlinear.stretch import least_stretch, local_oracle
from iisframe.analyses.nonlinear.structure import constant_columns
from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.relax.movable import movable
from iisframe.analyses.task import Task
from iisframe.oracle import Verdict
from iisframe.problem import Mask, linear_part

_SLIGHT = 1e-3  # of the whole stretch, for a limit that doubles


def among_specifications(
    model: Levers, active: Mask, method: Method, suspects: Mask | None = None
) -> RawIIS:
    """Find an IIS. A nonlinear one blames only fixed values, targets and bounds, if it can.

    Engineers trust their balances and property equations. Held hard, those need no tests either,
    and keep the solver among states that mean something. With `suspects`, all else is trusted too.
    """
    task, problem = model.task, model.problem
    if not problem.nonlinear or task.guidance.group is not None:
        return isolate(task, active, method)
    trusted = _trusted(model) if suspects is None else _trusted(model) | ~suspects
    raw = isolate(task.guided(task.guidance.holding(active & trusted)), active, method)
    if raw.verdict is not Verdict.INFEASIBLE:
        return raw
    if raw.hard_conflict and not task.guidance.hard.any():
        return replace(raw, hard_conflict=False)
    if raw.hard_conflict or not (raw.members & ~linear_part(problem)).any():
        plain = isolate(task, raw.members, method)
        return plain if plain.verdict is Verdict.INFEASIBLE else raw
    return raw


def _trusted(model: Levers) -> Mask:
    """The signs, domains, a library's constants, and the equations but for a lone target."""
    problem, labels, at = model.problem, model.problem.labels, model.problem.slots
    free, equations = movable(problem, model.data), problem.row_lower == problem.row_upper
    for i in np.flatnonzero(equations & problem.rows_of(free)).tolist():
        links = (
            i in problem.nonlinear or problem.matrix.indptr[i + 1] - problem.matrix.indptr[i] > 1
        )
        equations[i] = links and labels.family("row", i) != labels.name("row", i)
    trusted = at.spread(equations)
    trusted[at.bounds] = ~free[at.bounds]
    trusted[at.integer] = True
    trusted[at.fixed] = constant_columns(model.data)
    trusted &= problem.members
    return trusted


def trimmed(model: Levers, raw: RawIIS) -> RawIIS:
    """Return a conflict that takes the bounds and fixings with no multiplier on trust.

    That leaves a few to test one by one, and something to say if there is no time for it.
    """
    task, problem = model.task, model.problem
    blamed, kind = raw.blamed & ~_trusted(model), local_oracle(task)
    if kind and (stretch := least_stretch(task, kind, raw.members)):
        sizes = np.fmax(np.abs(np.nan_to_num(problem.limit_values, posinf=0, neginf=0)), 1.0)
        felt = np.abs(stretch.pulls) * sizes > _SLIGHT * stretch.gap
        for part in problem.slots.bounds, problem.slots.fixed:
            blamed[part] &= felt[part]
    if not blamed.any() or task.guidance.group is not None:
        return raw
    return replace(raw, blamed=blamed)


def as_continuous(task: Task) -> Task:
    """Return the task for a local solver, if it is a plant whose integers are all fixed.

    They stay fixed, since nothing else would keep them whole.
    """
    problem, at = task.problem, task.problem.slots
    whole = problem.integer
    if not (problem.nonlinear and whole.any()) or (problem.fixed[whole] % 1 != 0).any():
        return task
    if not task.whole[at.fixed][whole].all():
        return task
    plain = problem.replace(integer=False)
    held = task.guidance.hard.copy()
    held[at.fixed] |= whole
    other = replace(task, problem=plain, guidance=replace(task.guidance, hard=held & plain.members))
    return other if local_oracle(other) else task
