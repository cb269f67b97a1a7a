"""Which differences break the baseline, and which must be undone to mend the new model.

A difference can help as well as harm, so a set that breaks the baseline may not do so once more
are added. That is why these searches are not the filters, which rely on the opposite.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from iisframe.analyses.baseline.differences import Differences
from iisframe.analyses.baseline.grouping import FEW
from iisframe.analyses.baseline.trials import Conflict, Trials
from iisframe.problem import Indices, Mask

#: Some differences that are told, and undone, as one.
Block = tuple[int, ...]

_MANY = 24  # differences, beyond which those of a series go together
_REPEATS = 2  # differences of a series or a family, after which the rest are suspected too


def mask_of(differences: Differences, blocks: list[Block]) -> Mask:
    return differences.only([k for block in blocks for k in block])


def minimal(blocks: list[Block], holds: Callable[[list[Block]], bool]) -> list[Block]:
    """Return some blocks that hold and that fail without any one, preferring the first.

    All of them hold, and none do not. It doubles a prefix until that holds, and then drops ever
    shorter runs (delta debugging; Zeller and Hildebrandt 2002). Of a few, no subset holds.
    """
    size = 1
    while size < len(blocks) and not holds(blocks[:size]):
        size *= 2
    kept = blocks[:size]
    step = len(kept) // 2
    while step:
        before = len(kept)
        for start in reversed(range(0, before, step)):
            if (rest := kept[:start] + kept[start + step :]) and holds(rest):
                kept = rest
        step = step // 2 or int(len(kept) < before)
    sizes = range(1, len(kept) - 1) if len(kept) <= FEW else ()
    subsets = (list(subset) for n in sizes for subset in combinations(kept, n))
    return next(filter(holds, subsets), kept)


def culprits(trials: Trials) -> list[Block]:
    """Return a minimal set of differences that breaks the baseline.

    Only those that act on the first conflict are tried, since with them it is there in full.
    """
    differences = trials.differences

    def breaks(blocks: list[Block]) -> bool:
        return trials.breaks(mask_of(differences, blocks))

    singles: list[Block] = [(k,) for k in trials.ranked(trials.first).tolist()]
    if len(singles) <= _MANY:
        return minimal(singles, breaks)
    for size in 1, FEW:
        if breaks(singles[:size]):
            return minimal(singles[:size], breaks)
    lines = dict.fromkeys(differences.series[[k for (k,) in singles]].tolist())
    blame = np.bincount(differences.series, trials.blame(trials.first))
    order = sorted(lines, key=lambda line: -blame[line])
    return _split(minimal([_sharing(differences.series, line) for line in order], breaks), breaks)


def _sharing(numbers: Indices, number: int) -> Block:
    return tuple(np.flatnonzero(numbers == number).tolist())


def _split(blocks: list[Block], holds: Callable[[list[Block]], bool]) -> list[Block]:
    """Go down to single differences, unless those would be too many to read."""
    singles: list[Block] = [(k,) for block in blocks for k in block]
    if len(blocks) < len(singles) <= _MANY and len(fewer := minimal(singles, holds)) <= FEW:
        return fewer
    return blocks


def alone(trials: Trials, candidates: list[Block]) -> Iterator[Block]:
    """Yield those of the candidates whose undoing alone makes the whole model feasible."""
    for block in candidates:
        if trials.point(mask_of(trials.differences, [block])) is not None:
            yield block


def together(trials: Trials, free: Mask) -> list[Block]:
    """Return a minimal set of the `free` differences to undo; none if none is found.

    Each conflict that remains gives up the difference that is most to blame for it.
    """
    differences, chosen = trials.differences, list[Block]()

    def mends(blocks: list[Block]) -> bool:
        return trials.point(mask_of(differences, blocks)) is not None

    while isinstance(found := trials.outcome(undone := mask_of(differences, chosen)), Conflict):
        ranked = trials.ranked(found)
        if not len(ranked := ranked[free[ranked]]):
            return []
        block: Block = (k := int(ranked[0]),)
        for groups, most in (differences.series, _REPEATS), (differences.family, FEW):
            if sum(groups[other[0]] == groups[k] for other in chosen) >= most:
                block = _sharing(np.where(free, groups, -1), groups[k])
        inside = set(block)
        chosen = [*(other for other in chosen if not inside.issuperset(other)), block]
    if found is None or not undone.any():
        return []
    return _split(minimal(sorted(chosen, key=len, reverse=True), mends), mends)
