"""The repair of a diagnosis: what a modeller can move, and the fewest of their numbers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from iisframe.analyses.edits.candidate import Value
from iisframe.analyses.edits.numbers import outlying
from iisframe.analyses.edits.search import EditSearch
from iisframe.analyses.relax.levers import Lever, Levers
from iisframe.analyses.relax.movable import binary_bounds, free_data, free_limits, movable
from iisframe.analyses.relax.together import Move, fewest, least, sizes_of, weights_of
from iisframe.analyses.repair.chosen import as_repair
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


def of_limits(model: Levers) -> Repair | None:
    """Return the least change to the limits that are data; failing that, to the others too."""
    task, problem, last = model.task.keeping_assumptions(), model.problem, None
    limits = problem.members.copy()
    limits[problem.slots.discrete] = False
    tiers = movable(problem, model.data), limits & ~binary_bounds(problem), limits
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


def first_plain_value(search: EditSearch) -> Value | None:
    """Return the likeliest edit that moves only limits that a modeller can move."""
    model = search.model
    free = movable(model.problem, model.data)
    plain = (value for value in search.singles if not model.in_body(value.lever))
    return next((value for value in plain if free[model.numbers(value.lever)].all()), None)


def of_first_value(search: EditSearch) -> Repair:
    """In a large model it has no point, since naming every variable costs as much as the edit."""
    first = (first_plain_value(search) if search.run.oracle.local else None) or search.singles[0]
    move = Move([first.lever], first.setting._replace(optimal=False))
    with_point = not search.screen.costly
    return as_repair(search.model, move, "l1", False, Verdict.INFEASIBLE, with_point=with_point)


def as_count(model: Levers, move: Move) -> Repair:
    return as_repair(model, move, "count", False, Verdict.INFEASIBLE)


def fewest_numbers(search: EditSearch, trouble: Mask) -> Move | None:
    """Return a smallest set of data and limits that is enough, outlying data first."""
    model = search.model
    data, limits = free_data(model), free_limits(model)
    if not (every := data.sum() + limits.sum() <= _EVERY_LEVER):
        data, limits = data & (model.reach @ trouble > 0), limits & trouble
    odd = outlying(model.data.values, model.data.families)
    levers = [model.of_datum(k) for k in np.flatnonzero(data).tolist()]
    levers += dict.fromkeys(map(model.of_member, np.flatnonzero(limits).tolist()))
    levers = [
        search.values.signed(lever) if odd[list(lever.data)].any() else lever.keeping_sign()
        for lever in levers
        if not model.is_internal(lever)
    ]
    complete = not (search.scope.untried or search.scope.undecided)
    # Newton's method may fail with the coefficients, and the limits alone may then still do.
    for chosen in dict.fromkeys([tuple(levers), tuple(x for x in levers if not model.in_body(x))]):
        if chosen and (move := _fewest(model, list(chosen), odd, 1 + complete)) is not None:
            proven = move.setting.optimal and every and len(chosen) == len(levers)
            proven = proven or (complete and move.moved.sum() == 2)
            return Move(move.levers, move.setting._replace(optimal=bool(proven)))
    return None


def _fewest(model: Levers, levers: list[Lever], odd: Mask, at_least: int) -> Move | None:
    slips = np.array([odd[list(lever.data)].any() for lever in levers])
    weights = weights_of(model, levers)
    prices = weights * np.where([bool(x.data) for x in levers], 1, _UNTRACED) / sizes_of(levers)
    start = least(model, levers, prices / np.where(slips, _SLIP, 1))
    if start is None or not start.moved.any():
        return None
    # A slip breaks ties between sets of one size, but then goes no further than it must.
    weights = weights * (1 - (slips & start.moved) / (2 * start.moved.sum()))
    prices = prices * np.where(slips, _SLIP**4, 1)
    return fewest(model, start, prices, weights, at_least)
