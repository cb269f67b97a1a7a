"""A conflict among the modeller's specifications, with the model's equations taken on trust."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from iisframe.analyses.edits.numbers import Pull
from iisframe.analyses.edits.search import EditSearch
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.pool import Method
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.relax.movable import movable
from iisframe.engine import Checker
from iisframe.oracle import Verdict
from iisframe.problem import Mask, linear_part
from iisframe.problem.transforms.elastic import Elastic, relative_prices

_PRICE_OF_ZERO = 10.0  # for each unit: a zero has no size to go by, and is seldom a slip


def among_specifications(model: Levers, active: Mask, method: Method) -> RawIIS:
    """Find an IIS. A nonlinear one blames only fixed values, targets and bounds, if it can.

    Engineers trust their balances and property equations. Held hard, those need no tests either,
    and keep the solver among states that mean something.
    """
    task, problem = model.task, model.problem
    if not problem.nonlinear or task.guidance.group is not None:
        return isolate(task, active, method)
    raw = isolate(task.guided(task.guidance.holding(active & _trusted(model))), active, method)
    if raw.verdict is not Verdict.INFEASIBLE:
        return raw
    if raw.hard_conflict and not task.guidance.hard.any():
        return replace(raw, hard_conflict=False)
    if raw.hard_conflict or not (raw.members & ~linear_part(problem)).any():
        plain = isolate(task, raw.members, method)
        return plain if plain.verdict is Verdict.INFEASIBLE else raw
    return raw


def _trusted(model: Levers) -> Mask:
    """The equations, but for a lone one that sets a target, and the signs and domains."""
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
    trusted &= problem.members
    return trusted


def follow_elastic_solve(search: EditSearch) -> None:
    """Solve once with only the specifications free to give, and try those that do as fixes.

    Each pays for its change relative to its size. The multipliers do the
    work of a Farkas proof's: they tell, to first order, how far each number must move on its own.
    """
    task, problem = search.task, search.task.problem
    soft = task.whole & ~task.guidance.hard & movable(problem, search.model.data)
    prices = relative_prices(problem)
    prices[problem.slots.limits][problem.limit_values == 0] = _PRICE_OF_ZERO
    form = Elastic(problem, soft, prices)
    seconds = task.run.settings.solve_time_limit
    answer = Checker(task.run, form.problem).minimise(form.apply(task.whole), seconds)
    if answer.point is None or answer.duals is None or answer.objective is None:
        return
    pulls = (form.problem.transposed @ answer.duals)[problem.n_columns :]
    # An interior point pulls on both sides of a fixing, and only the difference counts.
    net = np.bincount(form.numbers, np.where(form.lowers, pulls, -pulls), len(problem.limit_values))
    pull = Pull(np.abs(net).astype(float), answer.objective)
    search.numbers.weigh(pull)
    search.start_with(form.stretches(answer.point) * prices > answer.objective / 2, pull)
