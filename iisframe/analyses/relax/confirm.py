"""From a solver's values to short ones that were seen to make the whole model feasible."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from iisframe.analyses.relax.levers import Lever, Levers, values_of
from iisframe.analyses.relax.nearest import Setting
from iisframe.analyses.task import Task
from iisframe.engine import Checker, Evidence
from iisframe.errors import ModelError
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, Problem
from iisframe.proof.points import checked_point, strictly_violated

DIGITS = 6
_FIRM = 1e-3  # of the tolerance


def decide(
    task: Task,
    problem: Problem,
    active: Mask,
    guesses: Sequence[Floats] = (),
    tolerance: float | None = None,
) -> Evidence:
    """Decide a changed model: by the first of some points that satisfies it, or else by a solve.

    Every change that is ever shown has passed through here.
    """
    for guess in guesses:
        if satisfies(problem, active, guess, tolerance or task.run.tolerance):
            return Evidence(Verdict.FEASIBLE, guess)
    if guesses and guesses[0].shape == problem.start.shape:
        problem = problem.replace(start=guesses[0])
    return Checker(task.run, problem).check(active, task.run.settings.solve_time_limit)


def solution(
    model: Levers,
    levers: Sequence[Lever],
    values: Floats,
    guess: Floats | None = None,
    *,
    solve: bool = True,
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
    if not model.admits(levers, values, problem):
        return None
    # The optimum of a linear program is a vertex, which has no use for the tolerance.
    vertex = problem.is_linear and not any(map(model.in_body, levers))
    fine = tolerance if vertex or problem.nonlinear else _FIRM * tolerance
    active = task.whole & problem.members
    if not solve and (guess is None or not satisfies(problem, active, guess, fine)):
        return None
    point = decide(task, problem, active, () if guess is None else [guess], fine).point
    if point is None:
        return None
    return point, point is guess or fine == tolerance or satisfies(problem, active, point, fine)


def satisfies(problem: Problem, active: Mask, point: Floats, tolerance: float) -> bool:
    checked = checked_point(problem, active, point, tolerance)
    return (
        checked is not None and not (strictly_violated(problem, checked, tolerance) & active).any()
    )


def confirm(model: Levers, levers: Sequence[Lever], found: Setting) -> Setting | None:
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
    ways = [(DIGITS, noise, margin), (10, noise / 100, margin), (17, 0.0, 0.0)]
    if not (exact and problem.is_linear) and not problem.nonlinear:
        ways.insert(1, (DIGITS, 0.0, 3e-6))  # the optimum may have leant on the tolerance
    for way in [*ways, (DIGITS, 0.0, 1e-5), (DIGITS, 0.0, 1e-4)]:
        yield np.array([rounded(lever, value, *way) for lever, value in pairs])


def shortened(old: float, new: float, digits: int) -> float:
    """Round a new value away from the old one."""
    return rounded(Lever(old), new, digits, 1e-12 if digits < 17 else 0.0, 0.0)


def rounded(lever: Lever, value: float, digits: int, noise: float, margin: float) -> float:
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
