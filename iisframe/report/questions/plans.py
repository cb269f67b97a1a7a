"""What a plan breaks, in words."""

from __future__ import annotations

import math

from iisframe.phrases.algebra import Algebra
from iisframe.phrases.folding import census, families, family_label
from iisframe.phrases.numerals import contrast, number, shortfall
from iisframe.report import clues
from iisframe.report.document import Block, Section, titled
from iisframe.report.verdicts import opening, title
from iisframe.results.questions import Violation, Violations

_MOST = 8  # violations that are listed one by one, or else families


def broken_plan(result: Violations, width: int | None) -> list[Block]:
    model = title(result).replace("The model", "the model")
    if not result.broken:
        judged = "all of" if result.status == "feasible" else "what could be judged of"
        return opening(result, f"The plan satisfies {judged} {model}.")
    of = {id(violation.member): violation for violation in result.broken}
    members = [violation.member for violation in result.broken]
    groups = families(members) if width and len(members) > _MOST else [[m] for m in members]
    shown = groups[: width and _MOST]
    worst = [group[0] for group in shown]
    algebra = Algebra(result.problem, worst)
    blocks: list[Block] = []
    for group in shown:
        first, least = of[id(group[0])], of[id(group[-1])]
        miss, lines = _miss(first), [algebra.member(first.member, width)]
        if len(group) > 1:
            lines.insert(0, f"the worst, {first.member.name}: {miss}")
            amounts = dict.fromkeys(shortfall(each.amount) for each in (least, first))
            miss = f"{len(group):,} broken, by {' to '.join(amounts)}"
        blocks.append(Section(f"{family_label(group, width)}: {miss}", lines))
    if rest := [member for group in groups[len(shown) :] for member in group]:
        blocks.append(f"and {census(rest)} more; --verbose lists them all")
    return [
        *opening(result, f"The plan breaks {census(members)} of {model}."),
        Section("Worst first:", blocks),
        titled("Behind these:", clues.behind(algebra, worst, width, set())),
        clues.meanings(worst, width),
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
