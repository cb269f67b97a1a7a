"""The names in a piece of syntax, and which names pass their values to which."""

from __future__ import annotations

import ast
from collections.abc import Iterator


def words_in(node: ast.AST) -> set[str]:
    """Return the names and attributes that it uses: `x` and `i` for `m.x[i]`."""
    nodes = list(ast.walk(node))
    owners = {each.value for each in nodes if isinstance(each, ast.Attribute)}
    names = {each.id for each in nodes if isinstance(each, ast.Name) and each not in owners}
    return names | {each.attr for each in nodes if isinstance(each, ast.Attribute)}


def called(node: ast.AST) -> set[str]:
    """Return the last name of each thing that it calls."""
    return {_last(each.func) for each in ast.walk(node) if isinstance(each, ast.Call)}


def operands(expression: ast.AST) -> Iterator[str]:
    """Yield the attributes that an expression always computes with."""
    pending = [expression]
    for node in pending:
        if isinstance(node, ast.Compare | ast.BinOp | ast.UnaryOp | ast.Tuple):
            pending += ast.iter_child_nodes(node)
        elif isinstance(node, ast.Subscript):
            pending.append(node.value)
        elif isinstance(node, ast.Attribute):
            yield node.attr


def flows(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    """Yield each name to which this node gives a value, with the syntax of that value."""
    if isinstance(node, ast.FunctionDef):
        yield node.name, node
    elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("append", "extend"):
        yield _last(getattr(node.func, "value", node)), node
    elif value := getattr(node, "iter", None) or getattr(node, "value", None):
        targets = getattr(node, "targets", None) or [getattr(node, "target", None)]
        for target in filter(None, targets):
            yield from ((_last(each), value) for each in getattr(target, "elts", [target]))


def _last(node: ast.AST) -> str:
    while isinstance(node, ast.Subscript):
        node = node.value
    return str(getattr(node, "attr", getattr(node, "id", "")))
