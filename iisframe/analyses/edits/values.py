"""The values at which one lever makes the model feasible: any, the likely one, and the nearest."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from iisframe.analyses.edits import clues, ranking
from iisframe.analyses.edits.candidate import Candidate, Clues, Value
from iisframe.analyses.edits.families import Families
from iisframe.analyses.edits.screen import Screen
from iisframe.analyses.edits.slips import Context, Slip
from iisframe.analyses.relax.beyond import furthest
from iisframe.analyses.relax.confirm import confirm, solution
from iisframe.analyses.relax.levers import Lever, values_of
from iisframe.analyses.relax.nearest import Nearest, Setting
from iisframe.analyses.relax.single import nearest_value
from iisframe.errors import ModelError
from iisframe.problem import Floats, Mask
from iisframe.proof.points import activities

_SLIPS_TRIED = 3
_EXPLAINS = 5.0  # the least factor between the old and the new value that suggests a slip
_NEAR_UNIT = math.log(30)


class Values:
    def __init__(self, families: Families, screen: Screen) -> None:
        self.families, self.screen, self.model = families, screen, families.model
        #: The levers that were neither seen to work nor ruled out.
        self.undecided: set[Lever] = set()

    def signed(self, lever: Lever) -> Lever:
        """Return the lever within the bounds that keep its sign, unless that may be the mistake."""
        model = self.model
        if lever.factor or lever.entries:
            return lever.keeping_sign()
        if lever.data and (model.data.values < 0).any() and not model.in_body(lever):
            negative = model.data.values < 0
            if lever.value < 0 or (model.reach @ self.screen.cores[0] > 0)[negative].any():
                return lever
        series = self.families.series(lever)
        signs = np.sign(np.delete(series.values, series.position) if series else [])
        own = -1 if lever.value < 0 else 1
        return lever if np.sum(signs == -own) > np.sum(signs == own) else lever.keeping_sign()

    def attempt(self, lever: Lever, probe: bool, thorough: bool) -> Candidate | None:
        """Return the lever with a value that was seen to work: unless `thorough`, a likely one."""
        model, screen, touched = self.model, self.screen, self.model.touched([lever])
        self.undecided.add(lever)
        # On a large linear model the screen costs as much as the program that it might spare.
        late = screen.costly and model.problem.is_linear and not model.in_body(lever)
        if screen.misses(touched) or (not late and screen.refutes(touched)):
            self.undecided.remove(lever)
            return None
        signed = self.signed(lever)
        nearest, found = Nearest(model, [signed]), None
        if not thorough:
            found = self._by_slips(signed)
        elif (relaxed := model.continuous) is not None:
            bound = Nearest(relaxed, [signed])
            nearest.impossible = bound.search() is None and bound.impossible
        if thorough and not nearest.impossible:
            setting = nearest_value(nearest, probe=probe)
            found = setting and self.judged(Value(signed, setting))
        if found or nearest.impossible or (late and screen.refutes(touched)):
            self.undecided.remove(lever)
        vanishes = found and not found.values[0].new and (lever.factor or lever.entries)
        return None if vanishes else found

    def _by_slips(self, lever: Lever) -> Candidate | None:
        """In an integer model, try the likely values that pass a cheaper test.

        One solve that only looks for a point is far quicker than the search for the nearest.
        """
        screen = self.screen
        slips = (x for x in self._context(lever).slips()[: 2 * _SLIPS_TRIED] if self._may(lever, x))
        for slip in islice(slips, 1 if screen.costly else _SLIPS_TRIED):
            changed = self.model.at([lever], values := np.array([slip.value]))
            if (guesses := screen.guesses(changed, changed.members)) is None:
                continue
            if (works := solution(self.model, [lever], values, *guesses)) is not None:
                value = Value(lever, Setting(values, works[0], optimal=False), refined=False)
                return self.judged(value, slip)
        return None

    def _may(self, lever: Lever, slip: Slip) -> bool:
        relaxed, values = self.model.continuous, np.array([slip.value])
        if not self.screen.costly and relaxed is not None:
            return solution(relaxed, [lever], values) is not None
        try:
            changed = self.model.at([lever], values)
        except ModelError:
            return False
        return not self.screen.survives(changed, changed.members)

    def _context(self, lever: Lever) -> Context:
        return Context(lever, self.families.series(lever), self.families.peers)

    def judged(self, value: Value, slip: Slip | None = None) -> Candidate:
        """Return a value with the likeliest slip that works too, and its clues."""
        model, lever, point = self.model, value.lever, value.setting.point
        context = self._context(lever)
        value.series, step = context.series, value.new - lever.value
        beyond: Iterable[Slip] = (x for x in context.slips() if (x.value - value.new) * step >= 0)
        if lever.factor:  # a change of unit explains nothing where a far smaller one is enough
            beyond = (x for x in beyond if clues.relative_change(x.value, value.new) < _NEAR_UNIT)
        if model.problem.nonlinear:
            beyond = self._physical(value, beyond)
        # Each try may be a solve, which a local solver starts from cold.
        tries = 1 if self.screen.costly or model.problem.nonlinear else _SLIPS_TRIED
        for each in islice(beyond, 0 if slip else tries):
            if self._works(lever, each.value, point):
                slip = each
                break
        found = clues.of_value(model, value, context)
        value.slip = slip
        if ranking.score(slipped := clues.of_value(model, value, context)) < ranking.score(found):
            value.slip = slip = None  # it may be just a little too tight
        else:
            found = slipped
        value.median = context.out_of_line(slip.value if slip else clues.meant(value, context))
        far = clues.relative_change(lever.value, value.new) >= math.log(_EXPLAINS)
        if slip and (value.median or (far and slip.siblings >= 0)):
            value.likely = slip.value
        return Candidate(value, point, found | self.penalty(model.touched([lever])))

    def _physical(self, value: Value, slips: Iterable[Slip]) -> Iterator[Slip]:
        """A share stays below one, and a fixed value within its variable's bounds."""
        problem, at, old = self.model.problem, self.model.problem.slots, value.lever.value
        fixes = self.model.touched([value.lever])[at.fixed] & (problem.fixed == old)
        lower = problem.col_lower[fixes].max(initial=-math.inf)
        upper = problem.col_upper[fixes].min(initial=math.inf)
        for slip in slips:
            if lower <= slip.value <= upper and not 0 < old < value.new < 1 <= slip.value:
                # A value outside its own bounds is a slip for sure, however rare its kind.
                yield slip if lower <= old <= upper else slip._replace(odds=0.0)

    def _works(self, lever: Lever, value: float, point: Floats) -> bool:
        solve = not (self.screen.costly and self.model.problem.is_linear)
        return solution(self.model, [lever], np.array([value]), point, solve=solve) is not None

    def penalty(self, touched: Mask) -> Clues:
        weights = self.model.task.guidance.weights
        return {} if weights is None else {"penalty": math.log(weights[touched].max())}

    def refine(self, candidate: Candidate, *, solve: bool) -> None:
        """Go from a value that works to the nearest, and find how far beyond that works too."""
        [value], model = candidate.values, self.model
        if not value.refined:
            setting = nearest_value(Nearest(model, [value.lever]), value.setting) or value.setting
            if not model.task.run.remaining > 0:  # the bisection was cut short
                setting = setting._replace(optimal=False)
            better = self.judged(Value(value.lever, setting), value.slip)
            candidate.change, candidate.point = better.change, better.point
            candidate.clues |= better.clues
            [value] = candidate.values
        value.furthest = furthest(model, value.lever, value.setting, solve=solve)

    def reached(self, lever: Lever, side: Mask, point: Floats, duals: Floats) -> Candidate | None:
        """Return the edit given by a point that misses only this side of a row, and that least."""
        model, problem = self.model, self.model.problem
        if model.in_body(lever) or (model.touched([lever]) & ~side).any():
            return None
        number, signed = int(np.argmax(side)), self.signed(lever)
        slopes = model.slopes([lever], values_of([lever]), None, 0.5)
        needed = activities(problem, point)[problem.slots.places(number)]
        with np.errstate(all="ignore"):
            value = lever.value + (needed - problem.limit_values[number]) / slopes[number, 0]
        values = np.array([value])
        if not (signed.lower <= value <= signed.upper):
            return None
        if not Nearest(model, [lever]).follows(slopes, values):
            return None
        setting = confirm(model, [signed], Setting(values, point, True, slopes, duals))
        return setting and self.judged(Value(signed, setting))

    def part(self, lever: Lever, setting: Setting, k: int) -> Candidate:
        """Judge one of several levers that moved together. No other value of it is tried."""
        value = Value(lever, setting._replace(values=setting.values[[k]], optimal=False))
        context = self._context(lever)
        value.series = context.series
        value.median = context.out_of_line(clues.meant(value, context))
        return Candidate(value, setting.point, clues.of_value(self.model, value, context))
