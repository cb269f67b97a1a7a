"""The solver-neutral form of a model, and the numbering of its members."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from iisframe.errors import ModelError
from iisframe.problem.arrays import Floats, Indices, Mask, Sparse, from_dense, with_entries
from iisframe.problem.expression import Expression
from iisframe.problem.member import Kind, Part
from iisframe.problem.names.labels import Labels
from iisframe.problem.slots import Slots


class SOS(NamedTuple):
    """At most `level` (1 or 2) of the columns are nonzero, and those are neighbours."""

    level: int
    columns: tuple[int, ...]


class Condition(NamedTuple):
    """A row applies only while this binary column has this value."""

    column: int
    value: bool = True


@dataclass(frozen=True)
class Special:
    """One member that stands for a whole construct, such as a disjunction.

    While it is active its rows and sets hold and its columns are binary or whole.
    Its rows are not members of their own, so no answer ever names a reformulation.
    """

    kind: Kind
    rows: tuple[int, ...] = ()
    sets: tuple[SOS, ...] = ()
    binaries: tuple[int, ...] = ()
    integers: tuple[int, ...] = ()


class Objective(NamedTuple):
    """The model's own linear objective. Feasibility tests never use it."""

    coefficients: Floats
    constant: float = 0.0
    maximise: bool = False


class Scaling(NamedTuple):
    """The model's own scaling factors, by row and by column. Each brings its own to about one."""

    rows: Mapping[int, float]
    columns: Mapping[int, float]

    def at(self, rows: Indices, columns: Indices) -> Scaling:
        """Return the factors of a copy that has only these rows and columns."""
        return Scaling(
            *(
                {k: old[i] for k, i in enumerate(kept.tolist()) if i in old} if old else {}
                for old, kept in zip(self, (rows, columns), strict=True)
            )
        )


class Limits(NamedTuple):
    """A subsystem as a solver takes it. A row that is off has both sides infinite."""

    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats
    integer: Mask
    sos: Mask  # over Problem.sos


