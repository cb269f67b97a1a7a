"""What a result claims and what it does not, in words."""

from __future__ import annotations

from typing import Any

from iisframe.phrases import fixes
from iisframe.phrases.folding import mention
from iisframe.phrases.numerals import number
from iisframe.phrases.words import count, nearby, series, within
from iisframe.report import findings, plants
from iisframe.results import IIS, Conflicts, Cover, Diagnosis, Result

_PROOFS = {
    "exact": "Proved in exact arithmetic.",
    "numerical": "This rests on the solver's verdicts, within its tolerances.",
    "local": "This is a local solver's verdict, not a proof: another start may find a solution.",
    None: "This is not proved.",
}
_STOPS = {"time_limit": "The time limit was reached", "interrupted": "The search was interrupted"}


def conflicts_of(result: Any) -> tuple[IIS, ...]:
    if isinstance(result, IIS):
        return (result,) if result.status == "infeasible" else ()
    return tuple(getattr(result, "conflicts", ()))


def title(result: Result) -> str:
    name = nearby(result.problem.labels.title)
    return name if name and name != "unknown" else "The model"  # Pyomo's name for the nameless


def headline(result: Any) -> str:
    name = title(result)
    if result.status == "unknown":
        return f"{name} could not be shown to be feasible or infeasible."
    if result.status == "feasible":
        if getattr(result, "unbounded", None):
            return f"{name} is feasible, but its objective is unbounded."
        if getattr(result, "removed", ()):
            return f"{name} is feasible without {mention(result.removed)}."
        return f"{name} is feasible: all its constraints can hold at once."
    found = conflicts_of(result)
    verdict = "appears" if found and all(conflict.proof == "local" for conflict in found) else "is"
    if isinstance(result, IIS) or not found:
        return f"{name} {verdict} infeasible."
    if offered := getattr(result, "fixes", ()):
        return f"{name} {verdict} infeasible. The first suspect is {fixes.suspect(offered)}."
    return f"{name} {verdict} infeasible: {tally(result)}"


def tally(result: Conflicts | Diagnosis) -> str:
    """How many conflicts there are, and whether that is all of them."""
    n, mode = len(result.conflicts), getattr(result, "mode", "disjoint")
    found = count(n, "independent conflict" if mode == "disjoint" and n > 1 else "conflict")
    if isinstance(result, Diagnosis) and (kinds := len(findings.findings(result))) < n:
        found = count(kinds, "conflict") + (" that repeats" if kinds == 1 else ", with repeats")
        n = kinds
    if not result.exhausted:
        return f"{found}{' found' * ('repeat' not in found)}, and there may be more."
    if mode == "all":
        return f"{found}, and there is no other."
    if mode == "clusters":
        return f"{found}, at least one from each cluster of overlapping conflicts."
    if any(conflict.hard_conflict for conflict in result.conflicts):
        return f"{found}."
    return f"{found}. Without {'it' if n == 1 else 'them'}, the rest of the model is feasible."


def certainty(conflict: IIS) -> list[str]:
    """What the conflict rests on, and whether all of it is needed."""
    if not conflict.irreducible:
        needed = "Not shown to be irreducible: some of these may play no part."
    elif len(conflict.members) == 1:
        needed = ""
    elif conflict.trusting:
        needed = "Drop any one that is not taken on trust, and the others can hold together."
    elif conflict.hard_members:
        needed = "Drop any one that is not hard, and the others can hold together."
    else:
        needed = "Drop any one, and the others can hold together."
    rows = sum(member.kind == "constraint" for member in conflict.members)
    fewest = "No conflict has fewer rows." if conflict.minimum and rows > 1 else ""
    return list(filter(None, [_PROOFS[conflict.proof], f"{needed} {fewest}".strip()]))


def qualifications(result: Result) -> list[str]:
    """Why the answer may be incomplete, and the analysis's own notes."""
    lines = []
    if stopped := result.stats.stopped:
        outcome = "no answer was found" if result.status == "unknown" else "this is the best so far"
        lines.append(f"{_STOPS[stopped]}: {outcome}.")
    elif result.status == "unknown" and not result.notes:
        lines.append("The solver gave no verdict that could be trusted. Try another oracle.")
    if isinstance(result, Diagnosis):
        lines += plants.over_specified(result)
    return [*lines, *result.notes]


def runaway(result: Result, width: int | None) -> list[str]:
    """The direction in which an unbounded objective improves for ever."""
    steps: dict[str, float] | None = getattr(result, "runaway", None)
    if not steps:
        return []
    moves = [
        f"{name} {'rises' if step > 0 else 'falls'}"
        + (f" by {number(abs(step))}" if len(steps) > 1 else "")
        for name, step in steps.items()
    ]
    shown = within(moves, width and 3 * width)
    if hidden := len(moves) - len(shown):
        shown.append(f"{count(hidden, 'more variable')} move{'s' * (hidden == 1)}")
    if len(steps) == 1:
        lack = "That variable lacks a bound or a constraint."
        return [f"It improves without end as {shown[0]}.", lack]
    return [
        f"It improves without end along steps in which {series(shown)}.",
        "One of these variables lacks a bound or a constraint.",
    ]


def cover_quality(cover: Cover) -> str:
    if cover.cost is None:
        return "No set of members was found whose removal makes the model feasible."
    weighted = cover.cost != len(cover.members)
    weight = f"Their weights add up to {number(cover.cost)}. " if weighted else ""
    if cover.optimal:
        return f"{weight}No {'cheaper' if weighted else 'smaller'} set will do."
    floor = f": at least {number(cover.lower_bound)} must go" if cover.lower_bound > 0 else ""
    return f"{weight}A {'cheaper' if weighted else 'smaller'} set may exist{floor}."


def effort(result: Result) -> str:
    stats = result.stats
    work = f"{count(stats.solves, 'solve')}, {count(stats.iterations, 'iteration')}"
    return f"Oracle {stats.oracle}, method {stats.method}: {work}, {stats.seconds:.2f} s."
