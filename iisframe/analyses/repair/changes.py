"""From a point of the elastic program to new limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from iisframe.analyses.relax.norms import Stretching
from iisframe.analyses.task import Task
from iisframe.problem import Floats, Mask, Problem, describe
from iisframe.problem.transforms.elastic import Elastic
from iisframe.proof.points import activities, strictly_violated
from iisframe.results import Change

_NOISE = 1e-11
_MARGIN, _CURVED_MARGIN = 1e-9, 1e-6
_LARGE = 1e6


class Changes(NamedTuple):
    changes: tuple[Change, ...]
    moved: Mask
    priced: Floats  # the size of each, times its penalty


def changes_at(
    task: Task,
    stretching: Stretching[Elastic],
    *,
    thorough: bool,
    overshoot: float = 0.0,
    point: Floats | None = None,
) -> Changes:
    """Each stretched limit moves to the value that the point has there.

    `thorough` also moves those that the point misses by less than the solver's tolerance.
    `overshoot` is a relative margin in place of the usual one, which equalities get as well.
    `point` stands in for the elastic program's own.
    """
    assert stretching.point is not None
    problem, form = task.problem, stretching.form
    point = form.invert(stretching.point) if point is None else point
    if not problem.is_linear:
        # The solver may have leant on its tolerance at bounds that are to stay.
        unmoved = form.stretches(stretching.point) <= task.run.tolerance
        stays = problem.limits(problem.members & unmoved)
        point = np.minimum(np.maximum(point, stays.col_lower), stays.col_upper)
    values = problem.slots.spread(activities(problem, point), point)[form.numbers]
    tolerance = task.run.tolerance
    short = np.where(form.lowers, form.limits - values, values - form.limits)
    stretched = np.minimum(stretching.point[stretching.first :], short)
    # An integer or nonlinear solve leaves noise up to its tolerance; a vertex leaves almost none.
    noise = _NOISE if problem.is_linear else tolerance
    chosen = stretched > noise + _NOISE * np.abs(form.limits)
    if not problem.nonlinear:  # beside a big M, or in small units, that may be a real miss
        chosen |= strictly_violated(problem, point, tolerance)[form.numbers] & (stretched > 0)
    if thorough or not chosen.any():
        chosen = short > 0
    outward = np.where(form.lowers, -1.0, 1.0) * (overshoot or _margins(task)[form.numbers])
    moved = np.zeros(problem.size, bool)
    moved[form.numbers[chosen]] = True
    inward = 0.0 if overshoot else tolerance if problem.nonlinear else _NOISE / 10
    limits = _tidy(problem, values[chosen], outward[chosen], inward)
    new = dict(zip(form.numbers[chosen].tolist(), limits, strict=True))
    old = problem.limit_values
    changes = []
    for part in _as_changed(task, moved):
        for member in describe(problem, part):
            number = next(k for k in member.numbers if k in new)
            changes.append(Change(member, float(old[number]), new[number]))
    return Changes(tuple(changes), moved, (short * stretching.prices)[chosen])


def _tidy(problem: Problem, values: Floats, outward: Floats, inward: float) -> list[float]:
    """A short number stays as it is, so that 454.99999999999994 reads 455. Others get a margin.

    A smallest repair leaves no room at all, and rounding could put a limit on the wrong side.
    So a short number is taken only if it is outside, or inside by no more than `inward` of it.
    """
    # The digits of a big M say nothing of how exact the rest of its row must be.
    sizes = np.abs(values) if problem.nonlinear else np.minimum(np.abs(values), _LARGE)
    digits, noise = (9, 2e-15) if problem.is_linear else (6, 5e-9)
    short = np.array([float(f"{value:.{digits}g}") for value in values.tolist()])
    outside, ulp = (short - values) * outward > 0, np.spacing(np.abs(values))
    close = np.abs(short - values) <= sizes * np.where(outside, noise, min(noise, inward)) + 2 * ulp
    wider = values + np.sign(outward) * np.maximum(np.abs(outward) * np.maximum(sizes, 1), 8 * ulp)
    tidied: list[float] = (np.where(close, short, wider) + 0.0).tolist()
    return tidied


def _margins(task: Task) -> Floats:
    return np.where(_moves_whole(task), 0.0, _CURVED_MARGIN if task.problem.nonlinear else _MARGIN)


def _moves_whole(task: Task) -> Mask:
    """The sides of soft equalities, and the fixings."""
    problem, at = task.problem, task.problem.slots
    equal = (problem.row_lower == problem.row_upper) & ~problem.rows_of(task.guidance.hard)
    whole = at.spread(equal)
    whole[at.fixed] = True
    return whole


def _as_changed(task: Task, moved: Mask) -> tuple[Mask, Mask]:
    """An equality moves as a whole; the two sides of a crossed range move apart."""
    problem, at = task.problem, task.problem.slots
    twice = np.zeros(problem.size, bool)
    twice[at.row_upper] = moved[at.row_lower] & moved[at.row_upper]
    return moved & ~twice | problem.both_sides(moved) & _moves_whole(task), twice
