"""The additive method and its variants."""

from __future__ import annotations

import numpy as np

from iisframe.engine import Evidence, Only, Order, Search
from iisframe.filters.deletion import deletion
from iisframe.problem import Indices, Mask
from iisframe.proof.points import strictly_violated

_NEARLY_WHOLE = 1e-4


def additive(
    search: Search, order: Order = "forward", *, only: Only = None, dynamic: bool = False
) -> None:
    """Add members until the set turns infeasible; the last one added belongs to the IIS.

    Tamiz, Mardle and Jones (1996); Algorithm 4 of Chinneck (1997). It finds the IIS whose last
    member comes first. `dynamic` is the dynamic reordering of Guieu and Chinneck (1999): all
    that the last point satisfies is added at once.
    """
    units = _in_order(search, order, only)
    found = search.active & ~search.members_of(units)
    while len(units):
        last = _grow(search, found, units, dynamic)
        if last is None:
            return
        found |= search.members_of([last])
        units = units[search.open[units] & (units != last)]
        if len(units) and search.test(found).infeasible:
            return


def additive_deletion(search: Search, order: Order = "forward", *, only: Only = None) -> None:
    """Add members until the set turns infeasible, then run the deletion filter on that set.

    Guieu and Chinneck (1999).
    """
    units = _in_order(search, order, only)
    _grow(search, search.active & ~search.members_of(units), units, dynamic=False)
    deletion(search, only=only)


def _in_order(search: Search, order: Order, only: Only) -> Indices:
    """What the deletion filter would drop first is added last."""
    return search.candidates("reverse" if order == "forward" else "forward", only)[::-1]


def _grow(search: Search, base: Mask, units: Indices, dynamic: bool) -> int | None:
    """Add units to `base` until it is infeasible, narrow to it, and return the last one."""
    subsystem = base.copy()
    satisfied = _satisfied(search, None)
    decided = True  # whether the set so far is known to be feasible
    first = True
    while (unmet := ~(subsystem | satisfied)[units]).any():
        count = int(np.argmax(unmet)) + 1
        unit, first = int(units[count - 1]), first and count == 1
        subsystem |= search.members_of(units[:count])
        units = units[count:]
        answer = search.test(subsystem.copy())
        if answer.infeasible:
            if decided and not first:
                search.needed |= search.members_of([unit])
            return unit
        first = False
        decided = answer.feasible
        satisfied = _satisfied(search, answer)
        if dynamic:
            subsystem |= satisfied & search.active
    return None


def _satisfied(search: Search, answer: Evidence | None) -> Mask:
    """The members that an answer's point shows can be added with no solve."""
    if answer is None or answer.point is None:
        return search.active & False
    off = np.abs(answer.point - np.round(answer.point))[
        search.problem.limits(search.active).integer
    ]
    if ((off > 0) & (off < _NEARLY_WHOLE)).any():
        return search.active & False  # times a big M, the difference is a real violation
    broken = strictly_violated(search.problem, answer.point, search.run.tolerance) & search.active
    return ~search.guidance.closed(broken)
