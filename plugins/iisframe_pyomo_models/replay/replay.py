"""Replays rules and statements, and keeps the rows and bounds that turn out as the model's."""

from __future__ import annotations

import inspect
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import count
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import BuildAction, Constraint, ConstraintList, Expression, Objective, Param, Var
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import value
from pyomo.core.expr.relational_expr import EqualityExpression, RelationalExpression

from iisframe.plugin import Use
from iisframe_pyomo_models.algebra import between, written_parts
from iisframe_pyomo_models.inventory import elements
from iisframe_pyomo_models.replay.compiled import CONSTANT, LOWER, UPPER
from iisframe_pyomo_models.replay.components import Leaf
from iisframe_pyomo_models.replay.dependence import COLUMN_LIMITS, Dependence
from iisframe_pyomo_models.replay.numbers import Traced
from iisframe_pyomo_models.replay.rules import Rules, Sight, rule_of
from iisframe_pyomo_models.replay.scopes import SETTERS, Scope, scopes_of
from iisframe_pyomo_models.replay.standins import codes_in
from iisframe_pyomo_models.replay.world import ModelWorld
from iisframe_pyomo_models.trees import is_leaf, is_number, is_variable, leaves

#: The most rows and terms to replay, and the most numbers to copy: a second or two of each.
MOST_WORK = 300_000


class Action(NamedTuple):
    """Code that sets bounds or adds rows in a loop: a BuildAction, or a method of the model."""

    function: Any
    block: Any
    indices: Any


