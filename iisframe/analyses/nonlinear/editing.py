"""Edits to a plant: its specifications are freed one at a time, the most promising first."""

from __future__ import annotations

import math
from time import monotonic

import numpy as np

from iisframe.analyses.edits.candidate import Candidate, Value
from iisframe.analyses.edits.search import EditSearch
from iisframe.analyses.edits.values import Values
from iisframe.analyses.nonlinear.freeing import TANGENT, freed
from iisframe.analyses.nonlinear.stretch import Stretch, least_stretch, local_oracle
from iisframe.analyses.relax.confirm import confirm, satisfies, solution
from iisframe.analyses.relax.levers import Lever, Levers, values_of
from iisframe.engine.choice import Kind
from iisframe.engine.handle import OracleHandle
from iisframe.errors import ModelError
from iisframe.local.blocks import degrees_of_freedom
from iisframe.local.derivatives import Rows
from iisframe.local.starts import is_cold
from iisframe.local.system import System
from iisframe.problem import Floats

_ENOUGH = 3  # edits; from so many, not all of the user's patience is used
_HOPELESS = 1e3  # times its own size: a number that must move so far has only noise for a slope
_UNLIKELY = 10.0
_FAR = 1e30  # the step of a number that has no slope


def free_specifications(search: EditSearch) -> None:
    """Try the numbers on the conflict, where the model is one for a local solver.

    The multipliers of one elastic solve do the work of a Farkas proof's: they tell, to first
    order, how far each number must move on its own.
    """
    model, usual = search.model, search.values
    if (kind := local_oracle(search.task)) is None:
        return
    search.run.begin("looking for edits")
    stretch = least_stretch(search.task, kind, search.task.whole)
    levers = list(dict.fromkeys([*usual.undecided, *search.numbers]))
    search.numbers.skipped += len(levers)
    levers = [lever for lever in levers if not _is_constant(model, lever)]
    steps = dict(zip(levers, _steps(model, levers, stretch).tolist(), strict=True))
    efforts = {x: _effort(model, x, steps[x], stretch) for x in levers}
    levers.sort(key=efforts.__getitem__)
    likely = [lever for lever in levers if efforts[lever] < _HOPELESS]
    freeing, began = _Freeing(usual, kind, steps, stretch), monotonic()
    try:
        search.values = freeing
        for lever in likely:
            share = 1.0 if len(search.found) < _ENOUGH or freeing.crowded else 3 / 4
            late = monotonic() - began > share * search.patience.seconds
            if freeing.needs_no_change or (late and search.found):
                return
            _try(search, lever)
        search.values = usual  # from other starts and other values, which takes far longer
        for lever in likely[:_ENOUGH]:
            if not search.found:
                search.attempt(lever)
        search.values = freeing
        for lever in levers[len(likely) :]:
            if not (search.found or freeing.needs_no_change):
                _try(search, lever)
    finally:
        search.values = usual


def _try(search: EditSearch, lever: Lever) -> None:
    search.numbers.skipped -= 1
    search.attempt(lever)


