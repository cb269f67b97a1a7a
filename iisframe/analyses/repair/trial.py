"""Trying a repair on the model, so that it claims no more than was seen to work."""

from __future__ import annotations

from typing import NamedTuple

from iisframe.analyses.relax.norms import Stretching
from iisframe.analyses.repair.changes import Changes, changes_at
from iisframe.analyses.task import Task
from iisframe.engine import Checker, Evidence
from iisframe.problem import Floats
from iisframe.problem.transforms.elastic import Elastic
from iisframe.proof.points import checked_point, strictly_violated
from iisframe.results.repair import repaired

UNCONFIRMED = (
    "The repaired model could not be confirmed feasible: the changes suffice only within "
    "the solver's tolerance, so the limits may have to move a little further."
)

# Whether to be thorough, and the overshoot: the least visible remedy comes first.
_REMEDIES = ((False, 1e-6), (False, 1e-5), (False, 1e-4), (True, 1e-5))


class Trial(NamedTuple):
    changes: Changes
    point: Floats
    confirmed: bool


def untried(task: Task, stretching: Stretching[Elastic]) -> Trial:
    """The changes as the elastic point gives them, with only that point to vouch for them."""
    assert stretching.point is not None
    changes = changes_at(task, stretching, thorough=False)
    point = stretching.form.invert(stretching.point)
    return _at_point(task, changes, point)


def _at_point(task: Task, changes: Changes, point: Floats) -> Trial:
    problem, tolerance = repaired(task.problem, changes.changes), task.run.tolerance
    if problem.is_linear:
        return Trial(
            changes, point, checked_point(problem, problem.members, point, tolerance) is not None
        )
    return Trial(changes, point, not strictly_violated(problem, point, tolerance).any())


def tried(task: Task, stretching: Stretching[Elastic]) -> Trial:
    """The changes, widened if the repaired model turns out to need it."""
    first = untried(task, stretching)
    if task.problem.is_linear:
        first = _tried_linear(task, stretching, first)
    if first.confirmed and not task.problem.nonlinear:
        return first
    answer = _solved(task, first.changes, first.point)
    mixed_integer = not (task.problem.is_linear or task.problem.nonlinear)
    if mixed_integer and answer.feasible and answer.point is not None:
        # The elastic point was off, and an equality that moved to its value has the same error.
        changes = changes_at(task, stretching, thorough=False, point=answer.point)
        if (better := _at_point(task, changes, answer.point)).confirmed:
            return better
    if not answer.infeasible:
        return first._replace(confirmed=first.confirmed or answer.feasible)
    for thorough, overshoot in _REMEDIES:
        changes = changes_at(task, stretching, thorough=thorough, overshoot=overshoot)
        answer = _solved(task, changes, first.point)
        if answer.feasible:
            return Trial(changes, first.point, confirmed=True)
        if not answer.infeasible:
            break
    return first._replace(confirmed=False)


def _tried_linear(task: Task, stretching: Stretching[Elastic], first: Trial) -> Trial:
    """In a badly conditioned model, misses within the tolerance can add up to a conflict.

    The thorough changes need no solve: they move every limit that the elastic point misses.
    """
    every = changes_at(task, stretching, thorough=True)
    unlisted = every.priced.sum() - first.changes.priced.sum()
    if unlisted <= task.run.tolerance / 100 or _solved(task, first.changes, first.point).feasible:
        return first
    return _at_point(task, every, first.point)


def _solved(task: Task, changes: Changes, point: Floats) -> Evidence:
    problem = repaired(task.problem, changes.changes)
    if task.run.oracle.local:
        problem = problem.replace(start=point)  # from afar, its "infeasible" would mean little
    return Checker(task.run, problem).check(problem.members, task.run.settings.solve_time_limit)
