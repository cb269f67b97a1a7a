"""Names for the array types used throughout, and sparse helpers that avoid scipy's overhead."""

from copy import copy
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Sparse: TypeAlias = Any  # a scipy.sparse array; scipy ships no types


def entries_of(matrix: Sparse, lines: Indices) -> tuple[Indices, Indices]:
    """Where the entries of some rows of a CSR matrix (or columns of a CSC one) are stored.

    Returns the positions in `matrix.data`, and for each the index into `lines` that owns it.
    """
    starts = matrix.indptr[lines]
    counts = matrix.indptr[lines + 1] - starts
    owner = np.arange(len(lines)).repeat(counts)
    return np.arange(len(owner)) + (starts + counts - counts.cumsum()).repeat(counts), owner


def from_dense(array: Floats) -> Sparse:
    """The CSR form of an array. SciPy's way there takes three times the memory of the result."""
    nonzero, kind = array != 0, np.int32 if array.size < 2**31 else np.int64
    columns = np.broadcast_to(np.arange(array.shape[1], dtype=kind), array.shape)[nonzero]
    starts = np.append(0, np.count_nonzero(nonzero, axis=1).cumsum()).astype(kind)
    return sp.csr_array((array[nonzero], columns, starts), array.shape)


def with_entries(matrix: Sparse, data: Floats) -> Sparse:
    """A matrix of the same pattern, which needs none of the constructor's checks."""
    other = copy(matrix)
    other.data = data
    return other
