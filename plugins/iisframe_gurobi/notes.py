"""Noting the statement that makes each variable and constraint, and that sets each bound."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from iisframe.plugin import Build, Span, source_of

#: The key of the note on where a variable or a constraint was made. A bound's is its attribute.
MADE = "made"
BOUNDS = {"lower": "LB", "upper": "UB"}

_MAKER = re.compile(r"add(M?Vars?|\w*Constr\w*|Range|SOS)")
# The arguments that may come, by position, before `lb`.
_BEFORE_LB = {"addVar": 0, "addMVar": 1, "addVars": math.inf}
_LISTS = ("getVars", "getConstrs", "getQConstrs", "getGenConstrs", "getSOSs", "getNLConstrs")


def build_methods(gp: ModuleType) -> Iterator[tuple[type, str, Callable[[Build], object]]]:
    yield gp.Model, "__init__", lambda call: call.made(call.owner)
    yield gp.Model, "copy", _note_copy
    yield gp.Model, "setAttr", partial(_note_bounds, of_model=True)
    for name in filter(_MAKER.fullmatch, list(vars(gp.Model))):
        yield gp.Model, name, _note_result
    for cls in (gp.Var, gp.MVar):
        yield cls, "__setattr__", _note_bounds
        yield cls, "setAttr", _note_bounds


def elements(held: Any, index: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Yield the index of each variable or constraint in a tupledict or a matrix, and the thing."""
    if isinstance(held, dict):
        for key, each in held.items():
            yield from elements(each, index + (key if isinstance(key, tuple) else (key,)))
    elif isinstance(held, list | tuple):
        for k, each in enumerate(held):
            yield from elements(each, (*index, k))
    elif hasattr(type(held), "tolist") and not isinstance(held, np.generic):
        yield from elements(held.tolist(), index)
    else:
        yield index, held


def omits_lower_bound(statement: Span) -> bool:
    """Return whether a statement makes variables and leaves them the default lower bound, 0."""
    try:
        tree = ast.parse(source_of(statement.file).text(statement))
    except SyntaxError:
        return False
    omitted = [
        len(call.args) <= _BEFORE_LB[name] and all(x.arg not in ("lb", None) for x in call.keywords)
        for call in ast.walk(tree)
        if isinstance(call, ast.Call) and (name := getattr(call.func, "attr", "")) in _BEFORE_LB
    ]
    return bool(omitted) and all(omitted)


def _note_result(call: Build) -> None:
    if call.direct:  # the call around it has the index
        for index, each in elements(call.result):
            call.made(each, MADE, index=index)


def _note_bounds(call: Build, of_model: bool = False) -> None:
    attribute = call.arguments[0].upper()
    if attribute not in BOUNDS.values():
        return
    changed = call.owner
    if of_model:
        changed = call.arguments[1] if len(call.arguments) > 2 else call.owner.getVars()
    for _, variable in elements(changed):
        call.made(variable, attribute, loops=False)


def _note_copy(call: Build) -> None:
    call.copied(call.owner, call.result)
    for name in filter(partial(hasattr, type(call.owner)), _LISTS):
        for pair in zip(getattr(call.owner, name)(), getattr(call.result, name)(), strict=True):
            call.copied(*pair)
