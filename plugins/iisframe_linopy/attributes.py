"""The numbers in a PyPSA network's tables, numbered as data."""

from __future__ import annotations

import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from iisframe.plugin import Datum, Floats, Indices, Parameter
from iisframe_linopy.blocks import Coordinates

# Attributes that are easily forgotten, so that even their default may be the mistake.
_ESSENTIAL = re.compile(r"._nom|._m(in|ax)_pu|max_hours|\w+_initial|up_time_before|p_set|constant")


class Cells(NamedTuple):
    """An attribute by snapshot and component, in one line if it does not depend on time."""

    numbers: Indices  # of the data; -1 for a flag, or where there is no finite number
    values: Floats


def constant(values: Any) -> Cells:
    values = np.asarray(values, float)
    return Cells(np.full(values.shape, -1), values)


class Components(NamedTuple):
    """The tables of one kind of component, which each release of PyPSA keeps in its own way."""

    kind: str
    list_name: str
    static: Any
    dynamic: Any
    defaults: Any

    @classmethod
    def of(cls, network: Any, kind: str) -> Components:
        entry = network.components[kind]
        if isinstance(entry, dict):
            name = entry["list_name"]
            tables = getattr(network, name), getattr(network, f"{name}_t")
            return cls(kind, name, *tables, entry["attrs"])
        defaults = entry.defaults if hasattr(entry, "defaults") else entry.attrs
        return cls(kind, entry.list_name, entry.static, entry.dynamic, defaults)


class Table:
    """One attribute of one kind of component: its static values, or its time series."""

    def __init__(
        self, owner: Components, attribute: str, varying: bool, start: int, coordinates: Coordinates
    ) -> None:
        self._coordinates, self._defaults = coordinates, owner.defaults
        self.kind, self.attribute, self.varying = owner.kind, attribute, varying
        self.family = f"{owner.list_name}{'_t' if varying else ''}.{attribute}"
        frame = series = owner.dynamic.get(attribute)
        if not varying:
            static = owner.static[attribute]
            frame = static.drop([] if series is None else series.columns, errors="ignore")
            frame = frame.to_frame().T
        self.times, self.names = frame.index, frame.columns
        grid = frame.to_numpy(float)
        is_flag = attribute == "sign" or self._declared("type") == "boolean"
        self.start, self.cells = start, np.flatnonzero(np.isfinite(grid) & (not is_flag))
        self.values: Floats = grid.ravel()[self.cells]
        self.grid = Cells(np.full(grid.shape, -1), grid)
        self.grid.numbers.flat[self.cells] = start + np.arange(len(self.cells))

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
        return f"{self.family}[{times[row]}{',' if self.varying else ''}{names[column]}]"

    def value(self, k: int) -> float:
        return float(self.values[k - self.start])

    def range(self, k: int) -> tuple[float, float]:
        """Return the values that make sense: a share stays within 1, and most keep their sign."""
        name, value = self.attribute, self.value(k)
        if name in ("min_up_time", "min_down_time"):
            return min(value, 1), value  # other values have other rows and terms
        is_share = name.endswith(("_pu", "_loss")) or name.startswith(("ramp_", "efficiency"))
        converts = self.kind == "Link" and name.startswith("efficiency")
        most = max(1.0, abs(value)) if is_share and not converts else math.inf
        signed = name == "constant" or (name.endswith("_set") and self.kind != "Load")
        signed |= (self.kind, name) == ("Link", "p_min_pu")
        return -most if signed or value < 0 else 0.0, most

    @cached_property
    def unset(self) -> float:
        """The value of a cell that was left alone and is unlikely to matter; else NaN."""
        default = self._declared("default")
        if self.varying or _ESSENTIAL.fullmatch(self.attribute) or default is None:
            return math.nan
        return float(default)

    @cached_property
    def units(self) -> str | None:
        unit = self._declared("unit")
        return unit if isinstance(unit, str) and unit != "n/a" else None

    @cached_property
    def integer(self) -> bool:
        return bool(self._declared("type") == "int")

    def _declared(self, column: str) -> Any:
        return self._defaults[column].get(self.attribute)

    @cached_property
    def _keys(self) -> tuple[list[tuple[Any, ...]], list[tuple[Any, ...]]]:
        keys = self._coordinates.keys
        return keys(self.times) if self.varying else [()], keys(self.names)

    @cached_property
    def _texts(self) -> tuple[list[str], list[str]]:
        texts = self._coordinates.texts
        return texts(self.times) if self.varying else [""], texts(self.names)


