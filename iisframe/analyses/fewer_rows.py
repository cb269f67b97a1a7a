"""A bounded, repeatable look for an IIS with fewer rows than the first."""

from __future__ import annotations

import numpy as np

from iisframe.analyses.isolation import Isolation
from iisframe.engine import Incumbent, Search
from iisframe.filters import deletion
from iisframe.problem import Mask, surroundings

_NEAR = 0.05
_FAR = 0.3


def shorten(isolation: Isolation) -> None:
    """Reverse deletion with the bounds protected (Chinneck 1997), near the IIS and then afar."""
    assert isolation.best is not None
    if is_least(isolation) or not isolation.task.checker.has_rays:
        return
    isolation.run.begin("looking for fewer rows")
    improve(isolation, isolation.active, _FAR)
    is_least(isolation)


def improve(isolation: Isolation, within: Mask, work: float) -> None:
    search = isolation.search(within)
    with isolation.run.budget(work=work):
        deletion(search, only=isolation.task.priority)
    if isolation.size(search.core) < isolation.size(isolation.best.active):
        isolation.offer(search)


def is_least(isolation: Isolation) -> bool:
    """Whether the best IIS is too small to beat: the light check finds any of a single row."""
    assert isolation.best is not None
    problem, task = isolation.problem, isolation.task
    size = isolation.size(isolation.best.active)
    by_rows = task.priority == "rows" and task.guidance.group is None
    plain = by_rows and problem.is_linear and not task.guidance.hard[problem.slots.rows].any()
    least = size <= (2 if plain else 0)
    isolation.minimum = isolation.minimum or (least and by_rows)
    return least
