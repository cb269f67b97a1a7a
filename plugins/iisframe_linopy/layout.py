"""From a linopy model to the arrays of a Problem, remembering where each number came from.

The numbers are read as the user wrote them: `Model.matrices` would give them scaled.
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import (
    SOS,
    Condition,
    Floats,
    Indices,
    Labels,
    ModelError,
    Objective,
    Problem,
    Sparse,
    Special,
)
from iisframe_linopy.blocks import Axis, Block, Coordinates

# PyPSA leaves its variables free, and writes their limits as constraints with these names.
_LIMITS = re.compile(r"[A-Z]\w+-(fix|ext)-\w+-(lower|upper)")
# These stay rows even where the share of a capacity is zero, since that zero may be the mistake.
_SHARES = re.compile(r"\w+-ext-(?!._nom)\w+-upper|Link-ext-p-lower")


class Rows(NamedTuple):
    """The elements of a constraint that are not masked."""

    positions: Indices
    matrix: Sparse
    lower: Floats
    upper: Floats

    def only(self, chosen: Any) -> Rows:
        return Rows(*(part[chosen] for part in self))


class Layout:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.rows, self.columns, self.specials = Axis(), Axis(), Axis()
        self.coordinates = Coordinates()
        self.variables: dict[str, Block] = {}
        self.constraints: dict[str, Block] = {}
        self._limits = Axis()  # the constraints' elements that became bounds
        self.auxiliary: list[int] = []
        #: For each constraint with elements that have no variables and do not hold, the first.
        self.void: list[str] = []
        self._parts: list[Rows] = []
        self._conditions: dict[int, Condition] = {}
        self._specials: list[Special] = []
        self._read_variables()
        self._limit_of = {side: np.full(self.columns.size, -1) for side in self._bounds}
        for name, constraint in model.constraints.items():
            self._read_constraint(name, constraint)
        for block in self.variables.values():
            if block.component.attrs.get("sos_type"):
                self._read_sets(block)
            if block.component.attrs.get("semi_continuous"):
                self._read_semi_continuous(block)

    def problem(self, labels: Labels) -> Problem:
        width, extra = self.columns.size + len(self.auxiliary), len(self.auxiliary)
        parts = self._parts or [Rows(np.zeros(0, int), sp.csr_array((0, width)), *np.zeros((2, 0)))]
        for part in parts:
            part.matrix.resize((len(part.positions), width))

        def padded(values: Any, fill: Any) -> Any:
            return np.append(values, np.full(extra, fill))

        return Problem(
            sp.vstack([part.matrix for part in parts], format="csr"),
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
            padded(self._bounds["lower"], -np.inf),
            padded(self._bounds["upper"], np.inf),
            integer=padded(self._integer, False),
            fixed=padded(self._fixed, np.nan),
            start=padded(self._start, np.nan),
            conditions=self._conditions,
            specials=self._specials,
            objective=self.objective(self.model.objective.expression, self.model.objective.sense),
            labels=labels,
        )

    def columns_of(self, labels: Any) -> Indices:
        """The columns of some variables' labels; -1 for a masked or a removed one."""
        columns: Indices = self._column_of[np.minimum(labels, len(self._column_of) - 1)]
        return columns

    def limit(self, column: int, side: str) -> tuple[Block, int] | None:
        """The element of a constraint that became this bound, if one did."""
        number = self._limit_of[side][column] if side in self._limit_of else -1
        return self._limits[number] if number >= 0 else None

    def objective(self, expression: Any, sense: str = "min") -> Objective | None:
        """A linear expression, summed over its dimensions."""
        if "_factor" in expression.data.dims or not expression.vars.size:
            return None
        labels, values = expression.vars.values.ravel(), expression.coeffs.values.ravel()
        columns = self.columns_of(labels)
        used = (columns >= 0) & ~np.isnan(values)
        width = self.columns.size + len(self.auxiliary)
        dense = np.bincount(columns[used], values[used], width).astype(float)
        constant = float(np.nansum(expression.const.values))
        return Objective(dense, constant, sense == "max") if np.isfinite(dense).all() else None

    def read_rows(self, constraint: Any) -> Rows:
        """The rows of a constraint, which need not be in the model."""
        if hasattr(constraint, "active_positions"):  # frozen, and so already sparse
            matrix, _, rhs, sign = constraint.to_matrix_with_rhs(self.model.variables.label_index)
            positions, matrix = constraint.active_positions, sp.csr_array(matrix, copy=True)
        else:
            positions, matrix = self._dense_rows(constraint)
            rhs, sign = (
                part.values.ravel()[positions] for part in (constraint.rhs, constraint.sign)
            )
        matrix.sum_duplicates()
        sign = sign.astype("U1")
        lower, upper = np.where(sign == "<", -np.inf, rhs), np.where(sign == ">", np.inf, rhs)
        return Rows(positions, matrix, lower, upper)

    def _dense_rows(self, constraint: Any) -> tuple[Indices, Sparse]:
        data, grid = constraint.data, constraint.rhs
        shape = (grid.size, data.sizes["_term"])
        labels, values = (
            data[key].transpose(*grid.dims, "_term").values.reshape(shape)
            for key in ("vars", "coeffs")
        )
        present = data["labels"].values.ravel() >= 0 if "labels" in data else True
        positions = np.flatnonzero(np.broadcast_to(present, grid.size))
        labels, values = labels[positions], values[positions]
        # As in linopy's solve, a term counts only if it has a variable and a coefficient.
        used = (labels >= 0) & (values != 0) & ~np.isnan(values)
        columns = self.columns_of(labels[used])
        if (columns < 0).any():
            raise ModelError(f"{constraint.name} uses a variable that is not in the model")
        ends = np.append(0, np.cumsum(used.sum(axis=1)))
        size = (len(positions), self.columns.size)
        return positions, sp.csr_array((values[used].astype(float), columns, ends), shape=size)

    def _read_variables(self) -> None:
        labels, tables = [np.zeros(0, int)], [np.zeros((5, 0))]
        for name, variable in self.model.variables.items():
            block = self.variables[name] = Block(name, variable, variable.labels, self.coordinates)
            own = variable.labels.values.ravel()
            positions = np.flatnonzero(own >= 0)
            block.columns[positions] = self.columns.extend(block, positions)
            labels.append(own[positions])
            tables.append(_restrictions(variable)[:, positions])
        every = np.concatenate(labels)
        self._column_of = np.full(every.max(initial=-1) + 2, -1)
        self._column_of[every] = np.arange(len(every))
        lower, upper, self._fixed, self._start, integer = np.concatenate(tables, axis=1)
        self._bounds, self._integer = {"lower": lower, "upper": upper}, integer > 0

    def _read_constraint(self, name: str, constraint: Any) -> None:
        block = self.constraints[name] = Block(name, constraint, constraint.rhs, self.coordinates)
        rows = self.read_rows(constraint)
        empty = np.diff(rows.matrix.indptr) == 0
        if (unmet := empty & ((rows.lower > 0) | (rows.upper < 0))).any():
            self.void.append(block.element(rows.positions[unmet][0]))
        rows = rows.only(~empty) if empty.any() else rows
        if (limit := _LIMITS.fullmatch(name)) and not _SHARES.fullmatch(name):
            rows = self._without_bounds(block, rows, limit[2])
        numbers = self._add(block, rows)
        block.rows[rows.positions] = numbers
        if getattr(constraint, "is_indicator", False):
            switches = self.columns_of(constraint.binary_var.values.ravel()[rows.positions])
            if (switches < 0).any():
                element = block.element(rows.positions[switches < 0][0])
                raise ModelError(f"the indicator of {element} is masked or not in the model")
            values = np.broadcast_to(np.ravel(constraint.data["binary_val"]), block.size)
            for i, j, value in zip(numbers, switches, values[rows.positions], strict=True):
                self._conditions[int(i)] = Condition(int(j), bool(value))

    def _add(self, block: Block, rows: Rows) -> Indices:
        self._parts.append(rows)
        return self.rows.extend(block, rows.positions)

    def _without_bounds(self, block: Block, rows: Rows, side: str) -> Rows:
        """Turn the rows that only limit a variable, which has no such bound yet, into bounds."""
        first, bounds = rows.matrix.indptr[:-1], self._bounds[side]
        columns = rows.matrix.indices[first]
        own, other = (rows.lower, rows.upper) if side == "lower" else (rows.upper, rows.lower)
        plain = (np.diff(rows.matrix.indptr) == 1) & (rows.matrix.data[first] == 1)
        plain &= np.isinf(other) & np.isinf(bounds[columns]) & np.isnan(self._fixed[columns])
        plain &= np.bincount(columns, minlength=1)[columns] == 1
        columns, positions = columns[plain], rows.positions[plain]
        bounds[columns], block.columns[positions] = own[plain], columns
        self._limit_of[side][columns] = self._limits.extend(block, positions)
        return rows.only(~plain)

    def _read_sets(self, block: Block) -> None:
        """One set for each combination of the variable's other coordinates."""
        variable = block.component
        dim, level = variable.attrs["sos_dim"], int(variable.attrs["sos_type"])
        grid = variable.labels.isel({dim: 0}, drop=True)
        sets = Block(f"{block.name}.sos{level}", variable, grid, self.coordinates)
        labels = variable.labels.transpose(*grid.dims, dim).values.reshape(sets.size, -1)
        positions = np.flatnonzero((labels >= 0).any(axis=1))
        self.specials.extend(sets, positions)
        for own in labels[positions]:
            members = tuple(self.columns_of(own[own >= 0]).tolist())
            self._specials.append(Special("sos", sets=(SOS(level, members),)))

    def _read_semi_continuous(self, block: Block) -> None:
        """Zero, or at least the lower bound: a new binary column says which."""
        lower = self._bounds["lower"]
        positions = np.flatnonzero(block.columns >= 0)
        positions = positions[lower[block.columns[positions]] > 0]
        columns, n = block.columns[positions], len(positions)
        self.specials.extend(block, positions)
        switches = self.columns.size + len(self.auxiliary) + np.arange(n)
        self.auxiliary += switches.tolist()
        matrix = sp.csr_array((np.ones(n), columns, np.arange(n + 1)), (n, self.columns.size))
        on = self._add(block, Rows(positions, matrix, lower[columns], np.full(n, np.inf)))
        off = self._add(block, Rows(positions, matrix, np.zeros(n), np.zeros(n)))
        for i, k, j in zip(on.tolist(), off.tolist(), switches.tolist(), strict=True):
            self._conditions |= {i: Condition(j, True), k: Condition(j, False)}
            self._specials.append(Special("domain", (i, k), binaries=(j,)))
        lower[columns] = -np.inf


def _restrictions(variable: Any) -> Floats:
    """The lower and upper bounds, fixings, values and integralities, by position."""
    data, attrs, grid = variable.data, variable.attrs, variable.labels
    lower, upper, start = (
        data[key].transpose(*grid.dims).values.ravel() if key in data else np.nan
        for key in ("lower", "upper", "solution")
    )
    # `fix` overwrites the bounds, so a fixed variable has none but those of being binary.
    # A semi-continuous one may still be zero.
    is_fixed = getattr(variable, "fixed", False) and not attrs.get("semi_continuous")
    fixed = (lower == upper) & bool(is_fixed)
    least, most = (0, 1) if attrs.get("binary") else (-np.inf, np.inf)
    whole = bool(attrs.get("binary") or attrs.get("integer"))
    parts = np.where(fixed, least, lower), np.where(fixed, most, upper)
    return np.array(
        np.broadcast_arrays(*parts, np.where(fixed, lower, np.nan), start, whole), float
    )
