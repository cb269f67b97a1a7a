"""A lever and its new value, in the user's terms."""

from __future__ import annotations

from dataclasses import replace

from iisframe.analyses.relax.levers import Lever, Levers
from iisframe.problem import Member, describe
from iisframe.problem.names.describing import mask_of
from iisframe.results.fix import Fix

_DETAILED = 50  # members of one lever


def members_of(model: Levers, lever: Lever) -> tuple[Member, ...]:
    mask = model.touched([lever])
    return describe(model.problem, mask, detailed=int(mask.sum()) <= _DETAILED)


def as_fix(model: Levers, lever: Lever, new: float) -> Fix:
    if lever.data:
        datum = model.data.datum(lever.data[0])
        fix = Fix(
            datum.name,
            lever.value,
            new,
            datum.component,
            units=datum.units,
            doc=datum.doc,
            location=datum.location,
        )
        components = [model.data.datum(k).component for k in lever.data]
    else:
        members = members_of(model, lever)
        details = describe(model.problem, mask_of(model.problem, members[:1]))[0].details
        fix = Fix(
            members[0].name,
            lever.value,
            new,
            members[0].component,
            members=members,
            doc=details.doc,
            location=details.location,
        )
        components = [member.component for member in members]
    if lever.entries:
        labels, column = model.problem.labels, int(model.problem.matrix.indices[lever.entries[0]])
        naming = labels.family if len(lever.entries) > 1 else labels.name
        fix = replace(fix, variable=naming("column", column))
    if not lever.name:
        return fix
    return replace(fix, name=lever.name, component=tuple(components), factor=lever.factor)
