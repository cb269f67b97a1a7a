"""A number among its siblings: the same name, and the same index but for one position."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from iisframe.analyses.fixes.levers import Lever, Levers
from iisframe.problem import Part
from iisframe.results.fix import Series

# Siblings lie near each other, and naming a whole large model would cost more than solving it.
_NEAR_DATA, _NEAR_MEMBERS = 10_000, 400
_INDEX = re.compile(r"[\[(]([^\[\]()]*)[\])]")

Index = tuple[Any, ...]


class Families:
    def __init__(self, model: Levers) -> None:
        self.model, self.problem = model, model.problem
        self._of_datum: dict[int, Index] = {}
        self._of_member: dict[int, tuple[str, Index]] = {}

    def series(self, lever: Lever) -> Series | None:
        """Return the lever's value along its longest axis; None if it has no siblings."""
        if lever.datum is not None:
            return self._of_data(lever.datum)
        if not lever.numbers or not self.key(lever.numbers[0])[1]:
            return None
        number, at = lever.numbers[0], self.problem.slots
        slot = next(slot for slot in at if at.holds(slot, number))
        near = np.arange(number - _NEAR_MEMBERS, number + _NEAR_MEMBERS)
        near = near[at.holds(slot, near)]
        family = self.key(number)[0]
        alike = [k for k in near[self.problem.members[near]].tolist() if self.key(k)[0] == family]
        indices = [self.key(k)[1] for k in alike]
        return _line(
            family, indices, self.problem.limit_values[alike].tolist(), alike.index(number)
        )

    def _of_data(self, k: int) -> Series | None:
        data = self.model.data
        siblings = np.flatnonzero(data.families == data.families[k])
        own = int(siblings.searchsorted(k))
        near = siblings[max(own - _NEAR_DATA, 0) : own + _NEAR_DATA].tolist()
        self._of_datum |= {j: data.index(j) for j in near if j not in self._of_datum}
        indices = [self._of_datum[j] for j in near]
        return _line(data.datum(k).family, indices, data.values[near].tolist(), near.index(k))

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


def _line(name: str, indices: Sequence[Index], values: Sequence[float], own: int) -> Series | None:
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
    return Series(name, keys, tuple(values[k] for k in line), line.index(own))


def _agree(one: Index, other: Index, but: int) -> bool:
    return (
        len(one) == len(other) and one[:but] == other[:but] and one[but + 1 :] == other[but + 1 :]
    )
