"""A linopy variable or constraint as a grid of elements, and the names of those elements."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Mapping
from datetime import datetime, time
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from iisframe.plugin import Indices


class Coordinates:
    """Spells out each index once, since the blocks of a model share the long ones."""

    def __init__(self) -> None:
        self._known: list[tuple[Any, list[tuple[Any, ...]], list[str]]] = []

    def keys(self, index: Any) -> list[tuple[Any, ...]]:
        """The coordinates as tuples of plain values, one value for each level."""
        return self._spelt(index)[1]

    def texts(self, index: Any) -> list[str]:
        return self._spelt(index)[2]

    def _spelt(self, index: Any) -> tuple[Any, list[tuple[Any, ...]], list[str]]:
        for entry in self._known:
            if entry[0].dtype == index.dtype and entry[0].equals(index):
                return entry
        keys = _keys_of(index)
        levels = map(_level_texts, zip(*keys, strict=True))
        self._known.append((index, keys, list(map(",".join, zip(*levels, strict=True)))))
        return self._known[-1]


class Block:
    """An element's position is its place in the flattened grid."""

    def __init__(self, name: str, component: Any, grid: Any, coordinates: Coordinates) -> None:
        """`grid` is a DataArray with the dimensions and coordinates of the component."""
        self.name = name
        self.component = component
        self._coordinates = coordinates
        self.shape: tuple[int, ...] = grid.shape
        self.size = math.prod(self.shape)
        self.indexes = indexes_of(grid)
        #: For each position, the row that it became, or -1.
        self.rows: Indices = np.full(self.size, -1)
        #: For each position, the column that it is, or that it became a bound of; or -1.
        self.columns: Indices = np.full(self.size, -1)

    def index(self, position: int) -> tuple[Any, ...]:
        index: tuple[Any, ...] = ()
        for keys in self._keys:
            position, k = divmod(position, len(keys))
            index = keys[k] + index
        return index

    def element(self, position: int) -> str:
        """`balance[2030-01-01 18:00,South]`."""
        index = ""
        for texts in self._texts:
            position, k = divmod(position, len(texts))
            index = f",{texts[k]}{index}"
        return f"{self.name}[{index[1:]}]" if index else self.name

    def along(self, dim: str, values: Any) -> Any:
        """Spread one value for each coordinate of a dimension over all positions."""
        shape = [-1 if each == dim else 1 for each in self.indexes]
        return np.broadcast_to(np.reshape(values, shape), self.shape).ravel()

    def positions_in(self, indexes: Mapping[str, Any]) -> Indices:
        """For each position, that of the element with its coordinates in another grid, or -1."""
        found, missing = np.zeros(self.size, int), np.zeros(self.size, bool)
        for dim, index in indexes.items():
            digits = self.along(dim, index.get_indexer(self.indexes[dim]))
            found, missing = found * len(index) + digits, missing | (digits < 0)
        return np.where(missing, -1, found)

    @cached_property
    def attrs(self) -> Mapping[str, Any]:
        return dict(self.component.attrs)

    @cached_property
    def _keys(self) -> list[list[tuple[Any, ...]]]:
        """The last dimension comes first, as it does when a position is taken apart."""
        return [self._coordinates.keys(index) for index in reversed(self.indexes.values())]

    @cached_property
    def _texts(self) -> list[list[str]]:
        return [self._coordinates.texts(index) for index in reversed(self.indexes.values())]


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

    @property
    def runs(self) -> list[tuple[Block, int]]:
        """The blocks in order, each with the number of its elements here."""
        return [(block, len(positions)) for block, positions in self._parts]

    def __getitem__(self, number: int) -> tuple[Block, int]:
        k = bisect_right(self._starts, number) - 1
        block, positions = self._parts[k]
        return block, int(positions[number - self._starts[k]])


def indexes_of(grid: Any) -> dict[str, Any]:
    return {dim: grid.get_index(dim) for dim in grid.dims}


def _keys_of(index: Any) -> list[tuple[Any, ...]]:
    if isinstance(index, pd.DatetimeIndex):
        return [(moment,) for moment in index.to_pydatetime()]
    return [key if isinstance(key, tuple) else (key,) for key in index.tolist()]


def _level_texts(values: tuple[Any, ...]) -> list[str]:
    """Times are cut to the precision that their level needs."""
    if not all(isinstance(value, datetime) and not value.tzinfo for value in values):
        return list(map(str, values))
    if all(value.time() == time() for value in values):
        return [value.date().isoformat() for value in values]
    exact = any(value.second or value.microsecond for value in values)
    return [value.isoformat(" ", "auto" if exact else "minutes") for value in values]
