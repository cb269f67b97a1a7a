"""The elastic filter."""

from __future__ import annotations

import numpy as np

from iisframe.engine import Checker, Only, Search
from iisframe.problem.transforms.elastic import Elastic


def elastic(search: Search, *, increment: float = 0.0, only: Only = "rows") -> None:
    """Let members stretch, and enforce those that do until the enforced ones conflict.

    Chinneck and Dravnieks (1991); Algorithm 3 of Chinneck (1997), whose section 2.3 raises each
    row's price by an `increment` to break ties. The result holds an IIS but is not yet one.
    A member's weight is the price of stretching it. An oracle that cannot minimise drops nothing.
    """
    if not search.checker.minimises:
        return
    problem = search.problem
    soft = search.members_of(search.candidates("forward", only))
    soft[problem.slots.discrete] = False
    weights = search.guidance.weights
    prices = np.ones(problem.size) if weights is None else weights.copy()
    prices *= 1 + problem.slots.spread(increment * np.arange(problem.n_rows))
    form = Elastic(problem, soft, prices)
    checker = Checker(search.run, form.problem)
    enforced = np.zeros(problem.size, bool)
    while True:
        mask = form.apply(search.active, enforced)
        answer = checker.minimise(mask, search.run.settings.solve_time_limit)
        if answer.point is None:
            break
        stretched = (form.stretches(answer.point) > search.run.tolerance) & ~enforced
        if not stretched.any():
            break
        enforced |= search.guidance.closed(stretched)
    search.test(search.guidance.closed(search.active & (enforced | ~soft)) & search.active)
