"""Several levers that together make the model feasible: the least change, or the fewest."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.cover.search import Covering
from iisframe.analyses.relax.confirm import confirm
from iisframe.analyses.relax.levers import Lever, Levers, values_of
from iisframe.analyses.relax.naming import as_fix
from iisframe.analyses.relax.nearest import Nearest, Setting
from iisframe.analyses.task import Task
from iisframe.errors import ModelError
from iisframe.problem import Floats, Mask, Problem, describe
from iisframe.problem.guidance import Guidance
from iisframe.problem.transforms.extended import with_rows
from iisframe.results.repair import Change, Making

_COVER_WORK = 2.0
_DETAILED = 200  # changes


class Move(NamedTuple):
    """Levers, and a checked setting of them."""

    levers: Sequence[Lever]
    setting: Setting

    @property
    def moved(self) -> Mask:
        moved: Mask = self.setting.values != values_of(self.levers)
        return moved


def relax(
    model: Levers, levers: Sequence[Lever], norm: str = "l1", *, relative: bool = False
) -> Move | None:
    """Return the smallest confirmed change of these levers in a norm, or None if none is found.

    Each lever is priced at its weight, over its size if the norm is `relative`.
    """
    weights = weights_of(model, levers)
    prices = weights / (sizes_of(levers) if relative else 1.0)
    move = least(model, levers, prices, "l1" if norm == "count" else norm)
    return fewest(model, move, prices, weights) if move and norm == "count" else move


def weights_of(model: Levers, levers: Sequence[Lever]) -> Floats:
    """A lever has the weight of the heaviest member that it acts on."""
    if (weights := model.task.guidance.weights) is None:
        return np.ones(len(levers))
    return np.array([weights[model.numbers(lever)].max() for lever in levers])


def sizes_of(levers: Sequence[Lever]) -> Floats:
    return np.where(values := np.abs(values_of(levers)), values, 1.0)


def least(model: Levers, levers: Sequence[Lever], prices: Floats, norm: str = "l1") -> Move | None:
    """Return the least priced change. It is `optimal` only where the levers just move limits."""
    found = Nearest(model, levers, prices, norm).search()
    if found is None or (found := confirm(model, levers, found)) is None:
        return None
    local = model.task.run.oracle.local and model.problem.nonlinear
    proven = found.optimal and found.slopes is not None and not local
    return Move(levers, found._replace(optimal=proven))


def fewest(model: Levers, start: Move, prices: Floats, weights: Floats, at_least: int = 1) -> Move:
    """Return a setting that moves as little weight of levers as can be found, each then least.

    The levers that move are a cover of the program that has a row to hold each one still. No
    fewer than `at_least` can be enough.
    """
    run, levers, chosen = model.task.run, start.levers, start.moved
    best = Move(levers, start.setting._replace(optimal=False))
    with run.budget(seconds=0.9 * run.remaining):
        proven = weights[chosen].sum() <= np.sort(weights)[:at_least].sum()
        if not proven:
            cover, proven = _cover(model, start, prices, weights)
            chosen = cover if weights[cover].sum() < weights[chosen].sum() else chosen
        few = [lever for lever, taken in zip(levers, chosen, strict=True) if taken]
        if (found := least(model, few, prices[chosen])) is not None:
            best = Move(few, found.setting._replace(optimal=bool(proven)))
    return best


def _cover(model: Levers, start: Move, prices: Floats, weights: Floats) -> tuple[Mask, bool]:
    nearest, slopes = Nearest(model, start.levers, prices), start.setting.slopes
    try:
        form = (
            nearest.linearised(start.setting.values, start.setting.point)
            if slopes is None
            else nearest.form(model.problem, nearest.old, slopes)
        )
    except ModelError:
        return start.moved, False
    count, first = len(start.levers), form.problem.n_rows
    steps = [sp.csr_array((count, model.problem.n_columns)), sp.eye_array(count)]
    still = with_rows(form.problem.replace(cost=0.0), sp.hstack([*steps, -steps[1]]), 0.0, 0.0)
    costs = still.slots.spread(np.append(np.ones(first), weights), 1.0, 1.0)
    hard = still.members & ~still.slots.spread(np.arange(still.n_rows) >= first)
    run = model.task.run
    covering = Covering(Task(run, still, Guidance(hard, weights=costs)))
    with run.budget(_COVER_WORK, run.remaining / 2):
        covering.search("auto", 7)
    if covering.members is None or not covering.members.any():
        return start.moved, False
    exact = slopes is not None and start.setting.optimal
    return still.rows_of(covering.members)[first:], covering.settled and exact


def changes_to(problem: Problem, after: Problem, detailed: float = np.inf) -> tuple[Change, ...]:
    """Return each limit that differs, with its details unless they are more than `detailed`."""
    old, new, at = problem.limit_values, after.limit_values, problem.slots
    differ, twice = np.zeros((2, problem.size), bool)
    differ[at.limits] = problem.members[at.limits] & (old != new)
    # An equality moves as a whole, and the two sides of any other row each by itself.
    whole = (problem.row_lower == problem.row_upper) & (after.row_lower == after.row_upper)
    twice[at.row_upper] = differ[at.row_lower] & differ[at.row_upper] & ~whole
    return tuple(
        Change(member, float(old[member.numbers[0]]), float(new[member.numbers[0]]))
        for part in (differ & ~twice, twice)
        for member in describe(problem, part, detailed=bool(differ.sum() <= detailed))
    )


def repair_fields(model: Levers, move: Move) -> dict[str, Any]:
    """What a Repair says of a setting: its changes and data, and how to apply it."""
    levers, values = move.levers, move.setting.values
    after, data = model.at(levers, values), model.data_at(levers, values)
    changes = changes_to(model.problem, after, _DETAILED)
    own = {number for lever in levers for number in lever.numbers}
    direct = tuple(change for change in changes if change.member.numbers[0] in own)
    return {
        "changes": changes,
        "data": tuple(as_fix(model, model.of_datum(k), value) for k, value in data.items()),
        "edit": Making(after, direct, partial(model.data.assigned, data)) if data else None,
    }