class Problem:
    """`row_lower <= matrix @ x + nonlinear(x) <= row_upper`, with limits on x. Immutable.

    A subsystem is a boolean mask of length `size`. Every row and column has a slot for each
    member that it could have (see `slots`); `members` marks those that exist.
    """

    def __init__(
        self,
        matrix: Sparse,
        row_lower: ArrayLike,
        row_upper: ArrayLike,
        col_lower: ArrayLike = -np.inf,
        col_upper: ArrayLike = np.inf,
        *,
        integer: ArrayLike = False,
        fixed: ArrayLike = np.nan,
        nonlinear: Mapping[int, Expression] | None = None,
        conditions: Mapping[int, Condition] | None = None,
        specials: Sequence[Special] = (),
        cost: ArrayLike = 0.0,
        start: ArrayLike = np.nan,
        scaling: Scaling | None = None,
        objective: Objective | None = None,
        labels: Labels | None = None,
    ) -> None:
        self.matrix: Sparse = _canonical(matrix)
        self.n_rows: int = self.matrix.shape[0]
        self.n_columns: int = self.matrix.shape[1]
        m, n = self.n_rows, self.n_columns
        self.row_lower: Floats = _vector(row_lower, m, float)
        self.row_upper: Floats = _vector(row_upper, m, float)
        self.col_lower: Floats = _vector(col_lower, n, float)
        self.col_upper: Floats = _vector(col_upper, n, float)
        self.integer: Mask = _vector(integer, n, bool)
        self.fixed: Floats = _vector(fixed, n, float)  # NaN where the column is not fixed
        self.cost: Floats = _vector(cost, n, float)  # what an oracle minimises
        self.start: Floats = _vector(start, n, float)  # the user's values, for local solvers
        self.scaling = scaling or Scaling({}, {})
        self.nonlinear: Mapping[int, Expression] = dict(nonlinear or {})
        self.conditions: Mapping[int, Condition] = dict(conditions or {})
        self.specials = tuple(specials)
        self.sos = tuple(sos for special in self.specials for sos in special.sets)
        self.objective = objective
        self.labels = labels or Labels()
        self.slots = Slots.of(m, n, len(self.specials))
        self.size: int = self.slots.special.stop
        self._validate()

    def __repr__(self) -> str:
        return f"<Problem {self.labels.title!r}: {self.n_rows} rows, {self.n_columns} columns>"

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached, which can be several times the size of the data."""
        return {key: value for key, value in vars(self).items() if not hasattr(Problem, key)}

    def replace(self, **changes: Any) -> Problem:
        """A copy with some constructor arguments changed."""
        return Problem(**{name: getattr(self, name) for name in _ARGUMENTS} | changes)

    @cached_property
    def owner(self) -> Indices:
        """For each row, the special constraint that it belongs to, or -1."""
        owner = np.full(self.n_rows, -1, np.int32)
        for k, special in enumerate(self.specials):
            owner[list(special.rows)] = k
        return owner

    @cached_property
    def members(self) -> Mask:
        """The whole model as a mask."""
        own = self.owner < 0
        mask = np.concatenate(
            [
                np.isfinite(self.row_lower) & own,
                np.isfinite(self.row_upper) & own,
                np.isfinite(self.col_lower),
                np.isfinite(self.col_upper),
                ~np.isnan(self.fixed),
                self.integer,
                np.ones(len(self.specials), bool),
            ]
        )
        mask.flags.writeable = False
        return mask

    @cached_property
    def limit_values(self) -> Floats:
        """The number in each slot that has one: row sides, bounds, then fixings."""
        rows, columns = (self.row_lower, self.row_upper), (self.col_lower, self.col_upper)
        return np.concatenate([*rows, *columns, self.fixed])

    @cached_property
    def needs(self) -> frozenset[str]:
        """What an oracle must accept to take this problem."""
        whole = any(special.binaries or special.integers for special in self.specials)
        found = {
            "linear": True,
            "integer": whole or self.integer.any() or self.conditions,
            "nonlinear": self.nonlinear,
            "indicator": self.conditions,
            "sos": self.sos,
        }
        return frozenset(name for name, present in found.items() if present)

    @cached_property
    def is_linear(self) -> bool:
        """Whether every member is a continuous linear inequality or a fixing."""
        return self.needs == {"linear"} and not self.specials

    @cached_property
    def transposed(self) -> Sparse:
        """The matrix by columns, as the CSR form of its transpose."""
        return self.matrix.T.tocsr()

    @cached_property
    def magnitudes(self) -> Sparse:
        """The absolute values of the matrix, which scale every rounding allowance."""
        return with_entries(self.matrix, np.abs(self.matrix.data))

    @cached_property
    def row_sizes(self) -> Floats:
        """For each row, its coefficients' sizes added up."""
        sizes: Floats = self.magnitudes @ np.ones(self.n_columns)
        return sizes

    @cached_property
    def transposed_magnitudes(self) -> Sparse:
        return with_entries(self.transposed, np.abs(self.transposed.data))

    @cached_property
    def _has_fixings(self) -> bool:
        return bool(self.members[self.slots.fixed].any())

    def limits(self, active: Mask) -> Limits:
        """The subsystem that a mask selects, with fixings folded into the column bounds."""
        at = self.slots
        limits = Limits(
            np.where(active[at.row_lower], self.row_lower, -np.inf),
            np.where(active[at.row_upper], self.row_upper, np.inf),
            np.where(active[at.col_lower], self.col_lower, -np.inf),
            np.where(active[at.col_upper], self.col_upper, np.inf),
            active[at.integer] & self.integer,
            np.zeros(len(self.sos), bool),
        )
        if self._has_fixings:
            on = active[at.fixed]
            np.fmax(limits.col_lower, self.fixed, out=limits.col_lower, where=on)
            np.fmin(limits.col_upper, self.fixed, out=limits.col_upper, where=on)
        if self.specials or self.conditions:
            self._impose_constructs(limits, active[at.special])
        return limits

    def _impose_constructs(self, limits: Limits, on: Mask) -> None:
        owned = np.flatnonzero(self.owner >= 0)
        held = on[self.owner[owned]]
        limits.row_lower[owned] = np.where(held, self.row_lower[owned], -np.inf)
        limits.row_upper[owned] = np.where(held, self.row_upper[owned], np.inf)
        limits.sos[:] = np.repeat(on, [len(special.sets) for special in self.specials])
        chosen = [self.specials[k] for k in np.flatnonzero(on)]
        live = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
        binaries = [j for special in chosen for j in special.binaries]
        binaries += [when.column for i, when in self.conditions.items() if live[i]]
        limits.integer[binaries + [j for special in chosen for j in special.integers]] = True
        limits.col_lower[binaries] = np.maximum(limits.col_lower[binaries], 0)
        limits.col_upper[binaries] = np.minimum(limits.col_upper[binaries], 1)

    def rows_of(self, active: Mask) -> Mask:
        """The rows that have a side among the members of a mask."""
        return active[self.slots.row_lower] | active[self.slots.row_upper]

    def both_sides(self, active: Mask) -> Mask:
        """The mask with the other side of each of its rows."""
        both = active.copy()
        both[self.slots.rows] = np.tile(self.rows_of(active), 2)
        return both & self.members

    def count_rows(self, active: Mask) -> int:
        """The size of a subsystem as a reader feels it: its rows and special constraints."""
        rows = np.count_nonzero(self.rows_of(active))
        return int(rows + np.count_nonzero(active[self.slots.special]))

    def _validate(self) -> None:
        bad = np.flatnonzero(~np.isfinite(self.matrix.data))
        if len(bad):
            row = int(np.searchsorted(self.matrix.indptr, bad[0], side="right")) - 1
            column = self.labels.name("column", int(self.matrix.indices[bad[0]]))
            raise ModelError(
                f"the coefficient of {column} in {self.labels.name('row', row)} "
                f"is {self.matrix.data[bad[0]]}"
            )
        self._require("row", "lower limit", self.row_lower, self.row_lower < np.inf)
        self._require("row", "upper limit", self.row_upper, self.row_upper > -np.inf)
        self._require("column", "lower bound", self.col_lower, self.col_lower < np.inf)
        self._require("column", "upper bound", self.col_upper, self.col_upper > -np.inf)
        self._require("column", "fixed value", self.fixed, ~np.isinf(self.fixed))

    def _require(self, part: Part, what: str, values: Floats, sound: Mask) -> None:
        if not sound.all():
            k = int(np.argmin(sound))
            raise ModelError(f"the {what} of {self.labels.name(part, k)} is {values[k]}")


_ARGUMENTS = (
    *("matrix", "row_lower", "row_upper", "col_lower", "col_upper", "integer", "fixed"),
    *("nonlinear", "conditions", "specials", "cost", "start", "scaling", "objective", "labels"),
)


def _canonical(matrix: Sparse) -> Sparse:
    """CSR with sorted, distinct, nonzero entries: solvers mishandle anything else."""
    if isinstance(matrix, np.ndarray) and matrix.ndim == 2:
        matrix = from_dense(np.asarray(matrix, float))
    if not isinstance(matrix, sp.csr_array) or matrix.dtype != np.float64:
        matrix = sp.csr_array(matrix, dtype=np.float64)
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return matrix


def _vector(values: ArrayLike, length: int, dtype: type) -> Any:
    vector: Any = np.empty(length, dtype)
    try:
        vector[:] = values
    except ValueError as error:
        raise ModelError(f"expected {length} numbers to match the matrix: {error}") from error
    vector.flags.writeable = False
    return vector
