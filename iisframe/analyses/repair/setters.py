"""Whether new limits can be had by setting the parameters that they come from."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from iisframe.analyses.relax.confirm import solution
from iisframe.analyses.relax.levers import Lever, Levers
from iisframe.problem import Floats
from iisframe.problem.member import LimitParameter
from iisframe.results.repair import Change


def with_sound_setters(
    model: Levers, changes: tuple[Change, ...], point: Floats
) -> tuple[Change, ...]:
    """Return the changes, which name parameters to set only if that was seen to work.

    A parameter may refuse the value, or set other limits too. One whose limits ask for different
    values is never advised, so it can stay.
    """
    asked = defaultdict(list)
    for change in changes:
        if setter := _setter(change):
            value = setter.parameter.value + (change.new - change.old) / setter.slope
            asked[setter.parameter.name].append((value, change))
    agreed = {
        name: pairs[0]
        for name, pairs in asked.items()
        if all(math.isclose(value, pairs[0][0], rel_tol=1e-7) for value, _ in pairs)
    }
    if not agreed:
        return changes
    advised = {id(change) for name in agreed for _, change in asked[name]}
    with model.task.run.until_stopped():
        if _works(model, agreed, [x for x in changes if id(x) not in advised], point):
            return changes
    return tuple(_without_setter(x) if id(x) in advised else x for x in changes)


def _works(
    model: Levers, agreed: dict[str, tuple[float, Change]], others: list[Change], point: Floats
) -> bool:
    moves = [(Lever(x.old, numbers=tuple(x.member.numbers)), x.new) for x in others]
    data, by_limit = model.data, model.data.in_limits.tocsc()
    for name, (value, change) in agreed.items():
        setting = by_limit[:, [change.member.numbers[0]]].indices.tolist()
        for lever in (model.of_datum(k) for k in setting if data.datum(k).name == name):
            if not lever.lower <= value <= lever.upper or (lever.integer and value % 1):
                return False
            moves.append((lever, value))
    if len(moves) < len(others) + len(agreed):  # the reader names parameters, but traces none
        return True
    levers, values = zip(*moves, strict=True)
    return solution(model, levers, np.array(values), point) is not None


def _setter(change: Change) -> LimitParameter | None:
    details = change.member.details
    lower, upper = details.lower_parameter, details.upper_parameter
    setter = {"lower": lower, "upper": upper}.get(change.member.side or "", lower or upper)
    return setter if setter and setter.slope else None


def _without_setter(change: Change) -> Change:
    details = replace(change.member.details, lower_parameter=None, upper_parameter=None)
    return replace(change, member=replace(change.member, details=details))
