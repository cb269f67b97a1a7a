"""From a solver's values to short ones that were seen to make the whole model feasible."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from iisframe.analyses.fixes.levers import Lever, Levers, values_of
from iisframe.analyses.fixes.nearest import Nearest, Setting
from iisframe.analyses.repair.norms import minimised
from iisframe.engine import Checker
from iisframe.errors import ModelError
from iisframe.problem import Floats, Problem
from iisframe.proof.points import checked_point, strictly_violated

_DIGITS = 6
_FIRM = 1e-3  # of the tolerance
_FAR = 1e6  # times a value, which stands for no limit at all


def solution(
    model: Levers, levers: Sequence[Lever], values: Floats, guess: Floats | None = None
) -> tuple[Floats, bool] | None:
    """Return a checked point of the whole model with these values, and whether it is firm.

    A point is firm if it does not lean on the tolerance. One that does may hide a miss which a
    large coefficient elsewhere makes plain to another solver.
    """
    task, tolerance = model.task, model.task.run.tolerance
    try:
        problem = model.at(levers, values)
    except ModelError:
        return None
    # The optimum of a linear program is a vertex, which has no use for the tolerance.
    vertex = problem.is_linear and not any(map(model.in_body, levers))
    fine = tolerance if vertex or problem.nonlinear else _FIRM * tolerance
    if guess is not None:
        if _satisfies(model, problem, guess, fine):
            return guess, True
        problem = problem.replace(start=guess)
    active = task.whole & problem.members
    point = Checker(task.run, problem).check(active, task.run.settings.solve_time_limit).point
    if point is None:
        return None
    return point, fine == tolerance or _satisfies(model, problem, point, fine)


def _satisfies(model: Levers, problem: Problem, point: Floats, tolerance: float) -> bool:
    active = model.task.whole & problem.members
    checked = checked_point(problem, active, point, tolerance)
    return (
        checked is not None and not (strictly_violated(problem, checked, tolerance) & active).any()
    )


def settled(model: Levers, levers: Sequence[Lever], found: Setting) -> Setting | None:
    """Return the setting with the shortest values near its own that work, or None.

    Failing a firm point, it is the one with the widest margin.
    """
    tried, best = [values_of(levers)], None
    for values in _roundings(model.problem, levers, found):
        if not any(np.array_equal(values, other) for other in tried):
            tried.append(values)
            if (works := solution(model, levers, values, found.point)) is not None:
                best = found._replace(values=values, point=works[0])
                if works[1]:
                    break
    return best


def _roundings(problem: Problem, levers: Sequence[Lever], found: Setting) -> Iterator[Floats]:
    """Outward first. More digits suit a narrow window, and a wider margin an inexact optimum."""
    exact = found.slopes is not None and not problem.nonlinear
    noise, margin = (1e-12 if problem.is_linear else 1e-10, 0.0) if exact else (5e-9, 2e-7)
    pairs = list(zip(levers, found.values.tolist(), strict=True))
    ways = [(_DIGITS, noise, margin), (10, noise / 100, margin), (17, 0.0, 0.0)]
    if not (exact and problem.is_linear) and not problem.nonlinear:
        ways.insert(1, (_DIGITS, 0.0, 3e-6))  # the optimum may have leant on the tolerance
    for way in [*ways, (_DIGITS, 0.0, 1e-5), (_DIGITS, 0.0, 1e-4)]:
        yield np.array([_rounded(lever, value, *way) for lever, value in pairs])


def shortened(old: float, new: float, digits: int) -> float:
    """Round a new value away from the old one."""
    return _rounded(Lever(old), new, digits, 1e-12 if digits < 17 else 0.0, 0.0)


def _rounded(lever: Lever, value: float, digits: int, noise: float, margin: float) -> float:
    """A value that is short but for noise stays. Any other moves away from the old one."""
    if value == lever.value:
        return value
    sign, size = math.copysign(1, value - lever.value), max(abs(value), abs(lever.value))
    if lever.integer:
        return sign * math.ceil(sign * value - 1e-6) + 0.0
    if abs(value) <= noise * size:
        return 0.0
    digits += max(int(math.log10(size / abs(value - lever.value))) - 2, 0)  # to show the change
    if abs((short := float(f"{value:.{digits}g}")) - value) > noise * size:
        rounding = Context(digits, ROUND_CEILING if sign > 0 else ROUND_FLOOR)
        short = float(rounding.create_decimal(repr(value + sign * margin * abs(value))))
    return min(max(short, lever.lower), lever.upper)


def furthest(model: Levers, lever: Lever, found: Setting, *, solve: bool) -> float | None:
    """Return how far beyond its new value a lever may go, where that can be shown."""
    new = float(found.values[0])
    end = lever.upper if new > lever.value else lever.lower
    far = end if math.isfinite(end) else math.copysign(_FAR * max(abs(new), abs(lever.value)), end)
    try:
        trials = (
            model.at([lever], np.array([new + (far - new) * part])) for part in (1, 1e-3, 0.5)
        )
        if all(
            _satisfies(model, problem, found.point, model.task.run.tolerance) for problem in trials
        ):
            return end
    except ModelError:
        return None
    if found.slopes is None or model.problem.nonlinear or model.problem.sos or not solve:
        return None
    last = _far_end(model, lever, found, far)
    return end if last == far else last


def _far_end(model: Levers, lever: Lever, found: Setting, far: float) -> float | None:
    """With the integers held, the values that work are an interval: find its other end."""
    assert found.slopes is not None
    new, there = float(found.values[0]), Lever(far, lever.data, lever.numbers, factor=lever.factor)
    form = Nearest(model, [there]).form(model.problem, values_of([lever]), found.slopes)
    whole = form.problem.limits(form.problem.members).integer
    held = np.where(whole, np.round(np.append(found.point, [0, 0])), form.problem.fixed)
    problem = form.problem.replace(fixed=held, cost=np.sign(form.problem.cost))
    run = model.task.run
    point = minimised(run, problem, run.settings.solve_time_limit).point
    if point is None:
        return None
    last = far + float(form.steps(point)[0])
    if abs(last - far) <= 1e-9 * max(abs(far), abs(new)):
        return far
    inward = _rounded(Lever(far, integer=lever.integer), float(f"{last:.8g}"), _DIGITS, 0.0, 0.0)
    return inward if (inward - new) * (far - new) > 0 else new
