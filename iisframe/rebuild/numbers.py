"""The numbers among a build's inputs: their names, their families, and how each is typed."""

from __future__ import annotations

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from iisframe.source import Span, line_starts

#: A number as data files have it.
NUMERAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_YEAR = re.compile(r"(?i)(?<!per.)(year|yr|vintage)$|^period")


class Number(NamedTuple):
    """One input."""

    value: float
    name: str
    family: str = ""
    keys: tuple[Any, ...] = ()
    #: Comparable numbers share it. None is for one that has no siblings.
    group: Hashable = None
    #: Where it stands in a file, or else the steps that lead to it in a Python object.
    span: Span | None = None
    path: tuple[Any, ...] = ()
    in_array: bool = False
    #: Its decimal mark, and whether it shows one even when it is whole.
    mark: str = "."
    pointed: bool = False

    def typed(self, value: float) -> str:
        """Return another value as it would be typed here."""
        # No exponent, which YAML 1.1 would read as a string.
        text = np.format_float_positional(value + 0.0, trim="0" if self.pointed else "-")
        return text.replace(".", self.mark)


class Text:
    """The text of a file, which turns offsets into spans."""

    def __init__(self, file: str, text: str) -> None:
        self.file, self.text = file, text
        self.starts = line_starts(text)

    def span(self, start: int, end: int) -> Span:
        line = bisect_right(self.starts, start)
        margin = self.starts[line - 1]
        return Span(self.file, line, start - margin, line, end - margin)


def subscripted(family: str, keys: Iterable[Any]) -> str:
    """Return `demand[north,17]`, or just the family if there are no keys."""
    inside = ",".join(map(str, keys))
    return f"{family}[{inside}]" if inside else family


def flat(keys: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(part for key in keys for part in (key if isinstance(key, tuple) else (key,)))


def years(numbers: Sequence[Number]) -> set[int]:
    """Return the numbers that label a year: they are named as such, or are keys elsewhere."""
    keys = {key for number in numbers for key in number.keys if isinstance(key, int)}
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for k, number in enumerate(numbers):
        groups[k if number.group is None else (number.group,)].append(k)

    def is_year(number: Number) -> bool:
        if not 1900 <= number.value <= 2200 or number.value % 1:
            return False
        return bool(_YEAR.search(number.family)) or (number.value in keys and 1899 not in keys)

    return {
        k for group in groups.values() if all(is_year(numbers[k]) for k in group) for k in group
    }


def grouped(numbers: Sequence[Number]) -> list[Number]:
    """Split each `group`, a nested container, into its comparable numbers by their keys.

    The last two keys are taken for the row and the column of a table. Records have comparable
    columns and series have comparable rows, so the choice goes by which are closer in size.
    """
    tables: dict[Hashable, list[int]] = defaultdict(list)
    for k, number in enumerate(numbers):
        if number.group is not None and number.keys:
            tables[number.group, len(number.keys), number.keys[:-2]].append(k)
    result = [number._replace(group=None) for number in numbers]
    for table, members in tables.items():
        cells = [numbers[k] for k in members]
        axis = slice(-2, -1)
        if len(cells[0].keys) > 1:
            axis = min(slice(-1, None), axis, key=lambda each: _spread(cells, each))
        for k in members:
            result[k] = numbers[k]._replace(group=(table, numbers[k].keys[axis]))
    return result


def _spread(cells: Sequence[Number], axis: slice) -> float:
    """Return by how many decades the cells lie from the medians of their lines, in all."""
    lines: dict[Hashable, list[float]] = defaultdict(list)
    for cell in cells:
        if cell.value:
            lines[cell.keys[axis]].append(math.log10(abs(cell.value)))
    middles = [(line, median(line)) for line in lines.values()]
    # Each line costs a decade, or lines of one cell would win. A typo counts for no more.
    return len(lines) + sum(min(abs(x - middle), 1) for line, middle in middles for x in line)
