"""Deletion by batches."""

from __future__ import annotations

from iisframe.engine import Only, Order, Search
from iisframe.errors import UsageError
from iisframe.filters.deletion import delete_in_order


def grouping(
    search: Search, size: int | None = None, order: Order = "reverse", *, only: Only = None
) -> None:
    """Drop members a batch at a time (Guieu and Chinneck 1999).

    With a fixed `size`, a batch that cannot go is tested singly. With none, the size doubles
    after each batch that goes and halves after each that cannot.
    """
    if size is not None and size < 1:
        raise UsageError(f"the size of a batch must be at least 1, not {size}")
    units = search.candidates(order, only)
    step = size or 2
    while len(units := units[search.open[units]]):
        batch = units[:step]
        if len(batch) > 1 and search.try_without(batch).infeasible:
            step = size or 2 * step
        elif size is None and len(batch) > 1:
            step = len(batch) // 2
        else:
            delete_in_order(search, batch)
            step = size or (1 if search.active[batch].any() else 2)
