"""Which rules to replay for some members, and which of the numbers found can be trusted.

The rules of the members are replayed first, which shows the containers that they read. Then every
rule that can see one of those is replayed, at each index, so that no use of a number is missed.
"""

from __future__ import annotations

import inspect
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import count
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from pyomo.core import BuildAction, Constraint, ConstraintList, Expression, Objective, Param, Var
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import value
from pyomo.core.expr.relational_expr import EqualityExpression, RelationalExpression

from iisframe.plugin import Mask, Use
from iisframe_pyomo_models.algebra import between, written_parts
from iisframe_pyomo_models.inventory import elements
from iisframe_pyomo_models.replay.cells import holders_of, key_of, word_of
from iisframe_pyomo_models.replay.compiled import CONSTANT, LOWER, UPPER
from iisframe_pyomo_models.replay.components import Leaf, ModelWorld
from iisframe_pyomo_models.replay.dependence import COLUMN_LIMITS, Dependence
from iisframe_pyomo_models.replay.numbers import Traced
from iisframe_pyomo_models.replay.rules import Rules, Sight, rule_of
from iisframe_pyomo_models.replay.scopes import SETTERS, Scope, scopes_of
from iisframe_pyomo_models.replay.standins import Place, codes_in
from iisframe_pyomo_models.trees import is_leaf, leaves

#: The most rows and terms to replay, and the most numbers to copy: a second or two of each.
MOST_WORK = 300_000

Words = tuple[set[str], set[int]]  # names, and the ids of objects


