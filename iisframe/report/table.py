"""A conflict as flat records."""

from __future__ import annotations

import math
from typing import Any

from iisframe.phrases.folding import stem
from iisframe.problem import Member
from iisframe.report.account import Account
from iisframe.results import IIS


def records(iis: IIS) -> list[dict[str, Any]]:
    """One dict a member, all with the same keys. A group gives its parts; hard members follow."""
    account = Account(iis, None)
    return [
        _record(account, part, member.name if member.parts else None, hard)
        for hard, members in ((False, iis.members), (True, iis.hard_members))
        for member in members
        for part in member.parts or (member,)
    ]


def _record(account: Account, member: Member, group: str | None, hard: bool) -> dict[str, Any]:
    details, number = member.details, account.algebra.number
    values = ", ".join(f"{p.name} = {number(p.value)}" for p in details.parameters)
    return {
        "kind": member.kind,
        "name": member.name,
        "side": member.side,
        "family": details.family or stem(member.name).removesuffix("*") or member.name,
        "lower": member.lower if math.isfinite(member.lower) else None,
        "upper": member.upper if math.isfinite(member.upper) else None,
        "algebra": account.algebra.member(member),
        "multiplier": account.multiplier(member),
        "sufficient": member.sufficient,
        "dubious": member.dubious,
        "guard": member.guard,
        "hard": hard,
        "group": group,
        "domain": details.domain,
        "parameters": values or None,
        "doc": details.doc,
        "location": details.location,
    }
