"""What PuLP 4, which keeps a problem in a compiled core, does differently from PuLP 3."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from types import ModuleType
from typing import Any

from iisframe.plugin import Build, Part, Side

#: A special ordered set: its name, its level, and its variables with their weights.
Set = tuple[str, int, list[tuple[Any, float]]]


def _compiled(model: Any) -> bool:
    return hasattr(model, "exported_variables")


def key(component: Any) -> Any:
    """Identify a variable or a constraint. Version 4 makes a new handle at each request."""
    return component.name if hasattr(component, "id") else id(component)


def constraints(model: Any) -> dict[str, Any]:
    if _compiled(model):
        return {each.name: each for each in model.constraints()}
    return dict(_rows(model))


def _rows(model: Any) -> Any:
    return getattr(model, "_constraints", None) or vars(model).get("constraints", {})


def variables(model: Any) -> list[Any]:
    """Return those that a solver is given. Before version 4, `variables()` changes the model."""
    if _compiled(model):
        found = model.exported_variables()
    else:
        rows = [model.objective or {}, *constraints(model).values()]
        found = [variable for row in rows for variable, _ in row.items()] + model._variables
        found += [variable for _, _, members in sets(model) for variable, _ in members]
    # A solve adds this one to a problem that has no objective.
    found = [each for each in found if each.name != "__dummy"]
    return found if _compiled(model) else list({id(each): each for each in found}.values())


def sets(model: Any) -> Iterator[Set]:
    if not _compiled(model):
        for level, named in (1, model.sos1), (2, model.sos2):
            yield from ((f"sos{level}[{k}]", level, list(v.items())) for k, v in named.items())
    elif model.has_sos():
        every = {variable.id: variable for variable in model.variables()}
        for k, (level, name, members) in enumerate(model._model.sos_export()):
            yield f"sos{level}[{name or k}]", level, [(every[j], w) for j, w in members]


def build_methods(pulp: ModuleType) -> Iterator[tuple[type, str, Callable[[Build], object]]]:
    """Yield the methods that make problems, rows and variables, noted as `place` looks for them."""
    problem = pulp.LpProblem
    yield problem, "__init__", lambda call: call.made(call.owner)
    for name in ("copy", "deepcopy"):
        yield problem, name, lambda call: call.copied(call.owner, call.result)
    if not _compiled(problem):
        yield problem, "addConstraint", _note_last_row
        yield pulp.LpElement, "__init__", lambda call: call.made(call.owner, "column", loops=False)
        return
    yield problem, "addConstraint", lambda call: call.made(call.owner, ("row", call.result.name))
    for name in list(vars(problem)):
        if name.startswith(("add_variable", "add_column")):
            yield problem, name, _note_columns


def _note_columns(call: Build) -> None:
    pending = [call.result]
    for each in pending:
        if isinstance(each, dict | list):
            pending += each.values() if isinstance(each, dict) else each
        else:
            call.made(call.owner, ("column", each.name), loops=False)


def _note_last_row(call: Build) -> None:
    name = call.arguments[0].name or next(reversed(_rows(call.owner)))
    call.made(call.owner, ("row", name))


def place(model: Any, part: Part, name: str, component: Any) -> tuple[Any, Hashable]:
    """Return where the record has a row or a column. In version 3 no problem owns a variable."""
    if part == "column" and not _compiled(model):
        return component, part
    return model, (part, name)


def is_as_declared(variable: Any, side: Side | None) -> bool:
    """Return whether a bound may still be the one it was made with. Version 4 does not say."""
    lower = getattr(variable, "_lowbound_original", variable.lowBound) == variable.lowBound
    upper = getattr(variable, "_upbound_original", variable.upBound) == variable.upBound
    return (lower or side == "upper") and (upper or side == "lower")
