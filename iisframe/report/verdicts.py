"""The opening of a report: what a result claims, and what it does not."""

from __future__ import annotations

from typing import Any

from iisframe.phrases.folding import mention
from iisframe.phrases.words import count, nearby
from iisframe.report.baseline import held
from iisframe.report.document import Block, Blocks, Section, Stress
from iisframe.results import IIS, Conflicts, Diagnosis, Result

_STOPS = {"time_limit": "The time limit was reached", "interrupted": "The search was interrupted"}
_LOCAL = "This is a local solver's verdict, not a proof: another start may find a solution."


def conflicts_of(result: Any) -> tuple[IIS, ...]:
    if isinstance(result, IIS):
        return (result,) if result.status == "infeasible" else ()
    return tuple(getattr(result, "conflicts", ()))


def title(result: Result) -> str:
    name = nearby(result.problem.labels.title)
    return name if name and name != "unknown" else "The model"  # Pyomo's name for the nameless


def opening(result: Result, headline: str = "", lines: Blocks = ()) -> list[Block]:
    """Return the headline with all that qualifies it."""
    # A slip in the file may explain a verdict of feasible, so the reader's notes come first.
    doubts = result.problem.labels.notes if result.status == "feasible" and not headline else ()
    blocks = [
        Stress(_LOCAL) if is_local(result) else None,
        *lines,
        _stop(result),
        *(note for note in result.notes if note not in doubts),
    ]
    return [*map(Stress, doubts), Section(headline or verdict(result), blocks, "headline")]


def is_local(result: Result) -> bool:
    """Return whether "infeasible" rests only on a local solver."""
    found = [each for each in conflicts_of(result) if isinstance(each, IIS)]
    return bool(found) and all(conflict.proof == "local" for conflict in found)


def infeasible(result: Result) -> str:
    return f"{title(result)} {'appears' if is_local(result) else 'is'} infeasible"


def verdict(result: Result) -> str:
    name = title(result)
    if result.status == "unknown":
        return f"{name} could not be shown to be feasible or infeasible."
    if isinstance(result, Conflicts) and result.conflicts:
        return f"{infeasible(result)}: {tally(result, len(result.conflicts))}"
    if result.status == "infeasible":
        return f"{infeasible(result)}."
    if getattr(result, "unbounded", None):
        return f"{name} is feasible, but its objective is unbounded."
    if removed := getattr(result, "removed", ()):
        return f"{name} is feasible without {mention(removed)}."
    if isinstance(result, Diagnosis) and result.zero:
        return f"{name} is feasible{held(result)}."
    if isinstance(result, Diagnosis) and result.point:
        return f"{name} is feasible: if a solver fails on it, the start is the problem."
    return f"{name} is feasible: all its constraints can hold at once."


def tally(result: Any, n: int) -> str:
    """Return how many conflicts there are, in `n` shapes, and whether that is all of them."""
    mode = getattr(result, "mode", "disjoint")
    found = count(n, "independent conflict" if mode == "disjoint" and n > 1 else "conflict")
    if n < len(result.conflicts):
        found = count(n, "conflict") + (" that repeats" if n == 1 else ", with repeats")
    elif not result.exhausted:
        found += " found"
    if not result.exhausted:
        return f"{found}, and there may be more."
    if mode == "all":
        return f"{found}, and there is no other."
    if mode == "clusters":
        return f"{found}, at least one from each cluster of overlapping conflicts."
    if any(conflict.hard_conflict for conflict in result.conflicts):
        return f"{found}."
    without = "it" if n == 1 else "them"
    return f"{found}. Without {without}, the rest is feasible."


def _stop(result: Result) -> str | None:
    unknown = result.status == "unknown"
    if stopped := result.stats.stopped:
        return (
            f"{_STOPS[stopped]}: {'no answer was found' if unknown else 'this is the best so far'}."
        )
    if unknown and not result.notes:
        return "The solver gave no verdict that could be trusted. Try another oracle."
    return None


def effort(result: Result) -> str:
    stats = result.stats
    work = f"{count(stats.solves, 'solve')}, {count(stats.iterations, 'iteration')}"
    return f"Oracle {stats.oracle}, method {stats.method}: {work}, {stats.seconds:.2f} s."
