"""The values and first derivatives of all the rows of a problem at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from iisframe.problem import Floats, Indices, Problem, Sparse
from iisframe.problem.arrays import with_entries

#: For each operation its value, and its slopes in its arguments given that value `v`.
_RULES: Mapping[str, tuple[Callable[..., Any], Callable[..., tuple[Any, ...]]]] = {
    "product": (np.multiply, lambda v, a, b: (b, a)),
    "divide": (np.divide, lambda v, a, b: (1 / b, -v / b)),
    "power": (np.power, lambda v, a, b: (b * a ** (b - 1), np.where(v == 0, 0, v * np.log(a)))),
    "negate": (np.negative, lambda v, a: (-1.0,)),
    "exp": (np.exp, lambda v, a: (v,)),
    "log": (np.log, lambda v, a: (1 / a,)),
    "sqrt": (np.sqrt, lambda v, a: (0.5 / v,)),
    "sin": (np.sin, lambda v, a: (np.cos(a),)),
    "cos": (np.cos, lambda v, a: (-np.sin(a),)),
    "abs": (np.abs, lambda v, a: (np.sign(a),)),
}


class _Layer(NamedTuple):
    """Steps of one operation and one depth. A sum is listed once for each of its terms."""

    op: str
    steps: Indices
    args: tuple[Indices, ...]


class Rows:
    """Reverse-mode differentiation of every row in one sweep (Griewank and Walther 2008).

    The steps of all expressions are sorted by depth, so a sweep is a few array operations.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        constants: list[float] = []
        depths: list[int] = []
        leaves: list[tuple[int, int, int]] = []
        layers: dict[tuple[int, str], list[tuple[int, ...]]] = defaultdict(list)
        results = []
        for i, expression in problem.nonlinear.items():
            first = len(depths)
            for step, (op, args, value) in enumerate(expression.nodes, first):
                below = [first + k for k in args]
                depths.append(1 + max([depths[k] for k in below]) if below else 0)
                constants.append(value if op == "constant" else 0.0)
                if op == "column":
                    leaves.append((step, i, int(value)))
                elif op == "sum":
                    layers[depths[step], op] += [(step, k) for k in below]
                elif below:
                    layers[depths[step], op].append((step, *below))
            results.append(len(depths) - 1)
        self._constants, self._results = np.array(constants), np.array(results, int)
        self._curved = np.array(list(problem.nonlinear), int)
        self._leaves, self._leaf_rows, self._leaf_columns = np.array(leaves, int).reshape(-1, 3).T
        tables = ((op, np.array(layers[depth, op]).T) for depth, op in sorted(layers))
        self._layers = [_Layer(op, table[0], tuple(table[1:])) for op, table in tables]
        linear, width = problem.matrix.tocoo(), max(problem.n_columns, 1)
        keys = np.append(linear.coords[0], self._leaf_rows) * np.int64(width)
        keys, places = np.unique(
            keys + np.append(linear.coords[1], self._leaf_columns), return_inverse=True
        )
        #: The row and the column of each entry of the Jacobian.
        self.entry_rows, self.entry_columns = np.divmod(keys, width)
        #: For each entry, its linear coefficient.
        self.coefficients = np.bincount(places[: linear.nnz], linear.data, len(keys))
        self._leaf_entries = places[linear.nnz :]
        #: One where a row uses a column.
        self.pattern: Sparse = sp.csr_array(
            (np.ones(len(keys)), (self.entry_rows, self.entry_columns)), linear.shape
        )

    def values(self, point: Floats) -> Floats:
        """Return the value of every row; NaN where a function is not defined."""
        values: Floats = self.problem.matrix @ point
        values[self._curved] += self._forward(point)[self._results]
        return values

    def jacobian(self, point: Floats) -> Sparse:
        """Return the slope of every row in every column; zero where it is not finite."""
        return with_entries(self.pattern, self.slopes(point))

    def slopes(self, point: Floats) -> Floats:
        """Return the entries of the Jacobian alone. A small matrix costs more than they do."""
        values = self._forward(point)
        adjoints = np.zeros(len(values))
        adjoints[self._results] = 1.0
        with np.errstate(all="ignore"):
            for op, steps, args in reversed(self._layers):
                operands = [values[arg] for arg in args]
                slopes = (1.0,) if op == "sum" else _RULES[op][1](values[steps], *operands)
                for arg, slope in zip(args, slopes, strict=True):
                    np.add.at(adjoints, arg, adjoints[steps] * slope)
        found = np.where(np.isfinite(adjoints), adjoints, 0.0)[self._leaves]
        curved = np.bincount(self._leaf_entries, found, len(self.coefficients))
        return np.asarray(self.coefficients + curved, float)

    def _forward(self, point: Floats) -> Floats:
        values = self._constants.copy()
        values[self._leaves] = point[self._leaf_columns]
        with np.errstate(all="ignore"):
            for op, steps, args in self._layers:
                if op == "sum":
                    np.add.at(values, steps, values[args[0]])
                else:
                    found = _RULES[op][0](*[values[arg] for arg in args])
                    values[steps] = np.where(np.isfinite(found), found, np.nan)
        return values
