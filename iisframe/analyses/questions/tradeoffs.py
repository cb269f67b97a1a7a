"""Which objectives clash, each as a constraint at its optimum (Chinneck and Michalowski 1996)."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from iisframe.analyses.conflicts import every
from iisframe.analyses.hitting import cheapest_hitting_set
from iisframe.analyses.iis.caveats import undecided
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.result import as_result
from iisframe.analyses.iis.shrink.methods import auto
from iisframe.analyses.questions.extremes import extreme, own_goal
from iisframe.analyses.questions.point import PointSearch
from iisframe.analyses.questions.why_not import as_why_not, reaches
from iisframe.analyses.questions.wish_text import Parser
from iisframe.analyses.questions.wished import Wished
from iisframe.analyses.task import Task
from iisframe.errors import UsageError, suggestion
from iisframe.oracle import Verdict
from iisframe.problem import Indices, Problem
from iisframe.problem.guidance import Guidance
from iisframe.problem.names.labels import Goal, Row
from iisframe.results.questions import Tradeoffs, WhyNot

_SENSES = {"min": False, "minimise": False, "minimize": False}
_SENSES |= {"max": True, "maximise": True, "maximize": True}


def read_goals(problem: Problem, chosen: Any) -> list[Goal]:
    """Return the model's objectives, or those that are chosen by object, name or text."""
    own = list(problem.labels.objectives()) or list(filter(None, [own_goal(problem)]))
    if chosen is not None:
        several = isinstance(chosen, Iterable) and not isinstance(chosen, str)
        choices = chosen if several and not hasattr(chosen, "name") else [chosen]
        own = [goal for choice in choices for goal in _chosen(problem, own, choice)]
    goals = list({goal.name: goal for goal in own}.values())
    if len(goals) < 2:
        raise UsageError(
            f"a trade-off takes two objectives or more, not {len(goals)}. "
            'Name them, or give them as text such as "max tables"'
        )
    return goals


def _chosen(problem: Problem, own: list[Goal], choice: Any) -> list[Goal]:
    if not isinstance(choice, str) and (read := problem.labels.objectives(choice)):
        return list(read)
    name = choice if isinstance(choice, str) else str(getattr(choice, "name", choice))
    found = [goal for goal in own if goal.component is choice or goal.name == name]
    if found := found or [goal for goal in own if goal.name.startswith(name + "[")]:
        return found
    sense, _, text = name.strip().partition(" ")
    if isinstance(choice, str) and sense.lower() in _SENSES:
        goal = Parser(problem).quantity(text)
        return [goal._replace(name=f"{sense} {goal.name}", maximise=_SENSES[sense.lower()])]
    hint = suggestion(name, [goal.name for goal in own]) + " " if own else ""
    raise UsageError(f'the model has no objective {name!r}. {hint}Text starts with "min" or "max".')


class _Clashes:
    def __init__(self, model: Task, goals: list[Goal]) -> None:
        self.model, self.goals = model, goals
        self.best: dict[str, float | None] = dict.fromkeys(goal.name for goal in goals)
        self.rows: dict[str, Row] = {}
        self.conflicts: list[tuple[str, ...]] = []
        self.reasons: list[WhyNot] = []
        self.compatible: tuple[str, ...] = ()
        self.exhausted = False

    def run(self) -> None:
        for goal in self.goals:
            self.model.run.begin(f"optimising {goal.name}")
            found = extreme(self.model, self.model.whole, goal)
            if found.proven and found.value is not None:
                self.best[goal.name] = found.value
                if math.isfinite(found.value):
                    self.rows[goal.name] = self._at_best(goal, found.value)
        self._enumerate()
        for names in self.conflicts:
            self._explain(names)

    def _at_best(self, goal: Goal, value: float) -> Row:
        """An optimum is only as exact as the solver, so the row leaves that much room."""
        exact = self.model.problem.is_linear and goal.nonlinear is None
        limit = value - goal.constant
        if not exact or limit != float(f"{limit:.9g}"):
            share = 1e-11 if exact else 10 * self.model.run.tolerance
            whole = goal.nonlinear is None and self.model.problem.integer[list(goal.terms)].all()
            room = (1e-11 if whole else share) * max(abs(limit), 1.0)
            limit -= 0.0 if whole and limit.is_integer() else room if goal.maximise else -room
        text = f"{goal.name} {'>=' if goal.maximise else '<='} {value:.10g}"
        sides = (limit, math.inf) if goal.maximise else (-math.inf, limit)
        return Row(text, goal.terms, *sides, goal.nonlinear)

    def _wished(self, names: Iterable[str]) -> Wished:
        return Wished(self.model, [self.rows[n] for n in names], [f"the best {n}" for n in names])

    def _enumerate(self) -> None:
        """The clashes are the IISs of the objectives' rows, with all of the model held hard."""
        names = list(self.rows)
        if len(names) < 2:
            self.compatible, self.exhausted = tuple(names), True
            return
        wished = self._wished(names)
        task = wished.task.guided(Guidance(wished.task.whole & ~wished.wishes))
        task.run.begin("looking for clashes")

        def named(numbers: Indices) -> tuple[str, ...]:
            places = task.problem.slots.places(numbers) - wished.first
            return tuple(names[k] for k in sorted(places.tolist()))

        clashes: list[Indices] = []
        enumeration, sure = every(task), True
        try:
            while (raw := next(enumeration)).irreducible and not raw.hard_conflict:
                clashes.append(np.flatnonzero(raw.blamed))
                self.conflicts.append(named(clashes[-1]))
            sure = False
        except StopIteration as end:
            sure = end.value
        self.conflicts.sort(key=lambda clash: (len(clash), [names.index(name) for name in clash]))
        if sure and (hit := cheapest_hitting_set(task, clashes)).verdict is Verdict.FEASIBLE:
            dropped = named(hit.units)
            self.compatible = tuple(name for name in names if name not in dropped)
            self.exhausted = True

    def _explain(self, names: tuple[str, ...]) -> None:
        wished = self._wished(names)
        raw = isolate(wished.task, wished.task.whole, auto)
        self.reasons.append(as_why_not(as_result(wished.task, raw, "tradeoffs"), wished.rows))
        if raw.verdict is Verdict.INFEASIBLE:
            self.reasons[-1] = replace(self.reasons[-1], reach=tuple(reaches(wished, raw)))


def find_tradeoffs(task: Task, goals: list[Goal]) -> Tradeoffs:
    start, clashes = PointSearch(task), _Clashes(task, goals)
    with task.run.until_stopped():
        start.run()
        if start.verdict is Verdict.FEASIBLE:
            clashes.run()
    settled = clashes.exhausted and None not in clashes.best.values()
    return Tradeoffs(
        best=clashes.best,
        conflicts=tuple(clashes.conflicts),
        reasons=tuple(clashes.reasons),
        compatible=clashes.compatible,
        exhausted=clashes.exhausted,
        notes=() if settled or start.verdict is Verdict.INFEASIBLE else tuple(undecided(task.run)),
        **task.common(start.verdict, "tradeoffs"),
    )
