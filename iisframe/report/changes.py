"""A repair in the user's terms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from iisframe.phrases import fixes
from iisframe.phrases.folding import fold_any, label, split
from iisframe.phrases.numerals import moved, number, shortfall
from iisframe.phrases.words import count, from_domain
from iisframe.problem import LimitParameter, Member
from iisframe.results import Change, Repair
from iisframe.results.fix import Fix

_NORMS = {
    "l1": "total change",
    "linf": "largest change",
    "l2": "Euclidean size",
    "count": "total weight",
}
_FOLD_ABOVE = 6


def heading(repair: Repair) -> str:
    if repair.cost is None:
        return (
            "No repair was found" + " before the search stopped" * bool(repair.stats.stopped) + "."
        )
    what = "Smallest repair" if repair.optimal else "A repair, not shown to be the smallest"
    n = len(repair.data) + len(_own(repair))
    if repair.norm == "count" and repair.cost == n:
        return f"{what} ({count(n, 'change')}{' together' * (n > 1)}):"
    together = f", {count(n, 'change')} together" * (n > 1)
    return f"{what} ({_NORMS.get(repair.norm, repair.norm)} {shortfall(repair.cost)}{together}):"


def outcome(repair: Repair) -> list[str]:
    if repair.objective is None:
        return []
    return [f"With these changes the objective reaches {number(repair.objective)}."]


def _own(repair: Repair) -> Sequence[Change]:
    """The changes to limits that do not follow from those to data."""
    return repair.edit.limits if repair.edit else repair.changes


def instructions(repair: Repair, most: int | None) -> list[str]:
    """One line a change. With `most`, like changes share a line and the largest come first."""
    return [*_of_data(repair.data, most), *_of_limits(_own(repair), most)]


def _of_data(data: Sequence[Fix], most: int | None) -> list[str]:
    if most is None:
        return [fixes.line([fix]).instruction for fix in data]
    groups = fixes.alike(sorted(data, key=lambda fix: -abs(fix.new - fix.old)))
    cut = most if len(groups) > most + 1 else len(groups)
    lines = [fixes.line(group, "and").instruction for group in groups[:cut]]
    rest = [fix.name for group in groups[cut:] for fix in group]
    return [*lines, *[f"and {count(len(rest), 'more change')}: {fold_any(rest, 200)}"] * bool(rest)]


def _of_limits(changes: Sequence[Change], most: int | None) -> list[str]:
    if most is None:
        return [_instruction([change]) for change in changes]
    alike: dict[object, list[Change]] = defaultdict(list)
    for change in sorted(changes, key=lambda change: -abs(change.new - change.old)):
        alike[_likeness(change, len(changes) > _FOLD_ABOVE)].append(change)
    groups = list(alike.values())
    if len(groups) <= most + 1:
        return [_instruction(group) for group in groups]
    rest = [change for group in groups[most:] for change in group]
    names = fold_any((change.member.name for change in rest), 60)
    return [*map(_instruction, groups[:most]), f"and {count(len(rest), 'more change')}: {names}"]


def _likeness(change: Change, fold: bool) -> object:
    member, setter = change.member, _setter(change.member)
    same = member.kind, member.side, split(member.name)[0], change.old, _limits(change)
    if setter:
        return *same, setter
    return same if fold else member


def _limits(change: Change) -> tuple[str, str]:
    return moved(change.old, change.new, one_sided=change.member.side != "both")


def _setter(member: Member) -> LimitParameter | None:
    """The parameter that sets the limit that moves."""
    lower, upper = member.details.lower_parameter, member.details.upper_parameter
    setter = {"lower": lower, "upper": upper}.get(member.side or "", lower or upper)
    return setter if setter and setter.slope else None


def _instruction(changes: Sequence[Change]) -> str:
    change, plural = changes[0], len(changes) > 1
    member, names = change.member, fold_any((c.member.name for c in changes), 50)
    what = label(member, names, plural)
    if member.kind == "constraint":
        limit = "right-hand side" if member.side == "both" else f"{member.side} limit"
        what = f"the {limit}{'s' * plural} of {what}"
    old, new = _limits(change)
    verb = "raise" if change.new > change.old else "reduce"
    return f"{verb} {what} from {old} to {new}{_by_parameter(change)}"


def _by_parameter(change: Change) -> str:
    setter = _setter(change.member)
    if setter is None:
        domain = change.member.details.domain if change.member.kind == "bound" else None
        return f" (it comes {from_domain(domain)})" if domain else ""
    name, value, _ = setter.parameter
    direct = setter.slope == 1 and value == change.old
    target = change.new if direct else value + (change.new - change.old) / setter.slope
    old, new = moved(value, target, one_sided=change.member.side != "both")
    return f": set {name} to {new}" + ("" if direct else f" (now {old})")
