"""The answers to questions about a model that may well be feasible."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from iisframe.phrases.folding import census, fold_any, mention, split
from iisframe.phrases.numerals import number
from iisframe.phrases.words import count
from iisframe.report.conflict import in_full
from iisframe.report.document import Block, Section, items, table, titled
from iisframe.report.listing import Listing
from iisframe.report.questions.plans import broken_plan
from iisframe.report.questions.wishes import clashing_objectives, wishes
from iisframe.report.verdicts import opening, title, verdict
from iisframe.results.questions import (
    Blocked,
    Involved,
    Point,
    Question,
    Tradeoffs,
    Violations,
    WhyNot,
)

_MOST_LINES = 20


def answer_to(result: Question, width: int | None) -> list[Block]:
    if not isinstance(result, WhyNot | Violations):
        if result.status == "unknown":
            return opening(result, verdict(result))
        if result.status == "infeasible" and not isinstance(result, Involved):
            headline = f"{title(result)} is infeasible: it has no feasible point."
            return opening(result, headline, ["`diagnose` says why, and what to change."])
    return _ANSWERS[type(result)](result, width)


def _involved(result: Involved, width: int | None) -> list[Block]:
    if result.status == "feasible":
        return opening(result, f"{title(result)} is feasible, so nothing is in a conflict.")
    infeasible = f"{title(result)} is infeasible"
    if not result.members:
        return opening(result, f"{infeasible}: the hard members conflict among themselves.")
    lines = ["Nothing else is in any conflict."] if result.cleared else []
    verb, name = "is" if len(result.members) == 1 else "are each", "In some conflict:"
    if not result.exact:
        verb, name = "may be", "May be in some conflict:"
        lines = lines or ["Nothing could be ruled out."]
        if result.certain:
            lines.append(f"In one for certain: {mention(result.certain, width)}.")
    headline = f"{infeasible}: {census(result.members)} {verb} in some conflict."
    members = Listing(result.problem, result.members, width).figure()
    return [*opening(result, headline, lines), Section(name, [members])]


def _blocked(result: Blocked, width: int | None) -> list[Block]:
    declared, n = set(result.declared), len(result.variables) + len(result.undecided)
    forced = [name for name in result.variables if name not in declared]
    state = "may be blocked" if result.undecided else "can only be zero"
    headline = f"{title(result)} has {count(n, 'variable') if n else 'no variable'} that {state}."
    lists = {
        "Held at zero by the constraints:": forced,
        "Zero at every point found, but not proven to be:": result.undecided,
        "Held at zero by their own bounds or fixed values:": result.declared,
    }
    lines = [f"The conflict below shows why {forced[0]} cannot move."] if result.example else []
    if lines and len(forced) > 1:
        lines.append("To ask about another, use --why NAME or .why(name).")
    return [
        *opening(result, headline, lines),
        *(titled(words, _by_family(names, width)) for words, names in lists.items()),
        *in_full([result.example] if result.example else [], width, result.notes),
    ]


def _by_family(names: Sequence[str], width: int | None) -> list[Block]:
    families = defaultdict(list)
    for name in names:
        families[split(name)[0] if width else name].append(name)
    return table(items([fold_any(x, width) for x in families.values()]), width and _MOST_LINES)


def _point(result: Point, width: int | None) -> list[Block]:
    values = result.point or {}
    rows = [(name, number(value)) for name, value in values.items() if value or width is None]
    blocks = table(rows, width and _MOST_LINES)
    if len(rows) < len(values):
        blocks.append(f"{'Every other' if rows else 'Every'} variable is zero.")
    headline = f"{title(result)} is feasible: this point was checked against all of it."
    return [*opening(result, headline), titled("Values:", blocks)]


_ANSWERS: dict[type, Callable[[Any, int | None], list[Block]]] = {
    WhyNot: wishes,
    Tradeoffs: clashing_objectives,
    Violations: broken_plan,
    Involved: _involved,
    Blocked: _blocked,
    Point: _point,
}
