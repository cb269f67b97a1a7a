"""Covers from mathematical programs: successive LPs, and the big-M integer program."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.hitting import minimiser
from iisframe.analyses.task import Task
from iisframe.engine import Checker
from iisframe.problem import Floats, Mask
from iisframe.problem.transforms.elastic import Elastic
from iisframe.problem.transforms.extended import Extended, with_columns, with_rows

_LEAST_PRICE = 1e-4  # a free stretch would let the point drift without end
_SHARPNESS = np.geomspace(0.25, 16, 13)  # alpha, times the mean stretch
_REACH = 100.0  # M, over the largest stretch of phase 1


def weighted_phase1(task: Task, prices: Floats) -> tuple[Floats, Floats] | None:
    """Return the point of least priced stretch, and how far each member stretches there."""
    weights = task.guidance.weights
    prices = np.maximum(prices, _LEAST_PRICE) * (1.0 if weights is None else weights)
    form = Elastic(task.problem, task.whole & ~task.guidance.hard, prices)
    checker = Checker(task.run, form.problem)
    point = checker.minimise(form.apply(task.whole), task.run.settings.solve_time_limit).point
    return None if point is None else (form.invert(point), form.stretches(point))


def parametric(task: Task) -> Iterator[Floats]:
    """Minimise the sum of 1 - exp(-alpha z) over the stretches z, by successive LPs.

    Mangasarian (1996), and Bennett and Bredensteiner (1997). Each LP has the gradient at the
    last one's point for its prices, and alpha grows until the sum is nearly a count.
    """
    prices = np.ones(task.problem.size)
    for sharpness in _SHARPNESS.tolist():
        if (found := weighted_phase1(task, prices)) is None:
            return
        point, stretches = found
        yield point
        stretched = stretches[stretches > task.run.tolerance]
        if not len(stretched):
            return
        prices = np.exp(-sharpness * stretches / stretched.mean())


def big_m(task: Task, stretches: Floats, droppable: Mask) -> Floats | None:
    """Return a point that misses the lightest set of `droppable` members, each by at most M.

    Each member or group has a binary that lets it stretch. No M is large enough for every model,
    so the optimum is a cover and no lower bound. M is set from the `stretches` of phase 1.
    """
    problem, guidance, run = task.problem, task.guidance, task.run
    form = Elastic(problem, droppable & ~guidance.hard)
    if not len(form.numbers):
        return None
    sizes = problem.slots.spread(np.where(problem.row_sizes > 0, problem.row_sizes, 1.0), 1.0, 1.0)
    reach = _REACH * (stretches / sizes).max() * sizes[form.numbers]
    group = np.full(problem.size, -1) if guidance.group is None else guidance.group
    keys = np.where(group[form.numbers] < 0, form.numbers, problem.size + group[form.numbers])
    _, first, unit = np.unique(keys, return_index=True, return_inverse=True)
    count, width = len(form.numbers), form.problem.n_columns
    wider = with_columns(
        form.problem.replace(cost=0.0),
        sp.csr_array((form.problem.n_rows, len(first))),
        1.0,
        guidance.costs(form.numbers[first]),
    )
    switches = sp.csr_array((-reach, (np.arange(count), unit)), (count, len(first)))
    links = sp.hstack([sp.eye_array(count, width, k=problem.n_columns), switches])
    program = with_rows(wider, links, -np.inf, 0.0).replace(
        integer=np.append(form.problem.integer, np.ones(len(first), bool))
    )
    mask = Extended(form.problem, program).apply(form.apply(task.whole))
    seconds = min(run.settings.solve_time_limit, run.remaining / 2)
    point = Checker(run, program, minimiser(run, program.needs)).minimise(mask, seconds).point
    return None if point is None else form.invert(point)
