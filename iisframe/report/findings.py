"""A diagnosis as findings: a conflict that one mistake causes again and again is told once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from iisframe.phrases.algebra import flatten
from iisframe.phrases.folding import mention, split
from iisframe.phrases.words import series
from iisframe.problem import Member
from iisframe.results import IIS, Diagnosis

_REPEATED = 3  # like conflicts that count as one, even where no one fix ends them all


class Finding(NamedTuple):
    conflict: IIS
    #: A sentence on where else it occurs.
    repeats: str | None = None


def findings(result: Diagnosis) -> list[Finding]:
    if len(result.conflicts) == 1:
        return [Finding(result.conflicts[0])]
    if result.fixes and result.conflicts:
        return [Finding(result.conflicts[0], _one_mistake(result))]
    by_form: dict[object, list[IIS]] = defaultdict(list)
    for conflict in result.conflicts:
        by_form[_form(conflict)].append(conflict)
    found = {}
    for first, *others in by_form.values():
        if len(others) + 1 >= _REPEATED:
            more = "" if result.exhausted else ", and perhaps elsewhere"
            found[id(first)] = Finding(first, f"It repeats at {_anchors(others)}{more}.")
        else:
            found |= {id(conflict): Finding(conflict) for conflict in (first, *others)}
    return [found[id(conflict)] for conflict in result.conflicts if id(conflict) in found]


def _form(conflict: IIS) -> object:
    """What conflicts share that differ only in an index. R1 and R2 share only a letter."""
    shapes = [(m.kind, split(m.name)[0]) for m in flatten(conflict.members)]
    indexed = any(shape.arity for _, shape in shapes) and not any(s.numbered for _, s in shapes)
    return frozenset(shapes) if indexed else id(conflict)


def _anchors(conflicts: Sequence[IIS]) -> str:
    return mention((conflict.members[0] for conflict in conflicts), 120)


def _one_mistake(result: Diagnosis) -> str:
    places: Sequence[Member] = result.repeats
    if len(places) > 1:
        return f"It repeats: the first fix is needed at {mention(places, 160)}."
    more = "" if result.exhausted else ", and perhaps elsewhere"
    return f"Any of the fixes also ends the conflicts at {_anchors(result.conflicts[1:])}{more}."


def no_fix(result: Diagnosis) -> str | None:
    """Why there is no list of fixes, where they were looked for."""
    if result.fixes or not (result.every_fix or result.repair):
        return None
    if result.every_fix:
        return "No single change to the data is enough."
    return "No single change to the data was found to be enough."


def omissions(result: Diagnosis) -> list[str]:
    """What the search left out."""
    lines = [f"Cut short: {series(result.cut)}."] * bool(result.cut)
    if result.fixes and not result.every_fix and not result.cut:
        lines.append("Less likely changes were not all tried: name one in repair --move or move=.")
    return lines
