"""The statement and the key of a component, from its rule, the record, or a search."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from pyomo.core import ConstraintList, VarList
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.constraint import ScalarConstraint
from pyomo.core.base.var import ScalarVar
from pyomo.core.expr import EqualityExpression

from iisframe.plugin import (
    Key,
    Origin,
    Side,
    Span,
    recorded,
    shape_of,
    source_of,
    statement_keys,
    users_file,
)
from iisframe_pyomo_models.algebra import written_parts
from iisframe_pyomo_models.inventory import children, elements
from iisframe_pyomo_models.names.details import declared_key, rule_of
from iisframe_pyomo_models.origins.search import Search
from iisframe_pyomo_models.trees import is_variable, leaves

#: A key, and the names of the loop variables behind its index.
Keyed = tuple[Key, tuple[str, ...]]


class Statements:
    def __init__(self, model: Any) -> None:
        self._record, self._search = recorded(), Search(model)
        self._rules: dict[Any, Span | None] = {}
        self._keys: dict[int, dict[int, Keyed]] = {}

    def statement(self, element: Any) -> Span | None:
        """Return what added this element, or else its rule, or else its declaration."""
        if (container := _container(element)) is None:
            return None
        if added := self._record.statement(container, ("element", element._index)):
            return added
        if container.ctype.__name__ != "Var" and (rule := rule_of(container)):
            return self._rule(rule)
        if isinstance(container, ConstraintList):
            if self._record.statement(container):
                return None
            names = {
                str(getattr(_container(each), "local_name", "")) for each in _variables(element)
            }
            return self._search.addition(
                container, names, isinstance(element.expr, EqualityExpression)
            )
        return self._declaration(container)

    def has_rule(self, element: Any) -> bool:
        """Return whether its statement is a rule."""
        container = _container(element)
        return container is not None and self.statement(element) == self._rules.get(
            rule_of(container), False
        )

    def limit(self, variable: Any, side: Side | None) -> Span | None:
        """Return the recorded call that set a bound or, for both sides, fixed a variable."""
        container = _container(variable)
        return (
            None
            if container is None
            else self._record.statement(container, (side, variable._index))
        )

    def _declaration(self, container: Any) -> Span | None:
        return self._record.statement(container) or self._search.declaration(container)

    def _rule(self, rule: Any) -> Span | None:
        if rule not in self._rules:
            file = users_file(rule.__code__.co_filename, rule.__globals__)
            self._rules[rule] = source_of(file).rule(rule.__code__) if file else None
        return self._rules[rule]

    def regroups(self, container: Any) -> bool:
        """Return whether a component's elements may have other keys than those it declares."""
        if isinstance(container, ScalarConstraint | ScalarVar | VarList):
            return bool(self._record)
        return isinstance(container, ConstraintList)

    def key(self, element: Any, container: Any) -> Keyed | None:
        """Return the key of an element of a list, or of a component that a loop has named."""
        if not self.regroups(container):
            return None
        if (holder := container.parent_block() if element is container else container) is None:
            return None
        if id(holder) not in self._keys:
            found = self._of_block(holder) if element is container else self._of_list(holder)
            self._keys[id(holder)] = found
        return self._keys[id(holder)].get(id(element))

    def recorded_key(self, element: Any, container: Any) -> Keyed | None:
        """Like `key`, without a walk over a long list's rows to find their shapes."""
        return self.key(element, container) if self._record.statement(container) else None

    def _of_block(self, block: Any) -> dict[int, Keyed]:
        scalars = [x for x in children(block) if isinstance(x, ScalarConstraint | ScalarVar)]
        origins = self._record.origins((block, each.local_name) for each in scalars)
        looped = [x if x and x.axes and x.axes != ("#",) else None for x in origins]
        keys = statement_keys([each.local_name for each in scalars], looped)
        return {
            id(each): _within(block, key, origin)
            for each, key, origin in zip(scalars, keys, looped, strict=True)
            if key and origin
        }

    def _of_list(self, container: Any) -> dict[int, Keyed]:
        """With no record, a row is in the family of the first that has its shape."""
        rows, block = list(elements(container)), container.parent_block()
        origins = self._record.origins((container, ("element", row._index)) for row in rows)
        keys = {
            id(row): _within(block, origin.key, origin)
            for row, origin in zip(rows, origins, strict=True)
            if origin
        }
        if keys or isinstance(container, VarList):
            return keys
        family, outer = declared_key(container)
        firsts: dict[Hashable, int] = {}
        known: dict[int, Key] = {}
        alike = [firsts.setdefault(_shape(row, known), row._index) for row in rows]
        if len(firsts) == 1:
            return {}
        return {
            id(row): (Key(f"like {family}[{first}]", (*outer, row._index)), ())
            for row, first in zip(rows, alike, strict=True)
        }


def _container(element: Any) -> Any:
    return element.parent_component() if isinstance(element, ComponentBase) else None


def _within(block: Any, key: Key, origin: Origin) -> Keyed:
    path, outer = declared_key(block)
    if key == origin.key:
        return Key(key.family, outer + key.index), (*(path for _ in outer), *origin.axes)
    return Key(f"{path}.{key.family}" if path else key.family, outer + key.index), ()


def _variables(row: Any) -> list[Any]:
    return [leaf for leaf in leaves(written_parts(row)) if is_variable(leaf)]


def _shape(row: Any, known: dict[int, Key]) -> Hashable:
    variables = _variables(row)
    known |= {id(each): declared_key(each) for each in variables if id(each) not in known}
    return shape_of((known[id(each)] for each in variables), (row.has_lb(), row.has_ub()))
