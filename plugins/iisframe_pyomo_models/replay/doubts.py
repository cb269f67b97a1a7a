"""Where the user's source reads a datum in code that was not replayed."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core import Param

from iisframe.plugin import source_of
from iisframe_pyomo_models.replay.cells import holders_of, word_of
from iisframe_pyomo_models.replay.replay import Replay
from iisframe_pyomo_models.replay.rules import rule_of, rules_of
from iisframe_pyomo_models.replay.standins import Place
from iisframe_pyomo_models.replay.syntax import (
    FUNCTIONS,
    ancestors,
    called,
    default_of,
    file_of,
    first_line,
    may_read,
    mentions_in,
    names_in,
    owner_of,
    parents_in,
    scopes_around,
    scopes_at,
)

Read = tuple[str, Any]  # a file, and a name or an attribute in it


class Doubts:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._rules = [rule for c in replay.rules.components for rule in rules_of(c)]
        files = [*(scope.file for scope in replay.scopes), *map(file_of, self._rules)]
        sources = map(source_of, filter(None, dict.fromkeys(files)))
        self._files = list(dict.fromkeys(file for source in sources for file in source.files))

    def unseen(self, place: Place, value: float) -> str | None:
        """Return a read that was not followed, such as "is also read at plan.py:12"."""
        rules, word = self._replay.rules, word_of(place)
        carriers = rules.carriers({word}, holders_of(place), wide=False)
        # These stay in the rows as objects, and so only a read of their value is hidden.
        kept = {c.local_name for c in carriers if c.ctype is not Param or c.mutable}
        if place.kind == "param" and place.holder.mutable:
            kept.add(word)
        folded = {word, *(c.local_name for c in carriers)} - kept
        reads = [] if word in kept else list(self._reads(place))
        reads += [x for name in sorted(folded - {word}) for x in self._reads_of(f".{name}")]
        reads += filter(
            _takes_value, (x for name in sorted(kept) for x in self._reads_of(f".{name}"))
        )
        if any(table is place.holder for table, _ in rules.shared.values()):
            reads = [read for read in reads if getattr(_parent(read), "arg", None) != "initialize"]
        found = self._first_unfollowed(reads) or self._in_library(folded, kept)
        return found or (None if word in kept else self._without_source(value))

    def _without_source(self, value: float) -> str | None:
        """With no source to read, the same number in a row without a rule is a sign of a use."""
        if all(source_of(file).tree.body for file in self._files):
            return None
        dependence = self._replay.dependence
        problem = dependence.problem
        holds = (abs(problem.matrix) == abs(value)).sum(axis=1) > 0 if value else False
        holds |= (np.abs([problem.row_lower, problem.row_upper]) == abs(value)).any(axis=0)
        for i in np.flatnonzero(holds[: len(dependence.constraints)]).tolist():
            row = dependence.constraints[i]
            if i not in dependence.replayed and not rule_of(row.parent_component()):
                return f"may also be read for {row.name}"
        return None

    def _first_unfollowed(self, reads: list[Read]) -> str | None:
        """A helper that a replayed rule calls may have other callers."""
        met = {getattr(rule, "__name__", "") for rule in self._rules}
        met.update(getattr(action.function, "__name__", "") for action in self._replay.actions)
        for file, node in reads:
            if not self._is_followed(file, node):
                return f"is also read at {source_of(file).span(node).location}"
            name = getattr(scopes_around(node, source_of(file).tree)[-1], "name", None)
            is_scope = any(getattr(s.node, "name", None) == name for s in self._replay.scopes)
            if name and name not in met and not is_scope:
                met.add(name)
                reads += [*self._reads_of(name), *self._reads_of(f".{name}")]
        return None

    def _in_library(self, folded: set[str], kept: set[str]) -> str | None:
        rules = self._replay.rules
        for component in rules.components:
            for rule in rules_of(component):
                code = getattr(rule, "__code__", None)
                if code is None or file_of(rule) or code in self._followed:
                    continue
                sight = rules.sight(rule)
                if sight.sees(folded | kept if "value" in sight.names else folded, set()):
                    return f"is also read by the rule of {component.name}"
        return None

    def _reads(self, place: Place) -> Iterator[Read]:
        keys: list[Place] = []
        while place.kind == "key" and place.parent is not None:
            keys.insert(0, place)
            place = place.parent
        if place.kind in ("param", "attribute"):
            yield from self._reads_of(f".{word_of(place)}", keys)
        elif file := file_of(place.holder):
            tree = source_of(file).tree
            owner = owner_of(scopes_at(tree, place.holder.__code__.co_firstlineno), place.step)
            name, default = place.step, default_of(owner, place.step)
            if isinstance(default, ast.Name):  # `lambda m, i, size=size:` holds a copy
                name, owner = default.id, owner_of(scopes_around(default, tree), default.id)
            for other, node in self._reads_of(name, keys, file):
                seen_from = owner_of(scopes_around(node, source_of(other).tree), name)
                is_cell = other != file and "__file__" not in place.holder.__globals__
                is_same = seen_from is owner or (is_cell and isinstance(seen_from, ast.Module))
                if is_same and node is not default:
                    yield other, node

    def _reads_of(self, word: str, keys: Sequence[Place] = (), *more: str) -> Iterator[Read]:
        for file, node in self.mentions(word, *more):
            parents = parents_in(source_of(file).tree)
            if isinstance(node.ctx, ast.Load) and may_read(node, keys, parents):
                yield file, node

    def mentions(self, word: str, *more: str) -> Iterator[Read]:
        """Yield each `name` or `.name` in the code that builds the model, and in `more` files."""
        for file in dict.fromkeys([*more, *self._files]):
            tree = source_of(file).tree
            for node in mentions_in(tree).get(word, ()):
                if self._unrelated.isdisjoint(ancestors(node, tree)):
                    yield file, node

    @cached_property
    def _unrelated(self) -> set[ast.AST]:
        """The top functions and classes that neither build this model nor serve those that do."""
        tops = [(file, x) for file in self._files for x in source_of(file).tree.body]
        uses = {x: names_in(x) for _, x in tops if isinstance(x, ast.FunctionDef | ast.ClassDef)}
        rules = [(file_of(x), x.__code__.co_firstlineno) for x in self._rules if file_of(x)]
        running = [(scope.file, scope.line) for scope in self._replay.scopes if scope.line]

        def holding(lines: Sequence[tuple[Any, int]]) -> list[Any]:
            spans = ((x, file, first_line(x), x.end_lineno or 0) for file, x in tops if x in uses)
            return [
                x for x, file, a, b in spans if any(f == file and a <= n <= b for f, n in lines)
            ]

        builders = {x.name for x in holding(rules)}
        related = {*holding(rules + running), *(x for x in uses if uses[x] & builders)}
        names = {called(node) for _, x in tops if x not in uses for node in ast.walk(x)}
        while related or (related := {x for x in uses if x.name in names}):
            names |= uses.pop(related.pop())
        return set(uses)

    @cached_property
    def _followed(self) -> set[Any]:
        codes = self._replay.followed()
        return codes | {(code.co_name, code.co_firstlineno) for code in codes}

    def _is_followed(self, file: str, node: Any) -> bool:
        tree = source_of(file).tree
        scopes = scopes_around(node, tree)
        named = (
            (getattr(x, "name", "<lambda>"), first_line(x))
            for x in scopes
            if isinstance(x, FUNCTIONS)
        )
        if not self._followed.isdisjoint(named):
            return True
        for scope in self._replay.scopes:
            if scope.node in scopes and scope.line is not None and node.lineno > scope.line:
                return True  # it has not run yet
            if scope.node is scopes[-1] and any(x in scope.followed for x in ancestors(node, tree)):
                return True
        return False


def _parent(read: Read) -> Any:
    return parents_in(source_of(read[0]).tree)[read[1]]


def _takes_value(read: Read) -> bool:
    """Return whether it is `value(m.p)`, `m.p.value` or `m.p()`, with or without an index."""
    file, node = read
    if isinstance(above := _parent(read), ast.Subscript):
        node, above = above, _parent((file, above))
    is_read = getattr(above, "attr", None) == "value" and isinstance(above.ctx, ast.Load)
    around = ancestors(node, source_of(file).tree)
    return is_read or getattr(above, "func", None) is node or "value" in map(called, around)
