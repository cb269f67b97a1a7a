"""Which edit undoes the likeliest mistake: one score for every kind.

The score is a weighted sum of clues, read as the log of the odds (McFadden's conditional logit,
1974). benchmarks/planted/ranking.py tests the weights against a fit.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from iisframe.analyses.edits.candidate import Candidate, Clues, Rule
from iisframe.problem import Floats

WEIGHTS = {
    # A value, and the slip that would explain it.
    "slip": 1.8,
    "slip odds": 0.7,
    "back in line": 1.0,
    "out of line": -1.0,
    "usual size": 0.45,
    "made whole": 0.8,
    "change": -0.3,
    "room to spare": -0.4,
    "evens out": 0.8,
    "no siblings": -0.1,
    "coefficient": -0.9,
    "beyond one": -1.5,
    "one or zero": -1.7,
    "switched off": 3.5,
    "loses sign": -1.5,
    "untraced": -1.5,
    "several": -0.6,
    "scaled": -1.0,
    "by chance alike": -2.0,
    "together": -2.0,
    # An equation that becomes an inequality.
    "inequality": 0.1,
    "named a limit": 1.3,
    "named an equation": -1.0,
    "short equation": 0.5,
    "balance": -1.0,
    "adds up to one": -0.6,
    # An inequality that is turned round.
    "turn": -0.2,
    "against its name": 1.3,
    "odd row": 5.0,
    "link": 2.0,
    "twin": 1.0,
    # A domain.
    "domain": 1.8,
    "fractions": -0.8,
    "switch": -1.5,
    "choice": -1.5,
    "far beyond": 0.7,
    "negative": -2.0,
    "overridden bound": 4.0,
    # The other edits to a rule.
    "index": -1.6,
    "diagonal": 2.5,
    "special": 2.5,  # other rules leave that element out, as they do a depot or the first hour
    "element": -1.5,
    "sign": -1.9,
    "remove": -2.4,
    "in the source": 1.1,
    # Any edit to a rule.
    "widespread": 1.1,
    "one row": 0.1,
    "it solved": -3.0,  # only a wish is infeasible
    # The model that any edit gives.
    "unbounded": -3.0,
    "does nothing": -1.8,
    "idle rules": -0.8,
    "idle variables": -1.1,
    "penalty": -1.0,  # the log of the user's weight
    "something else": -0.8,  # the mistake is none of the edits
}
CERTAIN = 0.9  # the chance from which no further edit is worth a long wait
CLEAR = 0.6  # the chance from which one edit is named as the suspect
_ALIKE = 0.2  # the odds against the first, down to which an edit is about as likely


def score(clues: Clues) -> float:
    return sum(WEIGHTS[name] * value for name, value in clues.items())


def ranked(candidates: Sequence[Candidate]) -> tuple[list[Candidate], Floats]:
    """Return the candidates in order, each with the chance that it is the mistake.

    The edits of one family blame the same statement, so its best stands for them all.
    """
    order = sorted(candidates, key=lambda candidate: -score(candidate.clues))
    scores = np.array([score(candidate.clues) for candidate in order])
    odds = np.exp(scores - WEIGHTS["something else"])
    leaders: dict[object, int] = {}
    for k, candidate in enumerate(order):
        change = candidate.change
        first = leaders.setdefault(change.family[:2] if isinstance(change, Rule) else k, k)
        if first != k:
            odds[first], odds[k] = odds[first] + odds[k], 0.0
    places = np.argsort(-odds, kind="stable").tolist()
    return [order[k] for k in places], odds[places] / (odds.sum() + 1.0)


def tied(chances: Floats) -> int:
    """Return how many of the first edits are about equally likely: none, if they are unlikely."""
    if not len(chances) or chances[0] >= CLEAR:
        return min(len(chances), 1)
    alike = int(np.sum(chances >= _ALIKE * chances[0]))
    return alike if alike > 1 else 0
