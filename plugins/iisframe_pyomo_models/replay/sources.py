"""What the user's source says of a datum: where it was typed, and where else it is read."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from types import FunctionType
from typing import Any, NamedTuple

from iisframe.plugin import Span, source_of, users_file
from iisframe_pyomo_models.replay.cells import holders_of, word_of
from iisframe_pyomo_models.replay.rules import rules_of
from iisframe_pyomo_models.replay.scopes import (
    FUNCTIONS,
    binds,
    called,
    file_of,
    first_line,
    own_nodes,
    scopes_at,
)
from iisframe_pyomo_models.replay.search import Replay
from iisframe_pyomo_models.replay.standins import Place

#: Calls that keep the shape of their first argument, and the numbers in it.
_WRAPPERS = frozenset(
    {"array", "asarray", "list", "tuple", "dict", "OrderedDict", "Series", "float"}
)
_SHAPE = frozenset({"keys", "index", "index_set", "columns", "shape", "size"})
_HARMLESS = frozenset({"print", "display", "len", "Objective"})
#: Calls that, as a statement of their own, only show their arguments.
_SHOWN = frozenset({"DataFrame", "from_dict", "Series", "plot", "bar", "step", "info", "debug"})
#: Calls that take only the keys of a dict.
_OF_KEYS = frozenset({"list", "set", "sorted", "tuple", "enumerate", "product", "combinations"})
_INDEXED = frozenset({"Var", "Param", "Constraint", "Expression", "Block", "Disjunction"})
_OTHER = object()


class Literal(NamedTuple):
    span: Span
    #: Whether it alone gives the datum its value, and acts nowhere else,
    certain: bool
    #: but on all of the datum's family.
    common: bool


class Sources:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay

    @cached_property
    def _files(self) -> list[str]:
        rules = (rule for c in self._replay.rules.components for rule in rules_of(c))
        files = [*(scope.file for scope in self._replay.scopes), *map(file_of, rules)]
        return [file for file in dict.fromkeys(files) if file]

    def literal(self, place: Place, value: float) -> Literal | None:
        """Return the number in the source that a place was filled with, if only one fits."""
        root, *below = place.path()
        steps = [each.step for each in below]
        if root.kind == "param":
            steps = [root.step, *steps] if root.holder.is_indexed() else steps
            found = list(self._of_attribute(root.holder.local_name, steps, is_param=True))
        elif root.kind == "attribute":
            found = list(self._of_attribute(root.step, steps, is_param=False))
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

    def _of_attribute(self, name: str, steps: list[Any], *, is_param: bool) -> Iterator[_Found]:
        for file in self._files:
            tree = source_of(file).tree
            for node in _mentions(tree).get(f".{name}", ()):
                scopes, above = scopes_at(tree, node.lineno), _parents(tree)[node]
                if isinstance(node.ctx, ast.Load):
                    if _is_written(node, tree):
                        yield _UNKNOWN
                elif not isinstance(above, ast.Assign):
                    yield _UNKNOWN
                elif not is_param:
                    yield from _Reading(file).of(above.value, scopes, steps)
                else:
                    given = {x.arg: x.value for x in getattr(above.value, "keywords", ())}
                    start = given.get("initialize", above.value)
                    yield from _Reading(file).of(start, scopes, steps)

    def unseen(self, place: Place) -> str | None:
        """Return a location at which a place is read by code that was not replayed."""
        word, replay = word_of(place), self._replay
        carriers = replay.rules.carriers({word}, holders_of(place), wide=False)
        names = {word, *(carrier.local_name for carrier in carriers)}
        reads = [read for name in sorted(names - {word}) for read in self._reads_of(f".{name}")]
        if not (place.kind == "param" and place.holder.mutable):
            reads = [*self._reads(place), *reads]
        is_shared = any(table is place.holder for table, _ in replay.rules.shared.values())
        for file, node in reads:
            fills = getattr(_parents(source_of(file).tree)[node], "arg", None) == "initialize"
            if not (fills and is_shared) and not self._is_followed(file, node):
                return source_of(file).span(node).location
        for component in replay.rules.components:
            for rule in rules_of(component):
                code = getattr(rule, "__code__", None)
                if code and not file_of(rule) and code not in self._followed:
                    if replay.rules.sight(rule).sees(names, set()):
                        return f"the rule of {component.name}"
        return None

    def _reads(self, place: Place) -> Iterator[tuple[str, ast.expr]]:
        keys: list[Place] = []
        while place.kind == "key" and place.parent is not None:
            keys.insert(0, place)
            place = place.parent
        if place.kind in ("param", "attribute"):
            yield from self._reads_of(f".{word_of(place)}", keys)
        elif file := file_of(place.holder):
            tree = source_of(file).tree
            owner = _owner(scopes_at(tree, place.holder.__code__.co_firstlineno), place.step)
            name, default = place.step, _default(owner, place.step)
            if isinstance(default, ast.Name):  # `lambda m, i, size=size:` holds a copy
                name, owner = default.id, _owner(_scopes_of(default, tree), default.id)
            for other, node in self._reads_of(name, keys, file):
                seen_from = _owner(_scopes_of(node, source_of(other).tree), name)
                is_cell = other != file and "__file__" not in place.holder.__globals__
                is_same = seen_from is owner or (is_cell and isinstance(seen_from, ast.Module))
                if is_same and node is not default:
                    yield other, node

    def _reads_of(
        self, word: str, keys: Sequence[Place] = (), *more: str
    ) -> Iterator[tuple[str, ast.expr]]:
        for file in dict.fromkeys([*more, *self._files]):
            tree = source_of(file).tree
            for node in _mentions(tree).get(word, ()):
                if isinstance(node.ctx, ast.Load) and _may_read(node, keys, _parents(tree)):
                    yield file, node

    @cached_property
    def _followed(self) -> set[Any]:
        codes = self._replay.followed()
        return codes | {(code.co_name, code.co_firstlineno) for code in codes}

    def _is_followed(self, file: str, node: Any) -> bool:
        tree = source_of(file).tree
        scopes = _scopes_of(node, tree)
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
            if scope.node is scopes[-1] and any(x in scope.followed for x in _above(node, tree)):
                return True
        return False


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
                x for x in _mentions(self._source.tree)[node.id] if isinstance(x.ctx, ast.Load)
            ]
            parents, keys = _parents(self._source.tree), _as_keys(steps)
            alone = sum(_may_read(x, keys, parents) for x in reads) == 1
            for found in self.of_name(node.id, scopes, steps):
                yield found._replace(certain=found.certain and alone)
        elif isinstance(node, ast.Call) and called(node) in _WRAPPERS and len(node.args) == 1:
            for found in self.of(node.args[0], scopes, steps):
                yield found._replace(certain=found.certain and not node.keywords)
        elif isinstance(number := _constant(node), int | float):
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
        """Follow `{k: 5 for ...}`, `{k: d[k]["a"] for ...}` and `{k: v["a"] for k, v in d.items()}`."""
        names, parts = getattr(node.key, "elts", [node.key]), steps[0]
        parts = parts if isinstance(node.key, ast.Tuple) and isinstance(parts, tuple) else [parts]
        known = {ast.dump(name): part for name, part in zip(names, parts, strict=False)}
        known[ast.dump(node.key)] = steps[0]
        value, below = node.value, list(steps[1:])
        while isinstance(value, ast.Subscript):
            below.insert(0, known.get(ast.dump(value.slice), _constant(value.slice)))
            value = value.value
        loop = node.generators[0]
        if (
            called(loop.iter) == "items"
            and ast.unparse(loop.target) == f"({ast.unparse(node.key)}, {ast.unparse(value)})"
        ):
            value, below = loop.iter.func.value, [steps[0], *below]
        is_number = _constant(value) is not _OTHER
        for found in self.of(value, scopes, steps if is_number else below):
            yield found._replace(certain=found.certain and (is_number or steps[0] in below))

    def of_name(self, name: str, scopes: list[Any], steps: Sequence[Any]) -> Iterator[_Found]:
        tree, owner = self._source.tree, _owner(scopes, name)
        for node in _mentions(tree).get(name, ()):
            around = _scopes_of(node, tree)
            if id(node) in self._entered or _owner(around, name) is not owner:
                continue
            if isinstance(node.ctx, ast.Store):
                self._entered.add(id(node))
                given = _assigned(node, _parents(tree))
                yield from [_UNKNOWN] if given is None else self.of(given, around, steps)
            elif _is_written(node, tree):
                yield _UNKNOWN
        for argument in _arguments(owner, name, tree):
            if id(argument) not in self._entered:
                self._entered.add(id(argument))
                yield from self.of(argument, _scopes_of(argument, tree), steps)
                yield _UNKNOWN  # another file may call it too


@lru_cache(maxsize=32)
def _parents(tree: ast.AST) -> dict[ast.AST, Any]:
    return {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}


@lru_cache(maxsize=32)
def _mentions(tree: ast.AST) -> dict[str, list[Any]]:
    """Return the nodes of each variable `name`, and of each attribute `.name`, in order."""
    found: dict[str, list[Any]] = {}
    nodes = [x for x in ast.walk(tree) if isinstance(x, ast.Name | ast.Attribute)]
    for node in sorted(nodes, key=lambda x: x.lineno):
        found.setdefault(node.id if isinstance(node, ast.Name) else f".{node.attr}", []).append(
            node
        )
    return found


def _above(node: ast.AST, tree: ast.AST) -> Iterator[Any]:
    while node in _parents(tree):
        yield (node := _parents(tree)[node])


def _scopes_of(node: ast.AST, tree: ast.AST) -> list[Any]:
    """A default value is computed outside its function."""
    path = [node, *_above(node, tree)]
    pairs = zip(path, path[1:], strict=False)
    inside = [x for below, x in pairs if isinstance(x, FUNCTIONS) and below is not x.args]
    return [tree, *inside[::-1]]


def _owner(scopes: list[Any], name: str) -> Any:
    return next((x for x in scopes[:0:-1] if _binds(x, name)), scopes[0])


_binds = lru_cache(maxsize=1024)(binds)


def _constant(node: Any) -> Any:
    if not isinstance(node, ast.Constant | ast.UnaryOp | ast.Tuple):
        return _OTHER
    try:
        return ast.literal_eval(node)
    except ValueError:
        return _OTHER


def _item(node: Any, key: Any) -> Any:
    """Return the part of a display, or the keyword of a call, that has this key."""
    if isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        return {_constant(k): value for k, value in pairs}.get(key)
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
    while isinstance(above := _parents(tree)[node], ast.Subscript | ast.Attribute):
        if above.value is not node:
            return False
        changes = getattr(above, "attr", None) in ("update", "set_value", "store_values", "insert")
        if changes or not isinstance(above.ctx, ast.Load):
            return True
        node = above
    return False


def _parameters(function: Any) -> list[str]:
    if not isinstance(function, FUNCTIONS):
        return []
    return [x.arg for x in (*function.args.posonlyargs, *function.args.args)]


def _default(function: Any, name: str) -> ast.expr | None:
    names = _parameters(function)[::-1]
    return dict(zip(names, function.args.defaults[::-1], strict=False)).get(name) if names else None


def _arguments(function: Any, name: str, tree: ast.AST) -> Iterator[ast.expr]:
    """Yield the default of a parameter, and what calls in the same file pass for it."""
    if name not in (names := _parameters(function)):
        return
    if (default := _default(function, name)) is not None:
        yield default
    for node in _mentions(tree).get(getattr(function, "name", ""), ()):
        if getattr(call := _parents(tree)[node], "func", None) is node:
            given = dict(zip(names, call.args, strict=False)) | {
                x.arg: x.value for x in call.keywords
            }
            if name in given:
                yield given[name]


def _as_keys(steps: Sequence[Any]) -> list[Place]:
    return [Place(None, "key", step, {}) for step in steps]


def _may_read(node: Any, keys: Sequence[Place], parents: dict[ast.AST, Any]) -> bool:
    """Return whether this mention of a container may pass on the number at these keys."""
    keys = list(keys)
    while isinstance(above := parents[node], ast.Subscript) and above.value is node:
        key = _constant(above.slice)
        if keys and isinstance(keys[0].holder, dict) and key not in (_OTHER, keys[0].step):
            return False
        if not isinstance(above.ctx, ast.Load):
            return False
        node, keys = above, keys[1:]
    if getattr(above, "attr", None) in _SHAPE:
        return False
    if keys and isinstance(keys[0].holder, dict) and _takes_keys(node, above, parents):
        return False
    while above is not None and not isinstance(above, ast.stmt):
        is_shown = called(above) in _SHOWN and isinstance(parents[above], ast.Expr)
        if is_shown or called(above) in _HARMLESS or isinstance(above, ast.JoinedStr):
            return False
        above = parents.get(above)
    return not isinstance(above, ast.Assert)


def _takes_keys(node: Any, above: Any, parents: dict[ast.AST, Any]) -> bool:
    if isinstance(above, ast.keyword):
        return called(parents[above]) == "Set"
    if isinstance(above, ast.Compare):
        return isinstance(above.ops[0], ast.In | ast.NotIn) and node is not above.left
    return getattr(above, "iter", None) is node or called(above) in _OF_KEYS | _INDEXED
