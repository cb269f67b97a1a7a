"""The syntax of the user's Python files: statements, rules and the loops around them."""

from __future__ import annotations

import ast
import linecache
import os
import sysconfig
import warnings
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from itertools import islice
from types import CodeType
from typing import Any, NamedTuple

from iisframe.source import Span, lines_of, running_cells

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_COMPREHENSION_CODES = ("<listcomp>", "<setcomp>", "<dictcomp>", "<genexpr>")

Place = tuple[int, int, int, int]  # the first line and byte, and the last line and byte


class Loop(NamedTuple):
    """A loop variable. Unless it `counts`, a number that it holds is a datum, and no index."""

    name: str
    counts: bool
    line: int


class Site(NamedTuple):
    """A statement that makes a call, and the variables of the loops around it, outermost first."""

    span: Span
    loops: tuple[Loop, ...]
    #: Those of a generator that the call is given.
    inner: tuple[Loop, ...] = ()


def users_file(file: str, namespace: Mapping[str, Any]) -> str | None:
    """Return the path of the code that runs in a module; None if it is a library's, or ours."""
    if str(namespace.get("__name__")).startswith("iisframe") or _is_installed(file):
        return None
    if os.path.isabs(file) or file.startswith("<"):
        return file
    own = namespace.get("__file__")  # a script may have changed folder since it was compiled
    alike = isinstance(own, str) and os.path.basename(own) == os.path.basename(file)
    return os.path.abspath(str(own) if alike else file)


@cache
def _is_installed(file: str) -> bool:
    standard = (sysconfig.get_path("stdlib") + os.sep, "<frozen ")
    return file.startswith(standard) or bool(
        {"site-packages", "dist-packages"}.intersection(file.split(os.sep))
    )


def source_of(file: str) -> Source:
    try:
        status = os.stat(file)
    except (OSError, ValueError):  # a notebook's cell
        return _parsed(file, tuple(linecache.getlines(file)))
    return _parsed(file, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=2048)  # nodes are compared by identity, and a notebook has many cells
def _parsed(file: str, version: object) -> Source:
    return Source(file, lines_of(file))


@lru_cache(maxsize=1)
def _in_force(cells: tuple[str, ...]) -> list[str]:
    """Leave out each cell that was run again: a later one assigns everything that it does."""
    kept: dict[str, set[str]] = {}
    for cell in cells:
        names = _assigned(source_of(cell).tree)
        if not (names and any(names <= later for later in kept.values())):
            kept[cell] = names
    return list(kept)


def _assigned(tree: ast.Module) -> set[str]:
    """Return what the top statements assign or define, such as `need` and `m.cover`."""
    targets = (x for node in tree.body if isinstance(node, ast.Assign) for x in node.targets)
    names = {ast.unparse(each) for target in targets for each in getattr(target, "elts", [target])}
    return names | {node.name for node in tree.body if isinstance(node, ast.FunctionDef)}


