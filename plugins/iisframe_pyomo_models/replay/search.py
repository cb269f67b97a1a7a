"""Which rules to replay for some members, and which of the numbers found can be trusted.

The rules of the members are replayed first, which shows the containers that they read. Then every
rule that can see one of those is replayed, at each index, so that no use of a number is missed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import Constraint, Expression, Param, Var
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData

from iisframe.plugin import Mask
from iisframe_pyomo_models.replay.cells import Families, holders_of, word_of, words_of
from iisframe_pyomo_models.replay.replay import MOST_WORK, Action, Replay, indices_of, own_names
from iisframe_pyomo_models.replay.rules import Sight
from iisframe_pyomo_models.replay.standins import Place


def find_data(
    replay: Replay, members: Mask, elements: Sequence[Any], specials: Iterable[Any]
) -> dict[int, str]:
    """Return the inputs of the record that are the plain numbers behind members, with their family.

    `elements` are the first inputs: mutable Params and fixed variables. `specials` are the
    expressions of special constraints.
    """
    problem, record, places = replay.dependence.problem, replay.world.record, replay.world.places
    replay.world.shared = replay.rules.shared
    if problem.matrix.nnz + 2 * problem.n_rows <= MOST_WORK:
        replay.statements()
    inputs = record.inputs(_of_members(replay, members), linked=False)
    live = [elements[k] for k in inputs if k < len(elements) and isinstance(elements[k], ParamData)]
    for element in live:
        formula = replay.formula(element)
        if formula is not None and formula.node in record.steps:  # a mere copy adds nothing
            replay.follow(element, formula)
            inputs |= record.inputs([formula.node])
    found = [places[node] for node in inputs - record.inputs(record.lost) if node in places]
    words, readers = _affordable(replay, found, _hidden_readers(replay, live))
    for reader in readers:
        (replay.act if isinstance(reader, Action) else replay.component)(reader)
    if any(isinstance(reader, Expression) for reader in readers):
        replay.through_expressions(specials)
    replay.verify()
    return _trusted(replay, [place for place in found if word_of(place) in words])


def _of_members(replay: Replay, members: Mask) -> list[int]:
    """Replay the rules of the members, and return the nodes that set their numbers."""
    dependence = replay.dependence
    problem, at = dependence.problem, dependence.problem.slots
    rows = np.flatnonzero(problem.rows_of(members)[: len(dependence.constraints)])
    rows = rows[np.cumsum(np.diff(problem.matrix.indptr)[rows] + 2) <= MOST_WORK].tolist()
    columns = np.flatnonzero(at.columns_of(members)[: len(dependence.variables)])[
        :MOST_WORK
    ].tolist()
    variables = [dependence.variables[j] for j in columns]
    parts = [*variables, *(dependence.constraints[i] for i in rows)] if replay.actions else []
    names = {
        x.parent_component().local_name for x in parts if isinstance(x, VarData | ConstraintData)
    }
    for action in replay.actions:
        if not names.isdisjoint(own_names(action.function)):
            replay.act(action)
    for i in rows:
        replay.row(i)
    for j in columns:
        replay.column(j)
    bounds = [node for slot, (node, _) in dependence.limits.items() if members[slot]]
    fixed = (dependence.record.links.get(dependence.declared.get(id(x), -1)) for x in variables)
    return [*replay.nodes_of(rows), *bounds, *(node for node in fixed if node is not None)]


def _hidden_readers(replay: Replay, live: list[Any]) -> list[Any]:
    """Return what may hold the mere value of these mutable Params, and so hide their use."""
    params = {id(param): param.local_name for param in (x.parent_component() for x in live)}
    found = []
    for component in replay.rules.components if params else ():
        sights = replay.rules.sights(component)
        seeing = [sight for sight in sights if sight.sees(set(params.values()), set(params))]
        if seeing and (component.ctype is Param or any("value" in s.names for s in seeing)):
            found.append(component)
            if component.ctype in (Param, Expression):
                found += _readers(replay, {component.local_name}, {id(component)})
    return found


def _readers(replay: Replay, names: set[str], objects: set[int]) -> list[Any]:
    """Return the components and the actions that may read these, directly or not."""
    rules = replay.rules
    carriers = rules.carriers(names, objects)
    names, objects = names | {c.local_name for c in carriers}, objects | set(map(id, carriers))

    def sees(sight: Sight) -> bool:
        return sight.looks_up or sight.sees(names, objects)

    built = (c for c in rules.components if c.ctype in (Constraint, Var))
    found = carriers + [c for c in built if any(map(sees, rules.sights(c)))]
    return found + [x for x in replay.actions if sees(rules.sight(x.function, x.block))]


def _affordable(
    replay: Replay, found: list[Place], hidden: list[Any]
) -> tuple[set[str], list[Any]]:
    """Return the words whose readers can all be replayed, cheapest first, and those readers."""
    problem = replay.dependence.problem
    work = partial(_work, per_row=2 + problem.matrix.nnz / max(problem.n_rows, 1))
    holders: dict[str, set[int]] = defaultdict(set)
    names: dict[str, set[str]] = defaultdict(set)
    for place in found:
        holders[word_of(place)] |= holders_of(place)
        names[word_of(place)] |= words_of(place)
    options = {word: _readers(replay, names[word], ids) for word, ids in holders.items()}
    words, readers = set(), dict[int, Any]()
    for word, more in sorted({"": hidden, **options}.items(), key=lambda x: (work(x[1]), x[0])):
        together = readers | {id(reader): reader for reader in more}
        if work(together.values()) <= MOST_WORK:
            words.add(word)
            readers = together
    return words, list(readers.values())


def _work(readers: Iterable[Any], per_row: float) -> float:
    work = 0.0
    for reader in readers:
        if isinstance(reader, Constraint | Expression):
            work += per_row * len(reader) + len(indices_of(reader))
        elif not isinstance(reader, Action):
            work += 2 * len(getattr(reader, "_data", ()))
    return work


def _trusted(replay: Replay, found: list[Place]) -> dict[int, str]:
    """Return the inputs in the families of these places, but for those that a failure hides."""
    rules, world = replay.rules, replay.world
    failed = [rules.sight(rule) for rule in world.failed]
    words = {word_of(place) for place in found}
    for word in list(words) if failed else ():
        names = {word, *(c.local_name for c in rules.carriers({word}, set(), wide=False))}
        if any(sight.sees(names, set()) for sight in failed):
            words.remove(word)
    seen = {key for sight in failed for key in sight.objects}
    family_of, lost = Families(replay.fields), world.record.inputs(world.record.lost)
    families = set(map(family_of, found))
    return {
        node: family
        for node, place in world.places.items()
        if node not in lost
        and word_of(place) in words
        and (family := family_of(place)) in families
        and (not seen or seen.isdisjoint(holders_of(place)))
    }
