"""Where in a PyPSA model a component's numbers stand, and what a formula can read there."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from iisframe.plugin import Indices, Problem
from iisframe_linopy.attributes import Attributes, Cells, constant
from iisframe_linopy.blocks import Block
from iisframe_linopy.formulas import NOMINAL
from iisframe_linopy.layout import Layout

_LEVELS = {"StorageUnit": "state_of_charge", "Store": "e"}
_CYCLIC = {"StorageUnit": "cyclic_state_of_charge", "Store": "e_cyclic"}


class Family(NamedTuple):
    """Some constraints as one kind of component sees them, by snapshot and component.

    The arrays hold -1 where there is nothing, and one line if they do not depend on time.
    """

    name: str  # as a Formula's pattern sees it
    rows: Indices
    #: The columns whose bound a row became, and on which side.
    bounded: Indices | None = None
    side: str = ""
    #: The attribute that goes with it: `p_set` for `Link-p_set`, `efficiency2` for a third port.
    namesake: str = ""
    #: If given, these are the rows, and a component stands in those that hold its variable.
    shared: Indices | None = None


class Sites:
    """The components of one kind over the snapshots of a model.

    Its public properties are the facts that a formula may read beside the attributes.
    """

    def __init__(self, kind: str, attributes: Attributes, layout: Layout, problem: Problem) -> None:
        self.kind, self._attributes, self._layout = kind, attributes, layout
        self._network, self._problem = attributes.network, problem
        self._static = attributes.static(kind)
        self._names, self._times = self._static.index, attributes.times
        self.shape = (len(self._times), len(self._names))

    def read(self, name: str, family: Family) -> Cells:
        """Return what a formula's parameter of this name stands for."""
        if isinstance(getattr(Sites, name, None), cached_property):
            return constant(getattr(self, name))
        if name == "emissions":
            carriers = self._static["carrier"]
            return self._attributes.cells("Carrier", family.namesake, carriers, missing=0.0)
        attribute = family.namesake if name == "namesake" else self._own_name(name)
        return self._attributes.cells(self.kind, attribute, self._names)

    def columns(self, variable: str) -> Indices | None:
        block = self._layout.variables.get(f"{self.kind}-{self._own_name(variable)}")
        return None if block is None else self._spread(block, block.columns, self._names)

    def entries(self, family: Family, columns: Indices) -> tuple[Indices, ...]:
        """Return the row, column, snapshot, component and lag of the entries in these columns."""
        rows = family.rows[family.rows >= 0] if family.shared is None else family.shared
        part = self._problem.matrix[rows].tocoo()
        cell = np.full(self._problem.matrix.shape[1] + 1, -1)
        cell[columns.ravel()] = np.arange(columns.size)
        ours = cell[part.col] >= 0
        row, column = part.row[ours], part.col[ours]
        then, component = np.divmod(cell[column], self.shape[1])
        now = np.nonzero(family.rows >= 0)[0][row] if family.shared is None else then
        return rows[row], column, now, component, now - then

    def families(self) -> Iterator[Family]:
        yield from self._own_families()
        yield from self._balances()
        yield from self._global_families()
        if (law := self._layout.constraints.get("Kirchhoff-Voltage-Law")) is not None:
            yield self._shared("cycle", law)
        if (spill := self.columns("spill")) is not None:
            yield Family(f"{self.kind}-spill", np.full_like(spill, -1), spill, "upper")

    def _own_families(self) -> Iterator[Family]:
        if self.kind == "GlobalConstraint":
            yield Family("GlobalConstraint-own", np.array([list(map(self._row_of, self._names))]))
            return
        for name, block in self._layout.constraints.items():
            if name.startswith(f"{self.kind}-") and (rows := self._own(block, block.rows)).size:
                role = name.partition("-")[2]
                bounded = self._own(block, block.columns)
                yield Family(name, rows, bounded, role.rpartition("-")[2], role)

    def _balances(self) -> Iterator[Family]:
        if self.kind not in ("Load", "Link", "Process"):
            return
        blocks = [b for name, b in self._layout.constraints.items() if is_balance(name)]
        for column in filter(re.compile(r"bus\d*").fullmatch, self._static.columns):
            rows, port = np.full(self.shape, -1), column.removeprefix("bus")
            for block in blocks:
                rows = np.maximum(rows, self._spread(block, block.rows, self._static[column]))
            rows[:, ~self._active] = -1
            rate = f"efficiency{'' if port == '1' else port}"
            namesake = f"rate{port}" if self.kind == "Process" else rate
            yield Family(f"{self.kind}-balance{port}", rows, namesake=namesake)

    def _global_families(self) -> Iterator[Family]:
        for name, limit in self._attributes.static("GlobalConstraint").iterrows():
            if (row := self._row_of(name)) < 0 or self.kind not in NOMINAL:
                continue
            if limit["type"].startswith("transmission"):
                block = self._layout.constraints[f"GlobalConstraint-{name}"]
                yield self._shared(limit["type"], block)
                continue
            counted = self._active[None]
            if limit["type"] == "operational_limit":
                counted = counted & (self._static["carrier"] == limit["carrier_attribute"]).values
            if self.periods and not np.isnan(limit["investment_period"]):
                counted = counted & (self._period == limit["investment_period"])[:, None]
            rows = np.where(counted, row, -1)
            yield Family(f"{self.kind}-{limit['type']}", rows, namesake=limit["carrier_attribute"])

    def _shared(self, role: str, block: Block) -> Family:
        everywhere = np.zeros((1, self.shape[1]), int)
        return Family(f"{self.kind}-{role}", everywhere, shared=block.rows[block.rows >= 0])

    def _row_of(self, limit: str) -> int:
        block = self._layout.constraints.get(f"GlobalConstraint-{limit}")
        return int(block.rows[0]) if block is not None and block.size == 1 else -1

    def _own(self, block: Block, places: Indices) -> Indices:
        if name_dimension(block) is None:
            return np.zeros((0, 0), int)
        return self._spread(block, places, self._names)

    def _spread(self, block: Block, places: Indices, names: Any) -> Indices:
        """Lay out a block's rows or columns by snapshot and name; of several, take the last."""
        dims, dim = list(block.indexes), name_dimension(block) or "name"
        kept = [dims.index(each) for each in ("snapshot", dim) if each in dims]
        grid = np.moveaxis(places.reshape(block.shape), kept, range(len(kept)))
        grid = np.atleast_2d(grid.max(axis=tuple(range(len(kept), len(dims))), initial=-1))
        grid = np.pad(grid, (0, 1), constant_values=-1)
        times = block.indexes["snapshot"].get_indexer(self._times) if "snapshot" in dims else [0]
        found: Indices = grid[np.ix_(times, block.indexes[dim].get_indexer(names))]
        return found

    def _own_name(self, name: str) -> str:
        """`nom_max` is `e_nom_max` for a store."""
        if name.startswith("nom") or name in ("min_pu", "max_pu"):
            return f"{NOMINAL[self.kind][0]}_{name}"
        level = _LEVELS.get(self.kind, "level")
        names = {"level": level, "initial": f"{level}_initial", "cyclic": _CYCLIC.get(self.kind)}
        return names.get(name) or name

    def _weightings(self, column: str) -> Any:
        weightings = self._network.snapshot_weightings[column].to_numpy(float)
        return weightings[self._network.snapshots.get_indexer(self._times)]

    def _flag(self, attribute: str, default: Any) -> Any:
        return np.broadcast_to(self._static.get(attribute, default), self.shape[1])

    @property
    def _active(self) -> Any:
        return self._flag("active", True).astype(bool)

    @property
    def _period(self) -> Any:
        return np.array([time[0] for time in self._times])

    @cached_property
    def step(self) -> Any:
        return np.arange(self.shape[0])[:, None]

    @cached_property
    def last(self) -> Any:
        return self.step == self.shape[0] - 1

    @cached_property
    def hours(self) -> Any:
        return self._weightings("stores")[:, None]

    @cached_property
    def periods(self) -> bool:
        """Whether the model has several investment periods."""
        return bool(getattr(self._network, "_multi_invest", False))

    @cached_property
    def weight(self) -> Any:
        """What a snapshot counts for in a global constraint."""
        years = self._network.investment_period_weightings["years"]
        scale = years.loc[self._period].to_numpy(float) if self.periods else 1.0
        return (self._weightings("generators") * scale)[:, None]

    @cached_property
    def resumed(self) -> bool:
        """Whether the model starts later than the network, from the results so far."""
        return bool(self._times[0] != self._network.snapshots[0])

    @cached_property
    def past(self) -> bool:
        """Whether the time before the start is in the rows for least up and down times.

        Older releases of PyPSA give it rows of its own, which come and go with its value.
        """
        for name, block in self._layout.constraints.items():
            if name.startswith(f"{self.kind}-com-status-min"):
                return False
            if re.fullmatch(f"{self.kind}-com-(up|down)-time", name):
                rows = self._own(block, block.rows)
                if (rows[0] < 0).all():
                    return False
        return not self.resumed

    @cached_property
    def was_on(self) -> Any:
        return (self._flag("up_time_before", 1) > 0) & (self._flag("down_time_before", 0) == 0)

    @cached_property
    def starts(self) -> Any:
        """Where a storage starts from its initial level: its balance has no earlier one."""
        block = self._layout.constraints[f"{self.kind}-energy_balance"]
        family, level = Family("", self._own(block, block.rows)), self.columns("level")
        starts = np.ones(self.shape, bool)
        if level is not None:
            _, _, time, component, lag = self.entries(family, level)
            starts[time[lag != 0], component[lag != 0]] = False
        # Over a single snapshot, the level before is the level after.
        return starts & ~(self._flag(_CYCLIC[self.kind], False) & (self.shape[0] == 1))

    @cached_property
    def ac(self) -> Any:
        return self._static["bus0"].map(self._attributes.static("Bus")["carrier"]).values == "AC"

    @cached_property
    def typed(self) -> Any:
        """Whether a standard type sets its impedance."""
        return self._flag("type", "") != ""

    @cached_property
    def shunted(self) -> Any:
        return (self._flag("g", 0) != 0) | (self._flag("b", 0) != 0)


def is_balance(name: str) -> bool:
    return re.fullmatch(r"Bus(-meshed.*)?-nodal_balance", name) is not None


def name_dimension(block: Block) -> str | None:
    """Return the dimension of a block that lists components."""
    others = [dim for dim in block.indexes if dim != "snapshot"]
    return "name" if "name" in others else next(iter(others), None)
