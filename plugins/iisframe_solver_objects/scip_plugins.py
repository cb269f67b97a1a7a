"""What decides a SCIP solve besides its constraints: the user's own plugins, and some settings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import pyscipopt

#: The kinds of plugin that can rule a point out, by the first word of their parameters.
_RESTRICTING = {
    "constraints": "constraint handler",
    "propagating": "propagator",
    "separating": "separator",
    "presolving": "presolver",
    "relaxing": "relaxator",
}


class Plugins(NamedTuple):
    pricers: list[str]
    restricting: list[str]


def _named_in(model: Any) -> set[tuple[str, ...]]:
    """PySCIPOpt lists no plugins, but SCIP gives each a folder of parameters."""
    paths = (name.split("/") for name in model.getParams())
    return {tuple(path[:2]) for path in paths if len(path) > 2}


@cache
def _built_in() -> set[tuple[str, ...]]:
    return _named_in(pyscipopt.Model())


def plugins_of(model: Any) -> Plugins:
    """Return those that the user has included."""
    own = sorted(_named_in(model) - _built_in())
    return Plugins(
        [name for kind, name in own if kind == "pricers"],
        [f"the {_RESTRICTING[kind]} {name}" for kind, name in own if kind in _RESTRICTING],
    )


def unseen(model: Any, plugins: Plugins) -> Iterator[str]:
    """Yield why SCIP may call the model infeasible although its constraints can hold."""
    for plugin in plugins.restricting:
        yield f"The constraints can hold, but {plugin} is code, and may rule out more."
    if model.getParams().get("constraints/benders/active"):
        yield "The master problem is feasible, but its Benders subproblems were not read."
    if abs(limit := model.getObjlimit()) < model.infinity():
        yield f"The constraints can hold, but SCIP also asks for an objective beyond {limit:g}."


def remarks(constraints: Sequence[Any], plugins: Plugins) -> Iterator[str]:
    if not plugins.pricers and (open_rows := [c for c in constraints if c.isModifiable()]):
        yield (
            f"{open_rows[0].name} is modifiable, but the model has no pricer. "
            "The answer is for the variables that it has now."
        )
    if unchecked := [c for c in constraints if not c.isChecked()]:
        yield (
            f"Constraints with check=False, such as {unchecked[0].name}, are left out. "
            "SCIP may use them, but need not satisfy them."
        )
