"""What a plan breaks, in words."""

from __future__ import annotations

import math
from collections.abc import Sequence

from iisframe.phrases.algebra import Algebra
from iisframe.phrases.folding import census, families, label
from iisframe.phrases.numerals import contrast, number, shortfall
from iisframe.problem import Member
from iisframe.report import clues, verdicts
from iisframe.report.listing import aligned
from iisframe.report.questions.answer import Answer, Section, at_most
from iisframe.results.questions import Violation, Violations

_UNFOLDED = 8  # violations that are listed one by one
_MOST_FAMILIES = 10
_MOST_CLUES = 8


def broken_plan(result: Violations, width: int | None) -> Answer:
    title = verdicts.title(result).replace("The model", "the model")
    if not result.broken:
        judged = "all of" if result.status == "feasible" else "what could be judged of"
        return Answer(f"The plan satisfies {judged} {title}.")
    members = [violation.member for violation in result.broken]
    if width is None or len(members) <= _UNFOLDED:
        groups = [(label(v.member), [v]) for v in result.broken]
    else:
        groups = _folded(result.broken, width)
    shown = groups[: width and _MOST_FAMILIES]
    worst = [group[0].member for _, group in shown]
    algebra, rows = Algebra(result.problem, worst), []
    for name, group in shown:
        first = group[0]
        if len(group) == 1:
            rows.append(f"{name}: {_miss(first)}")
        else:
            amounts = dict.fromkeys(shortfall(v.amount) for v in (group[-1], first))
            rows.append(f"{name}: {len(group):,} broken, by {' to '.join(amounts)}")
            rows.append(f"  the worst, {first.member.name}: {_miss(first)}")
        rows.append(f"  {algebra.member(first.member, width)}")
    if rest := [violation.member for _, group in groups[len(shown) :] for violation in group]:
        rows.append(f"and {census(rest)} more; --verbose lists them all")
    headline = f"The plan breaks {census(members)} of {title}."
    return Answer(headline, (), [Section("Worst first:", rows), *_clues(algebra, worst, width)])


def _folded(broken: Sequence[Violation], width: int) -> list[tuple[str, list[Violation]]]:
    """Families in the order of their worst members."""
    of = {id(violation.member): violation for violation in broken}
    return [
        (family.label(width), [of[id(member)] for member in family.members])
        for family in families(violation.member for violation in broken)
    ]


def _clues(algebra: Algebra, members: Sequence[Member], width: int | None) -> list[Section]:
    data = aligned(clues.data(algebra, members, fold_long=width is not None), 60)
    return [
        Section("Data:", at_most(data, width and _MOST_CLUES)),
        Section("In the model:", at_most(aligned(clues.places(members)), width and _MOST_CLUES)),
    ]


def _miss(violation: Violation) -> str:
    member, value, amount = violation.member, violation.value, violation.amount
    if math.isinf(amount):
        return "a function is not defined at the plan's values"
    if value is None or not amount:
        return "does not hold"
    if member.kind == "integrality":
        return f"the plan has {number(value, 12)}"
    if value > member.upper:
        high, low = contrast(value, member.upper, amount)
        return f"over by {shortfall(amount)} ({high} against {low})"
    high, low = contrast(member.lower, value, amount)
    return f"short by {shortfall(amount)} ({low} against {high})"
