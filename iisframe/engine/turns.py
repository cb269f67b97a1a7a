"""Sharing the time of one test among oracles, by what has been working.

No solver wins on every integer model (Gomes and Selman 2001), and the tests of one search are
alike. So the oracle with the least time for each recent verdict leads, and the others get a turn
when it stalls, or now and then out of a small share of the time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

K = TypeVar("K")

_MEMORY = 0.9  # the weight that a record keeps at each new turn
_LONG_MEMORY = 0.97  # of the longest verdict, since the hard tests come far apart
_PATIENCE = 4.0  # a first turn, in the longest recent verdicts
_GROWTH = 4.0  # of the turns from round to round
_LEAST_SHARE = 0.1  # of the leader's turn, for an oracle that has done badly
_ROUNDS_SHARE = 0.25  # of the time allowed; after that, turns are too long to be wasted
_LAST_SHARE = 0.7  # of what is left, for each oracle in its last turn
_TRIAL_SHARE = 0.06  # of all solving time, for each oracle that does not lead
_QUICK = 0.04  # seconds for a verdict, below which no other oracle is worth setting up


@dataclass
class Record:
    """How an oracle has done. The first three fade with each turn."""

    seconds: float = 0.0
    verdicts: float = 0.0
    longest: float = 0.0  # of the turns that gave a verdict
    total: float = 0.0
    trials: int = 0  # turns that it got out of order, even if it declined them

    def add(self, seconds: float, decided: bool) -> None:
        self.seconds = _MEMORY * self.seconds + seconds
        self.verdicts = _MEMORY * self.verdicts + decided
        self.longest = max(_LONG_MEMORY * self.longest, seconds * decided)
        self.total += seconds

    @property
    def cost(self) -> float:
        """Seconds for a verdict."""
        return self.seconds / self.verdicts if self.verdicts else math.inf


def turns(
    entrants: Sequence[K],
    records: Mapping[K, Record],
    general: K,
    least: float,
    allowed: float,
    left: Callable[[], float],
) -> Iterator[tuple[K, float]]:
    """Yield who is to try next, and for how many seconds, until the caller has a verdict.

    `entrants` come by priority, and `general` gets the long turn if nothing is known of any.
    `least` is the shortest turn worth giving, and `allowed` the time that a test may usually take.
    """
    order = sorted(entrants, key=lambda kind: (records[kind].cost, records[kind].seconds))
    leader = records[order[0]]
    if _QUICK < leader.cost < math.inf:
        spare = _TRIAL_SHARE * sum(records[kind].total for kind in order)
        if due := [kind for kind in order[1:] if records[kind].total + least <= spare]:
            challenger = min(due, key=lambda kind: records[kind].trials)
            records[challenger].trials += 1
            yield challenger, max(min(leader.cost, spare - records[challenger].total), least)
    turn, spent = max(least, _PATIENCE * leader.longest), 0.0
    while not spent or spent + turn <= _ROUNDS_SHARE * allowed:
        for kind in order:
            seconds = max(turn * _share(records[kind], leader), least)
            spent += seconds
            yield kind, min(seconds, left() * _LAST_SHARE)
        turn *= _GROWTH
    order.sort(key=lambda kind: (-records[kind].longest, kind is not general))
    for kind in order[:-1]:
        yield kind, min(left(), 2 * allowed) * _LAST_SHARE
    yield order[-1] if math.isfinite(left()) else order[0], left()


def _share(record: Record, leader: Record) -> float:
    if not leader.verdicts:
        return 1.0
    cost = record.cost if record.verdicts else leader.cost + 2 * record.seconds
    return min(max(leader.cost / cost, _LEAST_SHARE), 1.0)
