"""Finding a component's statement in the user's files, where no record was kept."""

from __future__ import annotations

import ast
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from types import FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple

from pyomo.core import Var

from iisframe.plugin import Span, source_of, users_file
from iisframe_pyomo_models.origins.words import called, flows, operands, words_in


class _Mention(NamedTuple):
    """A statement's use of an attribute, such as `m.limits`."""

    #: "declare", "add", or "alias" where the component is handed on and may be filled elsewhere.
    role: str
    span: Span
    #: The file, and the name and the first line of the function.
    scope: tuple[str, str, int]
    base: str | None  # `m`
    statement: ast.stmt


class Search:
    """The files of the code that is running, and of what it imports. Only a sole match counts."""

    def __init__(self, model: Any) -> None:
        self._files: dict[str | None, None] = {}
        #: The functions that are running, and their names for the model.
        self._names: set[tuple[tuple[str, str, int], str | None]] = set()
        self._model = model
        self._reach: dict[ast.expr, tuple[set[str], set[str] | None]] = {}
        frame: FrameType | None = sys._getframe()
        while frame is not None:
            code = frame.f_code
            if file := users_file(code.co_filename, frame.f_globals):
                self._files |= dict.fromkeys([*source_of(file).files, *_imported(frame.f_globals)])
                scope = file, code.co_name, code.co_firstlineno
                local = list(frame.f_locals.items())
                self._names.update((scope, name) for name, value in local if value is model)
            frame = frame.f_back

    def declaration(self, component: Any) -> Span | None:
        """Return the statement `m.name = Kind(...)` of a component."""
        found = self._declaration(component)
        return found and found.span

    def addition(self, component: Any, variables: set[str], equality: bool) -> Span | None:
        """Return the only `m.name.add(...)` that can have made a row with these Vars' names."""
        if (own := self._declaration(component)) is None:
            return None
        mentions = self._mentions[component.local_name]
        others = {each.scope for each in mentions if each.role == "declare"} - {own.scope}
        found = [each for each in mentions if each.role != "declare" and each.scope not in others]
        if any(each.role == "alias" for each in found):
            return None
        if len(found) > 1:
            found = [each for each in found if self._can_make(each.statement, variables, equality)]
        return found[0].span if len(found) == 1 else None

    def _can_make(self, statement: ast.stmt, variables: set[str], equality: bool) -> bool:
        call = getattr(statement, "value", None)
        if not isinstance(call, ast.Call) or getattr(call.func, "attr", "") != "add":
            return True
        argument = [*call.args, *(each.value for each in call.keywords), call][0]
        if isinstance(argument, ast.Compare) and isinstance(argument.ops[0], ast.Eq) != equality:
            return False
        if argument not in self._reach:
            self._reach[argument] = self._reached(argument)
        certain, possible = self._reach[argument]
        return certain <= variables and (possible is None or variables <= possible)

    def _reached(self, argument: ast.expr) -> tuple[set[str], set[str] | None]:
        """Return the Vars that an expression's rows must have, and the names that it can lead to.

        One that names no Var is built elsewhere, and can lead to any.
        """
        known = {each.local_name for each in self._model.component_objects(Var)}
        words = list(words_in(argument))
        if known.isdisjoint(words):
            return set(), None
        for word in words:
            words += self._sources[word].difference(words)
        return known.intersection(operands(argument)), set(words)

    @cached_property
    def _sources(self) -> dict[str, set[str]]:
        """For each name, the names in the statements that define it, change it or call it."""
        found = defaultdict(set)
        for source in map(source_of, filter(None, self._files)):
            for node in ast.walk(source.tree):
                for target, value in flows(node):
                    found[target].update(words_in(value))
        return found

    def _declaration(self, component: Any) -> _Mention | None:
        kinds = {kind.__name__ for kind in type(component).__mro__}
        mentions = self._mentions[component.local_name]
        found = [
            each for each in mentions if each.role == "declare" and kinds & called(each.statement)
        ]
        if len(found) > 1 and component.parent_block() is self._model:
            found = [each for each in found if (each.scope, each.base) in self._names]
        return found[0] if len(found) == 1 else None

    @cached_property
    def _mentions(self) -> dict[str, list[_Mention]]:
        found = defaultdict(list)
        for source in map(source_of, filter(None, self._files)):
            for statement, scope in _statements(source.tree, (source.file, "<module>", 1)):
                for role, node in _roles(list(ast.walk(statement))):
                    base, span = getattr(node.value, "id", None), source.span(statement)
                    found[node.attr].append(_Mention(role, span, scope, base, statement))
        return found


def _imported(namespace: dict[str, Any]) -> Iterator[str | None]:
    for value in list(namespace.values()):
        if type(value) is FunctionType:
            yield users_file(value.__code__.co_filename, value.__globals__)
        elif type(value) is ModuleType and (file := vars(value).get("__file__")):
            yield users_file(file, vars(value))


def _statements(
    node: ast.AST, scope: tuple[str, str, int]
) -> Iterator[tuple[ast.stmt, tuple[str, str, int]]]:
    """Yield the simple statements below a node, each with its function."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef):
            line = min([child.lineno, *(each.lineno for each in child.decorator_list)])
            yield from _statements(child, (scope[0], child.name, line))
        elif isinstance(child, ast.Assign | ast.AnnAssign | ast.Expr | ast.Return):
            yield child, scope
        elif not isinstance(child, ast.expr):
            yield from _statements(child, scope)


def _roles(nodes: list[ast.AST]) -> Iterator[tuple[str, ast.Attribute]]:
    for parent in nodes:
        for node in ast.iter_child_nodes(parent):
            if not isinstance(node, ast.Attribute):
                continue
            if isinstance(node.ctx, ast.Store):
                yield "declare", node
            elif isinstance(parent, ast.Attribute) and parent.attr == "add":
                is_called = any(getattr(each, "func", None) is parent for each in nodes)
                yield "add" if is_called else "alias", node
            elif not isinstance(parent, ast.Attribute | ast.Subscript):
                yield "alias", node