class Source:
    """A parsed file. One that cannot be read or parsed is empty."""

    def __init__(self, file: str, lines: list[str]) -> None:
        self.file, self._lines = file, lines
        try:
            with warnings.catch_warnings(action="ignore"):  # Python has already given them
                self.tree = ast.parse("".join(lines).removeprefix("\ufeff"))
        except (SyntaxError, ValueError, RecursionError):
            self.tree = ast.parse("")

    @property
    def files(self) -> list[str]:
        """The files with its globals: itself or, in a running notebook, the cells in force."""
        return list(dict.fromkeys([*_in_force(running_cells(self.file)), self.file]))

    def defining(self, name: str) -> Source:
        """Return the source that gives a global its value: this, or the latest cell to set it."""
        cells = map(source_of, _in_force(running_cells(self.file)))
        return next((cell for cell in cells if name in _assigned(cell.tree)), self)

    def span(self, node: ast.AST) -> Span:
        line, start, end_line, end = _place(node)
        first, last = self._lines[line - 1].encode(), self._lines[end_line - 1].encode()
        columns = (len(text.decode(errors="ignore")) for text in (first[:start], last[:end]))
        return Span(self.file, line, next(columns), end_line, next(columns))

    def text(self, span: Span) -> str:
        lines = self._lines[span.line - 1 : span.end_line]
        return "".join([*lines[:-1], *(x[: span.end_column] for x in lines[-1:])])[span.column :]

    def rule(self, code: CodeType) -> Span | None:
        """Return the `def` or the `lambda` that a function was compiled from."""
        steps = [step for step in code.co_positions() if None not in step and step[2:] != (0, 0)]
        places: list[Any] = [(line, start, last, end) for line, last, start, end in steps]
        found = [
            node
            for node in ast.walk(self.tree)
            if isinstance(node, _FUNCTIONS)
            and getattr(node, "name", "<lambda>") == code.co_name
            and _place([*getattr(node, "decorator_list", ()), node][0])[0] == code.co_firstlineno
            and (hasattr(node, "name") or all(_holds(node, place) for place in places))
        ]
        return self.span(found[-1]) if found else None

    def site(self, code: CodeType, offset: int) -> Site | None:
        """Return the site of the instruction at this offset of some code."""
        position = next(islice(code.co_positions(), offset // 2, None), (None,) * 4)
        line, last, start, end = position
        if line is None or last is None or start is None or end is None:
            return None
        path = list(_path(self.tree, (line, start, last, end)))
        statements = [node for node in path if isinstance(node, ast.stmt)]
        if not statements:
            return None
        made = path[-1] if hasattr(statements[-1], "body") else statements[-1]
        loops: list[Loop] = []
        for node in path[:-1]:
            if isinstance(node, _FUNCTIONS):
                loops.clear()
            elif isinstance(node, ast.For):
                loops += _loops(node, node)
            elif isinstance(node, _COMPREHENSIONS):
                if code.co_name in _COMPREHENSION_CODES:  # it has a frame of its own
                    loops.clear()
                loops += (loop for each in node.generators for loop in _loops(each, node))
        return Site(self.span(made), tuple(loops), _inner_loops(path[-1]))


def _inner_loops(call: ast.AST) -> tuple[Loop, ...]:
    given = call.args[0] if isinstance(call, ast.Call) and call.args else None
    if not isinstance(given, ast.GeneratorExp):
        return ()
    loops = {loop.name: loop for each in given.generators for loop in _loops(each, given)}
    return tuple(loops.values())


def _place(node: Any) -> Place:
    return node.lineno, node.col_offset, node.end_lineno, node.end_col_offset


def _holds(node: ast.AST, place: Place) -> bool:
    own = _place(node)
    return own[:2] <= place[:2] and place[2:] <= own[2:]


def _path(node: ast.AST, place: Place) -> Iterator[ast.AST]:
    """Yield the nodes that hold a place, outermost first."""
    for child in ast.iter_child_nodes(node):
        if not hasattr(child, "lineno"):
            yield from _path(child, place)
        elif _holds(child, place):
            yield child
            yield from _path(child, place)
            return


def _loops(loop: ast.For | ast.comprehension, body: ast.AST) -> list[Loop]:
    """A number is an index where it is counted off, or serves as a subscript."""
    subscripts = (node.slice for node in ast.walk(body) if isinstance(node, ast.Subscript))
    counting = {name for subscript in subscripts for name in _names(subscript)}
    called = getattr(loop.iter, "func", None)
    if getattr(called, "id", getattr(called, "attr", None)) in ("range", "enumerate", "items"):
        counting.update(_names(getattr(loop.target, "elts", [loop.target])[0]))
    return [Loop(name, name in counting, loop.target.lineno) for name in _names(loop.target)]


def _names(node: ast.AST) -> list[str]:
    names = [each for each in ast.walk(node) if isinstance(each, ast.Name)]
    return [name.id for name in sorted(names, key=_place)]
