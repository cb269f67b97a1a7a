"""Writing new numbers into a linopy model, and putting the old ones back."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from iisframe_linopy.blocks import Block, indexes_of
from iisframe_linopy.layout import Layout


class Edit(NamedTuple):
    """A new "rhs", "lower" or "upper" for one element, or a step for one of its "coeffs"."""

    block: Block
    field: str
    position: int
    value: float
    label: int = -1  # of the variable whose coefficient it is


def limit_edits(layout: Layout, part: str, place: int, side: str, value: float) -> list[Edit]:
    """The edits that move a row's limit, a bound, or (side "both" of a column) a fixing."""
    if element := layout.rows[place] if part == "row" else layout.limit(place, side):
        return [Edit(element[0], "rhs", element[1], value)]
    block, position = layout.columns[place]
    sides = ("lower", "upper") if side == "both" else (side,)
    return [Edit(block, each, position, value) for each in sides]


def coefficient_edit(layout: Layout, row: int, column: int, step: float) -> Edit:
    block, position = layout.rows[row]
    variable, place = layout.columns[column]
    return Edit(block, "coeffs", position, step, int(variable.component.labels.values.flat[place]))


@contextmanager
def edited(model: Any, edits: Iterable[Edit]) -> Iterator[list[str]]:
    """Make the edits in the model that was read, or in one that was built like it.

    Yields the names of the variables and constraints that this model lacks.
    """
    grouped: dict[tuple[Block, str], list[Edit]] = defaultdict(list)
    for edit in edits:
        grouped[edit.block, edit.field].append(edit)
    lacking = []
    with ExitStack() as undo:
        for (block, field), group in grouped.items():
            holder = model.variables if field in ("lower", "upper") else model.constraints
            if block.name in holder.data:
                _edit(holder.data, block, field, group, undo)
            else:
                lacking.append(block.name)
        yield lacking


def _edit(
    holder: dict[str, Any], block: Block, field: str, edits: list[Edit], undo: ExitStack
) -> None:
    component = holder[block.name]
    if hasattr(component, "active_positions"):  # a frozen constraint gives way to a mutable copy
        undo.callback(holder.__setitem__, block.name, component)
        component = holder[block.name] = component.mutable()
    grid = component.labels
    where = block.positions_in(indexes_of(grid))
    edits = [edit._replace(position=where[edit.position]) for edit in edits]
    edits = [edit for edit in edits if edit.position >= 0]
    if field == "coeffs":
        undo.callback(_store_terms, component, component.lhs)
        _store_terms(component, _with_terms(component, edits))
        return
    old = component.data[field]
    new = old.transpose(*grid.dims).astype(float).copy()
    new.values.flat[[edit.position for edit in edits]] = [edit.value for edit in edits]
    if component.attrs.get("binary") and any(not 0 <= edit.value <= 1 for edit in edits):
        undo.callback(_retype, component, {"binary": True, "integer": False})
        _retype(component, {"binary": False, "integer": True})
    undo.callback(_store, component, field, old)
    _store(component, field, new)


def _with_terms(constraint: Any, edits: list[Edit]) -> Any:
    """The left-hand side with a further term for each step, since a zero has none to change."""
    grid, lhs = constraint.labels, constraint.lhs
    counts = Counter(edit.position for edit in edits)
    shape = (grid.size, max(counts.values(), default=0))
    added = {"coeffs": np.full(shape, np.nan), "vars": np.full(shape, -1)}
    for edit in edits:
        counts[edit.position] -= 1
        at = edit.position, counts[edit.position]
        added["coeffs"][at], added["vars"][at] = edit.value, edit.label
    dims, parts = (*grid.dims, "_term"), {}
    for key, new in added.items():
        old = lhs.data[key].transpose(*dims).values
        parts[key] = dims, np.concatenate([old, new.reshape(*grid.shape, shape[1])], axis=-1)
    return type(lhs)(lhs.data.drop_dims("_term").assign(parts), constraint.model)


def _store_terms(constraint: Any, lhs: Any) -> None:
    if hasattr(type(constraint), "update"):
        constraint.update(lhs=lhs)  # which also tells a persistent solver
    else:
        constraint.lhs = lhs


def _store(component: Any, field: str, values: Any) -> None:
    # Not through `update`, which refuses to put crossed bounds back.
    component.data[field] = values.variable


def _retype(variable: Any, attrs: Mapping[str, bool]) -> None:
    variable.attrs.update(attrs)
