"""Which of many small differences are one change: a component, or a series that moved as one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from iisframe.problem import Floats, Indices, Part
from iisframe.problem.diff import Diff
from iisframe.problem.names.keys import Key, numbered

#: Up to this many changes of one family are told one by one.
FEW = 5
PARTS: tuple[Part, ...] = ("row", "column", "special")


def groups_of(numbers: Indices) -> list[Indices]:
    """Return the places of each number, from the least."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []


def key_at(diff: Diff, part: Part, place: int) -> Key:
    problem, own = diff.source(part, place)
    return problem.labels.key(part, own)


class Components:
    """The rows, columns and special constraints that came or went, by what they belong to.

    Each goes with the word of its key, a family or a subscript, that most nearly singles out
    those that changed: `hydro`, where a plant of that name was dropped.
    """

    def __init__(self, diff: Diff) -> None:
        changed = np.concatenate([diff.came(part) | diff.went(part) for part in PARTS])
        sizes = [len(diff.origins[part]) for part in PARTS]
        numbers = np.full(len(changed), -1)
        #: The word of each component.
        self.words: list[str] = []
        #: The words that no row or column of both models has.
        self.whole: set[str] = set()
        if changed.any():
            keys = (key_at(diff, x, k) for x, n in zip(PARTS, sizes, strict=True) for k in range(n))
            words, self.whole = _telling(list(map(_words, keys)), np.flatnonzero(changed).tolist())
            numbers[changed] = numbered(words)[0]
            numbers[changed] = _joined(diff, numbers, np.cumsum(sizes)[:-1])[numbers[changed]]
            for group in groups_of(numbers[changed]):
                self.words.append(Counter(words[k] for k in group.tolist()).most_common(1)[0][0])
        #: The component of each row, column and special constraint; -1 if both models have it.
        self.of = dict(zip(PARTS, np.split(numbers, np.cumsum(sizes)[:-1]), strict=True))

    @cached_property
    def _named(self) -> dict[str, int]:
        return {word: k for k, word in enumerate(self.words) if not word.isdigit()}

    def named_in(self, key: Key) -> int:
        """Return the component whose name is among the subscripts of a key, or -1."""
        return max((self._named.get(str(word), -1) for word in key.index), default=-1)


def _words(key: Key) -> tuple[str, ...]:
    return tuple(dict.fromkeys([key.family, *map(str, key.index)]))


def _telling(words: Sequence[Sequence[str]], changed: Sequence[int]) -> tuple[list[str], set[str]]:
    every = Counter(word for own in words for word in own)
    hits = Counter(word for k in changed for word in words[k])
    best = [max(words[k], key=lambda word: hits[word] ** 2 / every[word]) for k in changed]
    return best, {word for word in best if hits[word] == every[word]}


def _joined(diff: Diff, numbers: Indices, ends: Indices) -> Indices:
    """A variable comes and goes with the rows on it that do, and a row with its owner."""
    rows, columns, specials = np.split(numbers, ends)
    pairs = []
    for problem in diff.new, diff.old:
        entries, owned = problem.matrix.tocoo(), np.flatnonzero(problem.owner >= 0)
        pairs.append(np.stack([rows[entries.row], columns[entries.col]]))
        pairs.append(np.stack([rows[owned], specials[problem.owner[owned]]]))
        inside = [(rows[i], columns[j]) for i, e in problem.nonlinear.items() for j in e.columns]
        pairs.append(np.array(inside, int).reshape(-1, 2).T)
    links = np.hstack(pairs)
    links, size = links[:, (links >= 0).all(axis=0)], numbers.max() + 1
    graph = sp.csr_array((np.ones(links.shape[1]), tuple(links)), (size, size))
    joined: Indices = connected_components(graph, directed=False)[1]
    return joined


def series_of(indices: Sequence[tuple[Any, ...]]) -> Indices:
    """Number the members of a family alike if they differ only along its longest axes."""
    lengths = [len(set(axis)) for axis in zip(*indices, strict=False)]
    short = [k for k, length in enumerate(lengths) if length < max(lengths)]
    return numbered(tuple(index[k] for k in short) for index in indices)[0]


def is_one_change(now: Floats, was: Floats) -> bool:
    """Return whether many numbers were all given one value, or all scaled by one factor."""
    return len(now) > FEW and (is_constant(now) or factor_of(now, was) is not None)


def is_constant(values: Floats) -> bool:
    return len(np.unique(values)) == 1


def factor_of(now: Floats, was: Floats) -> float | None:
    with np.errstate(all="ignore"):
        ratios = now / was
    alike = np.isfinite(ratios).all() and np.allclose(ratios, ratios[0], rtol=1e-6, atol=0)
    return float(ratios[0]) if alike else None
