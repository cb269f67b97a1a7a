"""A conflict as flat records."""

from __future__ import annotations

import math
from typing import Any

from iisframe.phrases.algebra import Algebra, flatten
from iisframe.problem import Member
from iisframe.problem.names.keys import key_of
from iisframe.report.why import multipliers
from iisframe.results import IIS


def records(iis: IIS) -> list[dict[str, Any]]:
    """One dict a member, all with the same keys. A group gives its parts; hard members follow."""
    everyone = flatten([*iis.members, *iis.hard_members, *iis.assumptions])
    algebra = Algebra(iis.problem, everyone, iis.marginal)
    weights = {("row", i): weight for i, weight in multipliers(iis.farkas).items()}
    return [
        _record(algebra, part, weights, member.name if member.parts else None, hard)
        for hard, members in ((False, iis.members), (True, iis.hard_members))
        for member in members
        for part in member.parts or (member,)
    ]


def _record(
    algebra: Algebra, member: Member, weights: dict[Any, float], group: str | None, hard: bool
) -> dict[str, Any]:
    details = member.details
    return {
        "kind": member.kind,
        "name": member.name,
        "side": member.side,
        "family": details.family or key_of(member.name).family,
        "lower": member.lower if math.isfinite(member.lower) else None,
        "upper": member.upper if math.isfinite(member.upper) else None,
        "algebra": algebra.member(member),
        "multiplier": weights.get(member.place),
        "sufficient": member.sufficient,
        "dubious": member.dubious,
        "guard": member.guard,
        "hard": hard,
        "group": group,
        "domain": details.domain,
        "parameters": ", ".join(map(algebra.parameter, details.parameters)) or None,
        "doc": details.doc,
        "location": details.location,
    }
