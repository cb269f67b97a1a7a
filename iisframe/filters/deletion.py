"""The deletion filter and its sensitivity, reciprocal and column-protection variants."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from iisframe.engine import Only, Order, Search
from iisframe.errors import UsageError, require_choice
from iisframe.filters.rotation import Rotation
from iisframe.filters.sensitivity import reciprocal, sensitivity
from iisframe.problem import Indices
from iisframe.problem.names.selectors import Selector

Protection: TypeAlias = Literal["cp1", "cp2"] | None


def deletion(
    search: Search,
    order: Order | Sequence[Any] = "reverse",
    *,
    only: Only = None,
    sensitive: bool = False,
    protect: Protection = None,
) -> None:
    """Drop each member in turn, for good if the rest stays infeasible.

    Chinneck and Dravnieks (1991); Algorithms 1 and 2 of Chinneck (1997). It finds the IIS whose
    first member is tested last. `order` may list selectors, whose members then go first.
    `sensitive` applies the sensitivity filter after every infeasible test. `protect` tests the
    columns after the rows and keeps the sensitivity filter off them: always ("cp1"), or until
    the rows are done ("cp2").
    """
    if protect is None:
        delete_in_order(search, _ordered(search, order, only), sensitive=sensitive)
        return
    require_choice("column protection", protect, ("cp1", "cp2"))
    rows = _ordered(search, order, "rows")
    delete_in_order(search, rows, sensitive=sensitive, protect_columns=True)
    delete_in_order(search, _ordered(search, order, only), sensitive=protect == "cp2")


def delete_in_order(
    search: Search, units: Indices, *, sensitive: bool = False, protect_columns: bool = False
) -> None:
    """The deletion filter over the given units."""
    for _ in deletion_steps(search, units, sensitive=sensitive, protect_columns=protect_columns):
        pass


def deletion_steps(
    search: Search, units: Indices, *, sensitive: bool = False, protect_columns: bool = False
) -> Iterator[None]:
    """The deletion filter, pausing before each solve.

    A member outside the current core needs no solve: the same ray still refutes the rest. So the
    answer is that of the textbook filter, for about as many solves as the IIS has members.
    """
    rotation = Rotation(search)
    while len(units := units[search.open[units]]):
        if sensitive and search.evidence.core is not None:
            sensitivity(search, protect_columns=protect_columns)
        in_core = search.guidance.closed(search.core)[units] & search.active[units]
        first = int(np.argmax(in_core)) if in_core.any() else len(units)
        if first:
            search.narrow(search.active & ~search.members_of(units[:first]))
        if first == len(units):
            return
        yield
        unit, units = int(units[first]), units[first + 1 :]
        answer = search.try_without([unit])
        if answer.feasible:
            rotation.rotate(answer.point)
            reciprocal(search)


def _ordered(search: Search, order: Order | Sequence[Any], only: Only) -> Indices:
    if isinstance(order, str):
        require_choice("order", order, ("forward", "reverse"))
        return search.candidates("forward" if order == "forward" else "reverse", only)
    if not isinstance(order, Sequence):
        raise UsageError("order must be 'forward', 'reverse' or a list of selectors")
    units, selector = search.candidates("reverse", only), Selector(search.problem)
    rank = np.full(len(units), len(order))
    for position, chosen in reversed(list(enumerate(order))):
        rank[search.guidance.closed(selector.select(chosen))[units]] = position
    return search.guided(units[np.argsort(rank, kind="stable")])
