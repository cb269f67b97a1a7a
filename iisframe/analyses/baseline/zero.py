"""Variables that ought to be zero, such as unmet demand: holding them there, and their use."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from iisframe.analyses.task import Task
from iisframe.errors import UsageError
from iisframe.problem import Mask, Problem
from iisframe.problem.names.selectors import Selector
from iisframe.proof.points import checked_point

_SOLVED = 1e-5  # the tolerance for a solution from the user's own solver,
_WRITTEN = 1e-8  # which may have passed through a file with this share of its values lost
_IN_USE = 1e-6


class Zero:
    """The variables of one problem that some selectors stand for."""

    def __init__(self, problem: Problem, selectors: Any) -> None:
        self.problem = problem
        # A selector finds only members, and a free variable has none.
        chosen = Selector(problem.replace(fixed=0.0)).select(selectors)
        self.columns = np.flatnonzero(problem.slots.columns_of(chosen))
        if not len(self.columns):
            raise UsageError(f"zero takes variables, and {selectors!r} stands for none")
        self.names = tuple(problem.labels.name("column", j) for j in self.columns.tolist())
        for k in np.flatnonzero(np.nan_to_num(problem.fixed[self.columns]))[:1].tolist():
            value = problem.fixed[self.columns[k]]
            raise UsageError(f"zero: {self.names[k]} is fixed at {value:g}")

    def in_use(self) -> dict[str, float] | None:
        """Return those that are not zero, largest first; None if the model holds no solution."""
        problem, start = self.problem, np.nan_to_num(self.problem.start)
        tolerance = max(_SOLVED, _WRITTEN * float(np.abs(start).max()))
        solved = checked_point(problem, problem.members, start, tolerance) is not None
        if not solved or np.isnan(problem.start).all():
            return None
        values = start[self.columns]
        order = np.argsort(-np.abs(values), kind="stable").tolist()
        return {self.names[k]: float(values[k]) for k in order if abs(values[k]) > _IN_USE}


def holding(task: Task, names: Collection[str]) -> Task:
    """Return the task in which some variables are fixed at zero, and never blamed for it."""
    problem, hard = task.problem, np.zeros(task.problem.size, bool)
    hard[problem.slots.fixed] = _columns(problem, names)
    return replace(task, problem=held(problem, names), guidance=task.guidance.holding(hard))


def held(problem: Problem, names: Collection[str]) -> Problem:
    """Return a build of the model, with whichever of these variables it has fixed at zero."""
    if not names:
        return problem
    return problem.replace(fixed=np.where(_columns(problem, names), 0.0, problem.fixed))


def _columns(problem: Problem, names: Collection[str]) -> Mask:
    wanted, name = set(names), problem.labels.name
    return np.array([name("column", j) in wanted for j in range(problem.n_columns)], bool)
