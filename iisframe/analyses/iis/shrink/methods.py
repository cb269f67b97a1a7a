"""The named methods of `find_iis`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from iisframe import filters
from iisframe.analyses.iis.pool import Method, SearchPool
from iisframe.analyses.iis.shrink.fewer_rows import shorten
from iisframe.analyses.iis.shrink.smallest import minimise_rows
from iisframe.engine import Filter, Order, Search
from iisframe.errors import UsageError, require_choice
from iisframe.problem import linear_part


def fast(pool: SearchPool) -> None:
    """Stop at the first IIS."""
    if pool.task.guidance.steers:
        # The user's preferences reach over the whole model, not only the first conflict.
        search = pool.search(pool.active)
        (filters.deletion if search.checker.has_rays else filters.quickxplain)(search)
        pool.offer(search)
    else:
        pool.offer(pool.first())


def auto(pool: SearchPool) -> None:
    """Go on to look for fewer rows, for a bounded amount of work."""
    fast(pool)
    if not pool.task.guidance.steers:
        shorten(pool)


def smallest(pool: SearchPool) -> None:
    """Go on until the time limit, or until no IIS can have fewer rows."""
    auto(pool)
    minimise_rows(pool)


def light(pool: SearchPool) -> None:
    """Only the checks that need no solve."""
    pool.best = pool.first()


def pipeline(pool: SearchPool, steps: Sequence[Filter]) -> None:
    """Run filters in turn on the whole model, or on its relaxation if that is infeasible."""

    def run_steps(search: Search) -> None:
        for step in steps:
            search.run.begin(_name(step).replace("_", " "))
            step(search)

    problem = pool.problem
    linear = pool.active & linear_part(problem)
    relaxed = not (problem.is_linear or (pool.plain.core & ~linear).any())
    if relaxed and not pool.task.guidance.steers:
        search = pool.search(linear)
        search.on_small_copy(run_steps)
    else:
        search = pool.search(pool.active)
        run_steps(search)
    pool.offer(search)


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
