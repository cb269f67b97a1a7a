"""How far a point lies from each linear limit, without a copy of the matrix."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.task import Task
from iisframe.problem import Floats, Indices, Sparse, linear_part

_WORK_PER_ENTRY = 2e-9
_BLOCK = 10_000  # rows


class HalfSpaces:
    """The linear members of a task as `normal @ x <= limit`. A fixing is two of them.

    Each is divided by the size of its numbers, so that misses can be compared.
    """

    def __init__(self, task: Task) -> None:
        self.task = task
        problem, at = task.problem, task.problem.slots
        active = task.whole & linear_part(problem)
        kinds = [(at.row_lower, -1), (at.row_upper, 1), (at.col_lower, -1), (at.col_upper, 1)]
        kinds += [(at.fixed, -1), (at.fixed, 1)]
        parts = [at.numbers(slot, np.flatnonzero(active[slot])) for slot, _ in kinds]
        #: The member behind each half-space.
        self.numbers: Indices = np.concatenate(parts)
        self.on_row = at.holds(at.rows, self.numbers)
        self.hard = task.guidance.hard[self.numbers]
        self.weights = task.guidance.costs(self.numbers)
        # Lines are the rows of the matrix, and then those of an identity below it.
        self._lines = at.places(self.numbers) + problem.n_rows * ~self.on_row
        limits = problem.limit_values[self.numbers]
        sizes = np.append(_row_sizes(problem.matrix), np.ones(problem.n_columns))[self._lines]
        sizes += np.abs(limits)
        signs = np.repeat([sign for _, sign in kinds], [len(part) for part in parts])
        self._scales = signs / np.where(sizes > 0, sizes, 1.0)
        self._limits = self._scales * limits

    def __len__(self) -> int:
        return len(self.numbers)

    def misses(self, point: Floats) -> Floats:
        """Return by how much a point misses each limit; negative where it has room."""
        matrix = self.task.problem.matrix
        self.task.run.work += _WORK_PER_ENTRY * matrix.nnz
        values = np.append(matrix @ point, point)
        misses: Floats = self._scales * values[self._lines] - self._limits
        return misses

    def homogeneous(self, chosen: Indices) -> Sparse:
        """Return `[normal, -limit]` for some half-spaces, given in ascending order."""
        problem, lines, on_row = self.task.problem, self._lines[chosen], self.on_row[chosen]
        identity = sp.eye_array(problem.n_columns, format="csr")
        parts = problem.matrix[lines[on_row]], identity[lines[~on_row] - problem.n_rows]
        normals = sp.vstack(parts, format="csr")
        normals.data *= self._scales[chosen].repeat(np.diff(normals.indptr))
        return sp.hstack([normals, sp.csr_array(-self._limits[chosen, None])], format="csr")


def _row_sizes(matrix: Sparse) -> Floats:
    """`Problem.row_sizes`, without the second copy of the matrix that it keeps."""
    blocks = (matrix[k : k + _BLOCK] for k in range(0, matrix.shape[0], _BLOCK))
    return np.concatenate([np.zeros(0), *(abs(block).sum(axis=1) for block in blocks)])


def least(keys: Floats, count: int) -> Indices:
    """Return the positions of the `count` least keys, in ascending order of position."""
    if len(keys) <= count:
        return np.arange(len(keys))
    return np.sort(np.argpartition(keys, count)[:count])
