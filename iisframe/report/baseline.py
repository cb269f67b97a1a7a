"""What changed since the baseline, and the slack that a solution uses."""

from __future__ import annotations

from itertools import islice

from iisframe.phrases.folding import fold_any
from iisframe.phrases.numerals import number
from iisframe.phrases.words import nearby, series
from iisframe.report.document import Block, items, table
from iisframe.results import Diagnosis

_CULPRITS, _LARGEST = 5, 3  # that are listed
_DIGITS = 6
_NAMES = 60  # characters


def headline(result: Diagnosis) -> str:
    if len(result.culprits) == 1:
        return "One change since the baseline is enough to break it:"
    return f"{len(result.culprits):,} changes since the baseline break it together:"


def culprits(result: Diagnosis, width: int | None) -> list[Block]:
    """Return the changes that break the baseline, and what is known of the others."""
    lines = [
        f"{edit.text} ({nearby(edit.location)})" if edit.location else edit.text
        for edit in result.culprits
    ]
    blocks = table(items(lines), width and _CULPRITS)
    if result.harmless:
        others = f"{result.harmless:,} changes are" if result.harmless > 1 else "change is"
        blocks.append(f"The other {others} harmless.")
    return blocks


def held(result: Diagnosis) -> str:
    """Return the words that qualify a verdict."""
    return f" with {fold_any(result.zero, _NAMES)} at zero" if result.zero else ""


def slack(result: Diagnosis) -> list[Block]:
    """Return how much of the slack the model's own solution uses, and where."""
    if not (used := result.in_use):
        return []
    amounts = [f"{number(x, _DIGITS)} of {name}" for name, x in islice(used.items(), _LARGEST)]
    text = f"Its solution uses {series(amounts)}."
    if len(used) > _LARGEST:
        total, places = number(sum(map(abs, used.values())), _DIGITS), fold_any(used, _NAMES)
        text = f"Its solution uses {total} in all, of {places}. The most is {amounts[0]}."
    needless = "That can be avoided, so it may cost less than the alternative: check its penalty."
    return [text, needless if result.status == "feasible" else None]
