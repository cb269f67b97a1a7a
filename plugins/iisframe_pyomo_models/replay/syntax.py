"""Questions about the syntax tree of a file: scopes, mentions, and what a mention may read."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from types import FunctionType
from typing import Any

from iisframe.plugin import users_file
from iisframe_pyomo_models.replay.standins import Place

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_SHAPE = frozenset({"keys", "index", "index_set", "columns", "shape", "size"})
_HARMLESS = frozenset({"print", "display", "len", "Objective"})
#: Calls that, as a statement of their own, only show their arguments.
_SHOWN = frozenset({"DataFrame", "from_dict", "Series", "plot", "bar", "step", "info", "debug"})
#: Calls that take only the keys of a dict.
_OF_KEYS = frozenset({"list", "set", "sorted", "tuple", "enumerate", "product", "combinations"})
_INDEXED = frozenset({"Var", "Param", "Constraint", "Expression", "Block", "Disjunction"})
NO_CONSTANT = object()


def first_line(function: Any) -> int:
    """Return the line that Python gives the code of a function."""
    return int(min(each.lineno for each in (function, *getattr(function, "decorator_list", ()))))


def scopes_at(tree: ast.Module, line: int) -> list[Any]:
    """Return the module, and the functions around a line from the outermost in."""
    return [tree, *(x for first, x in _functions(tree) if first <= line <= x.end_lineno)]


@lru_cache(maxsize=32)
def _functions(tree: ast.Module) -> list[tuple[int, Any]]:
    return [(first_line(x), x) for x in ast.walk(tree) if isinstance(x, FUNCTIONS)]


def own_nodes(scope: ast.AST) -> Iterator[ast.AST]:
    """Yield the nodes of a scope, but none of the functions and classes inside it."""
    pending = list(ast.iter_child_nodes(scope))
    for node in pending:
        yield node
        if not isinstance(node, (*FUNCTIONS, ast.ClassDef, ast.comprehension)):
            pending += ast.iter_child_nodes(node)


@lru_cache(maxsize=1024)
def _binds(scope: ast.AST, name: str) -> bool:
    """Return whether a name is a local variable of a function."""
    nodes = list(own_nodes(scope))
    if any(isinstance(x, ast.Global | ast.Nonlocal) and name in x.names for x in nodes):
        return False
    stored = (x.id for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store))
    return name in stored or any(isinstance(x, ast.arg) and x.arg == name for x in nodes)


def called(node: ast.AST) -> str:
    """Return `Param` for `pyo.Param(...)`; nothing for what is no call."""
    function = getattr(node, "func", None)
    return getattr(function, "attr", None) or getattr(function, "id", "")


def file_of(function: Any) -> str | None:
    """Return the file of a function, if it is the user's."""
    if not isinstance(function, FunctionType):
        return None
    return users_file(function.__code__.co_filename, function.__globals__)


@lru_cache(maxsize=32)
def parents_in(tree: ast.AST) -> dict[ast.AST, Any]:
    return {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}


@lru_cache(maxsize=32)
def mentions_in(tree: ast.AST) -> dict[str, list[Any]]:
    """Return the nodes of each variable `name`, and of each attribute `.name`, in order."""
    found: dict[str, list[Any]] = {}
    nodes = [x for x in ast.walk(tree) if isinstance(x, ast.Name | ast.Attribute)]
    for node in sorted(nodes, key=lambda x: x.lineno):
        found.setdefault(node.id if isinstance(node, ast.Name) else f".{node.attr}", []).append(
            node
        )
    return found


def names_in(node: ast.AST) -> set[str]:
    """Return the variables and the attributes that are mentioned below a node."""
    found = (x for x in ast.walk(node) if isinstance(x, ast.Name | ast.Attribute))
    return {x.id if isinstance(x, ast.Name) else x.attr for x in found}


def ancestors(node: ast.AST, tree: ast.AST) -> Iterator[Any]:
    while node in parents_in(tree):
        yield (node := parents_in(tree)[node])


def scopes_around(node: ast.AST, tree: ast.AST) -> list[Any]:
    """A default value is computed outside its function."""
    path = [node, *ancestors(node, tree)]
    pairs = pairwise(path)
    inside = [x for below, x in pairs if isinstance(x, FUNCTIONS) and below is not x.args]
    return [tree, *inside[::-1]]


def owner_of(scopes: list[Any], name: str) -> Any:
    return next((x for x in scopes[:0:-1] if _binds(x, name)), scopes[0])


def constant(node: Any) -> Any:
    if not isinstance(node, ast.Constant | ast.UnaryOp | ast.Tuple):
        return NO_CONSTANT
    try:
        return ast.literal_eval(node)
    except ValueError:
        return NO_CONSTANT


def parameters_of(function: Any) -> list[str]:
    if not isinstance(function, FUNCTIONS):
        return []
    return [x.arg for x in (*function.args.posonlyargs, *function.args.args)]


def default_of(function: Any, name: str) -> ast.expr | None:
    names = parameters_of(function)[::-1]
    return dict(zip(names, function.args.defaults[::-1], strict=False)).get(name) if names else None


def may_read(node: Any, keys: Sequence[Place], parents: dict[ast.AST, Any]) -> bool:
    """Return whether this mention of a container may pass on the number at these keys."""
    keys = list(keys)
    while isinstance(above := parents[node], ast.Subscript) and above.value is node:
        key = constant(above.slice)
        if keys and isinstance(keys[0].holder, dict) and key not in (NO_CONSTANT, keys[0].step):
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
