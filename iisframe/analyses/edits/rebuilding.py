"""Trying the first edits on the user's own code, where that may be run again."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from iisframe.analyses.edits import clues, ranking
from iisframe.analyses.edits.candidate import Candidate, Rule, Value
from iisframe.analyses.edits.families import Grouping
from iisframe.analyses.edits.search import FIRST, EditSearch
from iisframe.analyses.edits.statements import Mutation, statement_of
from iisframe.analyses.relax.confirm import decide
from iisframe.analyses.relax.nearest import Nearest
from iisframe.analyses.relax.single import nearest_value
from iisframe.errors import ModelError
from iisframe.problem import Floats, Problem

_ALWAYS = 3  # edits, however unlikely all but the first are
_WORTH_A_BUILD = 0.05  # the chance of a further one
_MOST_MUTATIONS = 8  # of one statement


def rebuild(search: EditSearch) -> None:
    """Type each of the first edits into the user's source or inputs, and build the model again."""
    search.run.begin("building the model again")
    tried: set[Candidate] = set()
    while True:
        order, chances = ranking.ranked(search.found)
        left = [
            (each, float(chances[k]))
            for k, each in enumerate(order[:FIRST])
            if each not in tried and not each.rebuilt
            if k < _ALWAYS or chances[k] >= _WORTH_A_BUILD
        ]
        if not left:
            return
        search.run.tick()
        candidate, chance = left[0]
        tried.add(candidate)
        if isinstance(candidate.change, Rule):
            if chance >= _WORTH_A_BUILD or candidate is order[0]:
                _mutate(search, candidate, candidate.change)
        elif needs_rebuild(candidate) and not _retype(search, candidate):
            search.found.remove(candidate)


def needs_rebuild(candidate: Candidate) -> bool:
    """Return whether it moves inputs, whose effect is only an estimate until they are built."""
    return any(value.lever.data for value in candidate.values)


def _built(
    search: EditSearch, build: Callable[[], Problem | None], guess: Floats
) -> tuple[Problem, Floats] | None:
    """Return what is built, with a point of it; None if it fails or has none."""
    try:
        problem = build()
    except ModelError:
        return None
    if problem is None or problem.labels.unread:
        return None
    point = decide(search.task, problem, problem.members, [guess]).point
    return None if point is None else (problem, point)


def _retype(search: EditSearch, candidate: Candidate) -> bool:
    model, values = search.model, candidate.values
    levers = [value.lever for value in values]

    def built(numbers: list[float]) -> tuple[Problem, Floats] | None:
        typed = model.data_at(levers, np.array(numbers))
        found = _built(search, partial(model.data.rebuilt, typed), candidate.point)
        if found is not None:
            candidate.rewrites, candidate.rebuilt = list(model.data.rewrites(typed)), True
        return found

    news = [value.new for value in values]
    if not isinstance(value := candidate.change, Value):
        return all(lever.data for lever in levers) and built(news) is not None
    # Each further claim comes back only once it has been built, so that a stop leaves none.
    claims, setting = (value.likely, value.furthest), value.setting
    value.likely, value.furthest, value.setting = None, None, setting._replace(optimal=False)
    if (nearest := built(news)) is not None:
        if _same(nearest[0], model.at(levers, setting.values)):
            value.setting, value.furthest = setting, claims[1]
    else:  # that build has taught the estimate how the input really acts
        with suppress(ModelError):
            again = nearest_value(Nearest(model, levers), probe=False)
            if again is not None and again.values[0] != news[0]:
                value.setting = again._replace(optimal=False)
                nearest = built([value.new])
    slip = value.slip and value.slip.value
    if slip and (claims[0] or nearest is None) and built([slip]) is not None:
        value.likely = claims[0]
        if nearest is None:
            value.setting = value.setting._replace(values=np.array([slip]))
    return candidate.rebuilt


def _same(one: Problem, other: Problem) -> bool:
    if one.matrix.shape != other.matrix.shape:
        return False
    excess = abs(one.matrix - other.matrix) - 1e-6 * abs(one.matrix)
    limits = np.isclose(one.limit_values, other.limit_values, 1e-6, 1e-9, equal_nan=True)
    return bool(limits.all() and not (excess.data > 0).any())


def _mutate(search: EditSearch, candidate: Candidate, rule: Rule) -> None:
    """Look for the change to the statement that is this edit, or else for any that works."""
    labels, rebuilder = search.model.problem.labels, search.task.rebuilder
    statement = statement_of(labels.statement(rule.family.part, int(rule.family.places[0])))
    if statement is None or rebuilder is None:
        return
    every = statement.mutations(labels.wider_domains)
    fitting = [x for x in every if (x.kind == "domain") == (rule.kind == "domain")]
    fitting.sort(key=lambda x: (x.kind != rule.kind, x.kind != "sense", x.rewrite.text != rule.how))
    for mutation in fitting[:_MOST_MUTATIONS]:
        search.run.tick()
        build, before = partial(rebuilder.rewritten, [mutation.rewrite]), rebuilder.builds
        built = _built(search, build, candidate.point)
        candidate.untypable |= rebuilder.builds > before
        if built is None:
            continue
        if mutation.kind == rule.kind:
            candidate.change = replace(rule, text=_told(mutation, rule))
            candidate.rewrites, candidate.rebuilt = [mutation.rewrite], True
        else:
            search.found.append(_found_in_source(search, candidate, rule, mutation, *built))
        return


def _found_in_source(
    search: EditSearch,
    near: Candidate,
    rule: Rule,
    mutation: Mutation,
    after: Problem,
    point: Floats,
) -> Candidate:
    how = "turn" if mutation.kind == "sense" and mutation.old != "==" else "source"
    text = _told(mutation, rule)
    own = Rule(mutation.kind, how, rule.family, text, rule.touched, after, after.members)
    found = clues.of_rule(search.families.grouping, own) | {"in the source": 1.0}
    found |= {name: near.clues[name] for name in ("widespread", "penalty") if name in near.clues}
    found |= clues.of_outcome(search.task, Grouping(after), after, after.members)
    return Candidate(own, point, found, True, [mutation.rewrite], True)


def _told(mutation: Mutation, rule: Rule) -> str:
    return mutation.told(rule.family.title)
