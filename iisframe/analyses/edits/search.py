"""The search for edits: numbers, numbers that move as one and rules take turns, best first."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from time import monotonic

import numpy as np

from iisframe.analyses.edits import clues, ranking
from iisframe.analyses.edits.candidate import Candidate, Clues, Joint, Rule, Value
from iisframe.analyses.edits.families import Families
from iisframe.analyses.edits.numbers import Numbers, Pull
from iisframe.analyses.edits.rules import Rules, families_in, is_a_librarys
from iisframe.analyses.edits.screen import Screen, spans
from iisframe.analyses.edits.values import Values
from iisframe.analyses.relax.confirm import decide
from iisframe.analyses.relax.levers import Lever, Levers, values_of
from iisframe.analyses.relax.naming import members_of
from iisframe.analyses.relax.together import Move
from iisframe.analyses.steps import Patience
from iisframe.problem import Floats, Mask
from iisframe.results.edit import Scope

FIRST = 6  # edits whose order matters, since the first screen shows them
_MOST_FOUND = 60
_MOST_SERIES = 12
_MOST_PARTS = 5
_UNSURE = 2.5  # times the patience, while no edit stands out
_GROWTH = 4  # of the time for an attempt, from one round to the next

Attempt = Callable[[], object]


class EditSearch:
    """Tries edits one by one. What is found is kept, so that a stop loses nothing."""

    def __init__(
        self, model: Levers, conflict: Mask, pull: Pull | None, patience: Patience
    ) -> None:
        self.model, self.task, self.run = model, model.task, model.task.run
        self.conflict, self.patience = conflict, patience
        self.families, self.screen = Families(model), Screen(model, conflict)
        self.values = Values(self.families, self.screen)
        self.numbers = Numbers(model, conflict, pull)
        self.found: list[Candidate] = []
        #: What is known of every rule beforehand.
        self.of_rules: Clues = {}
        self._tried: set[Lever] = set()
        self._rules_tried: set[Rule] = set()
        self._put_off: list[Lever] = []
        #: Attempts for the next round: those that ran out of time, and the long shots.
        self._later: list[Attempt] = []
        self._counts = Counter[str]()
        self.spans = spans(model.problem, conflict) and model.problem.is_linear

    @property
    def ranked(self) -> list[Candidate]:
        return ranking.ranked(self.found)[0]

    @property
    def singles(self) -> list[Value]:
        """The edits of one number, likeliest first."""
        return [each.change for each in self.ranked if isinstance(each.change, Value)]

    @property
    def is_answered(self) -> bool:
        """Whether there is something good to say."""
        return bool(self.singles) or self.is_likely_found

    @property
    def is_likely_found(self) -> bool:
        return float(ranking.ranked(self.found)[1].sum()) > 1 / 2

    @property
    def scope(self) -> Scope:
        untried = len(self.numbers) + self.numbers.skipped + len(self._put_off)
        undecided = sum(not lever.name for lever in self.values.undecided)
        counts = self._counts | Counter(rules=len(self._rules_tried))
        return Scope(untried=untried, undecided=undecided, **counts)  # type: ignore[arg-type]

    def search(self, until: Callable[[], object] | None = None) -> None:
        """Give each turn to the source of edits that has had the least time so far.

        Once `until` holds, what is left is for a local solver.
        """
        self.run.begin("looking for edits")
        # Where solves are quick, a few slow coefficients must not use up the time of the limits.
        slow, quick = self.numbers.coefficients, not (self.screen.costly or self.run.oracle.local)
        kinds: list[Mask | bool] = [~slow, slow] if quick else [True]
        sources = [*map(self._single_numbers, kinds), self._rules(), self._shared_numbers()]
        began, spent, share = monotonic(), dict.fromkeys(sources, 0.0), 1 / 2
        share *= _GROWTH if self.screen.costly else 1  # there, even a right edit takes a while
        while (spent or self._later) and (left := self._time_left(monotonic() - began)) > 0:
            if not spent:
                spent, self._later, share = {iter(self._later): 0.0}, [], share * _GROWTH
            source, start = min(spent, key=spent.__getitem__), monotonic()
            if (attempt := next(source, None)) is None:
                del spent[source]
                continue
            # A local solver starts each attempt from cold, so to cut one short only loses it.
            local = self.model.problem.nonlinear and not until
            seconds = math.inf if local else share * self.patience.seconds
            self._later.append(attempt)
            with self.run.budget(seconds=min(seconds, left)):
                attempt()
                self.run.tick()
                self._later.remove(attempt)
                self.examine(1)  # or an edit that makes no sense might end the search
            spent[source] += monotonic() - start
            if until and until():
                self._later.clear()
                return

    def _time_left(self, spent: float) -> float:
        """The surer the first edit, the less the others are worth."""
        if not self.is_answered:
            return math.inf
        if len(self.found) >= _MOST_FOUND:
            return 0.0
        chance = ranking.ranked(self.found)[1][0]
        share = 1.0 if chance >= ranking.CLEAR or self.screen.costly else _UNSURE
        if self.screen.costly and chance >= ranking.CERTAIN:
            share /= _GROWTH
        return share * self.patience.seconds - spent

    def _single_numbers(self, chosen: Mask | bool) -> Iterator[Attempt]:
        """A library's constants are tried only if none of the user's numbers is enough.

        Where local solves are slow, limits go first: each takes one, and a coefficient many.
        """
        model, known = self.model, 1
        slow = self.screen.costly and self.run.oracle.local
        self._narrow()
        for lever in self.numbers.among(chosen):
            if model.is_internal(lever) or (slow and model.in_body(lever)):
                self._put_off.append(lever)
                continue
            yield partial(self.attempt, lever)
            for core in self.screen.cores[known:]:
                self._counts.update(self.numbers.discard(core))
            known = len(self.screen.cores)
            self._narrow()
        for lever in [] if self.numbers else sorted(self._put_off, key=model.is_internal):
            if lever in self._put_off and not (model.is_internal(lever) and self._has_own_value):
                self._put_off.remove(lever)
                yield partial(self.attempt, lever)

    @property
    def _has_own_value(self) -> bool:
        return any(not self.model.is_internal(value.lever) for value in self.singles)

    def _narrow(self) -> None:
        """The duals of the best edit bound how far every other lever would have to move."""
        if self.spans and (singles := self.singles):
            best = singles[0]
            if (duals := best.setting.duals) is not None:
                self.numbers.weigh(Pull.of(self.task.problem, self.task.whole, duals))
            self.numbers.discard_beyond(clues.relative_change(best.lever.value, best.new))

    def _shared_numbers(self) -> Iterator[Attempt]:
        """One value in many places; and, if no single number is enough, a factor on a series."""
        scaled, wide = list[Lever](), list[Lever]()
        for groups in self._groups():
            for joined, shared in groups:
                if self.spans:
                    wide.append(joined)
                elif shared and "*" in joined.name:
                    yield partial(self.attempt, joined)
                elif shared:
                    self._later.append(partial(self.attempt, joined))
                else:
                    scaled.append(joined)
            yield lambda: None  # finding the siblings takes time too
        if self._is_enough:
            return
        # What spans the horizon is likelier to come from a whole series: limits and zeros first.
        wide.sort(key=lambda x: (bool(x.value) and self.model.in_body(x), -len(x.data)))
        yield from (partial(self.attempt, lever) for lever in wide[:_MOST_SERIES])
        for lever in islice(self.families.coefficients(self.conflict), _MOST_SERIES):
            yield partial(self.attempt, lever)
        self._later += [partial(self._scale, lever) for lever in scaled[:_MOST_SERIES]]

    def _scale(self, lever: Lever) -> None:
        if all(value.lever.name for value in self.singles):
            self.attempt(lever)

    def _groups(self) -> Iterator[list[tuple[Lever, bool]]]:
        """Yield, for each number that leads its siblings, the levers that move them with it."""
        seen, numbers = set[tuple[bool, int]](), Numbers(self.model, self.conflict, None)
        for lever in islice(numbers, _MOST_FOUND):
            if self._is_enough:
                return
            if (bool(lever.data), (lever.data or lever.numbers)[0]) in seen:
                continue
            if self.spans and lever.data:  # one cell speaks for its series
                for line in self.families.lines(lever, self.model.problem.size)[:1]:
                    numbers.close(line.places)
            groups = list(self.families.as_one(lever))
            seen.update((bool(lever.data), k) for x, _ in groups for k in x.data or x.numbers)
            yield [group for group in groups if not self.model.is_internal(group[0])]

    @property
    def _is_enough(self) -> bool:
        """In a conflict that spans a large model each try is a whole solve, and so in a plant."""
        problem = self.model.problem
        return bool((self.spans and self.screen.costly) or problem.nonlinear) and bool(self.singles)

    def _rules(self) -> Iterator[Attempt]:
        """A nonlinear model's equations are laws, which are taken on trust."""
        problem, grouping = self.model.problem, self.families.grouping
        if problem.nonlinear or self._is_enough:
            return
        left: list[Rules] = []
        for family in families_in(grouping, self.conflict):
            if self._is_enough or is_a_librarys(problem, family):
                continue
            rules = Rules(grouping, family, self.conflict)
            if not self.task.guidance.hard[rules.members].all():
                left.append(rules)
                if family.part != "column":  # without its variables' bounds, a model says little
                    yield partial(self.screen.refutes, rules.members)
        for kinds in (Rules.usual, Rules.unusual):
            open_ = (x for x in left if not (self._is_enough or self.screen.misses(x.members)))
            judged = [(rule, clues.of_rule(grouping, rule)) for x in open_ for rule in kinds(x)]
            for rule, found in sorted(judged, key=lambda pair: -ranking.score(pair[1])):
                attempt = partial(self.try_rule, rule, found)
                if self.screen.costly and ranking.score(found) < ranking.WEIGHTS["something else"]:
                    self._later.append(attempt)
                else:
                    yield attempt

    def attempt(self, lever: Lever, thorough: bool = False) -> None:
        """Enter a lever as an edit, if some value of it makes the whole model feasible."""
        hard = self.task.guidance.hard[self.model.numbers(lever)].any()
        if hard or self._is_domain(lever):
            return
        if lever in self._tried and lever not in self.values.undecided:
            return
        if lever not in self._tried and not lever.name:
            self._counts["data" if lever.data else "limits"] += 1
            self._counts["signs_held"] += self.values.signed(lever) != lever
        self._tried.add(lever)
        probe = not (self.found and self.run.oracle.local)  # each probe is a solve from cold
        thorough = thorough or lever.factor or self.model.continuous is None
        self._enter(self.values.attempt(lever, probe, thorough))
        if lever in self.values.undecided and not thorough:
            self._later.append(partial(self.attempt, lever, thorough=True))

    def _enter(self, candidate: Candidate | None) -> None:
        if candidate is None:
            return
        self.found.append(candidate)
        self.screen.points.insert(0, candidate.point)
        # Data were typed one by one, so several are no suspect where one of them is enough.
        levers = [each.change.lever for each in self.found if isinstance(each.change, Value)]
        alone = {lever.data[0] for lever in levers if len(lever.data) == 1}
        self._drop(lambda lever: len(lever.data) > 1 and not alone.isdisjoint(lever.data))

    def _drop(
        self, unwanted: Callable[[Lever], object], among: list[Candidate] | None = None
    ) -> None:
        for each in list(self.found if among is None else among):
            if isinstance(each.change, Value) and unwanted(each.change.lever):
                self.found.remove(each)

    def _is_domain(self, lever: Lever) -> bool:
        if lever.data or lever.entries:
            return False
        first = members_of(self.model, Lever(0.0, numbers=lever.numbers[:1]))[0]
        return first.kind == "bound" and bool(first.details.domain)

    def try_rule(self, rule: Rule, found: Clues) -> None:
        """Enter an edit to a rule, if the model that it gives has a point."""
        if self.screen.misses(rule.touched) or self.task.guidance.hard[rule.touched].any():
            return
        if any(rule.is_needless_beside(other.change) for other in self.found):
            return
        self._rules_tried.add(rule)
        if rule.problem is self.model.problem and self.screen.refutes(rule.touched):
            return
        if self.screen.survives(rule.problem, rule.active):
            return
        if (guesses := self.screen.guesses(rule.problem, rule.active)) is None:
            return
        answer = decide(self.task, rule.problem, rule.active, guesses)
        if answer.point is not None:
            self._enter(
                Candidate(
                    rule, answer.point, found | self.of_rules | self.values.penalty(rule.touched)
                )
            )
        elif answer.infeasible and rule.problem is self.model.problem:
            self.screen.cores.append(rule.active if answer.core is None else answer.core)

    def reach(self, side: Mask, point: Floats, duals: Floats) -> None:
        """Enter the edit given by a point that misses only this side of a row, and that least."""
        for lever in islice(Numbers(self.model, side, None), 1):
            if (found := self.values.reached(lever, side, point, duals)) is not None:
                self._tried.add(lever)
                self._counts["data" if lever.data else "limits"] += 1
                self._enter(found)

    def join(self, move: Move) -> None:
        """Enter a few values that work only together."""
        moved = np.flatnonzero(move.moved).tolist()
        if 1 < len(moved) <= _MOST_PARTS:
            parts = [self.values.part(move.levers[k], move.setting, k) for k in moved]
            every = {name: sum(x.clues[name] for x in parts) for name in parts[0].clues}
            joint = Joint([value for part in parts for value in part.values])
            found = Candidate(joint, move.setting.point, every | {"together": len(moved) - 1})
            self._enter(found)
            order = self.ranked
            self._drop(lambda lever: lever.name, order[order.index(found) :])

    def examine(self, first: int = FIRST) -> None:
        """Solve the models that the first edits give, until those stay the first."""
        while not self._is_enough:
            left = [each for each in self.ranked[:first] if not each.examined]
            if not left:
                return
            left[0].clues |= self.outcome(left[0])
            left[0].examined = True

    def outcome(self, candidate: Candidate) -> dict[str, float]:
        task, grouping, change = self.task, self.families.grouping, candidate.change
        if isinstance(change, Rule):
            found = clues.of_outcome(task, grouping, change.problem, change.active)
            return found | clues.of_spread(task, change, candidate.point)
        levers = [value.lever for value in candidate.values]
        values = values_of(levers)
        values[:] = [x.slip.value if x.slip else x.new for x in candidate.values]
        after = self.model.at(levers, values)
        return clues.of_outcome(task, grouping, after, after.members)

    def refine(self) -> None:
        """Find the nearest value of each edit, and how far beyond it the values work."""
        for k, candidate in enumerate(self.ranked):
            self.run.tick()
            if isinstance(candidate.change, Value):
                with self.run.budget(seconds=self.run.remaining / 2):
                    self.values.refine(candidate, solve=not (self.screen.costly and k))
