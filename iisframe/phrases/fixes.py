"""Fixes in the user's terms: `set demand to 200 or less (now 230)`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from iisframe.phrases.folding import fold_any, label, split
from iisframe.phrases.numerals import exact, number
from iisframe.phrases.words import one_line, within
from iisframe.results.fix import Fix

_IN_FULL = 6  # lines, after which a fix gets only its name and value
_IN_BRIEF, _BRIEF_WIDTH = 3, 100  # such lines, and their characters
_SPELT_OUT = 45  # characters of the names of like fixes, beyond which they are folded


class Line(NamedTuple):
    instruction: str
    doc: str


def heading(fixes: Sequence[Fix]) -> str:
    doubt = " (a smaller one may do)" * _all_in_doubt(fixes)
    if len(fixes) == 1:
        return f"This one change makes the whole model feasible{doubt}:"
    return f"Any one of these changes makes the whole model feasible{doubt}, likeliest first:"


def _all_in_doubt(fixes: Sequence[Fix]) -> bool:
    return not any(fix.nearest or fix.competes for fix in fixes)


def suspect(fixes: Sequence[Fix]) -> str:
    return subject(alike(fixes)[0], "and")


def lines(fixes: Sequence[Fix], *, abridged: bool) -> tuple[list[Line], list[str]]:
    """Return a line for each of the first fixes, and the others in brief."""
    if _all_in_doubt(fixes):  # the heading says so
        fixes = [replace(fix, nearest=True) for fix in fixes]
    if not abridged:
        return [line([fix]) for fix in fixes], []
    groups = alike(fixes)
    cut = len(groups) if len(groups) <= _IN_FULL + 1 else _IN_FULL
    return [line(group) for group in groups[:cut]], _in_brief(groups[cut:])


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
    fix, names = group[0], [each.name for each in group]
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


def amount(fix: Fix, value: str) -> str:
    return f"{value} {fix.units}" if fix.units else value


def line(group: Sequence[Fix], joint: str = "or") -> Line:
    """Like fixes are alternatives; with the joint "and", they go together."""
    fix, what = group[0], subject(group, joint)
    if fix.factor:
        instruction = f"multiply {what} by {exact(fix.new)}{_beyond(fix)}"
    elif fix.competes:
        values = f"now {amount(fix, number(fix.old))}; it would be {amount(fix, _rounded(fix.new))}"
        return Line(f"unfix {what} ({values})", one_line(fix.doc or ""))
    else:
        now = f"now {amount(fix, _old(fix))}{_out_of_line(fix)}"
        instruction = f"set {what} to {amount(fix, exact(fix.new))}{_beyond(fix)} ({now})"
    if not fix.nearest:
        instruction += ", and a smaller change may do"
    if fix.likely is not None and fix.likely != fix.new:
        instruction += f"; {amount(fix, exact(fix.likely))} would undo a slip, and works too"
    return Line(instruction, one_line(fix.doc or ""))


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


def _brief(group: Sequence[Fix]) -> str:
    fix, what = group[0], subject(group)
    if fix.competes:
        return f"unfix {what} ({_rounded(fix.new)})"
    return f"{what} {'by a factor of' if fix.factor else 'to'} {exact(fix.new)}"


def _in_brief(groups: Sequence[Sequence[Fix]]) -> list[str]:
    texts = list(map(_brief, groups))
    found: list[str] = []
    while texts and len(found) < _IN_BRIEF - (len(within(texts, _BRIEF_WIDTH)) < len(texts)):
        fitting = within(texts, _BRIEF_WIDTH)
        found.append("or " + "; ".join(fitting))
        texts = texts[len(fitting) :]
    if texts:
        names = [fix.name for group in groups[-len(texts) :] for fix in group]
        found.append(f"or one of {fold_any(names, _BRIEF_WIDTH)} (--verbose gives the values)")
    return found
