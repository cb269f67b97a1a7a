"""A diagnosis: the edit to make, and then why. One mistake is told once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from iisframe.phrases.algebra import flatten, terms_of
from iisframe.phrases.folding import fold_any, mention, renamed, shown_as, split
from iisframe.phrases.numerals import number
from iisframe.phrases.words import count, series, within
from iisframe.problem import Member
from iisframe.report import baseline, changes, edits, verdicts
from iisframe.report.conflict import Account
from iisframe.report.document import Block, Figure, Folded, Stress
from iisframe.results import IIS, Diagnosis

_REPEATED = 3  # like conflicts that count as one: two may well be two mistakes
_SUMMARISED = 3  # findings
_FEW_CHANGES = 5  # a longer repair hides the mistake, so the conflict leads
_START = (
    "Its own values are far from a solution. Start from the checked one in this result's point "
    "(also in --json), which has a value for each variable's name."
)


class _Finding(NamedTuple):
    conflict: IIS
    #: A sentence on where else it occurs.
    repeats: str | None = None


def diagnosis(result: Diagnosis, width: int | None) -> list[Block]:
    if result.status != "infeasible":
        lines = [*baseline.slack(result), *_runaway(result.runaway or {}, width)]
        return verdicts.opening(result, lines=[*lines, _START if result.point else None])
    found = _findings(result) if width else list(map(_Finding, result.conflicts))
    told = {*result.notes, *edits.quoted_places(result.edits, result.tied)}
    accounts = [
        Account(conflict, width, k if len(found) > 1 else None, told, result.edits, repeats)
        for k, (conflict, repeats) in enumerate(found, 1)
    ]
    advice, repair = _advice(result, width), None
    if result.repair and not (result.edits and width):
        repair = changes.section(result.repair, width and _FEW_CHANGES, result.notes)
    why = _summaries(accounts, width)
    if result.edits:
        body = [*advice, *why, repair]
    elif result.repair and 0 < changes.size(result.repair) <= _FEW_CHANGES:
        body = [*advice, repair, *why]
    else:
        body = [*why, *advice, repair]
    signs: list[Block] = [*baseline.culprits(result, width), *baseline.slack(result)]
    signs += [*map(Stress, result.signs), *_over_specified(result)]
    return [
        *verdicts.opening(result, _headline(result, len(found)), signs),
        *body,
        Figure("plot", result.series) if result.series else None,
        *_details(accounts, width),
    ]


def _headline(result: Diagnosis, findings: int) -> str:
    verdict = verdicts.infeasible(result) + baseline.held(result)
    if result.culprits:
        return f"{verdict}. {baseline.headline(result)}"
    if result.edits:
        return f"{verdict}. {edits.suspects(result.edits, result.tied)}"
    return f"{verdict}: {verdicts.tally(result, findings)}" if findings else f"{verdict}."


def _advice(result: Diagnosis, width: int | None) -> list[Block]:
    """Return the edits or the claim that there is none, with what the search left out."""
    sections = edits.advice(result.edits, result.tied, width, "makes the whole model feasible")
    omitted = edits.further(result.scope, bool(result.edits))
    if result.cut and (result.stats.stopped or width is None):
        omitted.append(f"Cut short: {series(result.cut)}.")
    last = sections.pop() if sections else edits.none_found(result.scope)
    if not last or (not result.edits and result.repair and changes.size(result.repair) == 1):
        return omitted
    return [*sections, last._replace(blocks=[*last.blocks, *omitted])]


def _summaries(accounts: Sequence[Account], width: int | None) -> list[Block]:
    shown = accounts[: width and _SUMMARISED]
    blocks: list[Block] = [account.summary() for account in shown]
    if rest := accounts[len(shown) :]:
        names = mention(member for account in rest for member in account.members)
        summary = f"And {count(len(rest), 'more conflict')}, among {names}"
        blocks.append(Folded(summary, lambda: [account.summary() for account in rest]))
    return blocks


def _details(accounts: Sequence[Account], width: int | None) -> list[Block]:
    if width is None or not accounts:
        return [account.detail() for account in accounts]
    first, *rest = accounts
    if not first.needs_algebra:
        return [Folded("The conflict in detail", lambda: [x.detail() for x in accounts], True)]
    summary = f"{count(len(rest), 'more conflict')} in detail"
    return [first.detail(), Folded(summary, lambda: [x.detail() for x in rest]) if rest else None]


def _findings(result: Diagnosis) -> list[_Finding]:
    if len(result.conflicts) <= 1:
        return list(map(_Finding, result.conflicts))
    more = "" if result.exhausted else ", and perhaps elsewhere"
    if result.edits and not result.edits[0].parts:
        repeats = f"Any of the edits also ends the conflicts at {_at(result.conflicts[1:])}{more}."
        if len(result.repeats) > 1 and result.fixes and result.edits[0].fix == result.fixes[0]:
            repeats = f"It repeats: the first fix is needed at {mention(result.repeats, 160)}."
        return [_Finding(result.conflicts[0], repeats)]
    by_shape = defaultdict(list)
    for conflict in result.conflicts:
        shape = frozenset(_shape(conflict, member) for member in flatten(conflict.members))
        by_shape[shape].append(conflict)
    found = []
    for alike in by_shape.values():
        if len(alike) >= _REPEATED:
            found.append(_Finding(alike[0], f"It repeats at {_at(alike[1:])}{more}."))
        else:
            found += map(_Finding, alike)
    return found


def _shape(conflict: IIS, member: Member) -> object:
    """Return what like members share. R1 and R2 share only a letter, so their terms must agree."""
    shape = split(shown_as(member))[0]
    if shape.numbered and member.place and member.place[0] == "row":
        return member.side, tuple(sorted(terms_of(conflict.problem, member.place[1])[1]))
    return member.kind, shape


def _at(conflicts: Sequence[IIS]) -> str:
    return mention(flatten(renamed(conflict.members[0]) for conflict in conflicts), 120)


def _over_specified(result: Diagnosis) -> list[str]:
    if not result.competing:
        return []
    told = {edit.name for edit in result.edits}
    others = fold_any((member.name for member in result.competing if member.name not in told), 200)
    surplus = count(result.surplus, "more value")
    return [
        f"It is over-specified: it fixes {surplus} than its equations leave free.",
        others and f"{'These compete too' if told else 'These compete'}: {others}",
    ]


def _runaway(steps: dict[str, float], width: int | None) -> list[str]:
    """Return the direction in which an unbounded objective improves for ever."""
    moves = [f"{name} {'rises' if step > 0 else 'falls'}" for name, step in steps.items()]
    if len(moves) <= 1:
        lack = "That variable lacks a bound or a constraint."
        return [f"It improves without end as {moves[0]}.", lack] if moves else []
    sized = (f"{move} by {number(abs(x))}" for move, x in zip(moves, steps.values(), strict=True))
    shown = within(sized, width and 3 * width)
    if hidden := len(moves) - len(shown):
        shown.append(f"{hidden:,} more can move")
    return [
        f"It improves without end along steps in which {series(shown)}.",
        "One of these variables lacks a bound or a constraint.",
    ]
