"""From a point of the elastic program to new limits that were seen to work."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from iisframe.analyses.relax.confirm import check, confirm
from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.relax.nearest import Setting
from iisframe.analyses.relax.norms import Stretching
from iisframe.analyses.relax.together import Move
from iisframe.problem import Floats, Mask
from iisframe.problem.transforms.elastic import Elastic
from iisframe.proof.points import activities, strictly_violated

_NOISE = 1e-11


class Trial(NamedTuple):
    move: Move
    stretched: Mask
    priced: Floats  # the size of each stretch, times its penalty
    confirmed: bool = False


def tried(model: Levers, stretching: Stretching[Elastic], *, solve: bool) -> Trial:
    """Return the changes, widened if the repaired model turns out to need it."""
    problem, tolerance = model.problem, model.task.run.tolerance
    first, every = (_at_point(model, stretching, thorough) for thorough in (False, True))
    trials = [first, every] if every.priced.size > first.priced.size else [first]
    # In a badly conditioned model, misses within the tolerance can add up to a conflict.
    risky = problem.is_linear and every.priced.sum() - first.priced.sum() > tolerance / 100
    doubted = solve and bool(problem.nonlinear)
    for trial in trials:
        levers, setting = trial.move
        found = confirm(model, levers, setting, precise=True, solve=solve, doubted=doubted)
        if found and solve and risky and trial is first:
            found = found if check(model, levers, found.values, found.point).feasible else None
        if found:
            return trial._replace(move=Move(levers, found), confirmed=True)
    return first


def _at_point(model: Levers, stretching: Stretching[Elastic], thorough: bool) -> Trial:
    """Each stretched limit moves to the value that the point has there.

    `thorough` also moves those that the point misses by less than the solver's tolerance.
    """
    assert stretching.point is not None
    problem, form, tolerance = model.problem, stretching.form, model.task.run.tolerance
    point = form.invert(stretching.point)
    if not problem.is_linear:
        # The solver may have leant on its tolerance at bounds that are to stay.
        stays = problem.limits(problem.members & (form.stretches(stretching.point) <= tolerance))
        point = np.minimum(np.maximum(point, stays.col_lower), stays.col_upper)
    values = problem.slots.spread(activities(problem, point), point)[form.numbers]
    short = np.where(form.lowers, form.limits - values, values - form.limits)
    stretches = np.minimum(stretching.point[stretching.first :], short)
    # An integer or nonlinear solve leaves noise up to its tolerance; a vertex leaves almost none.
    chosen = stretches > (_NOISE if problem.is_linear else tolerance) + _NOISE * np.abs(form.limits)
    if not problem.nonlinear:  # beside a big M, or in small units, that may be a real miss
        chosen |= strictly_violated(problem, point, tolerance)[form.numbers] & (stretches > 0)
    if thorough or not chosen.any():
        chosen = short > 0
    levers = [model.of_member(number) for number in form.numbers[chosen].tolist()]
    stretched = np.isin(np.arange(problem.size), form.numbers[chosen])
    move = Move(levers, Setting(values[chosen], point, optimal=False))
    return Trial(move, stretched, (short * stretching.prices)[chosen])
