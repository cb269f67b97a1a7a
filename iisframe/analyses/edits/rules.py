"""Edits to a whole family of rows or variables, for when the data are right and a rule is wrong."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from iisframe.analyses.edits.candidate import Family, Rule
from iisframe.analyses.edits.families import Grouping
from iisframe.analyses.relax.movable import binary_bounds
from iisframe.phrases.algebra import Algebra
from iisframe.phrases.words import count, from_domain
from iisframe.problem import Indices, Mask, Problem, describe, entries_of
from iisframe.problem.arrays import with_entries
from iisframe.results.edit import EditKind

_ELEMENTS = 2  # of each position of an index, beside the first and the last
_EXAMPLE = 40  # characters of a row that shows an edit


def families_in(grouping: Grouping, conflict: Mask) -> list[Family]:
    """Return the families that have a member in a conflict, those of variables first."""
    problem = grouping.problem
    return [
        *grouping.among("column", problem.slots.columns_of(conflict)),
        *grouping.among("row", problem.rows_of(conflict)),
        *grouping.among("special", conflict[problem.slots.special]),
    ]


def is_a_librarys(problem: Problem, family: Family) -> bool:
    """Return whether a library wrote a family, or else every row that its first variable is in."""
    labels, first = problem.labels, family.places[:1]
    if labels.is_internal(family.part, int(first[0])):
        return True
    if family.part != "column":
        return False
    rows = problem.transposed.indices[entries_of(problem.transposed, first)[0]].tolist()
    return bool(rows) and all(labels.is_internal("row", i) for i in rows)


class Rules:
    """The edits of one family that act on a conflict."""

    def __init__(self, grouping: Grouping, family: Family, conflict: Mask) -> None:
        self.grouping, self.problem = grouping, grouping.problem
        self.family, self.conflict = family, conflict
        self.name, self.places = family.title, family.places
        #: All that any of the edits changes.
        self.members = self._members(self.places)

    def usual(self) -> Iterator[Rule]:
        """Yield the edits that undo the common mistakes."""
        kinds = {"column": [self.domains], "row": [self.senses, self.indices]}
        for kind in kinds.get(self.family.part, [self.indices]):
            yield from (rule for rule in kind() if (rule.touched & self.conflict).any())

    def unusual(self) -> Iterator[Rule]:
        """Yield the others. Removal is the answer where a term is missing or a sum is wrong."""
        if self.family.part != "column":
            text = f"check {self.name}: without that one rule the model is feasible"
            yield self._rule("remove", "", text, self.members)
        if self.family.part == "row":
            yield from self.signs()

    def domains(self) -> Iterator[Rule]:
        problem, at, name = self.problem, self.problem.slots, self.name
        own = self.members & at.spread(columns=np.isnan(problem.fixed))
        whole, tops, floors = (
            own & _only(problem, slot) for slot in (at.integer, at.col_upper, at.col_lower)
        )
        if (tops := tops & binary_bounds(problem)).any():
            text = f"let {name} exceed 1: make it an integer or continuous (now binary)"
            yield self._rule("domain", "integer", text, tops)
            yield self._rule("domain", "real", f"make {name} continuous (now binary)", tops | whole)
        elif whole.any():
            yield self._rule("domain", "real", f"make {name} continuous (now integer)", whole)
        floors[at.col_lower] &= problem.col_lower == 0
        if (floors & self.conflict).any() and not whole.any():
            first = np.arange(problem.size) == np.argmax(floors & self.conflict)
            domain = describe(problem, first)[0].details.domain
            source = f", which comes {from_domain(domain)}" if domain else ""
            text = f"let {name} be negative: drop the lower bound of {name}, 0{source}"
            yield self._rule("domain", "negative", text, floors)

    def senses(self) -> Iterator[Rule]:
        problem, at, rows = self.problem, self.problem.slots, self.places
        lower, upper = problem.row_lower[rows], problem.row_upper[rows]
        if len(equal := rows[lower == upper]):
            for how, side in ("<=", at.row_lower), (">=", at.row_upper):
                dropped = self._members(equal) & _only(problem, side)
                if (dropped & self.conflict).any():
                    kept = problem.members & ~dropped
                    example = self._example(problem, kept, dropped)
                    text = f"make {self.name} an inequality (now ==), as in {example}"
                    yield self._rule("sense", how, text, dropped)
        if len(odd := odd_rows(problem, rows)):
            row = problem.labels.name("row", int(odd[0]))
            yield self._turned(odd, row, f"turn {row} round, like the rest of {self.name}")
        if len(one_sided := rows[np.isinf(lower) != np.isinf(upper)]):
            yield self._turned(one_sided, "", f"turn the inequality of {self.name} round")

    def _turned(self, rows: Indices, row: str, text: str) -> Rule:
        problem, touched = self.problem, self._members(rows)
        lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
        was_upper = np.isinf(lower[rows])
        limits = np.where(was_upper, upper[rows], lower[rows])
        lower[rows] = np.where(was_upper, limits, -np.inf)
        upper[rows] = np.where(was_upper, np.inf, limits)
        after = problem.replace(row_lower=lower, row_upper=upper)
        text += f": {self._example(after, after.members, touched)}"
        return Rule("sense", "turn", self.family, text, touched, after, after.members, row)

    def indices(self) -> Iterator[Rule]:
        part, labels, places = self.family.part, self.problem.labels, self.places
        if len(places) < 3 or not (axes := self.grouping.axes(self.family)):
            return
        running = self.grouping.running_over
        involved = np.isin(places, self._involved()).tolist()
        for a, b in combinations(range(len(axes)), 2):
            same = np.array([i == j for i, j in zip(axes[a], axes[b], strict=True)])
            if set(axes[a]) == set(axes[b]):
                words = "the diagonal, where two indices are equal,"
                yield from self._without(f"diagonal {a} {b}", words, same)
        for a, axis in enumerate(axes):
            order, keys = list(dict.fromkeys(axis)), frozenset(axis)
            if all(isinstance(key, int) for key in order):
                order.sort()
            common = Counter(key for key, there in zip(axis, involved, strict=True) if there)
            chosen = {key: "element" for key, _ in common.most_common(_ELEMENTS) if len(axes) > 1}
            for key, how in (chosen | {order[-1]: "last", order[0]: "first"}).items():
                index = ",".join(str(key) if k == a else "*" for k in range(len(axes)))
                there = np.array([each == key for each in axis])
                words = f"{self.name}[{index}]"
                if there.sum() == 1:
                    words = labels.name(part, int(places[np.argmax(there)]))
                special = running(keys - {key}) > 2 * running(keys)
                yield from self._without(f"{'special' if special else how} {a} {key}", words, there)

    def _without(self, how: str, words: str, chosen: Mask) -> Iterator[Rule]:
        if 0 < 2 * chosen.sum() < len(chosen):
            size = f"{count(int(chosen.sum()), 'row')} of {len(chosen):,}"
            text = f"leave {words} out of {self.name} ({size})"
            yield self._rule("index", how, text, self._members(self.places[chosen]))

    def signs(self) -> Iterator[Rule]:
        problem, a = self.problem, self.problem.matrix
        entries, owner = entries_of(a, self.places)
        of_column, names = self.grouping.of("column")
        terms = 2 * of_column[a.indices[entries]] + (a.data[entries] > 0)
        if len(np.unique(terms)) < 2:  # with one term, this would only turn the row round
            return
        for term in np.unique(terms[np.isin(self.places[owner], self._involved())]).tolist():
            values = a.data.copy()
            values[entries[terms == term]] *= -1
            after = problem.replace(matrix=with_entries(a, values))
            touched = self._members(np.unique(self.places[owner[terms == term]]))
            example = self._example(after, after.members, touched)
            text = f"change the sign of {names[term // 2]} in {self.name}: {example}"
            how = f"{'-+'[term % 2]}{names[term // 2]}"
            yield Rule("sign", how, self.family, text, touched, after, after.members)

    def _rule(self, kind: EditKind, how: str, text: str, dropped: Mask) -> Rule:
        problem = self.problem
        return Rule(kind, how, self.family, text, dropped, problem, problem.members & ~dropped)

    def _members(self, places: Indices) -> Mask:
        problem = self.problem
        sizes = problem.n_rows, problem.n_columns, len(problem.specials)
        chosen = [np.zeros(size, bool) for size in sizes]
        chosen[("row", "column", "special").index(self.family.part)][places] = True
        members: Mask = problem.slots.spread(*chosen) & problem.members
        return members

    def _involved(self) -> Indices:
        return self.problem.slots.places(np.flatnonzero(self.conflict & self.members))

    def _example(self, after: Problem, kept: Mask, touched: Mask) -> str:
        """One changed row of the conflict, as it would be."""
        first = self.problem.slots.places(np.flatnonzero(touched & self.conflict)[:1])
        if not len(first):
            return ""
        i, limits, a = int(first[0]), after.limits(kept), after.matrix
        algebra, entries = Algebra(after, ()), entries_of(a, first)[0]
        body = algebra.linear(a.indices[entries], a.data[entries], _EXAMPLE)
        return algebra.relation(body, float(limits.row_lower[i]), float(limits.row_upper[i]))


def odd_rows(problem: Problem, rows: Indices) -> Indices:
    """Return the one inequality, if there is one, that points the other way from its family."""
    lower, upper, a = problem.row_lower[rows], problem.row_upper[rows], problem.matrix
    if len(rows) < 4 or (np.isinf(lower) == np.isinf(upper)).any():
        return rows[:0]
    sides = np.isinf(lower)
    odd: Indices = rows[sides != (2 * sides.sum() > len(rows))]
    return odd if len(odd) == 1 and a.indptr[odd[0] + 1] > a.indptr[odd[0]] else rows[:0]


def _only(problem: Problem, slot: slice) -> Mask:
    mask = np.zeros(problem.size, bool)
    mask[slot] = True
    return mask
