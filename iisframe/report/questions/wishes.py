"""Wishes and clashing objectives, in words."""

from __future__ import annotations

import math
from collections.abc import Sequence

from iisframe.phrases.folding import mention
from iisframe.phrases.numerals import contrast, number, shortfall
from iisframe.phrases.words import count, series, shorten, within
from iisframe.report import edits
from iisframe.report.conflict import in_full
from iisframe.report.document import Block, Section, table, titled
from iisframe.report.verdicts import infeasible, opening, title
from iisframe.results.questions import Reach, Tradeoffs, WhyNot

_IN_DETAIL = 3  # clashes
_IN_BRIEF = 8


def wishes(result: WhyNot, width: int | None) -> list[Block]:
    model, asked = title(result), _listed(result.wishes, width)
    if result.status == "unknown":
        return opening(result, f"{model} could not be shown to allow {asked}, or to forbid it.")
    if result.status == "feasible":
        return opening(result, f"{model} can have {asked}.", _price(result))
    conflict = in_full(
        [result], width, {*result.notes, *edits.quoted_places(result.edits, result.tied)}
    )
    if result.already_infeasible:
        line = "The conflict below is the model's own. `diagnose` says what to change."
        return [*opening(result, f"{infeasible(result)} even without {asked}.", [line]), *conflict]
    others = "the other wishes" if len(result.wishes) > 1 else ""
    lines = [_reach(reach, width, others) for reach in result.reach]
    cannot = "appears unable to" if result.proof == "local" else "cannot"
    return [
        *opening(result, f"{model} {cannot} have {asked}.", lines),
        *edits.advice(result.edits, result.tied, width, "makes it possible"),
        *conflict,
    ]


def _listed(names: Sequence[str], width: int | None) -> str:
    shown = within((shorten(name, width) for name in names), width)
    if hidden := len(names) - len(shown):
        shown.append(f"{hidden:,} more")
    return series(shown)


def _price(result: WhyNot) -> list[str]:
    before, after, price = result.optimum, result.optimum_with_wishes, result.price
    if before is None or after is None or price is None:
        return []
    if math.isinf(after):
        return ["The objective is unbounded."]
    if math.isinf(before):
        return [f"The objective is unbounded without that. With it, the best is {number(after)}."]
    if not price:
        return [f"That costs nothing: the objective's best value stays {number(after)}."]
    high, low = contrast(max(before, after), min(before, after), price)
    move = f"rises from {low} to {high}" if after > before else f"falls from {high} to {low}"
    return [f"That costs {shortfall(price)}: the objective's best value {move}."]


def _reach(reach: Reach, width: int | None, others: str) -> str:
    """`others` names what else was asked for, if anything was."""
    if reach.best == reach.asked:
        return f"On its own, {shorten(reach.wish, width)} is possible."
    gap, rising = abs(reach.asked - reach.best), reach.best < reach.asked
    high, low = contrast(max(reach.asked, reach.best), min(reach.asked, reach.best), gap)
    best, asked = (low, high) if rising else (high, low)
    given = f"{'With' if reach.with_others else 'Even without'} {others}, " if others else ""
    if not reach.quantity:
        verb = "is missed by at least" if reach.proven else "was missed by"
        return f"{given}{shorten(reach.wish, width)} {verb} {shortfall(gap)}."
    quantity = shorten(reach.quantity, width)
    if not reach.proven:
        return f"{given}{quantity} can reach {best}; nothing nearer to {asked} was found."
    if "==" in reach.wish:
        return (
            f"{given}{quantity} comes no nearer than {best} from {'below' if rising else 'above'}."
        )
    return (
        f"{given}{quantity} can be {'at most' if rising else 'no less than'} {best}, not {asked}."
    )


def clashing_objectives(result: Tradeoffs, width: int | None) -> list[Block]:
    model, total, found = title(result), len(result.best), len(result.conflicts)
    judged = [
        name for name, value in result.best.items() if value is not None and math.isfinite(value)
    ]
    clashes = f"{found:,} {'clash' if found == 1 else 'clashes'}"
    if found:
        headline = f"{model} has {clashes} among its {count(total, 'objective')}."
    elif result.exhausted and len(judged) > 1:
        headline = f"{model} has no clash: {_listed(judged, width)} can be at their best together."
    else:
        headline = f"No clash was found among the {count(total, 'objective')} of {model}."
    lines = []
    if found and result.compatible:
        names = _listed(result.compatible, width)
        lines.append(
            f"At most {len(result.compatible)} can be at their best together, such as {names}."
        )
        if len(result.compatible) == 1:
            lines[-1] = "No two can be at their best together."
    if not result.exhausted:
        lines.append("The search did not end, so there may be other clashes.")
    sections = [_clash(result, k, width) for k in range(found)][: width and _IN_BRIEF]
    if hidden := found - len(sections):
        lines.append(f"--verbose shows {hidden:,} more.")
    values = table([(name, _best(value)) for name, value in result.best.items()], width and 20)
    explained = all(reason.status == "infeasible" for reason in result.reasons)
    return [
        *opening(result, headline, lines),
        *sections,
        titled("The best of each on its own:", values),
        *in_full(result.reasons[: width and _IN_DETAIL] if explained else (), width, result.notes),
    ]


def _best(value: float | None) -> str:
    if value is None:
        return "not found, so it was left out"
    return number(value) if math.isfinite(value) else "unbounded, so it was left out"


def _clash(result: Tradeoffs, k: int, width: int | None) -> Section:
    names, lines = result.conflicts[k], []
    for reason in result.reasons[k : k + 1]:
        for reach in reason.reach:
            others = [name for name in names if name != reach.quantity]
            at_best = f"{series(others)} at {'its' if len(others) == 1 else 'their'} best"
            lines.append(_reach(reach, width, at_best))
        if reason.members and not reason.hard_conflict:
            lines.append(f"Because of {mention(reason.members, width)}.")
    together = "both" if len(names) == 2 else "all"
    name = f"Clash {k + 1}" if len(result.conflicts) > 1 else "Clash"
    heading = f"{name}: {_listed(names, width)} cannot {together} be at their best."
    return Section(heading, lines or ["The constraints behind it were not found."])
