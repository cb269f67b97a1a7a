"""A lever and its new value, in the user's terms."""

from __future__ import annotations

from iisframe.analyses.fixes.levers import Lever, Levers
from iisframe.problem import Member, describe
from iisframe.results.fix import Fix

_DETAILED = 50  # members of one lever


def members_of(model: Levers, lever: Lever) -> tuple[Member, ...]:
    mask = model.touched([lever])
    return describe(model.problem, mask, detailed=int(mask.sum()) <= _DETAILED)


def as_fix(model: Levers, lever: Lever, new: float) -> Fix:
    if lever.datum is not None:
        datum = model.data.datum(lever.datum)
        return Fix(
            datum.name,
            lever.value,
            new,
            datum.component,
            units=datum.units,
            doc=datum.doc,
            location=datum.location,
        )
    members, problem = members_of(model, lever), model.problem
    variable = None
    if lever.entry is not None:
        variable = problem.labels.name("column", int(problem.matrix.indices[lever.entry]))
    return Fix(
        members[0].name,
        lever.value,
        new,
        members[0].component,
        members=members,
        variable=variable,
        factor=lever.factor,
        doc=members[0].details.doc,
        location=members[0].details.location,
    )
