"""A repair that moves only what the user chose: data, members, or the coefficients."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from iisframe.analyses.relax.levers import Levers, values_of
from iisframe.analyses.relax.movable import binary_bounds
from iisframe.analyses.relax.together import Move, relax, repair_fields, sizes_of, weights_of
from iisframe.analyses.repair.coefficients import coefficient_repair
from iisframe.analyses.repair.search import Repairing, require_minimiser, verdict_of
from iisframe.analyses.task import Task
from iisframe.errors import UsageError, suggestion
from iisframe.oracle import Verdict
from iisframe.problem import Mask
from iisframe.problem.names.data import Data
from iisframe.problem.names.selectors import Selector, family_names, selected_data
from iisframe.results import Repair
from iisframe.results.fix import Fix

_COEFFICIENTS = "@coefficients"
_NOT_FOUND = "No values were found for what may move that make the model feasible."


def find_repair(task: Task, move: Any, norm: str, relative: bool, optimise: bool) -> Repair:
    """With no `move`, every soft limit may move but the 0 and 1 of a binary."""
    require_minimiser(task)
    free = task.problem.members & ~binary_bounds(task.problem)
    if move is not None:
        selectors, model = list(_flat(move)), Levers(task)
        if not selectors:
            raise UsageError("move is empty: name the data or the members that may move")
        if any(isinstance(each, str) and each == _COEFFICIENTS for each in selectors):
            if len(selectors) > 1 or norm == "count" or optimise:
                raise UsageError(
                    f'move="{_COEFFICIENTS}" stands alone, in the norm "l1", "linf" or "l2", and '
                    "without optimise. To spare some rows, make them hard"
                )
            return coefficient_repair(model, norm, relative)
        data, members = _resolved(model, selectors)
        free &= members
        if data:
            if optimise:
                raise UsageError("optimise cannot be combined with data in move")
            return _of_data(model, data, free, norm, relative)
    held = task.problem.members & ~free
    held[task.problem.slots.discrete] = False
    task = task.keeping_assumptions()
    repairing = Repairing(task.guided(task.guidance.holding(held)), norm, relative, optimise)
    with task.run.until_stopped():
        repairing.search()
    return repairing.result()


def _flat(selectors: Any) -> Iterator[Any]:
    if isinstance(selectors, list | tuple | set | frozenset):
        for selector in selectors:
            yield from _flat(selector)
    elif isinstance(selectors, Fix):
        yield from selectors.members or [selectors.name]
    else:
        yield selectors


def _resolved(model: Levers, selectors: list[Any]) -> tuple[list[int], Mask]:
    """The data that the selectors stand for, and the members that those data do not set."""
    selector, data = Selector(model.problem), list[int]()
    members = np.zeros(model.problem.size, bool)
    for each in selectors:
        found = selected_data(model.data, each)
        data += found or ()
        if not found:
            members |= _members(model.data, selector, each)
        elif not isinstance(each, str):
            with suppress(UsageError):  # a variable may have fixed elements, and free ones
                members |= selector.select(each)
    members[model.data.in_limits[data].indices] = False
    return list(dict.fromkeys(data)), members


def _members(data: Data, selector: Selector, chosen: Any) -> Mask:
    try:
        members = selector.select(chosen)
    except UsageError as error:
        if not (isinstance(chosen, str) and len(data)) or "Did you mean" in str(error):
            raise
        raise UsageError(
            f"{error} {suggestion(chosen, set(family_names(data).values()))}"
        ) from None
    if not members.any() and not isinstance(chosen, str):
        raise UsageError(
            f"{getattr(chosen, 'name', chosen)!r} holds nothing that can move: "
            "a parameter must be mutable, and be used by a constraint or a bound"
        )
    return members


def _of_data(model: Levers, data: list[int], members: Mask, norm: str, relative: bool) -> Repair:
    task, held = model.task, model.task.keeping_assumptions().guidance.hard
    numbers = np.flatnonzero((members & task.whole & ~held)[task.problem.slots.limits]).tolist()
    acting = model.reach @ task.whole > 0
    levers = [model.of_datum(k) for k in data if acting[k]]
    levers += dict.fromkeys(map(model.of_member, numbers))
    verdict, move = Verdict.UNKNOWN, None
    with task.run.until_stopped():
        if (verdict := verdict_of(task)) is not Verdict.FEASIBLE and levers:
            task.run.begin("looking for the smallest repair")
            move = relax(model, levers, norm, relative=relative)
    if verdict is Verdict.FEASIBLE:
        return Repair(norm=norm, cost=0.0, optimal=True, **task.common(verdict, norm))
    if move is None:
        notes = () if task.run.stopped else (_NOT_FOUND,)
        return Repair(norm=norm, notes=notes, **task.common(verdict, norm))
    return as_repair(model, move, norm, relative, verdict)


def as_repair(
    model: Levers,
    move: Move,
    norm: str,
    relative: bool,
    verdict: Verdict,
    *,
    with_point: bool = True,
) -> Repair:
    levers = list(move.levers)
    weights = weights_of(model, levers)
    steps = np.abs(move.setting.values - values_of(levers)) / (sizes_of(levers) if relative else 1)
    order = {"l1": 1.0, "linf": np.inf, "l2": 2.0}.get(norm)
    cost = weights[move.moved].sum() if order is None else np.linalg.norm(weights * steps, order)
    return Repair(
        norm=norm,
        cost=float(cost),
        optimal=move.setting.optimal,
        point=model.task.named(move.setting.point if with_point else None),
        **repair_fields(model, move),
        **model.task.common(verdict, norm),
    )
