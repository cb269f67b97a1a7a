"""A number among its siblings: the same name, and the same index but for one position."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from iisframe.analyses.fixes.candidates import free_limits
from iisframe.analyses.fixes.levers import Lever, Levers
from iisframe.problem import Mask, Part, entries_of
from iisframe.results.fix import Series

# Siblings lie near each other, and naming a whole large model would cost more than solving it.
_NEAR_DATA, _NEAR_MEMBERS = 10_000, 400
_LONG = 8  # values, from which a series is worth a plot
_LOOKED_AT, _MOST_SERIES = 8, 3  # families, and the plots among them
_INDEX = re.compile(r"[\[(]([^\[\]()]*)[\])]")

Index = tuple[Any, ...]


class _Line(NamedTuple):
    series: Series
    places: list[int]  # the number of the datum or the member behind each value


class Families:
    def __init__(self, model: Levers) -> None:
        self.model, self.problem = model, model.problem
        self._of_datum: dict[int, Index] = {}
        self._of_member: dict[int, tuple[str, Index]] = {}

    def series(self, lever: Lever) -> Series | None:
        """Return the lever's value along its longest axis; None if it has no siblings."""
        line = self._line(lever, whole=False)
        return line and line.series

    def whole(self, lever: Lever) -> tuple[Lever, Series] | None:
        """Return a lever that moves all its siblings with it: to one value, or by one factor."""
        line = self._line(lever, whole=True)
        if line is None or not lever.value:
            return None
        series, model = line.series, self.model
        places = [k for k, value in zip(line.places, series.values, strict=True) if value]
        factor = len(set(series.values) - {0}) > 1
        if lever.integer and factor:
            return None
        start = Lever(1.0, factor=True) if factor else lever
        if lever.data:
            return replace(start, data=tuple(places)), series
        numbers = tuple(number for k in places for number in model.of_member(k).numbers)
        return replace(start, numbers=numbers), series

    def coefficients(self, conflict: Mask) -> Iterator[tuple[Lever, Series]]:
        """Yield the untraced coefficients of a conflict that every sibling of their row has too.

        A modelling framework builds a user's efficiency or capacity into its rows in this way.
        """
        model, a, at = self.model, self.problem.matrix, self.problem.slots
        rows = self.problem.rows_of(conflict & ~model.task.guidance.hard)
        rows[model.data.in_bodies.indices] = False
        seen = np.zeros(a.nnz, bool)
        for entry in np.flatnonzero(rows[model.row_of] & (np.abs(a.data) != 1)).tolist():
            if seen[entry]:
                continue
            sides = model.numbers(Lever(0.0, entries=(entry,)))
            line = self._line(Lever(0.0, numbers=(int(sides[conflict[sides]][0]),)), whole=True)
            if line is not None:
                entries = entries_of(a, at.rows_at(np.array(line.places)))[0]
                entries = entries[a.data[entries] == a.data[entry]]
                seen[entries] = True
                if np.array_equal(model.row_of[entries], at.rows_at(np.array(line.places))):
                    yield Lever(float(a.data[entry]), entries=tuple(entries.tolist())), line.series

    def involved(self, conflict: Mask, first: Sequence[Lever]) -> tuple[Series, ...]:
        """Return the series that vary and act on a conflict, those of some levers first."""
        model, data = self.model, self.model.data
        used = model.reach @ conflict > 0
        limits = free_limits(model) & conflict
        leaders = np.flatnonzero(used)[np.unique(data.families[used], return_index=True)[1]]
        levers = [lever for lever in first if not lever.entries]
        levers += map(model.of_datum, leaders[:_LOOKED_AT].tolist())
        if not len(data):
            numbers = np.flatnonzero(limits)
            levers += map(model.of_member, numbers[:: len(numbers) // _LOOKED_AT + 1].tolist())
        found: dict[object, Series] = {}
        covered = set[tuple[bool, int]]()
        for lever in levers:
            if len(found) == _MOST_SERIES:
                break
            own = bool(lever.data), (lever.data or lever.numbers)[0]
            if own in covered or not (line := self._line(lever, whole=False)):
                continue
            covered.update((own[0], k) for k in line.places)
            series, acts = line.series, used if lever.data else self.problem.both_sides(conflict)
            if len(series.values) >= _LONG and len(set(series.values)) > 1:
                marked = tuple(np.flatnonzero(acts[line.places]).tolist())
                found.setdefault(series.name, series._replace(marked=marked))
        return tuple(found.values())

    def _line(self, lever: Lever, *, whole: bool) -> _Line | None:
        if lever.data:
            return self._of_data(lever.data[0], len(self.model.data) if whole else _NEAR_DATA)
        number = lever.numbers[0]
        if not self.key(number)[1]:
            return None
        alike = self._alike(number, number - _NEAR_MEMBERS, number + _NEAR_MEMBERS)
        while whole and (more := self._alike(number, alike[0] - _NEAR_MEMBERS, alike[0])):
            alike = more + alike
        while whole and (more := self._alike(number, alike[-1] + 1, alike[-1] + _NEAR_MEMBERS)):
            alike += more
        indices = [self.key(k)[1] for k in alike]
        values = self.problem.limit_values[alike].tolist()
        return _line(self.key(number)[0], alike, indices, values, alike.index(number))

    def _alike(self, number: int, start: int, stop: int) -> list[int]:
        """The members in a range that are of one's kind and family."""
        at, near, family = self.problem.slots, np.arange(start, stop), self.key(number)[0]
        near = near[at.holds(next(slot for slot in at if at.holds(slot, number)), near)]
        return [k for k in near[self.problem.members[near]].tolist() if self.key(k)[0] == family]

    def _of_data(self, k: int, reach: int) -> _Line | None:
        data = self.model.data
        siblings = np.flatnonzero(data.families == data.families[k])
        own = int(siblings.searchsorted(k))
        near = siblings[max(own - reach, 0) : own + reach].tolist()
        self._of_datum |= {j: data.index(j) for j in near if j not in self._of_datum}
        indices = [self._of_datum[j] for j in near]
        return _line(data.datum(k).family, near, indices, data.values[near].tolist(), near.index(k))

    def key(self, number: int) -> tuple[str, Index]:
        """The family and the index of a member, as its name shows them."""
        if number not in self._of_member:
            at = self.problem.slots
            part: Part = "row" if at.holds(at.rows, number) else "column"
            name = self.problem.labels.name(part, int(at.places(number)))
            joint = "," if "," in name or "[" in name else "_"
            index = tuple(key for keys in _INDEX.findall(name) for key in keys.split(joint))
            self._of_member[number] = _INDEX.sub("", name).partition("#")[0], index
        return self._of_member[number]


def _line(
    name: str, places: Sequence[int], indices: Sequence[Index], values: Sequence[float], own: int
) -> _Line | None:
    index = indices[own]
    lines = [
        [k for k, other in enumerate(indices) if _agree(other, index, axis)]
        for axis in range(len(index))
    ]
    axis = max(range(len(index)), key=lambda axis: (len(lines[axis]), axis), default=None)
    if axis is None or len(lines[axis]) < 2:
        return None
    line = lines[axis]
    if all(str(indices[k][axis]).isdecimal() for k in line):
        line.sort(key=lambda k: int(indices[k][axis]))
    if len(index) > 1:
        name += f"[{','.join('*' if k == axis else str(key) for k, key in enumerate(index))}]"
    keys = tuple(indices[k][axis] for k in line)
    series = Series(name, keys, tuple(values[k] for k in line), line.index(own))
    return _Line(series, [places[k] for k in line])


def _agree(one: Index, other: Index, but: int) -> bool:
    return (
        len(one) == len(other) and one[:but] == other[:but] and one[but + 1 :] == other[but + 1 :]
    )
