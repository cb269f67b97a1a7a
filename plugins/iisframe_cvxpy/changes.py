"""Giving constraints and bounds new limits in a cvxpy problem, and putting the old ones back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import cvxpy as cp
import numpy as np

from iisframe.plugin import Member, UsageError
from iisframe_cvxpy.atoms import nodes
from iisframe_cvxpy.layout import Layout, Source
from iisframe_cvxpy.variables import SIGNS, bounds_of, whole_entries, written_bound

_DECLARATION = ("attributes", "bounds", "boolean_idx", "integer_idx", "num_attributes")


@contextmanager
def changed_limits(layout: Layout, limits: Sequence[tuple[Member, float]]) -> Iterator[None]:
    """Constraints are immutable, so a shifted copy takes the place of each in the problem."""
    steps: dict[int, dict[int, float]] = defaultdict(dict)
    bounds: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
    for member, new in limits:
        part, place = member.place or ("special", 0)
        if part == "row":
            old = member.upper if member.side == "upper" else member.lower
            steps[layout.source_of(place).rows.start][place] = new - old
        elif member.kind == "bound":
            bounds[member.component.id].append((int(member.side == "upper"), place, new))
        else:
            raise UsageError(f"{member.name} has no limit that can be changed")
    with ExitStack() as undo:
        undo.callback(_forget, layout.model)
        held = layout.model._constraints
        undo.callback(held.__setitem__, slice(None), list(held))
        sources = {start: layout.source_of(start) for start in steps}
        copies = {s.named.component.id: _shifted(s, steps[k]) for k, s in sources.items()}
        held[:] = [copies.get(each.id, each) for each in held]
        for named in layout.variables:
            if moves := bounds.get(named.component.id):
                _rebound(layout, named.component, moves, undo)
        _forget(layout.model)
        yield


def _shifted(source: Source, steps: dict[int, float]) -> Any:
    [piece], original = source.pieces, source.named.component
    shift = np.zeros(piece.expr.size)
    shift[np.array(list(steps)) - source.rows.start] = list(steps.values())
    shift = shift.reshape(piece.expr.shape, order="F")
    if len(original.args) == 1:
        args = [original.args[0] - shift]
    else:
        left, right = original.args
        args = [left + shift, right] if left.is_constant() else [left, right + shift]
    copy = type(original)(*args, constr_id=original.id)
    copy.dual_variables = original.dual_variables
    if getattr(original, "label", None):
        copy.label = original.label
    return copy


def _rebound(
    layout: Layout, variable: Any, moves: list[tuple[int, int, float]], undo: ExitStack
) -> None:
    """Signs and the limits of a boolean move into `bounds`, where each entry can be changed."""
    state, columns = vars(variable), layout.space.columns[variable.id]
    undo.callback(state.update, {key: state[key] for key in _DECLARATION if key in state})
    limits = bounds_of(variable, {})
    for side, column, new in moves:
        limits[side][columns == column] = new
    written: list[Any] = list(variable.attributes["bounds"] or (None, None))
    for side, limit in enumerate(limits):
        # A bound that holds parameters goes on following them.
        follows = isinstance(written[side], cp.Expression)
        offset = limit - written_bound(variable, side, {}) if follows else limit
        offset = offset.reshape(variable.shape, order="F")
        written[side] = written[side] + offset if follows else offset
    whole = whole_entries(variable, "boolean", "integer").reshape(variable.shape or 1, order="F")
    variable.boolean_idx, variable.integer_idx = [], np.nonzero(whole) if whole.any() else []
    passed = (limits[0] < 0).any(), (limits[1] > 0).any()
    lost = [sign for side in (0, 1) if passed[side] for sign in SIGNS[side]]
    variable.attributes = variable.attributes | dict.fromkeys((*lost, "boolean"), False)
    variable.attributes["integer"] = bool(whole.all()) or variable.integer_idx or False
    variable.attributes["bounds"] = variable.bounds = written
    variable.num_attributes = sum(map(bool, variable.attributes.values()))


def _forget(model: Any) -> None:
    """Drop the compiled problem, and the signs and bounds that cvxpy has worked out."""
    model._cache.invalidate()
    model._solver_cache.clear()
    for node in nodes(model):
        for key in [key for key in getattr(node, "__dict__", ()) if key.endswith("__cache__")]:
            delattr(node, key)
