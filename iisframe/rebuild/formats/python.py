"""The numbers in a Python script, named from its syntax."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from typing import Any

from iisframe.rebuild.numbers import Number, Text, flat, grouped, subscripted
from iisframe.source import Span

# The keywords by which a constructor takes the very data that its result stands for.
_CONTENTS = ("initialize", "default", "data", "value")
# The calls and keywords that take only sizes, positions and seeds. To know them saves builds.
_COUNTING = {
    *("range", "RangeSet", "seed", "default_rng", "RandomState", "zeros", "ones", "reshape"),
    *("head", "figure", "subplots", "subplot"),
    *("dimen", "axis", "random_state"),
    *("index_col", "header", "skiprows", "nrows", "usecols"),
}


def numbers(text: Text) -> list[Number]:
    return grouped(list(_Script(text).numbers()))


class _Script:
    def __init__(self, text: Text) -> None:
        self._file, self._lines = text.file, re.split("\r\n?|\n", text.text)
        self._nodes = list(ast.walk(ast.parse(text.text)))
        self._parent = {child: up for up in self._nodes for child in ast.iter_child_nodes(up)}
        self._functions = {f.name: f for f in self._nodes if isinstance(f, ast.FunctionDef)}

    def numbers(self) -> Iterator[Number]:
        constants = [node for node in self._nodes if isinstance(node, ast.Constant)]
        for constant in sorted(constants, key=lambda node: (node.lineno, node.col_offset)):
            if type(constant.value) not in (int, float):
                continue
            up = self._parent[constant]
            signed = isinstance(up, ast.UnaryOp) and isinstance(up.op, ast.USub)
            node: Any = up if signed else constant
            value = ast.literal_eval(node)
            if abs(value) < 1e300 and node.lineno == node.end_lineno and self._is_data(node, value):
                yield self._number(node, value)

    def _is_data(self, node: ast.AST, value: float) -> bool:
        """Return False for keys, indices, and the numbers that are part of a formula's form."""
        up = self._parent[node]
        if isinstance(up, ast.BinOp):
            if value == 1 and node is up.left and not isinstance(up.op, ast.Mult):
                return False  # 1 - y, 1 + rate, 1 / efficiency
            if value == 2 and node is up.right and isinstance(up.op, ast.Pow):
                return False
        while node in self._parent:
            node, below = self._parent[node], node
            if _counts_or_tests(node, below):
                return False
            if isinstance(node, ast.Dict) and below not in self._values(node):
                return False
        return True

    def _values(self, node: ast.Dict | ast.List | ast.Tuple) -> dict[ast.AST, Any]:
        """Return the key or the position of each element, worked out once for a container."""
        if not hasattr(node, "places"):
            if isinstance(node, ast.Dict):
                places = dict(zip(node.values, map(_key, node.keys), strict=True))
            else:
                places = {element: k for k, element in enumerate(node.elts)}
            vars(node)["places"] = places
        return vars(node)["places"]  # type: ignore[no-any-return]

    def _number(self, node: ast.expr, value: float) -> Number:
        line = self._lines[node.lineno - 1].encode()  # the parser counts bytes
        start, end = (len(line[:at].decode()) for at in (node.col_offset, node.end_col_offset))
        span = Span(self._file, node.lineno, start, node.lineno, end)
        typed = self._lines[node.lineno - 1][start:end]
        family, keys, container = self._name(node)
        name = family + "".join(subscripted("", flat([key])) for key in keys)
        if not family:
            cell, row = span.in_cell
            name = f"the {typed} in {f'cell {cell} ' if cell else ''}line {row}"
        group = container if family else None
        pointed = isinstance(value, float)
        return Number(float(value), name, family, flat(keys), group, span, pointed=pointed)

    def _name(self, node: ast.AST) -> tuple[str, list[Any], Any]:
        """Climb through the containers around a number to the name that they are given."""
        keys: list[Any] = []
        while True:
            up = self._parent[node]
            if isinstance(up, ast.Dict | ast.List | ast.Tuple):
                keys.insert(0, self._values(up)[node])
            elif isinstance(up, ast.keyword) and up.arg not in _CONTENTS:
                call = self._parent[up]
                if _called(call) != "dict":
                    return ("" if up.arg == "bounds" else up.arg or ""), keys, up
                keys.insert(0, up.arg)
                up = call
            elif isinstance(up, ast.keyword):
                up = self._parent[up]
            elif parameter := self._parameter(up, node):
                return parameter, keys, node
            elif isinstance(up, ast.Assign | ast.AnnAssign):
                return self._assigned(up, keys)
            elif not _passes_on(up, node, bool(keys)):
                return "", [], None
            node = up

    def _parameter(self, up: ast.AST, node: Any) -> str | None:
        """Return the parameter of one of the script's functions that the node is a value for."""
        if isinstance(up, ast.arguments):
            positional = zip((up.posonlyargs + up.args)[::-1], up.defaults[::-1], strict=False)
            pairs = [*positional, *zip(up.kwonlyargs, up.kw_defaults, strict=True)]
        elif isinstance(up, ast.Call) and getattr(up.func, "id", "") in self._functions:
            pairs = list(zip(self._functions[_called(up)].args.args, up.args, strict=False))
        else:
            return None
        return next((parameter.arg for parameter, given in pairs if given is node), None)

    def _assigned(
        self, statement: ast.Assign | ast.AnnAssign, keys: list[Any]
    ) -> tuple[str, list[Any], Any]:
        target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
        value = statement.value
        while isinstance(target, ast.Tuple | ast.List):  # low, high = 2, 9
            if not isinstance(value, ast.Tuple | ast.List) or len(value.elts) != len(target.elts):
                return "", [], None
            target, value, keys = target.elts[keys[0]], value.elts[keys[0]], keys[1:]
        container: Any = target
        while isinstance(target, ast.Subscript):  # demand["york"] = 40
            keys, target = [_key(target.slice), *keys], target.value
            container = (self._file, ast.unparse(target))
        if isinstance(target, ast.Attribute) and not isinstance(target.value, ast.Name):
            return ast.unparse(target), keys, container
        return getattr(target, "id", None) or getattr(target, "attr", ""), keys, container


def _counts_or_tests(node: ast.AST, part: ast.AST) -> bool:
    """Return whether this part of the node is a size, an index, a condition or text."""
    return (
        isinstance(node, ast.JoinedStr | ast.pattern | ast.Assert)
        or (isinstance(node, ast.keyword) and node.arg in _COUNTING)
        or (isinstance(node, ast.Call) and _called(node) in _COUNTING and part in node.args)
        or (isinstance(node, ast.comprehension) and part in node.ifs)
        or part in (getattr(node, "slice", None), getattr(node, "test", None))
    )


def _passes_on(up: ast.AST, node: ast.AST, is_container: bool) -> bool:
    """Return whether `up` only wraps the node, as `np.array([...])` and `[5 for ...]` do."""
    if isinstance(up, ast.DictComp):
        return node is up.value
    if isinstance(up, ast.ListComp):
        return node is up.elt
    return is_container and isinstance(up, ast.Call | ast.Attribute)


def _called(call: ast.AST) -> str:
    function = getattr(call, "func", None)
    return getattr(function, "id", None) or getattr(function, "attr", "")


def _key(node: ast.expr | None) -> Any:
    if isinstance(node, ast.Tuple):
        return tuple(map(_key, node.elts))
    return node.value if isinstance(node, ast.Constant) else node and ast.unparse(node)
