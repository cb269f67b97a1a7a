"""The answer to each question, in the user's terms. A `width` of None leaves nothing out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from iisframe.phrases.algebra import Algebra, flatten
from iisframe.phrases.folding import census, fold_any, mention, split
from iisframe.phrases.numerals import number
from iisframe.phrases.words import count
from iisframe.report import verdicts
from iisframe.report.account import remarks
from iisframe.report.listing import aligned, listing
from iisframe.report.questions.answer import Answer, Section, at_most
from iisframe.report.questions.plans import broken_plan
from iisframe.report.questions.wishes import clashing_objectives, wishes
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


def answer_to(result: Question, width: int | None) -> Answer:
    if not isinstance(result, WhyNot | Violations):
        if result.status == "unknown":
            return Answer(verdicts.headline(result))
        if result.status == "infeasible" and not isinstance(result, Involved):
            headline = f"{verdicts.title(result)} is infeasible: it has no feasible point."
            return Answer(headline, ["`diagnose` says why, and what to change."])
    return _ANSWERS[type(result)](result, width)


def _involved(result: Involved, width: int | None) -> Answer:
    title = verdicts.title(result)
    if result.status == "feasible":
        return Answer(f"{title} is feasible, so nothing is in a conflict.")
    if not (members := flatten(result.members)):
        return Answer(f"{title} is infeasible: the hard members conflict among themselves.")
    lines = ["Nothing else is in any conflict."] * bool(result.cleared)
    if not result.exact:
        lines = lines or ["Nothing could be ruled out."]
        lines += [f"In one for certain: {mention(result.certain, width)}."] * bool(result.certain)
    rows = listing(Algebra(result.problem, members), members, width, remarks)
    verb = ("is" if len(result.members) == 1 else "are each") if result.exact else "may be"
    headline = f"{title} is infeasible: {census(result.members)} {verb} in some conflict."
    name = "In some conflict:" if result.exact else "May be in some conflict:"
    return Answer(headline, lines, [Section(name, rows)])


def _blocked(result: Blocked, width: int | None) -> Answer:
    declared = set(result.declared)
    forced = [name for name in result.variables if name not in declared]
    total = count(len(result.variables), "variable") if result.variables else "no variable"
    headline = f"{verdicts.title(result)} has {total} that can only be zero."
    if result.undecided:
        total = count(len(result.undecided) + len(result.variables), "variable")
        headline = f"{verdicts.title(result)} has {total} that may be blocked."
    sections = [
        Section("Held at zero by the constraints:", _by_family(forced, width)),
        Section(
            "Zero at every point found, but not proven to be:", _by_family(result.undecided, width)
        ),
        Section(
            "Held at zero by their own bounds or fixed values:", _by_family(result.declared, width)
        ),
    ]
    if result.example is None:
        return Answer(headline, (), sections)
    lines = [f"The conflict below shows why {forced[0]} cannot move."]
    lines += ["To ask about another, use --why NAME or .why(name)."] * (len(forced) > 1)
    return Answer(headline, lines, sections, [result.example])


def _by_family(names: Sequence[str], width: int | None) -> list[str]:
    if width is None:
        return list(names)
    families = defaultdict(list)
    for name in names:
        families[split(name)[0]].append(name)
    return at_most([fold_any(family, width) for family in families.values()], _MOST_LINES)


def _point(result: Point, width: int | None) -> Answer:
    values = result.point or {}
    shown = {name: value for name, value in values.items() if value or width is None}
    rows = aligned([(name, number(value)) for name, value in shown.items()])
    zeros = len(values) - len(shown)
    lines = [f"{'Every' if not shown else 'Every other'} variable is zero."] * bool(zeros)
    headline = f"{verdicts.title(result)} is feasible: this point was checked against all of it."
    return Answer(
        headline, (), [Section("Values:", [*at_most(rows, width and _MOST_LINES), *lines])]
    )


_ANSWERS: dict[type, Callable[[Any, int | None], Answer]] = {
    WhyNot: wishes,
    Tradeoffs: clashing_objectives,
    Violations: broken_plan,
    Involved: _involved,
    Blocked: _blocked,
    Point: _point,
}
