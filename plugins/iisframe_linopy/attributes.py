"""The numbers in a PyPSA network's tables, numbered as data."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from iisframe.plugin import Datum, Floats, Indices, Parameter
from iisframe_linopy.blocks import Block, Coordinates


class Table:
    """One attribute of one kind of component: its static values, or its time series."""

    def __init__(
        self, components: Any, attribute: str, varying: bool, start: int, coordinates: Coordinates
    ) -> None:
        self._coordinates = coordinates
        self.components, self.attribute, self.varying = components, attribute, varying
        self.kind: str = components.name
        self.family = f"{components.list_name}{'_t' * varying}.{attribute}"
        series = components.dynamic.get(attribute)
        if varying:
            frame = series
        else:
            static = components.static[attribute]
            frame = static.drop([] if series is None else series.columns, errors="ignore")
            frame = frame.to_frame().T
        self.times, self.names = frame.index, frame.columns
        cells = frame.to_numpy(float).ravel()
        self.start, self.cells = start, np.flatnonzero(np.isfinite(cells))
        self.values: Floats = cells[self.cells]
        #: By snapshot and name; -1 where there is no number.
        self.numbers = np.full(frame.shape, -1)
        self.numbers.flat[self.cells] = start + np.arange(len(self.cells))

    def cell(self, k: int) -> tuple[int, int]:
        return divmod(int(self.cells[k - self.start]), len(self.names))

    def index(self, k: int) -> tuple[Any, ...]:
        row, column = self.cell(k)
        return self._keys[0][row] + self._keys[1][column]

    def name(self, k: int) -> str:
        row, column = self.cell(k)
        times, names = self._texts
        if self.attribute == "constant":  # a global constraint is known by its own name
            return f"{self.family}.{names[column]}"
        return f"{self.family}[{times[row]}{',' * self.varying}{names[column]}]"

    def value(self, k: int) -> float:
        return float(self.values[k - self.start])

    @cached_property
    def _keys(self) -> tuple[list[tuple[Any, ...]], list[tuple[Any, ...]]]:
        keys = self._coordinates.keys
        return keys(self.times) if self.varying else [()], keys(self.names)

    @cached_property
    def _texts(self) -> tuple[list[str], list[str]]:
        texts = self._coordinates.texts
        return texts(self.times) if self.varying else [""], texts(self.names)

    @cached_property
    def units(self) -> str | None:
        unit = self.components.defaults["unit"].get(self.attribute)
        return unit if isinstance(unit, str) and unit != "n/a" else None


class Attributes:
    """Tables are numbered as they are asked for."""

    def __init__(self, network: Any, coordinates: Coordinates) -> None:
        self.network = network
        self._coordinates = coordinates
        self._parameters: dict[int, Parameter] = {}
        self._tables: list[Table] = []
        self._by_name: dict[tuple[str, str], list[Table]] = {}

    @property
    def values(self) -> Floats:
        return np.concatenate([np.zeros(0), *(table.values for table in self._tables)])

    @property
    def families(self) -> Indices:
        return np.repeat(np.arange(len(self._tables)), [len(t.values) for t in self._tables])

    def numbers(self, kind: str, attribute: str, names: Any, times: Any = None) -> Indices:
        """The data of some components, by snapshot (one row if none is given) and name."""
        found = np.full((1 if times is None else len(times), len(names)), -1)
        for table in self._of(kind, attribute):
            columns = table.names.get_indexer(names)
            if not table.varying:
                found[:, columns >= 0] = table.numbers[:, columns[columns >= 0]]
            elif times is not None:
                rows = table.times.get_indexer(times)
                own = table.numbers[np.ix_(rows, columns[columns >= 0])]
                found[:, columns >= 0] = np.where(rows[:, None] >= 0, own, -1)
        return found

    def over(self, block: Block, kind: str, attribute: str) -> Indices:
        """The datum at each position of a block whose elements are components of this kind."""
        times, (dim, names) = block.indexes.get("snapshot"), names_of(block)
        rows = 0 if times is None else block.along("snapshot", np.arange(len(times)))
        numbers = self.numbers(kind, attribute, names, times)
        found: Indices = numbers[rows, block.along(dim, np.arange(len(names)))]
        return found

    def index(self, k: int) -> tuple[Any, ...]:
        return self._table(k).index(k)

    def parameter(self, k: int) -> Parameter:
        if k not in self._parameters:
            table = self._table(k)
            self._parameters[k] = Parameter(table.name(k), table.value(k))
        return self._parameters[k]

    def datum(self, k: int) -> Datum:
        table = self._table(k)
        lower, upper = _range(table.kind, table.attribute, table.value(k))
        return Datum(
            table.name(k),
            table.value(k),
            table.components,
            table.family,
            table.index(k),
            table.units,
            lower=lower,
            upper=upper,
        )

    @contextmanager
    def assigned(self, values: Mapping[int, float]) -> Iterator[None]:
        with ExitStack() as undo:
            for k, value in values.items():
                table = self._table(k)
                undo.callback(_assign, table, k, table.value(k))
                _assign(table, k, value)
            yield

    def _of(self, kind: str, attribute: str) -> list[Table]:
        if (kind, attribute) not in self._by_name:
            components, first = self.network.components[kind], len(self._tables)
            for varying, holder in enumerate((components.static, components.dynamic)):
                if attribute in holder:
                    start = sum(len(table.values) for table in self._tables)
                    table = Table(components, attribute, bool(varying), start, self._coordinates)
                    self._tables.append(table)
            self._by_name[kind, attribute] = self._tables[first:]
        return self._by_name[kind, attribute]

    def _table(self, k: int) -> Table:
        return self._tables[bisect_right(self._tables, k, key=lambda table: table.start) - 1]


def names_of(block: Block) -> tuple[str, Any]:
    """The dimension of a block that lists components, and their names."""
    return next(item for item in block.indexes.items() if item[0] != "snapshot")


def _range(kind: str, attribute: str, value: float) -> tuple[float, float]:
    """A share of capacity stays within 1, and a capacity or a demand keeps its sign."""
    most = max(1.0, abs(value)) if attribute.endswith("_pu") else math.inf
    signed = attribute == "constant" or (attribute.endswith("_set") and kind != "Load")
    return -most if signed or value < 0 else 0.0, most


def _assign(table: Table, k: int, value: float) -> None:
    row, column = table.cell(k)
    if table.varying:
        frame = table.components.dynamic[table.attribute]
        frame.loc[table.times[row], table.names[column]] = value
    else:
        table.components.static.loc[table.names[column], table.attribute] = value
