"""The differences from a baseline, in the user's data where those explain them."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.baseline import grouping
from iisframe.analyses.baseline.grouping import FEW, Components, groups_of, key_at
from iisframe.errors import ModelError
from iisframe.problem import Floats, Indices, Mask, Part, Problem, Sparse
from iisframe.problem.diff import Changes, Diff
from iisframe.problem.names.data import Data
from iisframe.problem.names.keys import numbered

#: What one number is: a datum, a member's limit, a coefficient, or a row's nonlinear part.
DATUM, MEMBER, CELL, CURVE = range(4)
_NUMBER = np.dtype(
    [("kind", int), ("at", int), ("column", int), ("now", float), ("was", float), ("part", int)]
)
_EXPLAINED = 1e-6  # the share of a change that the data may leave over
_LARGE = 5.0  # the size of a change that has no ratio


class Differences:
    """Each difference is one or more `numbers`, and is undone as a whole.

    The model with none undone is the new one, and that with all undone is the baseline.
    """

    def __init__(self, diff: Diff, data: Data, was: Floats) -> None:
        """`was` has the baseline's value of each datum."""
        self.diff, self.data, self.components = diff, data, Components(diff)
        self._moves: tuple[bytes, Problem] = b"", diff.new
        changed, explained = self._traced(was)
        self.numbers = self._listed(changed, was, diff.changes(explained, _EXPLAINED))
        self._adopt_limits()
        units, series, families = self._grouped()
        _, first, self.unit = np.unique(units, return_index=True, return_inverse=True)
        #: Of each difference. Those of one series, such as a load's hours, share a number.
        self.series, self.family = series[first], families[first]

    def __len__(self) -> int:
        return len(self.series)

    @property
    def unexplained(self) -> Changes:
        """The changes to rows and columns of both models that no datum accounts for."""
        return _changes(self.numbers[self.numbers["part"] < 0])

    def only(self, chosen: Any) -> Mask:
        mask = np.zeros(len(self), bool)
        mask[chosen] = True
        return mask

    def numbers_of(self, chosen: Mask) -> Any:
        return self.numbers[chosen[self.unit]]

    def without(self, undone: Mask) -> Problem:
        """Return the model with some differences undone. Raise ModelError if there is none."""
        numbers = self.numbers_of(undone)
        data, changes = numbers[numbers["kind"] == DATUM], _changes(numbers)
        problem = self._at(data["at"], data["was"])
        return problem if len(data) == len(numbers) else self.diff.restored(problem, changes)

    def _at(self, data: Indices, values: Floats) -> Problem:
        if not len(data):
            return self.diff.new
        if self._moves[0] != data.tobytes():
            problem = self.data.at(dict(zip(data.tolist(), values.tolist(), strict=True)))
            self._moves = data.tobytes(), self.diff.widened(problem)
        return self._moves[1]

    def _traced(self, was: Floats) -> tuple[Indices, Problem]:
        """Return the data that changed and can be set back, and the model with that done."""
        data, raw = self.data, self.diff.changes(self.diff.new)
        differs = np.zeros(self.diff.new.size, bool)
        differs[raw.members] = differs[self._sides(np.append(raw.rows, raw.curved))] = True
        acts = self._reach @ differs > 0
        changed = np.flatnonzero(acts & np.isfinite(was + data.values) & (was != data.values))
        with suppress(ModelError):
            return changed, self._at(changed, was[changed])
        kept, problem = changed[:0], self.diff.new
        for family in groups_of(data.families[changed]):
            with suppress(ModelError):
                more = np.append(kept, changed[family])
                kept, problem = more, self._at(more, was[more])
        return kept, problem

    def _sides(self, rows: Indices) -> Indices:
        at = self.diff.new.slots
        return np.append(at.numbers(at.row_lower, rows), at.numbers(at.row_upper, rows))

    @cached_property
    def _reach(self) -> Sparse:
        """Data by members, in the numbering of both models."""
        limits, bodies = self.data.in_limits.tocoo(), self.data.in_bodies.tocoo()
        members = np.append(self.diff.numbers(0)[limits.col], self._sides(bodies.col))
        data = np.concatenate([limits.row, bodies.row, bodies.row])
        shape = len(self.data), self.diff.new.size
        return sp.csr_array((np.ones(len(data)), (data, members)), shape)

    def _listed(self, data: Indices, was: Floats, rest: Changes) -> Any:
        diff, of = self.diff, self.components.of
        parts = diff.new.slots.spread(of["row"], of["column"], of["special"])
        both = diff.new, diff.old
        cells = (x.matrix[rest.rows, rest.columns] if len(rest.rows) else 0 for x in both)
        limits = (diff.values(x)[rest.members] for x in both)
        of_cells = np.maximum(of["row"][rest.rows], of["column"][rest.columns])
        of_curves = [
            max([of["row"][i], *(of["column"][j] for x in both for j in _inside(x, i))])
            for i in rest.curved.tolist()
        ]
        blocks: list[Any] = [
            (DATUM, data, 0, self.data.values[data], was[data], -1),
            (MEMBER, rest.members, 0, *limits, parts[rest.members]),
            (CELL, rest.rows, rest.columns, *cells, of_cells),
            (CURVE, rest.curved, 0, np.nan, np.nan, of_curves),
        ]
        tables = [np.rec.fromarrays(np.broadcast_arrays(*x), dtype=_NUMBER) for x in blocks]
        return np.concatenate(tables).view(np.ndarray)

    def _adopt_limits(self) -> None:
        """A limit that came or went is part of the change to its component, if there is one."""
        numbers = self.numbers
        loose = (numbers["kind"] == MEMBER) & (numbers["part"] < 0) & bool(self.components.words)
        for k in np.flatnonzero(loose & ~np.isfinite(abs(numbers["now"]) + abs(numbers["was"]))):
            key = key_at(self.diff, *self.place(numbers[k]))
            numbers["part"][k] = self.components.named_in(key)

    def place(self, number: Any) -> tuple[Part, int]:
        """Return the row, column or special constraint of a number that is not a datum."""
        at, k = self.diff.new.slots, int(number["at"])
        if number["kind"] != MEMBER:
            return "row", k
        if at.holds(at.rows, k):
            return "row", int(at.places(k))
        return "column" if at.holds(at.columns, k) else "special", int(at.places(k))

    def _identity(self, number: Any) -> tuple[object, object, tuple[Any, ...]]:
        """Return its family, what tells it from its siblings, and its index."""
        kind, k, j, _, _, component = number.item()
        if component >= 0:
            return component, None, ()
        if kind == DATUM:
            return (kind, int(self.data.families[k])), k, self.data.index(k)
        (part, place), at = self.place(number), self.diff.new.slots
        family, index = key_at(self.diff, part, place)
        if kind == CELL:
            variable, own = key_at(self.diff, "column", j)
            return (kind, family, variable), (k, j), index + own
        # The two limits of a row or a variable are one difference, as they are in an equation.
        what = kind == MEMBER and (at.holds(at.fixed, k), at.holds(at.integer, k))
        return (kind, part, what, family), place, index

    def _grouped(self) -> tuple[Indices, Indices, Indices]:
        """Return the difference, the series and the family of each number."""
        numbers, components = self.numbers, self.numbers["part"]
        loose = np.flatnonzero(components < 0)
        found = [self._identity(number) for number in numbers[loose]]
        families, units = components + len(numbers), components + len(numbers)
        families[loose] = numbered(family for family, _, _ in found)[0]
        units[loose] = numbered(own[:2] for own in found)[0]
        series = units.copy()
        for family in groups_of(families[loose]):
            if len(np.unique(units[loose[family]])) <= FEW:
                continue
            lines = groups_of(grouping.series_of([found[k][2] for k in family.tolist()]))
            for line in (*(loose[family[each]] for each in lines), loose[family]):
                first, several = units[line].min(), len(np.unique(units[line])) > FEW
                if len(line) < len(family) or len(lines) == 1:
                    series[line] = first if several else series[line]
                whole = several or len(line) == len(family)
                if whole and grouping.is_one_change(numbers["now"][line], numbers["was"][line]):
                    units[line] = series[line] = first
        return units, series, families

    @cached_property
    def reach(self) -> Sparse:
        """Differences by members: the size of each change, at the members that it acts on."""
        kinds, places, diff = self.numbers["kind"], self.numbers["at"], self.diff
        data, members, bodies = map(np.flatnonzero, (kinds == DATUM, kinds == MEMBER, kinds > 1))
        uses = self._reach[places[data]].tocoo()
        numbers = np.concatenate([data[uses.row], members, bodies, bodies])
        slots = np.concatenate([uses.col, places[members], self._sides(places[bodies])])
        at, owner = diff.new.slots, np.maximum(diff.new.owner, diff.old.owner)
        owners = at.spread(owner, -1, -1)[slots]
        slots = np.where(owners < 0, slots, at.numbers(at.special, owners))
        with np.errstate(all="ignore"):
            ratios = np.abs(np.log(self.numbers["now"] / self.numbers["was"]))
        sizes = np.clip(np.nan_to_num(ratios, nan=_LARGE), 1e-12, _LARGE)
        entries = sizes[numbers], (self.unit[numbers], slots)
        return sp.csr_array(entries, (len(self), diff.new.size))


def _changes(numbers: Any) -> Changes:
    members, cells, curves = (numbers[numbers["kind"] == kind] for kind in (MEMBER, CELL, CURVE))
    return Changes(members["at"], cells["at"], cells["column"], curves["at"])


def _inside(problem: Problem, row: int) -> tuple[int, ...]:
    return problem.nonlinear[row].columns if row in problem.nonlinear else ()
