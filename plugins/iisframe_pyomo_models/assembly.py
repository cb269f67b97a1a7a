"""The growing lists of rows, columns and special constraints."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import SOS, Condition, Expression, Kind, Sparse, Special
from iisframe_pyomo_models.trees import noise


class Columns:
    """The variables in column order; None stands for an auxiliary column."""

    def __init__(self, variables: list[Any], pinned: Iterable[Any]) -> None:
        self.variables = variables
        #: The column of each variable that rows may use, by id.
        self.index: dict[int, int] = dict(zip(map(id, variables), count()))
        #: The same for fixed variables that every row reads as a constant.
        self.pinned: dict[int, int] = {}
        for variable in pinned:
            self.pin(variable)

    def of(self, variable: Any) -> int:
        """The column of a variable, which is added if it was declared outside the model."""
        key = id(variable)
        if key in self.pinned:
            return self.pinned[key]
        if key not in self.index:
            self.index[key] = len(self.variables)
            self.variables.append(variable)
        return self.index[key]

    def auxiliary(self) -> int:
        self.variables.append(None)
        return len(self.variables) - 1

    def pin(self, variable: Any) -> None:
        self.pinned[id(variable)] = self.of(variable)
        self.index.pop(id(variable), None)

    def is_pinned(self, variable: Any) -> bool:
        return id(variable) in self.pinned


class Rows:
    """A matrix by rows, in arrays that cost the garbage collector nothing."""

    def __init__(self) -> None:
        self.columns = array("i")
        self.coefficients = array("d")
        self.ends = array("q", [0])
        self.lower = array("d")
        self.upper = array("d")
        self.nonlinear: dict[int, Expression] = {}
        self.conditions: dict[int, Condition] = {}

    def __len__(self) -> int:
        return len(self.lower)

    def add(
        self, columns: list[int], coefficients: list[float], lower: float, upper: float
    ) -> None:
        self.columns.fromlist(columns)
        self.coefficients.fromlist(coefficients)
        self.ends.append(len(self.columns))
        self.lower.append(lower)
        self.upper.append(upper)

    def used(self, width: int) -> Any:
        """A mask of the columns that some row computes with."""
        mask = np.zeros(width, bool)
        mask[np.asarray(self.columns)] = True
        mask[[j for part in self.nonlinear.values() for j in part.columns]] = True
        return mask

    def matrix(self, width: int) -> Sparse:
        """The matrix, with repeated entries added up and those that cancel removed."""
        matrix = self._merged(np.array(self.coefficients), width)
        if matrix.nnz < len(self.columns):
            size = self._merged(np.abs(self.coefficients), width).data
            for k in np.flatnonzero(np.abs(matrix.data) < 1e-12 * size):
                if abs(matrix.data[k]) <= noise(size[k]):
                    matrix.data[k] = 0.0
        matrix.eliminate_zeros()
        return matrix

    def _merged(self, values: Any, width: int) -> Sparse:
        ends = np.array(self.ends, np.int32 if len(self.columns) < 2**31 else np.int64)
        matrix = sp.csr_array((values, np.array(self.columns), ends), shape=(len(self), width))
        matrix.sum_duplicates()
        return matrix


@dataclass
class Construct:
    """A special constraint in the making. It owns every row added between creation and `close`."""

    kind: Kind
    component: Any
    rows: Rows
    columns: Columns
    sets: list[SOS] = field(default_factory=list)
    binaries: list[int] = field(default_factory=list)
    integers: list[int] = field(default_factory=list)
    #: The user's constraints and logical constraints that it holds.
    sources: list[Any] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.first_row = len(self.rows)

    def new_binary(self) -> int:
        self.binaries.append(self.columns.auxiliary())
        return self.binaries[-1]

    def new_integer(self) -> int:
        self.integers.append(self.columns.auxiliary())
        return self.integers[-1]

    def add_row(
        self,
        columns: list[int],
        coefficients: list[float],
        lower: float,
        upper: float,
        when: Condition | None = None,
    ) -> None:
        self.rows.add(columns, coefficients, lower, upper)
        self.only(when)

    def only(self, when: Condition | None) -> None:
        """Make the latest row conditional."""
        if when is not None:
            self.rows.conditions[len(self.rows) - 1] = when

    def close(self) -> Special:
        return Special(
            self.kind,
            tuple(range(self.first_row, len(self.rows))),
            tuple(self.sets),
            tuple(dict.fromkeys(self.binaries)),
            tuple(dict.fromkeys(self.integers)),
        )
