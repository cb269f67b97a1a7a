"""A repair in the user's terms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from iisframe.phrases import fixes
from iisframe.phrases.folding import fold_any, label, shown_as, split
from iisframe.phrases.numerals import moved, number, shortfall
from iisframe.phrases.words import count, from_domain
from iisframe.problem import LimitParameter, Member
from iisframe.report.document import Section, items, table
from iisframe.results import Change, Repair

_NORMS = {"l1": "total change", "linf": "largest change", "l2": "Euclidean size"}
_FOLD_ABOVE = 6


def size(repair: Repair) -> int:
    return len(repair.data) + len(_own(repair))


def section(repair: Repair, most: int | None, told: Sequence[str] | None = None) -> Section:
    """Return a line a change, and the notes that were not `told`.

    With `most`, like changes share a line and the largest come first.
    """
    notes = [note for note in repair.notes if told is not None and note not in told]
    if repair.cost is None:
        when = " before the search stopped" if repair.stats.stopped else ""
        return Section(f"No repair was found{when}.", notes)
    lines = [*_of_data(repair, bool(most)), *_of_limits(_own(repair), bool(most))]
    rest = [name for _, names in lines[most:] for name in names]
    summary = f"and {count(len(rest), 'more change')}: {fold_any(rest, 60)}"
    blocks = table(items([text for text, _ in lines]), most, summary)
    if repair.objective is not None:
        blocks.append(f"With these changes the objective reaches {number(repair.objective)}.")
    if repair.data:
        blocks.append("Only some numbers were free to move: choose them in repair --move or move=.")
    elif repair.changes:
        blocks.append("Only limits were free to move. To hold one, name it in --hard or hard=.")
    return Section(_heading(repair, repair.cost), [*blocks, *notes], "advice")


def _heading(repair: Repair, cost: float) -> str:
    n, sizes = size(repair), []
    if repair.norm != "count" or cost != n:
        sizes.append(f"{_NORMS.get(repair.norm, 'total weight')} {shortfall(cost)}")
    if n > 1 or not sizes:
        sizes.append(f"{n:,} changes together" if n > 1 else count(n, "change"))
    what = "Smallest repair" if repair.optimal else "A repair, not shown to be the smallest"
    return f"{what} ({', '.join(sizes)}):"


def _own(repair: Repair) -> Sequence[Change]:
    """Return the changes to limits that do not follow from those to data."""
    return repair.edit.limits if repair.edit else repair.changes


def _of_data(repair: Repair, fold: bool) -> list[tuple[str, list[str]]]:
    groups = [[fix] for fix in repair.data]
    if fold:
        groups = fixes.alike(sorted(repair.data, key=lambda fix: -abs(fix.new - fix.old)))
    return [(fixes.line(g, "and"), [fix.name for fix in g]) for g in groups]


def _of_limits(changes: Sequence[Change], fold: bool) -> list[tuple[str, list[str]]]:
    alike = defaultdict(list)
    targets = defaultdict(set)
    for change in sorted(changes, key=lambda c: -abs(c.new - c.old)) if fold else changes:
        member, setter = change.member, _setter(change.member)
        same = member.kind, member.side, split(shown_as(member))[0], _moved(change), setter
        alike[same if fold and (setter or len(changes) > _FOLD_ABOVE) else id(change)].append(
            change
        )
        if setter:
            targets[setter.parameter.name].add(_setting(change, setter))
    lines = []
    for group in alike.values():
        names, member = [shown_as(change.member) for change in group], group[0].member
        text = _instruction(group[0], names)
        if setter := _setter(member):
            # A parameter has one value, so where its limits disagree on that, none is advised.
            first, *others = targets[name := setter.parameter.name]
            text += f" (it comes from {name})" if others else f": {first}"
        elif member.kind == "bound" and member.details.domain:
            text += f" (it comes {from_domain(member.details.domain)})"
        lines.append((text, names))
    return lines


def _moved(change: Change) -> tuple[str, str]:
    return moved(change.old, change.new, one_sided=change.member.side != "both")


def _setter(member: Member) -> LimitParameter | None:
    """Return the parameter that sets the limit that moves."""
    lower, upper = member.details.lower_parameter, member.details.upper_parameter
    setter = {"lower": lower, "upper": upper}.get(member.side or "", lower or upper)
    return setter if setter and setter.slope else None


def _instruction(change: Change, names: Sequence[str]) -> str:
    member, plural = change.member, len(names) > 1
    what = label(member, fold_any(names, 50), plural)
    if member.kind == "constraint":
        limit = "right-hand side" if member.side == "both" else f"{member.side} limit"
        what = f"the {limit}{'s' if plural else ''} of {what}"
    old, new = _moved(change)
    return f"{'raise' if change.new > change.old else 'reduce'} {what} from {old} to {new}"


def _setting(change: Change, setter: LimitParameter) -> str:
    name, value, _ = setter.parameter
    direct = setter.slope == 1 and value == change.old
    target = change.new if direct else value + (change.new - change.old) / setter.slope
    old, new = moved(value, target, one_sided=change.member.side != "both")
    return f"set {name} to {new}" + ("" if direct else f" (now {old})")
