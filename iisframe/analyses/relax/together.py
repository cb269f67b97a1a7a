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
from iisframe.problem import Floats, Mask, describe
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


def repair_fields(model: Levers, move: Move) -> dict[str, Any]:
    """What a Repair says of a setting: its changes and data, and how to apply it."""
    levers, values = move.levers, move.setting.values
    problem, after, data = model.problem, model.at(levers, values), model.data_at(levers, values)
    old, new = problem.limit_values, after.limit_values
    differ = np.zeros(problem.size, bool)
    differ[problem.slots.limits] = problem.members[problem.slots.limits] & (old != new)
    changes = tuple(
        Change(member, float(old[member.numbers[0]]), float(new[member.numbers[0]]))
        for member in describe(problem, differ, detailed=int(differ.sum()) <= _DETAILED)
    )
    own = {number for lever in levers for number in lever.numbers}
    direct = tuple(change for change in changes if change.member.numbers[0] in own)
    return {
        "changes": changes,
        "data": tuple(as_fix(model, model.of_datum(k), value) for k, value in data.items()),
        "edit": Making(after, direct, partial(model.data.assigned, data)) if data else None,
    }
