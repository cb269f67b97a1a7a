"""Which edit undoes the likeliest mistake: one score for every kind.

The score is a weighted sum of clues, read as the log of the odds (McFadden's conditional logit,
1974). benchmarks/ranking.py fits the weights.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from iisframe.analyses.edits.candidate import Candidate, Clues, Rule
from iisframe.problem import Floats

WEIGHTS = {
    "slip": 1.5,
    "slip odds": 0.7,
    "back in line": 0.7,
    "out of line": -0.4,
    "usual size": 0.5,
    "made whole": 0.5,
    "change": -0.3,
    "room to spare": -0.4,
    "evens out": 0.6,
    "no siblings": 0.0,
    "by chance alike": -2.0,
    "link": 2.0,
    "adds up to one": -0.5,
    "overridden bound": 4.0,
    "one row": 0.5,
    "coefficient": -0.7,
    "beyond one": -1.5,
    "one or zero": -1.5,
    "switched off": 3.5,
    "loses sign": -1.5,
    "untraced": -1.5,
    "several": -0.5,
    "inequality": 0.0,
    "named a limit": 1.0,
    "named an equation": -1.0,
    "scaled": -1.0,
    "short equation": 0.5,
    "balance": -1.0,
    "turn": -0.5,
    "against its name": 1.0,
    "odd row": 5.0,
    "domain": 1.0,
    "fractions": -0.5,
    "switch": -1.5,
    "choice": -1.5,
    "far beyond": 0.7,
    "negative": -2.0,
    "index": -1.5,
    "diagonal": 2.5,
    "special": 2.5,  # other rules leave that element out, as they do a depot or the first hour
    "element": -1.5,
    "sign": -2.0,
    "remove": -2.5,
    "widespread": 1.5,
    "unbounded": -3.0,
    "does nothing": -2.5,
    "idle rules": -1.0,
    "idle variables": -1.0,
    "in the source": 1.0,
    "together": -2.0,
    "something else": -1.0,  # the mistake is none of the edits
    "penalty": -1.0,  # the log of the user's weight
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
