"""Hard limits that cross by rounding alone, which no change to the soft ones could cure."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from iisframe.analyses.task import Task
from iisframe.problem import Floats, Mask, describe
from iisframe.proof.light import rounded_fixings, slightly_crossed


def uncrossed(task: Task) -> tuple[Task, list[str]]:
    """The task with such limits moved to meet, and a note if there were any."""
    problem, at, hard = task.problem, task.problem.slots, task.guidance.hard & task.whole
    tolerance = task.run.tolerance
    slight = slightly_crossed(problem, hard, tolerance)
    if not slight.any():
        return task, []
    fixed = np.where(hard[at.fixed], rounded_fixings(problem, hard, tolerance), problem.fixed)
    limits = problem.replace(fixed=fixed).limits(hard)
    columns = slight[at.col_lower] | slight[at.col_upper]

    def widened(values: Floats, chosen: Mask, to: np.ufunc, other: Floats) -> Floats:
        return np.where(chosen, to(values, other), values)

    met = problem.replace(
        fixed=fixed,
        row_lower=np.where(slight[at.row_lower], problem.row_upper, problem.row_lower),
        col_lower=widened(
            problem.col_lower, columns & hard[at.col_lower], np.minimum, limits.col_upper
        ),
        col_upper=widened(
            problem.col_upper, columns & hard[at.col_upper], np.maximum, limits.col_lower
        ),
    )
    numbers = np.flatnonzero(slight)
    first = describe(problem, np.arange(problem.size) == numbers[0], detailed=False)[0].name
    others = f" and {len(numbers) - 1:,} more" if len(numbers) > 1 else ""
    note = f"The hard limits of {first}{others} cross by rounding alone, and were taken to meet."
    return replace(task, problem=met), [note]
