"""How far beyond its new value a lever may go: the evidence behind "or more"."""

from __future__ import annotations

import math

import numpy as np

from iisframe.analyses.relax.confirm import DIGITS, rounded, satisfies, solution
from iisframe.analyses.relax.levers import Lever, Levers, room, values_of
from iisframe.analyses.relax.nearest import Nearest, Setting
from iisframe.analyses.relax.norms import minimised
from iisframe.errors import ModelError
from iisframe.problem import Floats, Problem

FAR = 1e6  # times a value, which stands for no limit at all
_PARTS = (0.0, 1e-6, 1e-3, 0.37, 1.0)  # of the way there, at which the model is looked at


def furthest(model: Levers, lever: Lever, found: Setting, *, solve: bool) -> float | None:
    """Return a value up to which every one from the setting's works, where that can be shown.

    Each limit and coefficient must move in proportion to the lever or to its reciprocal. A point
    that satisfies the model at two values then does so at all between them.
    """
    new = float(found.values[0])
    end = lever.upper if new > lever.value else lever.lower
    far = end if math.isfinite(end) else math.copysign(FAR * max(abs(new), abs(lever.value)), end)
    values = new + (far - new) * np.array(_PARTS)
    try:
        models = [model.at([lever], values[[k]]) for k in range(len(values))]
    except ModelError:
        return None
    if not model.admits([lever], values[-1:], models[-1]):
        return None
    straight = _in_proportion(models, values)
    if not (straight or (new * far > 0 and _in_proportion(models, 1 / values))):
        return None
    whole, tolerance = model.task.whole, model.task.run.tolerance
    holds = satisfies(models[-1], whole & models[-1].members, found.point, tolerance)
    if holds and (math.isfinite(end) or _only_loosens(models[0], models[-1], found.point)):
        return end
    if found.slopes is None or model.problem.nonlinear or model.problem.sos or not solve:
        return None
    return _far_end(model, lever, found, end)


def _only_loosens(near: Problem, far: Problem, point: Floats) -> bool:
    """Return whether no limit has come nearer to the point, as one would that it passes later."""
    at, known = near.slots, np.isfinite(near.limit_values)
    gain = room(far, point) - room(near, point)
    gain[at.row_lower] *= -1
    gain[at.col_lower] *= -1
    gain[at.fixed] = -np.abs(gain[at.fixed])
    return bool((gain[known] >= 0).all())


def _in_proportion(models: list[Problem], values: Floats) -> bool:
    first, last = models[0], models[-1]
    known = np.isfinite(first.limit_values)
    for model, value in zip(models, values.tolist(), strict=True):
        if model.nonlinear != first.nonlinear:
            return False
        part = (value - values[0]) / ((values[-1] - values[0]) or 1.0)
        pairs = [(x.limit_values[known], x.matrix) for x in (first, last, model)]
        for start, end, here in zip(*pairs, strict=True):
            noise = 1e-9 * ((1 - part) * abs(start) + part * abs(end))
            excess = abs((1 - part) * start + part * end - here) - noise
            if excess.size and not excess.max() <= 0:
                return False
    return True


def _far_end(model: Levers, lever: Lever, found: Setting, end: float) -> float | None:
    """With the integers held, the values that work are an interval: find its other end."""
    assert found.slopes is not None
    new = float(found.values[0])
    form = Nearest(model, [lever]).form(model.problem, values_of([lever]), found.slopes)
    whole, way = form.problem.limits(form.problem.members).integer, np.sign(new - lever.value)
    held = np.where(whole, np.round(np.append(found.point, [0, 0])), form.problem.fixed)
    cost = np.append(np.zeros(len(found.point)), [-way, way])
    problem, run = form.problem.replace(fixed=held, integer=False, cost=cost), model.task.run
    answer = minimised(run, problem, run.settings.solve_time_limit)
    if answer.objective == -math.inf:
        return end
    if (point := answer.point) is None:
        return None
    last = lever.value + float(form.steps(point)[0])
    if abs(last - end) <= 1e-9 * max(abs(last), abs(new)):
        return end
    outside = Lever(last + way * (abs(last) + abs(new)), integer=lever.integer)
    # The short form of the end may lie just beyond it.
    for value, margin in (float(f"{last:.8g}"), 0.0), (last, 1e-7):
        inward = rounded(outside, value, DIGITS, 0.0, margin)
        if (inward - new) * way <= 0:
            break
        works = solution(model, [lever], np.array([inward]), point[: model.problem.n_columns])
        # With other integers the end may work although the values on the way to it do not.
        kept = model.problem.limits(model.task.whole).integer
        if works and works[1] and (np.round(works[0]) == np.round(found.point))[kept].all():
            return inward
    return new
