"""The repair of a diagnosis: what a modeller can move, and the fewest of their numbers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from iisframe.analyses.fixes.candidates import free_data, free_limits, outlying
from iisframe.analyses.fixes.levers import Lever
from iisframe.analyses.fixes.movable import binary_bounds, movable
from iisframe.analyses.fixes.search import FixSearch, Found
from iisframe.analyses.fixes.together import Move, fewest, least
from iisframe.analyses.repair.chosen import as_repair, sizes_of, weights_of
from iisframe.analyses.repair.search import Repairing
from iisframe.oracle import Verdict
from iisframe.problem import Mask
from iisframe.results import Repair

_EVERY_LEVER = 2000  # of the model; beyond this, only those near the trouble are offered
_SLIP, _UNTRACED = 10.0, 2.0  # how much likelier an outlier is, and unlikelier a number in a row
_FALLBACKS = (
    None,
    "No change that keeps every sign, balance and definition is enough, so this one does not.",
    "Nothing else is enough, so this moves a bound of a binary variable.",
)


def of_limits(search: FixSearch) -> Repair | None:
    """Return the least change to the limits that are data; failing that, to the others too."""
    task, problem, last = search.task.keeping_assumptions(), search.task.problem, None
    limits = problem.members.copy()
    limits[problem.slots.discrete] = False
    tiers = movable(problem, search.model.data), limits & ~binary_bounds(problem), limits
    for free, note in zip(tiers, _FALLBACKS, strict=True):
        held = task.guided(task.guidance.holding(limits & ~free))
        # The numbers of a nonlinear model come in all units: pascals beside mole fractions.
        repairing = Repairing(
            held, "l1", bool(problem.nonlinear), verdict=Verdict.INFEASIBLE, keep_signs=note is None
        )
        with task.run.until_stopped():
            repairing.search()
        last = repairing.result()
        if last.cost is not None:
            return replace(last, notes=(*last.notes, note)) if note else last
        if not (repairing.stretching and repairing.stretching.impossible):
            break
    return last


def falls_back(repair: Repair) -> bool:
    return any(note in _FALLBACKS for note in repair.notes)


def first_plain_fix(search: FixSearch) -> Found | None:
    """Return the likeliest fix that moves only limits that a modeller can move."""
    model = search.model
    free = movable(model.problem, model.data)
    plain = (found for found in search.found if not model.in_body(found.lever))
    return next((found for found in plain if free[model.numbers(found.lever)].all()), None)


def of_first_fix(search: FixSearch) -> Repair:
    """In a large model it has no point, since naming every variable costs as much as the fix."""
    first = (first_plain_fix(search) if search.run.oracle.local else None) or search.found[0]
    move = Move([first.lever], first.setting._replace(optimal=False))
    return as_repair(
        search.model, move, "l1", False, Verdict.INFEASIBLE, with_point=not search.costly
    )


def of_fewest_numbers(search: FixSearch, trouble: Mask) -> Repair | None:
    """Return a smallest set of data and limits that is enough, outlying data first."""
    model = search.model
    data, limits = free_data(model), free_limits(model)
    if not (every := data.sum() + limits.sum() <= _EVERY_LEVER):
        data, limits = data & (model.reach @ trouble > 0), limits & trouble
    odd = outlying(model.data)
    levers = [model.of_datum(k) for k in np.flatnonzero(data).tolist()]
    levers += dict.fromkeys(map(model.of_member, np.flatnonzero(limits).tolist()))
    levers = [
        search.signed(lever) if odd[list(lever.data)].any() else lever.keeping_sign()
        for lever in levers
        if not model.is_internal(lever)
    ]
    # Newton's method may fail with the coefficients, and the limits alone may then still do.
    for chosen in dict.fromkeys([tuple(levers), tuple(x for x in levers if not model.in_body(x))]):
        if chosen and (move := _fewest(search, list(chosen), odd)) is not None:
            proven = move.setting.optimal and every and len(chosen) == len(levers)
            proven = proven or (search.complete and move.moved.sum() == 2)
            move = Move(move.levers, move.setting._replace(optimal=bool(proven)))
            return as_repair(model, move, "count", False, Verdict.INFEASIBLE)
    return None


def _fewest(search: FixSearch, levers: list[Lever], odd: Mask) -> Move | None:
    model = search.model
    slips = np.array([odd[list(lever.data)].any() for lever in levers])
    weights = weights_of(model, levers)
    prices = weights * np.where([bool(x.data) for x in levers], 1, _UNTRACED) / sizes_of(levers)
    start = least(model, levers, prices / np.where(slips, _SLIP, 1))
    if start is None or not start.moved.any():
        return None
    # A slip breaks ties between sets of one size, but then goes no further than it must.
    weights = weights * (1 - (slips & start.moved) / (2 * start.moved.sum()))
    prices = prices * np.where(slips, _SLIP**4, 1)
    return fewest(model, start, prices, weights, 2 if search.complete else 1)
