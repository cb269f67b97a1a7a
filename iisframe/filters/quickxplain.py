"""QuickXplain."""

from __future__ import annotations

from iisframe.engine import Only, Order, Search
from iisframe.filters.deletion import delete_in_order
from iisframe.problem import Indices


def quickxplain(search: Search, order: Order = "reverse", *, only: Only = None) -> None:
    """Try to drop half of the members; where that fails, divide that half (Junker 2004).

    An IIS of k members among n takes about 2k log(n/k) tests. Junker's recursion is written here
    as deletions, so that the set in hand is infeasible whenever the search is stopped.
    """
    divide(search, search.candidates(order, only))


def divide(search: Search, units: Indices) -> None:
    """QuickXplain over the given units."""
    if len(units) <= 1:
        delete_in_order(search, units)
        return
    middle = len(units) // 2
    for half in units[:middle], units[middle:]:
        half = half[search.open[half]]
        if len(half) <= 1 or not search.try_without(half).infeasible:
            divide(search, half)
