"""A linopy variable or constraint as a grid of elements, and the names of those elements."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable
from datetime import datetime, time
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from iisframe.plugin import Indices


class Block:
    """An element's position is its place in the flattened grid."""

    def __init__(self, name: str, component: Any, grid: Any) -> None:
        """`grid` is a DataArray with the dimensions and coordinates of the component."""
        self.name = name
        self.component = component
        self.shape: tuple[int, ...] = grid.shape
        self.size = math.prod(self.shape)
        self.indexes: dict[str, Any] = {dim: grid.get_index(dim) for dim in grid.dims}
        #: For each position, the row that it became, or -1.
        self.rows: Indices = np.full(self.size, -1)
        #: For each position, the column that it is, or that it became a bound of; or -1.
        self.columns: Indices = np.full(self.size, -1)

    def index(self, position: int) -> tuple[Any, ...]:
        keys = zip(self._keys, self._digits(position), strict=True)
        return tuple(part for axis, k in keys for part in axis[k])

    def element(self, position: int) -> str:
        """`balance[2030-01-01 18:00,South]`."""
        texts = [axis[k] for axis, k in zip(self._texts, self._digits(position), strict=True)]
        return f"{self.name}[{','.join(texts)}]" if texts else self.name

    def along(self, dim: str, values: Any) -> Any:
        """Spread one value for each coordinate of a dimension over all positions."""
        shape = [-1 if each == dim else 1 for each in self.indexes]
        return np.broadcast_to(np.reshape(values, shape), self.shape).ravel()

    def positions_in(self, other: Block) -> Indices:
        """For each position, that of the other block's element with its coordinates, or -1."""
        found, missing = np.zeros(self.size, int), np.zeros(self.size, bool)
        for dim, index in other.indexes.items():
            digits = self.along(dim, index.get_indexer(self.indexes[dim]))
            found, missing = found * len(index) + digits, missing | (digits < 0)
        return np.where(missing, -1, found)

    def _digits(self, position: int) -> list[int]:
        digits = []
        for length in reversed(self.shape):
            position, digit = divmod(position, length)
            digits.append(digit)
        return digits[::-1]

    @cached_property
    def _keys(self) -> list[list[tuple[Any, ...]]]:
        return [keys_of(index) for index in self.indexes.values()]

    @cached_property
    def _texts(self) -> list[list[str]]:
        return [texts_of(keys) for keys in self._keys]


class Axis:
    """The rows, the columns or the special constraints of a Problem, block after block."""

    def __init__(self) -> None:
        self.size = 0
        self._starts: list[int] = []
        self._parts: list[tuple[Block, Indices]] = []

    def extend(self, block: Block, positions: Indices) -> Indices:
        """Append some elements of a block, and return their numbers."""
        self._starts.append(self.size)
        self._parts.append((block, positions))
        self.size += len(positions)
        return np.arange(self._starts[-1], self.size)

    def __getitem__(self, number: int) -> tuple[Block, int]:
        k = bisect_right(self._starts, number) - 1
        block, positions = self._parts[k]
        return block, int(positions[number - self._starts[k]])


def keys_of(index: Any) -> list[tuple[Any, ...]]:
    """The coordinates of an index as tuples of plain values, one value for each level."""
    if isinstance(index, pd.DatetimeIndex):
        return [(moment,) for moment in index.to_pydatetime()]
    return [key if isinstance(key, tuple) else (key,) for key in index.tolist()]


def texts_of(keys: Iterable[tuple[Any, ...]]) -> list[str]:
    levels = map(_level_texts, zip(*keys, strict=True))
    return [",".join(parts) for parts in zip(*levels, strict=True)]


def _level_texts(values: tuple[Any, ...]) -> list[str]:
    """Times are cut to the precision that their level needs."""
    if not all(isinstance(value, datetime) and not value.tzinfo for value in values):
        return list(map(str, values))
    if all(value.time() == time() for value in values):
        return [value.date().isoformat() for value in values]
    exact = any(value.second or value.microsecond for value in values)
    return [value.isoformat(" ", "auto" if exact else "minutes") for value in values]