class Replay:
    """Adds what the user's code computes to a Dependence."""

    def __init__(self, dependence: Dependence) -> None:
        self.dependence, self._record = dependence, dependence.record
        self.world = ModelWorld(self._record, MOST_WORK, dependence.declared)
        self.rules = Rules(dependence.model)
        # By id: the components that were replayed in full, and those that turned out otherwise.
        self._complete: set[int] = set()
        self._differing: set[int] = set()
        self._scripts: list[Sight] = []
        self._ruled: dict[int, tuple[Any, ...]] = {}  # what the rule of each column gives
        self._acted: dict[int, Sight | None] = {}
        self._listed: set[int] = set()
        self._nonlinear: dict[int, list[int]] = {}  # the nodes in a row's nonlinear part

    @cached_property
    def fields(self) -> set[str]:
        """The texts that rules spell out."""
        sights = (s for component in self.rules.components for s in self.rules.sights(component))
        return {text for sight in (*sights, *self._scripts) for text in sight.texts}

    @cached_property
    def scopes(self) -> list[Scope]:
        return scopes_of(self.dependence.model, self.rules)

    def statements(self) -> None:
        """Replay what gave the model rows and bounds without a rule."""
        for scope in self.scopes:
            if statements := scope.statements(self.dependence.model):
                scope.tried = len(statements)
                with suppress(Exception):
                    function = scope.function(statements)
                    done = self.world.call(function, None, None)
                    scope.followed = [statements[k] for k in done]
                    self._scripts.append(self.rules.sight(function))
        self._take_settings(0)

    @cached_property
    def actions(self) -> list[Action]:
        found = [
            Action(rule_of(c), c.parent_block(), indices_of(c))
            for c in self.rules.components
            if c.ctype is BuildAction and rule_of(c) is not None
        ]
        model = self.dependence.model
        for kind in type(model).__mro__:
            if not kind.__module__.startswith("pyomo."):
                methods = (x for x in vars(kind).values() if isinstance(x, FunctionType))
                found += [Action(x, model, [None]) for x in methods if x.__code__.co_argcount == 1]
        return [each for each in found if not SETTERS.isdisjoint(own_names(each.function))]

    def act(self, action: Action) -> None:
        if id(action) in self._acted:
            return
        self._acted[id(action)], before = None, len(self.world.settings)
        with suppress(Exception):
            for index in action.indices:
                self.world.call(action.function, action.block, index)
            self._acted[id(action)] = self.rules.sight(action.function, action.block)
        self._take_settings(before)

    def _take_settings(self, first: int) -> None:
        for (element, what), given in list(self.world.settings.items())[first:]:
            if what == "row" and element in self._row_of:
                self.row(self._row_of[element])
            elif what == "row":  # it is inactive, or part of a disjunct
                self.world.lose(given)
            elif (j := self.dependence.column_of.get(element)) is not None:
                self.column(j)

    def component(self, component: Any) -> None:
        """Replay the rule at each index. Rows compute the Expressions and Params that they read."""
        if component.ctype is Constraint:
            self._constraint(component)
        elif component.ctype is Var:
            for j in map(self.dependence.column_of.get, map(id, elements(component))):
                if j is not None:
                    self.column(j)
        elif component.ctype is Param and component.mutable:
            for element in list(elements(component)):
                self.follow(element, self.formula(element))
        elif component.ctype not in (Param, Expression):
            return
        self._complete.add(id(component))

    def _constraint(self, constraint: Any) -> None:
        rule, stored = rule_of(constraint), constraint._data
        is_plain = not self.world.settings and not isinstance(constraint, ConstraintList)
        for index in indices_of(constraint):
            if index not in stored:  # a number may be why the rule skipped it
                self.world.attempt(rule, constraint, index, type)
            elif (
                i := self._row_of.get(id(stored[index]))
            ) is None or i in self.dependence.replayed:
                continue
            elif is_plain:
                self.world.attempt(rule, constraint, index, partial(self._add_row, i))
            else:
                self.row(i)

    @cached_property
    def _row_of(self) -> dict[int, int]:
        return dict(zip(map(id, self.dependence.constraints), count()))

    def row(self, i: int) -> None:
        constraint, world = self.dependence.constraints[i], self.world
        if i in self.dependence.replayed or not isinstance(constraint, ConstraintData):
            return
        container = constraint.parent_component()
        if (rule := rule_of(container)) is not None and isinstance(container, ConstraintList):
            self._list(container, rule)
            rule = None
        given = world.settings.get((id(constraint), "row"))
        if given is None and rule is not None:
            world.attempt(rule, container, constraint.index(), partial(self._add_row, i))
        elif given is not None or _has_named(written_parts(constraint)):
            try:
                self._add_row(i, world.rebuilt(constraint.expr) if given is None else given)
            except Exception:
                world.lose(given)
                self._differs(constraint, "row")

    def _list(self, container: Any, rule: Any) -> None:
        """The rule of a ConstraintList yields all its rows."""

        def note(found: Any) -> None:
            rows = (each for each in found if not isinstance(each, type))
            for constraint, row in zip(elements(container), rows, strict=False):
                self.world.settings[id(constraint), "row"] = row

        if id(container) not in self._listed:
            self._listed.add(id(container))
            self.world.attempt(rule, container, None, note)

    def _add_row(self, i: int, found: Any) -> None:
        dependence = self.dependence
        if isinstance(found, tuple):
            found = between(*found) if len(found) == 3 else EqualityExpression(found)
        if isinstance(found, RelationalExpression) and found.nargs():
            rest = dependence.add_row(i, found).rest
            dependence.replayed[i] = found
            if rest:
                self._nonlinear[i] = self._nodes_in(rest)
        elif any(map(is_variable, leaves(written_parts(dependence.constraints[i])))):
            self._differs(dependence.constraints[i], "row")

    def _nodes_in(self, roots: Iterable[Any]) -> list[int]:
        declared = self.dependence.declared
        found = (
            x.node
            if x.__class__ is Traced
            else declared.get(id(x.real if isinstance(x, Leaf) else x))
            for x in leaves(roots)
        )
        return [node for node in found if node is not None]

    def column(self, j: int) -> None:
        variable = self.dependence.variables[j]
        if not isinstance(variable, VarData):
            return
        if j not in self._ruled:
            self._ruled[j] = (*(self.world.bounds(variable) or (None, None)), None)
        for what, written in zip(COLUMN_LIMITS, self._ruled[j], strict=True):
            written = self.world.settings.get((id(variable), what), written)
            if written is None or is_number(written) or (what == "fixed" and not variable.fixed):
                continue
            try:
                fits = self._add_limit(what, j, written)
            except Exception:
                fits = False
            if not fits:
                self._differs(variable, what)

    def _add_limit(self, what: str, j: int, written: Any) -> bool:
        if what != "fixed":
            return self.dependence.add_limit(what, j, written)
        variable, found = self.dependence.variables[j], value(written)
        if not isinstance(found, Traced):
            return True
        if fits := math.isclose(found.number, variable.value, rel_tol=1e-12):
            self.follow(variable, found)
        return fits

    def formula(self, element: Any) -> Traced | None:
        """Return the value of a mutable Param as its rule computes it."""
        if id(element) not in self.dependence.declared:
            return None
        return self.world.derived(element.parent_component(), element.index(), element._value)

    def follow(self, element: Any, leader: Traced | None) -> None:
        """Make a mutable Param or a fixed value move with what it was computed from."""
        node = self.dependence.declared.get(id(element))
        if node is None or leader is None or node in self._record.inputs([leader.node]):
            return
        self._record.links[node] = leader.node

    def through_expressions(self, specials: Iterable[Any]) -> None:
        """Follow named Expressions into rows without a rule. In `specials` they are lost."""
        for i, row in enumerate(self.dependence.constraints):
            if isinstance(row, ConstraintData) and not rule_of(row.parent_component()):
                self.row(i)
        for root in specials:
            if _has_named([root]):
                self._lose(self._nodes_in([self.world.rebuilt(root)]))

    def nodes_of(self, rows: Iterable[int]) -> list[int]:
        """Return the nodes that the numbers of these rows are, as far as they were replayed."""
        rows = [i for i in rows if i in self.dependence.replayed]
        linear = np.unique(self.dependence.terms.of(np.array(rows, int))[3]).tolist()
        return [*linear, *(node for i in rows for node in self._nonlinear.get(i, ()))]

    def verify(self) -> None:
        """Forget the rows that are not the model's, and lose their numbers."""
        wrong = self.dependence.unfaithful(np.array(sorted(self.dependence.replayed), int))
        self._lose(self.nodes_of(wrong.tolist()))
        self.dependence.forget(wrong)
        for i in wrong.tolist():
            self._nonlinear.pop(i, None)
            self._differs(self.dependence.constraints[i], "row")

    def _differs(self, element: Any, what: str) -> None:
        """Code that gives another result now may have read other numbers at the time."""
        self._differing.add(id(element.parent_component()))
        if (id(element), what) in self.world.settings:
            self._acted = dict.fromkeys(self._acted)
            for scope in self.scopes:
                scope.followed = []

    def _lose(self, nodes: list[int]) -> None:
        inputs = self._record.inputs(nodes, linked=False)
        self._record.lost.update(inputs & self.world.places.keys())

    def uses(self) -> Iterator[Use]:
        """Yield where each node acts."""
        at = self.dependence.problem.slots
        row, column, _, node = self.dependence.terms.of(
            np.array(list(self.dependence.replayed), int)
        )
        for what, side in (("row_lower", LOWER), ("row_upper", UPPER)):
            part = (column == side) | (column == CONSTANT)
            yield Use(what, node[part], row[part])  # type: ignore[arg-type]
        yield Use("body", node[column >= 0], row[column >= 0])
        for i, inside in self._nonlinear.items():
            yield Use("body", inside, [i] * len(inside))
        slots = np.array(list(self.dependence.limits), int)
        nodes = np.array([node for node, _ in self.dependence.limits.values()], int)
        for what in COLUMN_LIMITS:
            part = at.holds(getattr(at, what), slots)
            yield Use(what, nodes[part], at.places(slots[part]))  # type: ignore[arg-type]

    def followed(self) -> set[CodeType]:
        """Return the code whose every effect on the rows is known."""
        sights = [sight for sight in self._acted.values() if sight]
        if all(len(scope.followed) == scope.tried for scope in self.scopes):
            sights += self._scripts
        complete = self._complete - self._differing
        for component in self.rules.components:
            if id(component) in complete or component.ctype is Objective:
                sights += self.rules.sights(component)
        failed = {code for rule in self.world.failed for code in self.rules.sight(rule).codes}
        return {code for sight in sights for code in sight.codes} - failed


def indices_of(component: Any) -> Any:
    """Return the indices that its rule was called with."""
    if not component.is_indexed():
        return [None]
    indices = component.index_set()
    return indices if indices.isfinite() else list(component._data)


def own_names(function: Any) -> set[str]:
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
