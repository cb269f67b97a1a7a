"""Numbers among their siblings, and the levers that move several of them as one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from iisframe.analyses.edits.candidate import Family
from iisframe.analyses.edits.slips import expected
from iisframe.analyses.relax.levers import Lever, Levers
from iisframe.analyses.relax.movable import binary_bounds, free_limits
from iisframe.phrases.folding import by_line, fold_any
from iisframe.problem import Indices, Mask, Part, Problem
from iisframe.problem.names.keys import Key
from iisframe.results.fix import Series

# Siblings lie near each other, and naming a whole large model would cost more than solving it.
_NEAR = 2000
_LONG = 8  # values, from which a series is worth a plot
_LOOKED_AT, _MOST_SERIES = 8, 3  # families, and the plots among them

Index = tuple[Any, ...]


class Line(NamedTuple):
    series: Series
    places: list[int]  # the number of the datum or the member behind each value


class Grouping:
    """The families of one Problem's rows, columns and special constraints."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._found: dict[Part, tuple[Indices, list[str]]] = {}
        self._axes: dict[tuple[Part, str], list[Index]] = {}

    def of(self, part: Part) -> tuple[Indices, list[str]]:
        """Return the number of each one's family, and the families' names."""
        if part not in self._found:
            problem = self.problem
            count = {"row": problem.n_rows, "column": problem.n_columns}
            self._found[part] = problem.labels.families(
                part, count.get(part, len(problem.specials))
            )
        return self._found[part]

    def among(self, part: Part, chosen: Mask) -> list[Family]:
        """Return the whole families of some rows, columns or special constraints."""
        if not chosen.any():
            return []
        numbers, names = self.of(part)
        found = []
        for k in np.unique(numbers[chosen]).tolist():
            places = np.flatnonzero(numbers == k)
            title = by_line(names[k])
            if len(places) == 1 and title == names[k]:
                title = self.problem.labels.name(part, int(places[0]))
            found.append(Family(part, names[k], places, title))
        return found

    def axes(self, family: Family) -> list[Index]:
        """Return, for each position of a family's index, each member's key; none if they differ."""
        if family[:2] not in self._axes:
            keys = [self.problem.labels.key(family.part, k).index for k in family.places.tolist()]
            alike = len(set(map(len, keys))) == 1
            self._axes[family[:2]] = list(zip(*keys, strict=True)) if alike else []
        return self._axes[family[:2]]

    def running_over(self, keys: frozenset[Any]) -> int:
        """Return how many positions in the indices of the rows' families have just these keys."""
        return self._sets[keys] if len(keys) > 1 else 0

    @cached_property
    def _sets(self) -> Counter[frozenset[Any]]:
        families = self.among("row", np.bincount(numbers := self.of("row")[0])[numbers] > 1)
        return Counter(frozenset(axis) for family in families for axis in self.axes(family))