class Attributes:
    """The data of a network over the snapshots `times`. Tables are numbered as they are read."""

    def __init__(self, network: Any, times: Any, coordinates: Coordinates) -> None:
        self.network, self.times = network, times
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

    def has(self, kind: str) -> bool:
        return kind in self.network.all_components

    def static(self, kind: str) -> Any:
        return Components.of(self.network, kind).static

    def cells(self, kind: str, attribute: str, names: Any, missing: float = math.nan) -> Cells:
        """Return an attribute of the components with these names."""
        tables = self._of(kind, attribute)
        lines = len(self.times) if any(table.varying for table in tables) else 1
        found = constant(np.full((lines, len(names)), missing))
        for table in tables:
            columns = table.names.get_indexer(names)
            rows = table.times.get_indexer(self.times) if table.varying else np.zeros(lines, int)
            for out, grid in zip(found, table.grid, strict=True):
                own = grid[np.ix_(rows[rows >= 0], columns[columns >= 0])]
                out[np.ix_(rows >= 0, columns >= 0)] = own
        return found

    def all_of(self, kind: str, names: Any) -> Indices:
        """Return the data of some components that have been read so far, or -1."""
        tables = [table for table in self._tables if table.kind == kind]
        parts = (table.grid.numbers[:, table.names.isin(names)].ravel() for table in tables)
        return np.concatenate([np.zeros(0, int), *parts])

    def table(self, k: int) -> Table:
        return self._tables[bisect_right(self._tables, k, key=lambda table: table.start) - 1]

    def is_unset(self, k: int) -> bool:
        table = self.table(k)
        return table.value(k) == table.unset

    def parameter(self, k: int) -> Parameter:
        if k not in self._parameters:
            table = self.table(k)
            self._parameters[k] = Parameter(table.name(k), table.value(k))
        return self._parameters[k]

    def datum(self, k: int, network: Any) -> Datum:
        """`network` is the user's own, of which ours may be a copy."""
        table = self.table(k)
        lower, upper = table.range(k)
        return Datum(
            table.name(k),
            table.value(k),
            network.components[table.kind],
            table.family,
            table.index(k),
            table.units,
            lower=lower,
            upper=upper,
            integer=table.integer,
        )

    @contextmanager
    def assigned(self, network: Any, values: Mapping[int, float]) -> Iterator[None]:
        with ExitStack() as undo:
            for k, value in values.items():
                table = self.table(k)
                undo.callback(_assign, network, table, k, table.value(k))
                _assign(network, table, k, value)
            yield

    def _of(self, kind: str, attribute: str) -> list[Table]:
        if (kind, attribute) not in self._by_name:
            owner, first = Components.of(self.network, kind), len(self._tables)
            varies = attribute in owner.dynamic and len(owner.dynamic[attribute].columns) > 0
            for varying, exists in ((False, attribute in owner.static), (True, varies)):
                if exists:
                    start = sum(len(table.values) for table in self._tables)
                    self._tables.append(Table(owner, attribute, varying, start, self._coordinates))
            self._by_name[kind, attribute] = self._tables[first:]
        return self._by_name[kind, attribute]


def _assign(network: Any, table: Table, k: int, value: float) -> None:
    owner, (row, column) = Components.of(network, table.kind), table.cell(k)
    if table.varying:
        owner.dynamic[table.attribute].loc[table.times[row], table.names[column]] = value
    else:
        owner.static.loc[table.names[column], table.attribute] = value
