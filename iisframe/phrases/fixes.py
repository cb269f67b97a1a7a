"""Fixes in the user's terms: `set demand to 200 or less (now 230)`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

from iisframe.phrases.folding import fold_any, label, shown_as, split
from iisframe.phrases.numerals import exact, number
from iisframe.results.fix import Fix

_SPELT_OUT = 45  # characters of the names of like fixes, beyond which they are folded


def alike(fixes: Sequence[Fix]) -> list[list[Fix]]:
    """Siblings that go from the same value to the same value, in the order of the first."""
    groups: dict[object, list[Fix]] = defaultdict(list)
    for fix in fixes:
        kind = [(member.kind, member.side) for member in fix.members]
        what = split(fix.name)[0], fix.variable, tuple(kind) if len(kind) <= 1 else id(fix)
        groups[what, fix.old, fix.new, _beyond(fix), fix.median, fix.likely].append(fix)
    return list(groups.values())


def subject(group: Sequence[Fix], joint: str = "or") -> str:
    """What like fixes change: a datum's name, or the words for a limit or a coefficient."""
    fix, names = group[0], list(map(shown_name, group))
    if len(names) > 1 and sum(map(len, names)) > _SPELT_OUT:
        names = ["one of " * (joint == "or") + fold_any(names, 60)]
    text = f" {joint} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    if not fix.members:
        return text
    member, plural = fix.members[0], len(fix.members) > 1 or (joint != "or" and len(group) > 1)
    what = label(member, text, plural)
    if fix.variable is not None:
        return f"the coefficient of {fix.variable} in {what}"
    if member.kind != "constraint":
        return what
    limit = "right-hand side" if member.side == "both" else f"{member.side} limit"
    return f"the {limit}{'s' * plural} of {what}"


def shown_name(fix: Fix) -> str:
    own = len(fix.members) == 1 and fix.name == fix.members[0].name
    return shown_as(fix.members[0]) if own else fix.name


def amount(fix: Fix, value: str) -> str:
    return f"{value} {fix.units}" if fix.units and not fix.factor else value


def line(group: Sequence[Fix], joint: str = "or") -> str:
    """Like fixes are alternatives; with the joint "and", they go together."""
    fix, what = group[0], subject(group, joint)
    if fix.competes:
        values = f"now {amount(fix, number(fix.old))}; it would be {amount(fix, _rounded(fix.new))}"
        return f"unfix {what} ({values})"
    verb, now = f"multiply {what} by", ""
    if not fix.factor:
        verb, now = f"set {what} to", f" (now {amount(fix, _old(fix))}{_out_of_line(fix)})"
    works = f"{amount(fix, exact(fix.new))}{_beyond(fix)}"
    if fix.likely is None or fix.likely == fix.new:
        doubt = "" if fix.nearest else ", though a smaller change may do"
        return f"{verb} {works}{now}{doubt}"
    meant = amount(fix, exact(fix.likely))
    slip = "its sign" if fix.likely == -fix.old else "a digit or a unit"
    return f"{verb} {meant}{now} if {slip} slipped; it works with {works}"


def _rounded(value: float) -> str:
    return number(float(f"{value:.6g}"))


def _old(fix: Fix) -> str:
    return number(fix.old, max(len(exact(fix.new)) - 1, 6))


def _beyond(fix: Fix) -> str:
    """Which further values work too. Nobody reads "or less" as going below zero."""
    if fix.furthest is None or fix.furthest == fix.new:
        return ""
    further, way = (" or more", "up") if fix.new > fix.old else (" or less", "down")
    if math.isinf(fix.furthest) or fix.furthest == 0 < fix.new:
        return further
    return f"{further}, {way} to {exact(fix.furthest)}"


def _out_of_line(fix: Fix) -> str:
    if fix.median is None or fix.series is None:
        return ""
    ratio, family = fix.old / fix.median, fix.series.name
    if ratio <= 0:
        return f", while the median of {family} is {number(float(f'{fix.median:.3g}'))}"
    times = float(f"{max(ratio, 1 / ratio):.2g}")
    size = f"{times:,.0f}" if 10 <= times < 1e9 else number(times)
    return (
        f", {size} times the median of {family}"
        if ratio > 1
        else (f", 1/{size} of the median of {family}")
    )
