"""The operators, words and numbers in the source of a rule, and the small ways to change them."""

from __future__ import annotations

import ast
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from iisframe.problem.origins.syntax import source_of
from iisframe.results.edit import EditKind
from iisframe.source import Rewrite, Span, lines_of

_SENSES = {ast.Eq: ("<=", ">="), ast.LtE: (">=",), ast.GtE: ("<=",)}
_FILTERS = {ast.LtE: "<", ast.Lt: "<=", ast.GtE: ">", ast.Gt: ">=", ast.Eq: "!=", ast.NotEq: "=="}
_OPERATOR = re.compile(r"#.*|([<>!=]=|[-+<>])")


class Mutation(NamedTuple):
    kind: EditKind
    old: str
    rewrite: Rewrite
    #: The expression that it is in.
    node: ast.expr

    def told(self, name: str) -> str:
        where = f"the domain of {name}" if self.kind == "domain" else name
        return f"change {self.old} to {self.rewrite.text} in {where}"


class Statement:
    """The source that made a family. It has no nodes if that can no longer be read."""

    def __init__(self, span: Span) -> None:
        source = source_of(span.file)
        self.span, self.of, self._lines = span, source.span, lines_of(span.file)
        self._nodes: list[tuple[ast.expr, str]] = []
        if self._lines:
            self._collect(source.tree, "")
        self._nodes.sort(key=lambda pair: (pair[0].lineno, pair[0].col_offset))

    def _collect(self, top: ast.AST, role: str) -> None:
        """Note each expression in the span, and whether it is part of a filter or of an index."""
        start, end = self.span[1:3], self.span[3:]
        pending = [(top, role)]
        for node, role in pending:
            if isinstance(node, ast.expr | ast.stmt):
                span = self.of(node)
                if span.end_line < start[0] or span.line > end[0]:
                    continue
                if isinstance(node, ast.expr) and start <= span[1:3] and span[3:] <= end:
                    self._nodes.append((node, role))
            filters = [getattr(node, "test", None), *getattr(node, "ifs", ())]
            indices = [getattr(node, "slice", None), getattr(node, "iter", None)]
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "range":
                indices += node.args
            for child in ast.iter_child_nodes(node):
                inner = "filter" if child in filters else "index" if child in indices else ""
                pending.append((child, inner or role))

    @property
    def text(self) -> str:
        return "".join(self._lines[self.span.line - 1 : self.span.end_line])

    @property
    def words(self) -> str:
        """The names and keys that its comparisons compare, without the sets that they sum over."""
        compared = [n for n, role in self._nodes if isinstance(n, ast.Compare) and not role]
        inside = {id(each) for node in compared for each in ast.walk(node)}
        found = (
            getattr(node, "attr", None) or getattr(node, "id", None) or getattr(node, "value", "")
            for node, role in self._nodes
            if id(node) in inside and (not role or isinstance(node, ast.Constant))
        )
        return " ".join(word for word in found if isinstance(word, str))

    @property
    def may_have_bounds(self) -> bool:
        numbers = (getattr(node, "value", 0) for node, role in self._nodes if not role)
        return "bound" in self.text.lower() or any(type(x) in (int, float) and x for x in numbers)

    def mutations(self, domains: Mapping[str, Sequence[str]]) -> Iterator[Mutation]:
        """Yield each change of one operator, one index or, for these spellings, one domain."""
        written = Counter(ast.unparse(n) for n, _ in self._nodes if isinstance(n, ast.Subscript))
        for node, role in self._nodes:
            if isinstance(node, ast.Compare) and len(node.ops) == 1:
                yield from self._comparison(node, role)
            elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
                yield from self._sum(node, role)
            elif isinstance(node, ast.Subscript) and written[ast.unparse(node)] > 1:
                yield from self._shifts(node)
            elif isinstance(node, ast.Slice) and isinstance(node.lower, ast.Constant):
                yield from self._replaced("index", node.lower, [f"{node.lower.value!r} + 1"])
            else:
                yield from self._domain(node, domains)

    def _comparison(self, node: ast.Compare, role: str) -> Iterator[Mutation]:
        operator = type(node.ops[0])
        if not role:
            yield from self._operator("sense", node, node.comparators[0], _SENSES.get(operator, ()))
        elif operator in _FILTERS:
            yield from self._operator("index", node, node.comparators[0], [_FILTERS[operator]])

    def _sum(self, node: ast.BinOp, role: str) -> Iterator[Mutation]:
        other = "-" if isinstance(node.op, ast.Add) else "+"
        yield from self._operator("index" if role else "sign", node, node.right, [other])
        if role and isinstance(node.right, ast.Constant):
            yield from self._replaced("index", node, [ast.unparse(node.left)])

    def _shifts(self, node: ast.Subscript) -> Iterator[Mutation]:
        """An element that stands twice in a rule may have lost its `t - 1`."""
        for key in getattr(node.slice, "elts", [node.slice]):
            if isinstance(key, ast.Name):
                yield from self._replaced("index", key, [f"{key.id} - 1", f"{key.id} + 1"])

    def _domain(self, node: ast.expr, domains: Mapping[str, Sequence[str]]) -> Iterator[Mutation]:
        word = getattr(node, "attr", None) or getattr(node, "id", None)
        word = node.value if isinstance(node, ast.Constant) else word
        if isinstance(word, str) and word in domains:
            span = self.of(node)
            end = span.end_column - isinstance(node, ast.Constant)
            span = Span(span.file, span.end_line, end - len(word), span.end_line, end)
            yield from (Mutation("domain", word, Rewrite(span, x), node) for x in domains[word])

    def _replaced(self, kind: EditKind, node: ast.expr, texts: Sequence[str]) -> Iterator[Mutation]:
        return (Mutation(kind, ast.unparse(node), Rewrite(self.of(node), x), node) for x in texts)

    def _operator(
        self, kind: EditKind, node: ast.Compare | ast.BinOp, right: ast.expr, texts: Sequence[str]
    ) -> Iterator[Mutation]:
        before, after = self.of(node.left), self.of(right)
        for line in range(before.end_line, after.line + 1):
            start = before.end_column if line == before.end_line else 0
            found = _OPERATOR.search(self._lines[line - 1], start)
            if found and found[1]:
                span = Span(self.span.file, line, found.start(), line, found.end())
                yield from (Mutation(kind, found[1], Rewrite(span, x), node) for x in texts)
                return

    def literal(self, value: float) -> Span | None:
        """Return the place of the one number of this size that is no index."""
        found = [
            self.of(node)
            for node, role in self._nodes
            if isinstance(node, ast.Constant) and not role and node.value == abs(value)
        ]
        return found[0] if len(found) == 1 else None


def statement_of(span: Span | None) -> Statement | None:
    return None if span is None else Statement(span)
