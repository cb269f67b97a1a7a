"""The number in the user's source that a datum was typed as."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from iisframe.plugin import Span, source_of
from iisframe_pyomo_models.replay.standins import Place
from iisframe_pyomo_models.replay.syntax import (
    NO_CONSTANT,
    called,
    constant,
    default_of,
    file_of,
    may_read,
    mentions_in,
    owner_of,
    parameters_of,
    parents_in,
    scopes_around,
    scopes_at,
)

#: Calls that keep the shape of their first argument, and the numbers in it.
_WRAPPERS = frozenset(
    {"array", "asarray", "list", "tuple", "dict", "OrderedDict", "Series", "float"}
)


Mentions = Callable[[str], Iterable[tuple[str, Any]]]


class Literal(NamedTuple):
    span: Span
    #: Whether it alone gives the datum its value, and acts nowhere else,
    certain: bool
    #: but on all of the datum's family.
    common: bool


def literal_of(place: Place, value: float, mentions: Mentions) -> Literal | None:
    """Return the number in the source that a place was filled with, if only one fits."""
    root, *below = place.path()
    steps = [each.step for each in below]
    if root.kind == "param":
        steps = [root.step, *steps] if root.holder.is_indexed() else steps
        found = list(_of_attribute(mentions, root.holder.local_name, steps, is_param=True))
    elif root.kind == "attribute":
        found = list(_of_attribute(mentions, root.step, steps, is_param=False))
    elif file := file_of(root.holder):
        scopes = scopes_at(source_of(file).tree, root.holder.__code__.co_firstlineno)
        found = list(_Reading(file).of_name(root.step, scopes, steps))
    else:
        return None
    fitting = {span for span, number, *_ in found if number == value}
    if len(fitting) != 1 or (span := fitting.pop()) is None:
        return None
    is_block = root.kind == "param" and root.holder.parent_block().parent_block() is not None
    return Literal(span, len(found) == 1 and found[0].certain and not is_block, found[0].common)


def _of_attribute(
    mentions: Mentions, name: str, steps: list[Any], *, is_param: bool
) -> Iterator[_Found]:
    for file, node in mentions(f".{name}"):
        tree = source_of(file).tree
        above = parents_in(tree)[node]
        if isinstance(node.ctx, ast.Load):
            if _is_written(node, tree):
                yield _UNKNOWN
        elif isinstance(above, ast.Assign):
            given = {x.arg: x.value for x in getattr(above.value, "keywords", ()) if is_param}
            start = given.get("initialize", above.value)
            yield from _Reading(file).of(start, scopes_around(node, tree), steps)
        else:
            yield _UNKNOWN


class _Found(NamedTuple):
    span: Span | None
    number: float | None
    certain: bool
    common: bool = False


_UNKNOWN = _Found(None, None, False)


class _Reading:
    """Follows names and displays down to a number."""

    def __init__(self, file: str) -> None:
        self._source = source_of(file)
        self._entered: set[int] = set()

    def of(self, node: Any, scopes: list[Any], steps: Sequence[Any]) -> Iterator[_Found]:
        if isinstance(node, ast.Name):
            reads = [
                x for x in mentions_in(self._source.tree)[node.id] if isinstance(x.ctx, ast.Load)
            ]
            parents, keys = parents_in(self._source.tree), _as_keys(steps)
            alone = sum(may_read(x, keys, parents) for x in reads) == 1
            for found in self.of_name(node.id, scopes, steps):
                yield found._replace(certain=found.certain and alone)
        elif isinstance(node, ast.Call) and called(node) in _WRAPPERS and len(node.args) == 1:
            for found in self.of(node.args[0], scopes, steps):
                yield found._replace(certain=found.certain and not node.keywords)
        elif isinstance(number := constant(node), int | float):
            yield _Found(self._source.span(node), number, True, bool(steps))
        elif steps and isinstance(node, ast.DictComp):
            yield from self._of_comprehension(node, scopes, steps)
        elif steps and (inside := _item(node, steps[0])) is not None:
            yield from self.of(inside, scopes, steps[1:])
        else:
            yield _UNKNOWN

    def _of_comprehension(
        self, node: Any, scopes: list[Any], steps: Sequence[Any]
    ) -> Iterator[_Found]:
        """Follow `{k: 5 ...}`, `{k: d[k]["a"] ...}` and `{k: v["a"] for k, v in d.items()}`."""
        names, parts = getattr(node.key, "elts", [node.key]), steps[0]
        parts = parts if isinstance(node.key, ast.Tuple) and isinstance(parts, tuple) else [parts]
        known = {ast.dump(name): part for name, part in zip(names, parts, strict=False)}
        known[ast.dump(node.key)] = steps[0]
        value, below = node.value, list(steps[1:])
        while isinstance(value, ast.Subscript):
            below.insert(0, known.get(ast.dump(value.slice), constant(value.slice)))
            value = value.value
        loop = node.generators[0]
        if (
            called(loop.iter) == "items"
            and ast.unparse(loop.target) == f"({ast.unparse(node.key)}, {ast.unparse(value)})"
        ):
            value, below = loop.iter.func.value, [steps[0], *below]
        is_number = constant(value) is not NO_CONSTANT
        for found in self.of(value, scopes, steps if is_number else below):
            yield found._replace(certain=found.certain and (is_number or steps[0] in below))

    def of_name(self, name: str, scopes: list[Any], steps: Sequence[Any]) -> Iterator[_Found]:
        tree, owner = self._source.tree, owner_of(scopes, name)
        if owner is tree and (cell := self._source.defining(name)) is not self._source:
            yield from _Reading(cell.file).of_name(name, [cell.tree], steps)
            return
        for node in mentions_in(tree).get(name, ()):
            around = scopes_around(node, tree)
            if id(node) in self._entered or owner_of(around, name) is not owner:
                continue
            if isinstance(node.ctx, ast.Store):
                self._entered.add(id(node))
                given = _assigned(node, parents_in(tree))
                yield from [_UNKNOWN] if given is None else self.of(given, around, steps)
            elif _is_written(node, tree):
                yield _UNKNOWN
        for argument in _arguments(owner, name, tree):
            if id(argument) not in self._entered:
                self._entered.add(id(argument))
                yield from self.of(argument, scopes_around(argument, tree), steps)
                yield _UNKNOWN  # another file may call it too


def _item(node: Any, key: Any) -> Any:
    """Return the part of a display, or the keyword of a call, that has this key."""
    if isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        return {constant(k): value for k, value in pairs}.get(key)
    if isinstance(node, ast.Call):
        return next((x.value for x in node.keywords if x.arg == key), None)
    if not isinstance(node, ast.List | ast.Tuple) or any(
        isinstance(x, ast.Starred) for x in node.elts
    ):
        return None
    if isinstance(key, tuple) and key:  # of an array
        inside = _item(node, key[0])
        return inside if len(key) == 1 else _item(inside, key[1:])
    return node.elts[key] if isinstance(key, int) and 0 <= key < len(node.elts) else None


def _assigned(target: Any, parents: dict[ast.AST, Any]) -> Any:
    above = parents[target]
    if isinstance(above, ast.Tuple):
        return _item(_assigned(above, parents), above.elts.index(target))
    is_sole = isinstance(above, ast.AnnAssign) or len(getattr(above, "targets", ())) == 1
    return above.value if is_sole else None


def _is_written(node: Any, tree: ast.AST) -> bool:
    """Return whether a part of it is assigned to here, or a method may change it."""
    while isinstance(above := parents_in(tree)[node], ast.Subscript | ast.Attribute):
        if above.value is not node:
            return False
        changes = getattr(above, "attr", None) in ("update", "set_value", "store_values", "insert")
        if changes or not isinstance(above.ctx, ast.Load):
            return True
        node = above
    return False


def _arguments(function: Any, name: str, tree: ast.AST) -> Iterator[ast.expr]:
    """Yield the default of a parameter, and what calls in the same file pass for it."""
    if name not in (names := parameters_of(function)):
        return
    if (default := default_of(function, name)) is not None:
        yield default
    for node in mentions_in(tree).get(getattr(function, "name", ""), ()):
        if getattr(call := parents_in(tree)[node], "func", None) is node:
            given = dict(zip(names, call.args, strict=False)) | {
                x.arg: x.value for x in call.keywords
            }
            if name in given:
                yield given[name]


def _as_keys(steps: Sequence[Any]) -> list[Place]:
    return [Place(None, "key", step, {}) for step in steps]
