"""Any result as a document: the gist first, then the evidence.

Throughout, `width` is the characters that a formula or a list of names may take before it is
shortened. None leaves nothing out.
"""

from __future__ import annotations

from iisframe.phrases.folding import census, mention, split
from iisframe.phrases.numerals import number
from iisframe.report import changes, clues, verdicts
from iisframe.report.conflict import Account, in_full
from iisframe.report.diagnosis import diagnosis
from iisframe.report.document import Block, Section
from iisframe.report.listing import Listing
from iisframe.report.questions.wording import answer_to
from iisframe.results import IIS, Cover, Diagnosis, Repair, Result
from iisframe.results.questions import Question

_WIDTH = 70


def compose(result: Result, verbose: bool = False) -> list[Block]:
    """Return the sections of a report. `verbose` folds, shortens and leaves out nothing."""
    width = None if verbose else _WIDTH
    document = _sections(result, width)
    split.cache_clear()
    return [*document, verdicts.effort(result)] if verbose else document


def compose_conflict(conflict: IIS, position: int | None, verbose: bool) -> list[Block]:
    account = Account(conflict, None if verbose else _WIDTH, position, set())
    return [account.summary(), account.detail()]


def compose_ending(result: Result, verbose: bool) -> list[Block]:
    return [*verdicts.opening(result), verdicts.effort(result) if verbose else None]


def _sections(result: Result, width: int | None) -> list[Block]:
    if isinstance(result, Question):
        return answer_to(result, width)
    if isinstance(result, Diagnosis):
        return diagnosis(result, width)
    opening = verdicts.opening(result)
    if result.status != "infeasible":
        return opening
    if isinstance(result, Repair):
        return [*opening, changes.section(result, width and 20)]
    if isinstance(result, Cover):
        return [*opening, _cover(result, width)]
    return [*opening, *in_full(verdicts.conflicts_of(result), width, result.notes)]


def _cover(cover: Cover, width: int | None) -> Section:
    if cover.cost is None:
        return Section("No set of members was found whose removal makes the model feasible.")
    better, weight = "smaller", ""
    if cover.cost != len(cover.members):
        better, weight = "cheaper", f"Their weights add up to {number(cover.cost)}. "
    floor = f": at least {number(cover.lower_bound)} must go" if cover.lower_bound > 0 else ""
    quality = f"No {better} set will do." if cover.optimal else f"A {better} set may exist{floor}."
    listing = Listing(cover.problem, cover.members, width)
    return Section(
        f"Drop {_counted(cover)} to make it feasible.",
        [
            weight + quality,
            listing.figure(),
            *clues.behind(listing.algebra, listing.members, width, set()),
            clues.meanings(listing.members, width),
        ],
        "advice",
    )


def _counted(cover: Cover) -> str:
    groups = mention((member for member in cover.members if member.parts), None)
    return f"{census(cover.members)} ({groups})" if groups else census(cover.members)