class _Freeing(Values):
    """Finds a lever's value by freeing it. A failure rules nothing out."""

    def __init__(
        self, usual: Values, kind: Kind, steps: dict[Lever, float], stretch: Stretch | None
    ) -> None:
        super().__init__(usual.families, usual.screen)
        self.undecided, self._kind, self._steps = usual.undecided, kind, steps
        cold = stretch is not None and stretch.from_cold
        self._start = stretch.point if stretch and cold else self.model.problem.start
        task = self.model.task
        system = System(Rows(task.problem), task.whole)
        if stretch is None and is_cold(system):
            # Crossed limits allow no elastic solve, so the start comes from one without them.
            rest = task.whole.copy()
            rest[task.problem.slots.bounds] &= ~self.screen.cores[0][task.problem.slots.bounds]
            point = OracleHandle(task.run, task.problem, kind).ask(rest, "screen").point
            self._start = self._start if point is None else point
        #: Whether more values are fixed than the equations leave free.
        self.crowded = degrees_of_freedom(system) < 0
        #: Whether a solve ended at a point of the model as it is, which overturns the verdict.
        self.needs_no_change = False

    def attempt(self, lever: Lever, probe: bool, thorough: bool) -> Candidate | None:
        self.undecided.add(lever)
        model, signed, step = self.model, self.signed(lever), abs(self._steps[lever])
        size = max(abs(lever.value), step if step < _FAR else 0.0) or 1.0
        size = min(size, _HOPELESS * abs(lever.value) or size)
        if (near := freed(model, signed, self._kind, self._start, size)) is None:
            return None
        if satisfies(model.problem, model.task.whole, near.point, model.task.run.tolerance):
            self.screen.points.insert(0, near.point)
            self.needs_no_change = True
            return None
        # With too many values fixed, no rounded one works, and it takes long to find that out.
        exact = self.crowded and solution(model, [signed], near.values, near.point, solve=False)
        if (setting := near if exact else confirm(model, [signed], near)) is None:
            return None
        self.undecided.remove(lever)
        return self.judged(Value(signed, setting))

    def _works(self, lever: Lever, value: float, point: Floats) -> bool:
        """One solve from a point nearby: a slip is only a clue, and not worth other starts."""
        model, values = self.model, np.array([value])
        if self.crowded:
            return False
        try:
            after = model.at([lever], values).replace(start=point)
        except ModelError:
            return False
        handle = OracleHandle(model.task.run, after, self._kind)
        end = handle.ask(model.task.whole & after.members, "screen").point
        return solution(model, [lever], values, end, solve=False) is not None


def _steps(model: Levers, levers: list[Lever], stretch: Stretch | None) -> Floats:
    """Return how far each lever must move to end the stretch, to first order."""
    if stretch is None or not levers:
        return np.zeros(len(levers))
    try:
        slopes = model.slopes(levers, values_of(levers), stretch.point, TANGENT)
    except ModelError:
        return np.zeros(len(levers))
    pulls = stretch.pulls @ slopes
    steps: Floats = -stretch.gap / np.where(pulls, pulls, stretch.gap / _FAR)
    return steps


def _effort(model: Levers, lever: Lever, step: float, stretch: Stretch | None) -> float:
    """Return the relative size of a step, and more where it is less likely to be the answer."""
    if _is_share(model, lever):
        return _HOPELESS
    if stretch and stretch.missed[model.numbers(lever)].any() and not model.in_body(lever):
        return 0.0
    size = abs(step / lever.value) if lever.value else max(1.0, abs(step) / _HOPELESS**2)
    loses_sign = lever.value * (lever.value + step) < 0
    effort: float = size * _UNLIKELY ** (loses_sign + (not lever.data))
    # At a poor local minimum a target has no multiplier, so it is tried all the same.
    problem = model.problem
    targets = problem.slots.spread(problem.row_lower < problem.row_upper)
    return min(effort, _HOPELESS / 2) if targets[model.numbers(lever)].any() else effort


def _is_constant(model: Levers, lever: Lever) -> bool:
    """Return whether a number is a library's: one of its data, or a part of its equations."""
    if model.is_internal(lever):
        return True
    problem, at, numbers = model.problem, model.problem.slots, model.numbers(lever)
    if not at.holds(at.rows, numbers).all():
        return False
    if lever.data and model.data.datum(lever.data[0]).component is not None:
        return False
    return all(
        problem.row_lower[i] == problem.row_upper[i] and problem.labels.is_internal("row", i)
        for i in at.rows_at(numbers).tolist()
    )


def _is_share(model: Levers, lever: Lever) -> bool:
    """Return whether a datum is one of some that add up to one, as mole fractions do.

    A library may not state that sum for a feed, and a change to one alone would break it.
    """
    if not (lever.data and 0 < lever.value < 1):
        return False
    data, k = model.data, lever.data[0]
    family = np.flatnonzero(data.families == data.families[k]).tolist()
    beside = [j for j in family if data.index(j)[:-1] == data.index(k)[:-1]]
    return math.isclose(data.values[beside].sum(), 1.0, rel_tol=1e-4) and len(beside) > 1
