"""The statements that build a model without rules, as functions that can be replayed."""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from types import CellType, CodeType, FrameType, FunctionType
from typing import Any

from iisframe.plugin import source_of, users_file
from iisframe_pyomo_models.replay.rules import Rules, rules_of
from iisframe_pyomo_models.replay.standins import EFFECTS
from iisframe_pyomo_models.replay.syntax import (
    FUNCTIONS,
    called,
    file_of,
    first_line,
    own_nodes,
    scopes_at,
)

SETTERS = frozenset({"setlb", "setub", "fix", "set_value", "add"})
_DECLARATIONS = frozenset({"Constraint", "Expression", "Var"})
_NOT_ALONE = (ast.Return, ast.Yield, ast.YieldFrom, ast.Global, ast.Nonlocal, ast.Await, ast.While)
_TEMPLATE = """
def outer({}):
    def statements(_block_):
        _done_ = []
        return _done_
"""
_STEP = "try:\n    _done_.append({})\nexcept Exception:\n    pass"


@dataclass
class Scope:
    """A module or a function of the user's that holds the model."""

    file: str
    node: Any
    namespace: dict[str, Any]
    #: Its local variables, as far as a frame or the closures of rules still have them.
    cells: dict[str, CellType] = field(default_factory=dict)
    #: The line that it is running, if it is.
    line: int | None = None
    #: How many of its statements were replayed, and those that came to their end.
    tried: int = 0
    followed: list[ast.stmt] = field(default_factory=list)

    def statements(self, model: Any) -> list[ast.stmt]:
        """Return those that gave the model a row or a bound, and those that prepared for them."""
        values = self.namespace | {name: cell.cell_contents for name, cell in self.cells.items()}
        names = {name for name, value in values.items() if value is model}
        if any(each is model for each in getattr(values.get("self"), "__dict__", {}).values()):
            names.add("self")
        candidates, own = [], set(names)
        for statement in _before(self.node.body, self.line):
            if not own.isdisjoint(_variables(statement, ast.Store)):
                continue
            if _can_replay(statement) and not names.isdisjoint(_variables(statement, ast.Load)):
                candidates.append(statement)
                names |= _variables(statement, ast.Store)
        found, needed = [], set[str]()
        for statement in reversed(candidates):
            if _builds(statement, values) or needed & _variables(statement, ast.Store):
                found.append(statement)
                needed |= _variables(statement, ast.Load)
        return found[::-1]

    def function(self, statements: list[ast.stmt]) -> FunctionType:
        """Return a function that tries each statement, and lists those that did not fail."""
        tree: Any = ast.parse(_TEMPLATE.format(", ".join(self.cells)))
        inner = tree.body[0].body[0]
        for k, statement in enumerate(statements):
            step: Any = ast.parse(_STEP.format(k)).body[0]
            step.body.insert(0, statement)
            inner.body.insert(-1, step)
        inner.lineno = inner.end_lineno = statements[0].lineno
        inner.end_col_offset = inner.col_offset
        code = compile(tree, self.file, "exec")
        for _ in range(2):
            code = next(each for each in code.co_consts if isinstance(each, CodeType))
        closure = tuple(self.cells[name] for name in code.co_freevars)
        return FunctionType(code, self.namespace, None, None, closure)


def scopes_of(model: Any, rules: Rules) -> list[Scope]:
    """Return the scopes in which the model's own rules were written, then the running ones."""
    found: dict[int, Scope] = {}
    own = (rule for c in rules.components if c.parent_block() is model for rule in rules_of(c))
    for rule in own:
        if isinstance(rule, FunctionType):
            _add_rule(found, rule)
    for scope in found.values():
        if isinstance(scope.node, FUNCTIONS):
            for name in _names_of_model(scope.node, model):
                scope.cells.setdefault(name, CellType(model))
    for frame in reversed(list(_frames())):
        _add_frame(found, frame, model)
    return list(found.values())


def _add_rule(found: dict[int, Scope], rule: FunctionType) -> None:
    code = rule.__code__
    if (file := file_of(rule)) is None:
        return
    around = scopes_at(source_of(file).tree, code.co_firstlineno)
    node = [x for x in around if x is around[0] or first_line(x) < code.co_firstlineno][-1]
    if not isinstance(node, ast.Lambda):
        scope = found.setdefault(id(node), Scope(file, node, rule.__globals__))
        cells = zip(code.co_freevars, rule.__closure__ or (), strict=True)
        scope.cells |= {name: cell for name, cell in cells if cell != CellType()}


def _frames() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        yield frame
        frame = frame.f_back


def _add_frame(found: dict[int, Scope], frame: FrameType, model: Any) -> None:
    code = frame.f_code
    if (file := users_file(code.co_filename, frame.f_globals)) is None:
        return
    around, local = scopes_at(source_of(file).tree, frame.f_lineno), frame.f_locals
    if local is not frame.f_globals:
        around = [x for x in around[1:] if first_line(x) == code.co_firstlineno]
    if not around or isinstance(around[0], ast.Lambda):
        return
    if id(around[0]) in found or any(value is model for value in list(local.values())):
        scope = found.setdefault(id(around[0]), Scope(file, around[0], frame.f_globals))
        scope.line = frame.f_lineno
        if local is not frame.f_globals:
            named = {name: CellType(x) for name, x in local.items() if name.isidentifier()}
            scope.cells = named | scope.cells


def _names_of_model(function: Any, model: Any) -> set[str]:
    """Return `m` if the function has `m.flow = ...`, and the model has a `flow`."""
    components: Mapping[str, Any] = model.component_map()
    stores = (x for x in own_nodes(function) if isinstance(x, ast.Attribute))
    bases = (x.value for x in stores if isinstance(x.ctx, ast.Store) and x.attr in components)
    return {base.id for base in bases if isinstance(base, ast.Name)}


def _before(body: list[ast.stmt], line: int | None) -> Iterator[ast.stmt]:
    for statement in body:
        if line is None or (statement.end_lineno or 0) < line:
            yield statement
        elif statement.lineno < line and hasattr(statement, "body"):
            yield from _before(statement.body, line)


def _variables(statement: ast.stmt, use: type) -> set[str]:
    nodes = ast.walk(statement) if use is ast.Load else own_nodes(statement)
    return {x.id for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, use)}


def _can_replay(statement: ast.stmt) -> bool:
    if not isinstance(statement, ast.Assign | ast.AugAssign | ast.Expr | ast.For | ast.If):
        return False
    nodes = list(ast.walk(statement))
    return not any(isinstance(x, _NOT_ALONE) or EFFECTS.fullmatch(called(x)) for x in nodes)


def _builds(statement: ast.stmt, values: Mapping[str, Any]) -> bool:
    """Return whether it gives a relation or a limit, itself or through a function of the user's."""
    for node in ast.walk(statement):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            if node.attr in ("lb", "ub", "lower", "upper", "bounds"):
                return True
        elif (name := called(node)) in _DECLARATIONS:
            given = {x.arg for x in node.keywords if not isinstance(x.value, ast.Lambda)}  # type: ignore[attr-defined]
            if given & {"expr", "bounds"}:
                return True
        elif name in SETTERS or _is_builder(values.get(name)):
            return True
    return False


def _is_builder(function: Any) -> bool:
    if not (isinstance(function, FunctionType) and file_of(function)):
        return False
    return not (SETTERS | _DECLARATIONS).isdisjoint(function.__code__.co_names)
