"""Two Problems side by side: which rows and columns are the same, and which numbers differ."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, get_args

import numpy as np
import scipy.sparse as sp

from iisframe.problem.arrays import Floats, Indices, Mask, Sparse, with_entries
from iisframe.problem.member import Part
from iisframe.problem.names.data import LIMITS, with_limits
from iisframe.problem.names.labels import Labels
from iisframe.problem.problem import Problem, Scaling, Special
from iisframe.problem.transforms.restricted import renumbered

Token = Callable[[int], Hashable]

_ROUNDING = 1e-12  # sums may be taken in another order
_ABSENT = (-np.inf, np.inf, -np.inf, np.inf, np.nan, False)  # limits, then integrality


def paired(ours: int, theirs: int, passes: Iterable[Sequence[Token]]) -> Indices:
    """Return for each of their items its place among ours, or -1.

    A pass has a token for our items and one for theirs. Of the items that are left, it pairs
    those whose token occurs once on each side.
    """
    places, taken = np.full(theirs, -1), np.zeros(ours, bool)
    for our_token, their_token in passes:
        if taken.all() or (places >= 0).all():
            break
        known = _unique(our_token, ~taken)
        for token, k in _unique(their_token, places < 0).items():
            places[k] = known.get(token, -1)
        taken[places[places >= 0]] = True
    return places


def _unique(token: Token, among: Mask) -> dict[Hashable, int]:
    found: dict[Hashable, int] = {}
    for k in np.flatnonzero(among).tolist():
        if found.setdefault(own := token(k), k) != k:
            found[own] = -1
    return {own: k for own, k in found.items() if k >= 0}


def count_of(problem: Problem, part: Part) -> int:
    counts = {"row": problem.n_rows, "column": problem.n_columns}
    return counts.get(part, len(problem.specials))


def detached(problem: Problem) -> Problem:
    """Return the problem with names in place of live objects, which may change or not pickle."""
    live, parts = problem.labels, get_args(Part)
    names = ([live.name(part, k) for k in range(count_of(problem, part))] for part in parts)
    labels = Labels(live.title, *names)
    labels.unread = dict(live.unread)
    return problem.replace(labels=labels)


def by_name(ours: Problem, theirs: Problem, part: Part) -> Indices:
    """Pair rows or columns by name and, where they are spelt otherwise, by key."""
    sides = ours.labels, theirs.labels
    passes = [partial(x.name, part) for x in sides], [partial(x.key, part) for x in sides]
    return paired(count_of(ours, part), count_of(theirs, part), passes)


def moved(problem: Problem, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Problem:
    """Return the problem with its rows and columns at these places. Any others are free."""
    entries, vectors = problem.matrix.tocoo(), dict[str, Any]()
    for name, absent in zip((*LIMITS, "integer"), _ABSENT, strict=True):
        of_rows = name.startswith("row")
        vectors[name] = np.full(shape[0 if of_rows else 1], absent)
        vectors[name][rows if of_rows else columns] = getattr(problem, name)
    start = np.full(shape[1], np.nan)
    start[columns] = problem.start
    factors = zip(problem.scaling, (rows, columns), strict=True)
    return Problem(
        sp.csr_array((entries.data, (rows[entries.row], columns[entries.col])), shape),
        **vectors,
        nonlinear={int(rows[i]): e.renumbered(columns) for i, e in problem.nonlinear.items()},
        conditions={
            int(rows[i]): when._replace(column=int(columns[when.column]))
            for i, when in problem.conditions.items()
        },
        specials=[renumbered(special, rows, columns) for special in problem.specials],
        start=start,
        scaling=Scaling(*({int(at[k]): x for k, x in own.items()} for own, at in factors)),
    )


class Changes(NamedTuple):
    """Places in the Problems of a `Diff`."""

    #: Members whose limit differs, or that only one of the two has.
    members: Indices
    #: The row and the column of each coefficient.
    rows: Indices
    columns: Indices
    #: Rows whose nonlinear part differs.
    curved: Indices


class Diff:
    """Two problems in one numbering: the rows and columns of `new`, then those that have gone."""

    def __init__(self, new: Problem, old: Problem) -> None:
        self.sources = new, old
        columns = _appended(by_name(new, old, "column"), new.n_columns)
        rows = _paired_rows(new, old, columns)
        specials = _paired_constructs(new, old, rows, columns)
        #: The place here of each of the old problem's.
        self.places: dict[Part, Indices] = {
            "row": _appended(rows, new.n_rows),
            "column": columns,
            "special": _appended(specials, len(new.specials)),
        }
        #: For each place here, that in the old problem, or -1.
        self.origins: dict[Part, Indices] = {}
        for part, places in self.places.items():
            self.origins[part] = np.full(max(count_of(new, part), places.max(initial=-1) + 1), -1)
            self.origins[part][places] = np.arange(len(places))
        self._shape = len(self.origins["row"]), len(self.origins["column"])
        self.new = self.widened(new)
        self.old = self._padded(moved(old, self.places["row"], columns, self._shape), old=True)

    def widened(self, problem: Problem) -> Problem:
        """Return, in this numbering, a problem that has the rows and columns of the new one."""
        if problem.matrix.shape != self._shape:
            rows, columns = map(np.arange, problem.matrix.shape)
            problem = moved(problem, rows, columns, self._shape)
        return self._padded(problem, old=False)

    def _padded(self, problem: Problem, *, old: bool) -> Problem:
        """An empty special constraint stands in for each that the problem lacks."""
        if not len(self.origins["special"]):
            return problem
        specials = [Special("logical")] * len(self.origins["special"])
        for k, special in enumerate(problem.specials):
            specials[self.places["special"][k] if old else k] = special
        return problem.replace(specials=specials)

    def numbers(self, side: int) -> Indices:
        """Return the number here of each member of the new problem (0) or of the old (1)."""
        at, own = self.new.slots, self.sources[side]
        places = [x if side else np.arange(count_of(own, part)) for part, x in self.places.items()]
        numbers: Indices = own.slots.spread(*places)
        for slot, here in zip(own.slots, at, strict=True):
            numbers[slot] += here.start
        return numbers

    def came(self, part: Part) -> Mask:
        return self.origins[part] < 0

    def went(self, part: Part) -> Mask:
        return np.arange(len(self.origins[part])) >= count_of(self.sources[0], part)

    def source(self, part: Part, place: int) -> tuple[Problem, int]:
        """Return the problem that can name a place, and its place there."""
        new, old = self.sources
        if place < count_of(new, part):
            return new, place
        return old, int(self.origins[part][place])

    def values(self, problem: Problem) -> Floats:
        """Return the number of each member, with one or zero for those that have none."""
        present = [special != Special("logical") for special in problem.specials]
        return np.concatenate([problem.limit_values, problem.integer, present])

    def changes(self, problem: Problem, share: float = 0.0) -> Changes:
        """Return where a problem in this numbering differs from the old one.

        A number is taken as equal if it has come within a `share` of the way from new to old.
        """
        here, new, old = map(self.values, (problem, self.new, self.old))
        with np.errstate(invalid="ignore"):
            room = np.nan_to_num(share * abs(new - old) + _ROUNDING * abs(old), posinf=0.0)
            same = (here == old) | (abs(here - old) <= room) | (np.isnan(here) & np.isnan(old))
        a = self.old.matrix
        excess = abs(problem.matrix - a) - share * abs(self.new.matrix - a) - _ROUNDING * abs(a)
        cells = (excess > 0).tocoo()
        ours, theirs = problem.nonlinear, self.old.nonlinear
        curved = [i for i in sorted({*ours, *theirs}) if ours.get(i) != theirs.get(i)]
        rows, columns = cells.row.astype(int), cells.col.astype(int)
        return Changes(np.flatnonzero(~same), rows, columns, np.array(curved, int))

    def restored(self, problem: Problem, changes: Changes) -> Problem:
        """Return a problem in this numbering, with what the old one has at some places."""
        old, at, matrix = self.old, self.old.slots, problem.matrix
        values = self.values(problem)
        values[changes.members] = self.values(old)[changes.members]
        if len(changes.rows):
            cells = np.ones(len(changes.rows)), (changes.rows, changes.columns)
            chosen = sp.csr_array(cells, self._shape)
            matrix = matrix - matrix * chosen + old.matrix * chosen
        curved = set(changes.curved.tolist())
        nonlinear = {i: e for i, e in problem.nonlinear.items() if i not in curved}
        specials = list(problem.specials)
        for k in at.places(changes.members[at.holds(at.special, changes.members)]).tolist():
            specials[k] = old.specials[k]
        return with_limits(
            problem,
            values,
            matrix=matrix,
            integer=values[at.integer] > 0,
            nonlinear=nonlinear | {i: e for i, e in old.nonlinear.items() if i in curved},
            conditions={**old.conditions, **problem.conditions},
            specials=specials,
        )


def _appended(places: Indices, count: int) -> Indices:
    """Give those that have no place the ones from `count` on."""
    return np.where(places < 0, count + np.cumsum(places < 0) - 1, places)


class _Rows:
    """What a row can be known by."""

    def __init__(self, problem: Problem, columns: Indices, width: int) -> None:
        self.problem, self.labels = problem, problem.labels
        # Whole numbers add up exactly, so the hash of a row's columns ignores their order.
        hashes = np.random.default_rng(0).integers(2**32, size=width)[columns] * 1.0
        pattern: Sparse = with_entries(problem.matrix, np.ones(problem.matrix.nnz))
        self.patterns = (pattern @ hashes).tolist()
        self.sums = (problem.matrix @ hashes).astype(np.float32).tolist()
        self.limits = list(zip(problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True))

    def tokens(self) -> list[Token]:
        """Return them, surest first. A numbered row has another name once one is put before it."""
        name, key = partial(self.labels.name, "row"), partial(self.labels.key, "row")
        patterns, sums, limits = self.patterns, self.sums, self.limits
        return [
            lambda i: (name(i), sums[i], limits[i]),
            lambda i: (key(i), patterns[i]),
            lambda i: (name(i), patterns[i]),
            lambda i: (sums[i], limits[i]),
            lambda i: (key(i).family, patterns[i]),
            key,
            name,
        ]


def _paired_rows(new: Problem, old: Problem, columns: Indices) -> Indices:
    width = new.n_columns + old.n_columns
    ours, theirs = _Rows(new, np.arange(new.n_columns), width), _Rows(old, columns, width)
    return paired(new.n_rows, old.n_rows, zip(ours.tokens(), theirs.tokens(), strict=True))


def _paired_constructs(new: Problem, old: Problem, rows: Indices, columns: Indices) -> Indices:
    """Pair the special constraints that own the same, and unpair the rows of all others."""
    known = np.flatnonzero(rows >= 0)
    for i in known.tolist() if new.conditions or old.conditions else ():
        when = old.conditions.get(i)
        if new.conditions.get(int(rows[i])) != (when and (columns[when.column], when.value)):
            rows[i] = -1
    theirs = [renumbered(special, rows, columns) for special in old.specials]
    tokens = new.specials.__getitem__, theirs.__getitem__
    specials = paired(len(new.specials), len(theirs), [tokens])
    owners = np.append(np.where(specials < 0, -2, specials), -1)[old.owner[known]]
    rows[known[owners != new.owner[rows[known]]]] = -1
    return specials
