"""The coefficients of affine cvxpy expressions. Entries are in column-major order, as cvxpy's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.cvxcore.python.canonInterface import get_problem_matrix
from cvxpy.lin_ops.lin_op import CONSTANT_ID

from iisframe.plugin import Floats, Indices, ModelError, Sparse
from iisframe_cvxpy.atoms import buried_parameters, nodes, rewritten

Values = Mapping[int, Any]  # of parameters, by id


def flat(values: Any, shape: tuple[int, ...]) -> Floats:
    dense = values.toarray() if sp.issparse(values) else values
    return np.broadcast_to(np.asarray(dense, float), shape).flatten("F")


def with_values(expr: Any, values: Values) -> Any:
    """The expression with these parameters replaced by constants."""

    def constant(node: Any) -> Any:
        if isinstance(node, cp.Parameter) and node.id in values:
            return cp.Constant(values[node.id])
        if buried_parameters(node) and not any(arg.parameters() for arg in node.args):
            return cp.Constant(node.value)
        return node

    return rewritten(expr, constant) if expr.parameters() else expr


class Space:
    """The variables side by side. A symmetric or sparse one has fewer columns than entries."""

    def __init__(self) -> None:
        self.width = 0
        #: For each variable by id, the column of each entry; -1 where it is always zero.
        self.columns: dict[int, Indices] = {}
        self._offsets: dict[int, int] = {}
        self._entries = 0

    def add(self, variable: Any) -> Indices:
        """Append a variable, and return the entries that have a column of their own."""
        shared = _shared_entries(variable)
        own = np.flatnonzero(shared == np.arange(variable.size))
        self.columns[variable.id] = np.where(shared < 0, -1, self.width + own.searchsorted(shared))
        self._offsets[variable.id] = self._entries
        self._entries += variable.size
        self.width += len(own)
        return own

    def coefficients(self, exprs: Sequence[Any], values: Values) -> tuple[Sparse, Floats]:
        """The matrix and the constants of the expressions' entries, one after the other."""
        rows, entries, _, numbers = self._tensor([with_values(expr, values) for expr in exprs])
        height, constant = sum(expr.size for expr in exprs), entries == self._entries
        columns = np.concatenate([*self.columns.values(), [-1]])[entries].astype(int)
        used = columns >= 0
        matrix = sp.csr_array((numbers[used], (rows[used], columns[used])), (height, self.width))
        return matrix, np.bincount(rows[constant], numbers[constant], height).astype(float)

    def dependence(self, exprs: Sequence[Any], parameter: Any) -> tuple[Indices, Indices, Any]:
        """Where the one parameter of expressions that are affine in it acts.

        Returns its entries, their rows, and whether each acts on the row's constant.
        """
        rows, entries, sources, _ = self._tensor(exprs, parameter)
        own = sources < parameter.size
        return sources[own], rows[own], entries[own] == self._entries

    def _tensor(self, exprs: Sequence[Any], parameter: Any = None) -> tuple[Any, Any, Any, Any]:
        height = sum(expr.size for expr in exprs)
        if not height:
            return np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros(0)
        sizes, starts = {CONSTANT_ID: 1}, {CONSTANT_ID: 0}
        if parameter is not None:
            sizes[parameter.id] = starts[CONSTANT_ID] = parameter.size
            starts[parameter.id] = 0
        forms = [expr.canonical_form for expr in exprs]
        if any(extra for _, extra in forms):
            raise ModelError("this version of cvxpy needs new variables for an affine expression")
        compiled = all(map(_suits_compiled_backend, exprs))
        operations, backend = [form for form, _ in forms], "CPP" if compiled else "SCIPY"
        tensor = sp.coo_array(
            get_problem_matrix(
                operations, self._entries, dict(self._offsets), sizes, starts, height, backend
            )
        )
        keep = tensor.data != 0
        entries, rows = np.divmod(tensor.row[keep].astype(np.int64), height)
        return rows, entries, tensor.col[keep], tensor.data[keep]


def _suits_compiled_backend(expr: Any) -> bool:
    """It is several times quicker on many small expressions, but lacks some operations."""
    knows_all = getattr(expr, "_all_support_cpp", lambda: True)
    return bool(knows_all()) and all(len(getattr(n, "shape", ())) <= 2 for n in nodes(expr))


def _shared_entries(variable: Any) -> Indices:
    """For each entry, the one that it always equals, or -1 if it is always zero."""
    grid = np.arange(variable.size).reshape(variable.shape, order="F")
    if variable.attributes["symmetric"]:
        grid = np.maximum(grid, np.swapaxes(grid, -1, -2))
    elif variable.attributes["diag"]:
        grid = np.where(np.eye(variable.shape[-1], dtype=bool), grid, -1)
    elif variable.attributes["sparsity"]:
        present = np.zeros(variable.shape, bool)
        present[variable.sparse_idx] = True
        grid = np.where(present, grid, -1)
    return grid.flatten("F")
