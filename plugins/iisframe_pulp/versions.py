"""What PuLP 4, which keeps a problem in a compiled core, does differently from PuLP 3."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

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
    return dict(getattr(model, "_constraints", None) or vars(model).get("constraints", {}))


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
