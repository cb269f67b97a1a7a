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
_LARGE = 1e6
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


def confirm(
    model: Levers,
    levers: Sequence[Lever],
    found: Setting,
    *,
    precise: bool = False,
    solve: bool = True,
    doubted: bool = False,
) -> Setting | None:
    """Return the setting with the shortest values near its own that work, or None.

    Failing a firm point, it is the one with the widest margin. `precise` values are for a program
    to use, and are shortened only by noise. Without `solve`, only the setting's own point can
    show that they work. If that point is `doubted`, the solver must not refute them either.
    """
    tried, best = [values_of(levers)], None
    for values in _roundings(model.problem, levers, found, precise):
        if any(np.array_equal(values, other) for other in tried):
            continue
        tried.append(values)
        works = solution(model, levers, values, found.point, solve=solve)
        if works and doubted and works[0] is found.point:
            works = None if check(model, levers, values, found.point).infeasible else works
        if works:
            best = found._replace(values=values, point=works[0])
            if works[1]:
                break
    return best


def check(model: Levers, levers: Sequence[Lever], values: Floats, start: Floats) -> Evidence:
    """Return the solver's own verdict on the model with these values."""
    problem = model.at(levers, values).replace(start=start)
    return decide(model.task, problem, model.task.whole & problem.members)


def _roundings(
    problem: Problem, levers: Sequence[Lever], found: Setting, precise: bool
) -> Iterator[Floats]:
    """Outward first. More digits suit a narrow window, and a wider margin an inexact optimum."""
    pairs = list(zip(levers, found.values.tolist(), strict=True))
    if precise and not problem.nonlinear:
        for margin in (0.0, 1e-6, 1e-5, 1e-4):
            yield np.array([_precisely(problem, lever, value, margin) for lever, value in pairs])
            yield found.values
        return
    exact = found.slopes is not None and not problem.nonlinear
    noise, margin = (1e-12 if problem.is_linear else 1e-10, 0.0) if exact else (5e-9, 2e-7)
    ways = [(DIGITS, noise, margin), (10, noise / 100, margin), (17, 0.0, 0.0)]
    if not (exact and problem.is_linear) and not problem.nonlinear:
        ways.insert(1, (DIGITS, 0.0, 3e-6))  # the optimum may have leant on the tolerance
    for way in [*ways, (DIGITS, 0.0, 1e-5), (DIGITS, 0.0, 1e-4)]:
        yield np.array([rounded(lever, value, *way) for lever, value in pairs])


def _precisely(problem: Problem, lever: Lever, value: float, margin: float) -> float:
    """Return a limit with a margin. With none, 454.99999999999994 is 455 and others get the least.

    A smallest repair leaves no room at all, and rounding could put a limit on the wrong side.
    """
    # The digits of a big M say nothing of how exact the rest of its row must be.
    size, ulp = min(abs(value) or abs(lever.value), _LARGE), math.ulp(value)
    if not margin:
        short, noise = float(f"{value:.9g}"), 2e-15 if problem.is_linear else 1e-12
        if abs(short - value) <= noise * size + 2 * ulp:
            return short + 0.0
        if len(lever.numbers) > 1 or problem.slots.holds(problem.slots.fixed, lever.numbers[0]):
            return value  # an equality or a fixing has no safe side
    return value + math.copysign(max((margin or 1e-9) * size, 8 * ulp), value - lever.value)


def rounded(lever: Lever, value: float, digits: int, noise: float, margin: float) -> float:
    """A value that is short but for noise stays. Any other moves away from the old one."""
    if value == lever.value:
        return value
    sign, size = math.copysign(1, value - lever.value), max(abs(value), abs(lever.value))
    if lever.integer:
        return sign * math.ceil(sign * value - 1e-6) + 0.0
    if abs(value) <= noise * size:
        return 0.0
    if noise:  # it is the old value plus a step, so it has no more decimals than they have
        value = round(value, 14 - math.floor(math.log10(size)))
        if value == lever.value:
            return value
    digits += max(int(math.log10(size / abs(value - lever.value))) - 2, 0)  # to show the change
    if abs((short := float(f"{value:.{digits}g}")) - value) > noise * size:
        rounding = Context(digits, ROUND_CEILING if sign > 0 else ROUND_FLOOR)
        short = float(rounding.create_decimal(repr(value + sign * margin * abs(value))))
    return min(max(short, lever.lower), lever.upper)
