"""The named methods of `find_iis`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from iisframe import filters
from iisframe.analyses.fewer_rows import shorten
from iisframe.analyses.isolation import Isolation, Method
from iisframe.analyses.locating import check_lightly
from iisframe.analyses.smallest import minimise_rows
from iisframe.engine import Filter, Order, Search
from iisframe.errors import UsageError, require_choice
from iisframe.problem import linear_part


def fast(isolation: Isolation) -> None:
    """Stop at the first IIS."""
    if not isolation.locate():
        return
    if isolation.task.guidance.steers:
        # The user's preferences reach over the whole model, not only the first conflict.
        search = isolation.search(isolation.active)
        (filters.deletion if search.checker.has_rays else filters.quickxplain)(search)
        isolation.offer(search)
    else:
        isolation.offer(isolation.first())


def auto(isolation: Isolation) -> None:
    """Go on to look for fewer rows, for a bounded amount of work."""
    fast(isolation)
    if isolation.best is not None and not isolation.task.guidance.steers:
        shorten(isolation)


def smallest(isolation: Isolation) -> None:
    """Go on until the time limit, or until no IIS can have fewer rows."""
    auto(isolation)
    if isolation.best is not None:
        minimise_rows(isolation)


def light(isolation: Isolation) -> None:
    """Only the checks that need no solve."""
    if check_lightly(isolation.plain):
        isolation.answer = isolation.plain.evidence
        isolation.best = isolation.first()


def pipeline(isolation: Isolation, steps: Sequence[Filter]) -> None:
    """Run filters in turn on the whole model, or on its relaxation if that is infeasible."""
    if not isolation.locate():
        return

    def run_steps(search: Search) -> None:
        for step in steps:
            search.run.begin(_name(step).replace("_", " "))
            step(search)

    problem = isolation.problem
    linear = isolation.active & linear_part(problem)
    relaxed = not (problem.is_linear or (isolation.plain.core & ~linear).any())
    if relaxed and not isolation.task.guidance.steers:
        search = isolation.search(linear)
        search.on_small_copy(run_steps)
    else:
        search = isolation.search(isolation.active)
        run_steps(search)
    isolation.offer(search)


def _pipelines(priority: str) -> dict[str, list[Filter]]:
    drop: Order = "reverse" if priority == "rows" else "forward"
    add: Order = "forward" if priority == "rows" else "reverse"
    sensitive = partial(filters.deletion, order=drop, sensitive=True)
    stretch = partial(filters.elastic, only="rows" if priority == "rows" else "columns")
    return {
        "deletion": [partial(filters.deletion, order=drop)],
        "additive": [partial(filters.additive, order=add)],
        "dynamic-additive": [partial(filters.additive, order=add, dynamic=True)],
        "elastic": [stretch, partial(filters.deletion, order=drop)],
        "sensitivity": [filters.sensitivity, sensitive],
        "quickxplain": [partial(filters.quickxplain, order=drop)],
        "polyhedron": [filters.polyhedron],
        "ir-lc-bd": [
            partial(filters.deletion, only="integrality"),
            partial(filters.deletion, only="rows"),
            filters.deletion,
        ],
    }


_STRATEGIES: dict[str, Method] = {"auto": auto, "fast": fast, "smallest": smallest, "light": light}
METHODS = (*_STRATEGIES, *_pipelines("rows"))


def choose_method(choice: Any, priority: str) -> tuple[str, Method]:
    """The name to report and the function to run, for a method's name or a list of filters."""
    if isinstance(choice, str):
        require_choice("method", choice, METHODS)
        return choice, _STRATEGIES.get(choice) or partial(
            pipeline, steps=_pipelines(priority)[choice]
        )
    steps = list(choice) if isinstance(choice, list | tuple) else [choice]
    if not all(map(callable, steps)):
        raise UsageError(f"method must be a name or a list of filters, not {choice!r}")
    return "+".join(map(_name, steps)), partial(pipeline, steps=steps)


def _name(step: Callable[..., Any]) -> str:
    return str(getattr(getattr(step, "func", step), "__name__", "filter"))