class Replay:
    """Adds what rules compute to a Dependence."""

    def __init__(self, dependence: Dependence, elements: Sequence[Any]) -> None:
        """`elements` are the mutable Params and fixed variables, which are the first inputs."""
        self._dependence, self._elements = dependence, elements
        self._problem, self._record = dependence.problem, dependence.record
        self.world = ModelWorld(self._record, MOST_WORK, dependence.declared)
        self.rules = Rules(dependence.model.model() or dependence.model)
        #: The inputs that are data, besides `elements`.
        self.cells: list[int] = []
        #: The components whose rules were replayed in full, and the functions that ran.
        self.complete: set[int] = set()
        self._ran: dict[int, Sight] = {}
        self._scripts: list[Sight] = []
        self._tried: set[int] = set()
        self._nodes: dict[int, list[int]] = {}  # of each replayed row
        self._nonlinear: dict[int, list[int]] = {}

    def run(self, members: Mask, specials: Iterable[Any]) -> None:
        """Find the numbers behind these members. `specials` are the model's other expressions."""
        record, places = self._record, self.world.places
        self.world.shared = self.rules.shared
        if self._problem.matrix.nnz + 2 * self._problem.n_rows <= MOST_WORK:
            self._statements()
        inputs = record.inputs(self._of_members(members), linked=False)
        live = [self._elements[node] for node in inputs if node < len(self._elements)]
        inputs |= record.inputs(self._formulas(live))
        found = [places[node] for node in inputs - record.inputs(record.lost) if node in places]
        chosen, readers = self._affordable(found, self._hidden_readers(live))
        for reader in readers:
            self._replay(reader)
        if any(isinstance(reader, Expression) for reader in readers):
            self._through_expressions(specials)
        self._verify()
        families = {
            key_of(place, self.fields).family for place in found if word_of(place) in chosen
        }
        self.cells = self._trusted(families)

    @cached_property
    def fields(self) -> set[str]:
        """The texts that rules spell out."""
        sights = (s for component in self.rules.components for s in self.rules.sights(component))
        return {text for sight in (*sights, *self._scripts) for text in sight.texts}

    @cached_property
    def scopes(self) -> list[Scope]:
        return scopes_of(self._dependence.model, self.rules)

    def _statements(self) -> None:
        """Replay what gave the model rows and bounds without a rule."""
        for scope in self.scopes:
            if statements := scope.statements(self._dependence.model):
                scope.tried = len(statements)
                with suppress(Exception):
                    function = scope.function(statements)
                    done = self.world.call(function, None, None)
                    scope.followed = [statements[k] for k in done]
                    self._scripts.append(self.rules.sight(function))
        self._take_settings(0)

    def _of_members(self, members: Mask) -> list[int]:
        """Replay the rules of the members, and return the nodes that set their numbers."""
        dependence, at = self._dependence, self._problem.slots
        rows = np.flatnonzero(self._problem.rows_of(members)[: len(dependence.constraints)])
        slots = np.flatnonzero(members[at.col_lower.start : at.fixed.stop]) + at.col_lower.start
        columns = [j for j in np.unique(at.places(slots)).tolist() if j < len(dependence.variables)]
        work = np.cumsum(np.diff(self._problem.matrix.indptr)[rows] + 2)
        rows = rows[work <= MOST_WORK].tolist()
        parts = [dependence.constraints[i] for i in rows] + [
            dependence.variables[j] for j in columns
        ]
        names = {x.parent_component().local_name for x in parts if isinstance(x, _REPLAYABLE)}
        for action in self._actions:
            if not names.isdisjoint(_own_names(action[0])):
                self._act(*action)
        for i in rows:
            self._row(i)
        for j in columns[:MOST_WORK]:
            self._column(j)
        limits = [
            dependence.limits[slot][0] for slot in slots.tolist() if slot in dependence.limits
        ]
        fixed = (dependence.declared.get(id(dependence.variables[j])) for j in columns)
        limits += [self._record.links[node] for node in fixed if node in self._record.links]
        return [*limits, *(node for i in rows for node in self._nodes.get(i, ()))]

    def _formulas(self, live: list[Any]) -> Iterator[int]:
        """Yield the nodes that these mutable Params were computed as. A mere copy adds nothing."""
        for element in live:
            if isinstance(element, ParamData):
                found = self.world.derived(
                    element.parent_component(), element.index(), element._value
                )
                if found is not None and found.node in self._record.steps:
                    self._follow(element, found)
                    yield found.node

    def _hidden_readers(self, live: list[Any]) -> list[Any]:
        """Return what may hold the mere value of these mutable Params, and so hide their use."""
        params = {
            id(x): x for x in (e.parent_component() for e in live if isinstance(e, ParamData))
        }
        words = {param.local_name for param in params.values()}, set(params)
        found = []
        for component in self.rules.components if params else ():
            seeing = [sight for sight in self.rules.sights(component) if sight.sees(*words)]
            if seeing and (component.ctype is Param or any("value" in s.names for s in seeing)):
                found.append(component)
                if component.ctype in (Param, Expression):
                    found += self._readers(({component.local_name}, {id(component)}))
        return found

    def _readers(self, words: Words) -> list[Any]:
        """Return the components and the actions that may read these, directly or not."""
        carriers = self.rules.carriers(*words)
        words = words[0] | {c.local_name for c in carriers}, words[1] | set(map(id, carriers))

        def sees(sight: Sight) -> bool:
            return sight.looks_up or sight.sees(*words)

        built = [c for c in self.rules.components if c.ctype in (Constraint, Var)]
        found = carriers + [c for c in built if any(map(sees, self.rules.sights(c)))]
        return found + [each for each in self._actions if sees(self.rules.sight(*each[:2]))]

    def _affordable(self, found: list[Place], hidden: list[Any]) -> tuple[set[str], list[Any]]:
        """Return the words whose readers can all be replayed, cheapest first, and those readers."""
        holders: dict[str, set[int]] = defaultdict(set)
        for place in found:
            holders[word_of(place)] |= holders_of(place)
        options = {word: self._readers(({word}, ids)) for word, ids in holders.items()}
        chosen, readers = set(), dict[int, Any]()
        for word, more in sorted({"": hidden, **options}.items(), key=lambda x: self._work(x[1])):
            together = readers | {id(reader): reader for reader in more}
            if self._work(together.values()) <= MOST_WORK:
                chosen.add(word)
                readers = together
        return chosen, list(readers.values())

    def _work(self, readers: Iterable[Any]) -> float:
        per_row, work = 2 + self._problem.matrix.nnz / max(self._problem.n_rows, 1), 0.0
        for reader in readers:
            if isinstance(reader, Constraint | Expression):
                work += per_row * len(reader) + len(_indices(reader))
            elif not isinstance(reader, tuple):
                work += 2 * len(reader._data)
        return work

    def _replay(self, reader: Any) -> None:
        if isinstance(reader, tuple):
            self._act(*reader)
            return
        if reader.ctype is Constraint:
            self._constraint(reader)
        elif reader.ctype is Var:
            columns = map(self._dependence.column_of.get, map(id, elements(reader)))
            for j in columns:
                if j is not None:
                    self._column(j)
        elif reader.ctype is Param and reader.mutable:
            self._link(reader)
        elif reader.ctype not in (Param, Expression):
            return
        self.complete.add(id(reader))

    def _constraint(self, constraint: Any) -> None:
        rule, stored = rule_of(constraint), constraint._data
        for index in _indices(constraint):
            if index not in stored:  # the number may be why the rule skipped it
                self.world.attempt(rule, constraint, index, type)
            elif (i := self._row_of.get(id(stored[index]))) is not None:
                self._row(i)

    @cached_property
    def _row_of(self) -> dict[int, int]:
        return dict(zip(map(id, self._dependence.constraints), count()))

    def _row(self, i: int) -> None:
        constraint, world = self._dependence.constraints[i], self.world
        if i in self._nodes or not isinstance(constraint, ConstraintData):
            return
        container = constraint.parent_component()
        rule = rule_of(container)
        if rule is not None and isinstance(container, ConstraintList):
            self._listed(container, rule)
        if (given := world.settings.get((id(constraint), "row"))) is not None:
            with suppress(Exception):
                self._add_row(i, given)
        elif rule is not None:
            world.attempt(
                rule, container, constraint.index(), lambda found: self._add_row(i, found)
            )
        elif _has_named(written_parts(constraint)):
            with suppress(Exception):
                self._add_row(i, world.rebuilt(constraint.expr))

    def _listed(self, container: Any, rule: Any) -> None:
        """The rule of a ConstraintList yields all its rows."""

        def note(found: Any) -> None:
            rows = (each for each in found if not isinstance(each, type))
            for constraint, row in zip(elements(container), rows, strict=False):
                self.world.settings[id(constraint), "row"] = row

        if id(container) not in self._tried:
            self._tried.add(id(container))
            self.world.attempt(rule, container, None, note)

    def _add_row(self, i: int, found: Any) -> None:
        if isinstance(found, tuple):
            found = between(*found) if len(found) == 3 else EqualityExpression(found)
        if not isinstance(found, RelationalExpression) or not found.nargs():
            return  # a truth value, whose test is a guard
        dependence = self._dependence
        terms, rest = dependence.add_row(i, found)
        dependence.replayed[i] = found
        self._nodes[i] = [node for _, _, node in terms]
        if rest:
            self._nonlinear[i] = self._nodes_in(rest)
            self._nodes[i] += self._nonlinear[i]

    def _nodes_in(self, roots: Iterable[Any]) -> list[int]:
        declared = self._dependence.declared
        found = (
            x.node
            if x.__class__ is Traced
            else declared.get(id(x.real if isinstance(x, Leaf) else x))
            for x in leaves(roots)
        )
        return [node for node in found if node is not None]

    def _column(self, j: int) -> None:
        dependence, variable = self._dependence, self._dependence.variables[j]
        if not isinstance(variable, VarData):
            return
        ruled = (*(self.world.bounds(variable) or (None, None)), None)
        for what, written in zip(COLUMN_LIMITS, ruled, strict=True):
            written = self.world.settings.get((id(variable), what), written)
            if written.__class__ in (float, int, type(None)):
                continue
            with suppress(Exception):
                if what != "fixed":
                    dependence.add_limit(what, j, written)
                elif math.isclose(value(written).number, variable.value, rel_tol=1e-12):
                    self._follow(variable, value(written))

    def _follow(self, element: Any, leader: Traced | None) -> None:
        node = self._dependence.declared.get(id(element))
        if (
            node is not None
            and leader is not None
            and node not in self._record.inputs([leader.node])
        ):
            self._record.links[node] = leader.node

    def _link(self, param: Any) -> None:
        for key, element in list(param._data.items()):
            if id(element) in self._dependence.declared:
                self._follow(element, self.world.derived(param, key, element._value))

    @cached_property
    def _actions(self) -> list[tuple[Any, Any, Sequence[Any]]]:
        """The code that sets bounds or adds rows in a loop, with its block and its indices."""
        found = [
            (rule_of(c), c.parent_block(), _indices(c))
            for c in self.rules.components
            if c.ctype is BuildAction and rule_of(c) is not None
        ]
        model = self._dependence.model
        for kind in type(model).__mro__:
            if not kind.__module__.startswith("pyomo."):
                methods = (x for x in vars(kind).values() if isinstance(x, FunctionType))
                found += [(x, model, [None]) for x in methods if x.__code__.co_argcount == 1]
        return [each for each in found if not SETTERS.isdisjoint(_own_names(each[0]))]

    def _act(self, function: Any, block: Any, indices: Sequence[Any]) -> None:
        if (key := hash((id(function), id(block)))) in self._tried:
            return
        self._tried.add(key)
        before = len(self.world.settings)
        with suppress(Exception):
            for index in indices:
                self.world.call(function, block, index)
            self._ran[key] = self.rules.sight(function, block)
        self._take_settings(before)

    def _take_settings(self, first: int) -> None:
        for (element, what), given in list(self.world.settings.items())[first:]:
            if what == "row" and element in self._row_of:
                self._row(self._row_of[element])
            elif what == "row":  # it is inactive, or part of a disjunct
                self.world.lose(given)
            elif (j := self._dependence.column_of.get(element)) is not None:
                self._column(j)

    def _through_expressions(self, specials: Iterable[Any]) -> None:
        """Follow named Expressions into rows without a rule. Special constraints are not."""
        for i, constraint in enumerate(self._dependence.constraints):
            if isinstance(constraint, ConstraintData) and not rule_of(
                constraint.parent_component()
            ):
                self._row(i)
        for root in specials:
            if _has_named([root]):
                self._lose(self._nodes_in([self.world.rebuilt(root)]))

    def _verify(self) -> None:
        for i in self._dependence.unfaithful(np.array(sorted(self._nodes), int)).tolist():
            self._lose(self._nodes.pop(i))
            self._nonlinear.pop(i, None)

    def _lose(self, nodes: list[int]) -> None:
        inputs = self._record.inputs(nodes, linked=False)
        self._record.lost.update(inputs & self.world.places.keys())

    def _trusted(self, families: set[str]) -> list[int]:
        """Return the inputs of these families that no failed rule mentions and none lost."""
        lost, failed = self._record.inputs(self._record.lost), self.world.failed
        words = {word_of(place) for place in self.world.places.values()}
        for word in list(words) if failed else ():
            carriers = self.rules.carriers({word}, set(), wide=False)
            names = {word, *(carrier.local_name for carrier in carriers)}
            if any(self.rules.sight(rule).sees(names, set()) for rule in failed):
                words.remove(word)
        seen = {key for rule in failed for key in self.rules.sight(rule).objects}
        return [
            node
            for node, place in self.world.places.items()
            if node not in lost
            and key_of(place, self.fields).family in families
            and word_of(place) in words
            and (not seen or seen.isdisjoint(holders_of(place)))
        ]

    def uses(self) -> Iterator[Use]:
        """Yield where each node acts."""
        at = self._problem.slots
        row, column, _, node = self._dependence.terms.of(np.array(list(self._nodes), int))
        for what, side in (("row_lower", LOWER), ("row_upper", UPPER)):
            part = (column == side) | (column == CONSTANT)
            yield Use(what, node[part], row[part])  # type: ignore[arg-type]
        yield Use("body", node[column >= 0], row[column >= 0])
        for i, nodes in self._nonlinear.items():
            yield Use("body", nodes, [i] * len(nodes))
        slots = np.array(list(self._dependence.limits), int)
        nodes = np.array([node for node, _ in self._dependence.limits.values()], int)
        for what in COLUMN_LIMITS:
            part = at.holds(getattr(at, what), slots)
            yield Use(what, nodes[part], at.places(slots[part]))  # type: ignore[arg-type]

    def followed(self) -> set[CodeType]:
        """Return the code whose every effect on the rows is known."""
        sights = list(self._ran.values())
        if all(len(scope.followed) == scope.tried for scope in self.scopes):
            sights += self._scripts
        for component in self.rules.components:
            if id(component) in self.complete or component.ctype is Objective:
                sights += self.rules.sights(component)
        failed = {code for rule in self.world.failed for code in self.rules.sight(rule).codes}
        return {code for sight in sights for code in sight.codes} - failed


_REPLAYABLE = (VarData, ConstraintData)


def _indices(component: Any) -> Any:
    """Return the indices that its rule was called with."""
    if not component.is_indexed():
        return [None]
    indices = component.index_set()
    return indices if indices.isfinite() else list(component._data)


def _own_names(function: Any) -> set[str]:
    code = getattr(inspect.unwrap(function), "__code__", None)
    return {name for each in codes_in(code) for name in each.co_names} if code else set()


def _has_named(roots: list[Any]) -> bool:
    seen: set[int] = set()
    while roots:
        if not is_leaf(node := roots.pop()) and id(node) not in seen:
            if node.is_named_expression_type():
                return True
            seen.add(id(node))
            roots += node.args
    return False