class Families:
    def __init__(self, model: Levers) -> None:
        self.model, self.problem = model, model.problem
        self.grouping = Grouping(model.problem)
        self._of_datum: dict[int, Index] = {}
        self._of_member: dict[int, Key] = {}

    @cached_property
    def peers(self) -> np.ndarray:
        """The distinct sizes of the numbers that the user typed, or else of the model's own."""
        values = self.model.data.values
        if len(values) < _LONG:
            values = np.concatenate([values, self.problem.limit_values, self.problem.matrix.data])
        sizes = np.unique(np.abs(values[np.isfinite(values) & (values != 0)]))
        return sizes[:: len(sizes) // _NEAR + 1]

    def series(self, lever: Lever) -> Series | None:
        """Return the lever's value among the siblings that agree best: a table may mix units."""
        if lever.name or lever.entries:
            return None
        lines = (line.series for line in self.lines(lever))
        return min(lines, key=lambda series: expected(series)[1], default=None)

    def lines(self, lever: Lever, near: int = _NEAR) -> list[Line]:
        """Return the siblings that differ from it in one position of the index, longest first."""
        if lever.data:
            data, own = self.model.data, lever.data[0]
            siblings = np.flatnonzero(data.families == data.families[own])
            middle = int(siblings.searchsorted(own))
            places = siblings[max(middle - near, 0) : middle + near].tolist()
            self._of_datum |= {k: data.index(k) for k in places if k not in self._of_datum}
            name, indices = data.datum(own).family, [self._of_datum[k] for k in places]
            return _lines(name, places, indices, data.values[places].tolist(), places.index(own))
        at, own = self.problem.slots, lever.numbers[0]
        name, slot = self._key(own).family, next(slot for slot in at if at.holds(slot, own))
        others = np.arange(max(own - near, 0), min(own + near, self.problem.size))
        others = others[at.holds(slot, others) & self.problem.members[others]]
        places = [k for k in others.tolist() if self._key(k).family == name]
        indices, values = [self._key(k).index for k in places], self.problem.limit_values[places]
        return _lines(name, places, indices, values.tolist(), places.index(own))

    def _key(self, number: int) -> Key:
        if number not in self._of_member:
            at = self.problem.slots
            part: Part = "row" if at.holds(at.rows, number) else "column"
            self._of_member[number] = self.problem.labels.key(part, int(at.places(number)))
        return self._of_member[number]

    def as_one(self, lever: Lever) -> Iterator[tuple[Lever, bool]]:
        """Yield levers that move its siblings with it, and whether they share one value.

        A modelling framework writes one input, such as a capacity or a scale, into a whole series.
        """
        groups = [(line.series.name, line.places) for line in self.lines(lever, self.problem.size)]
        if not groups:
            return
        values = self.model.data.values if lever.data else self.problem.limit_values
        name = groups[0][0].partition("[")[0]
        same = [k for k in self._family(lever) if values[k] == lever.value]
        for title, places in (*groups[:1], (name, same)):
            shared = all(values[k] in (lever.value, 0) for k in places)
            kept = [k for k in places if values[k] == lever.value or (values[k] and not shared)]
            if len(kept) < 2 or not (shared or (lever.value and not lever.integer)):
                continue
            if places is same and len(same) < len(self._family(lever)):
                title = self._folded(lever, same)
            elif "*" not in title:
                title = f"{by_line(title)}[*]"
            # Zeros are one input only where they are all of a series: nights are not a mistake.
            if lever.value or len(kept) == len(self._family(lever) if places is same else places):
                yield self._joined(lever, kept, title, shared), shared

    def _family(self, lever: Lever) -> list[int]:
        if lever.data:
            families = self.model.data.families
            numbers: Indices = np.flatnonzero(families == families[lever.data[0]])
        else:
            at, own = self.problem.slots, lever.numbers[0]
            families = self.grouping.of("row" if at.holds(at.rows, own) else "column")[0]
            slot = next(slot for slot in at if at.holds(slot, own))
            numbers = at.numbers(slot, np.flatnonzero(families == families[at.places(own)]))
            numbers = numbers[self._free[numbers]]
        return list(map(int, numbers))

    @cached_property
    def _free(self) -> Mask:
        return free_limits(self.model)

    def _folded(self, lever: Lever, places: list[int]) -> str:
        at, labels = self.problem.slots, self.problem.labels
        if lever.data:
            return fold_any((self.model.data.datum(k).name for k in places), 60)
        part: Part = "row" if at.holds(at.rows, places[0]) else "column"
        return fold_any((labels.name(part, int(at.places(k))) for k in places), 60)

    def _joined(self, lever: Lever, places: list[int], name: str, shared: bool) -> Lever:
        start = replace(lever if shared else Lever(1.0, factor=True), name=name)
        if lever.data and not shared:  # the largest value is the first to leave its range
            data = self.model.data
            largest = data.datum(places[int(np.argmax(np.abs(data.values[places])))])
            edge = largest.upper if largest.value > 0 else largest.lower
            start = replace(start, upper=edge / largest.value)
        if lever.data:
            return replace(start, data=tuple(places))
        numbers = tuple(number for k in places for number in self.model.of_member(k).numbers)
        rates = () if shared else tuple(self.problem.limit_values[list(numbers)].tolist())
        return replace(start, numbers=numbers, rates=rates)

    def coefficients(self, conflict: Mask) -> Iterator[Lever]:
        """Yield the untraced coefficients of a conflict that several rows share, largest first.

        Those of one size on binaries are one big M, whichever families they stand in.
        """
        model, a, problem = self.model, self.problem.matrix, self.problem
        free = ~problem.rows_of(model.task.guidance.hard) & (problem.owner < 0)
        free[model.data.in_bodies.indices] = False
        open_ = free[model.row_of] & (np.abs(a.data) != 1)
        wanted = np.flatnonzero(open_ & problem.rows_of(conflict)[model.row_of])
        if not len(wanted):
            return
        (of_row, names), of_column = self.grouping.of("row"), self.grouping.of("column")[0]
        rows, columns, sizes = of_row[model.row_of], of_column[a.indices], np.abs(a.data)
        one_sided = np.isinf(problem.row_lower) != np.isinf(problem.row_upper)
        big_m = binary_bounds(problem)[problem.slots.col_upper][a.indices] & one_sided[model.row_of]
        for entry in wanted[np.argsort(-sizes[wanted], kind="stable")].tolist():
            if not open_[entry]:
                continue
            model.task.run.tick()
            alike = big_m if big_m[entry] else (rows == rows[entry]) & (a.data == a.data[entry])
            same = open_ & alike & (columns == columns[entry]) & (sizes == sizes[entry])
            open_ &= ~same
            if len(entries := np.flatnonzero(same)) > 1:
                name = " and ".join(
                    f"{by_line(names[k])}[*]" for k in np.unique(rows[entries]).tolist()
                )
                if big_m[entry]:
                    yield self._big_m(entries, name)
                else:
                    yield Lever(float(a.data[entry]), entries=tuple(entries.tolist()), name=name)

    def _big_m(self, entries: Indices, name: str) -> Lever:
        """A row that holds M * (1 - y) has M in its limit too."""
        problem, rows = self.problem, self.model.row_of[entries]
        values, upper = problem.matrix.data[entries], np.isfinite(problem.row_upper[rows])
        sides, signs = problem.slots.sides(rows, upper), np.sign(values)
        follows = ((values > 0) == upper) & (problem.limit_values[sides] != 0)
        numbers, inverse = np.unique(sides[follows], return_inverse=True)
        rates = np.append(np.bincount(inverse, signs[follows], len(numbers)), signs)
        places = {"numbers": tuple(numbers.tolist()), "entries": tuple(entries.tolist())}
        return Lever(abs(float(values[0])), rates=tuple(rates.tolist()), name=name, **places)  # type: ignore[arg-type]

    def involved(self, conflict: Mask, first: Sequence[Lever]) -> tuple[Series, ...]:
        """Return the series that vary and act on a conflict, those of some levers first."""
        model, data = self.model, self.model.data
        used = model.reach @ conflict > 0
        leaders = np.flatnonzero(used)[np.unique(data.families[used], return_index=True)[1]]
        levers = [lever for lever in first if not lever.entries]
        levers += map(model.of_datum, leaders[:_LOOKED_AT].tolist())
        if not len(data):
            numbers = np.flatnonzero(self._free & conflict)
            levers += map(model.of_member, numbers[:: len(numbers) // _LOOKED_AT + 1].tolist())
        found: dict[object, Series] = {}
        covered = set[tuple[bool, int]]()
        for lever in levers:
            own = bool(lever.data), (lever.data or lever.numbers)[0]
            if len(found) == _MOST_SERIES or own in covered:
                continue
            for series, places in self.lines(lever, 5 * _NEAR)[:1]:
                covered.update((own[0], k) for k in places)
                acts = used if lever.data else self.problem.both_sides(conflict)
                if len(series.values) >= _LONG and len(set(series.values)) > 1:
                    marked = tuple(np.flatnonzero(acts[places]).tolist())
                    found.setdefault(series.name, series._replace(marked=marked))
        return tuple(found.values())


def _lines(
    name: str, places: Sequence[int], indices: Sequence[Index], values: Sequence[float], own: int
) -> list[Line]:
    index, found = indices[own], []
    for axis in reversed(range(len(index))):
        before, after = index[:axis], index[axis + 1 :]
        line = [
            k
            for k, other in enumerate(indices)
            if other[:axis] == before and other[axis + 1 :] == after and len(other) == len(index)
        ]
        if all(str(indices[k][axis]).isdecimal() for k in line):
            line.sort(key=lambda k, axis=axis: int(indices[k][axis]))  # type: ignore[misc]
        starred = ",".join(map(str, (*before, "*", *after)))
        title = f"{name}[{starred}]" if len(index) > 1 else name
        keys = tuple(indices[k][axis] for k in line)
        series = Series(title, keys, tuple(values[k] for k in line), line.index(own))
        if len(line) > 1:
            found.append(Line(series, [places[k] for k in line]))
    return sorted(found, key=lambda line: -len(line.places))
