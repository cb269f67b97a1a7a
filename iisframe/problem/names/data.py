"""The user's data behind a Problem's numbers: what they are, where they act, how to set them.

A reader returns a `Data` from `Labels.data`. Data are numbered from 0, and are named only when
asked for. Limits that no datum sets need no tracing: analyses move those as members.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from iisframe.errors import UsageError
from iisframe.problem.arrays import Floats, Indices, Mask, Sparse
from iisframe.problem.problem import Problem
from iisframe.source import Rewrite

Limit: TypeAlias = Literal["row_lower", "row_upper", "col_lower", "col_upper", "fixed"]
LIMITS: tuple[Limit, ...] = ("row_lower", "row_upper", "col_lower", "col_upper", "fixed")


@dataclass(frozen=True)
class Datum:
    """One number of the user's, with the value that it had when the model was read."""

    name: str  # `demand[north,17]`
    value: float
    component: Any = field(default=None, compare=False, repr=False)
    family: str = ""  # `demand`
    index: tuple[Any, ...] = ()  # ("north", 17)
    units: str | None = None
    doc: str | None = None
    location: str | None = None  # "model.py:42"
    #: The values that it may be given.
    lower: float = -math.inf
    upper: float = math.inf
    integer: bool = False


class Use(NamedTuple):
    """Datum `data[k]` acts on one kind of number of row or column `places[k]`.

    "body" is any coefficient, or the nonlinear part, of a row. The arrays are broadcast.
    """

    what: Limit | Literal["body"]
    data: ArrayLike
    places: ArrayLike
    #: For `AffineData` alone: how far the number moves for each unit of the datum,
    slopes: ArrayLike = 1.0
    #: and, for "body", the column of the coefficient.
    columns: ArrayLike = 0


class Data:
    """The data of one Problem. This base class has none.

    A subclass writes `datum` and `at`, and where the model is live, `find` and `assigned`.
    `uses` may name too much, but never too little. Siblings share a number in `families`; list
    also those that no row uses, since a value is judged against its family.
    """

    def __init__(
        self,
        problem: Problem,
        values: ArrayLike = (),
        families: ArrayLike = (),
        uses: Sequence[Use] = (),
    ) -> None:
        self.problem = problem
        self.values: Floats = np.asarray(values, float)
        self.families: Indices = np.asarray(families, int)
        limits = [use for use in uses if use.what != "body"]
        #: Data by members: the limits that each datum sets.
        self.in_limits: Sparse = _table(problem, limits, (len(self), problem.size))
        #: Data by rows: the rows in whose coefficients or nonlinear part each datum stands.
        self.in_bodies: Sparse = _table(
            problem, [use for use in uses if use.what == "body"], (len(self), problem.n_rows)
        )

    def __len__(self) -> int:
        return len(self.values)

    def datum(self, k: int) -> Datum:
        raise IndexError(k)

    def is_internal(self, k: int) -> bool:
        """Whether a library declares it, so that it is a fix only where nothing else is."""
        return False

    def index(self, k: int) -> tuple[Any, ...]:
        """`datum(k).index`. It is asked of whole families, so override it where that is quicker."""
        return self.datum(k).index

    def at(self, values: Mapping[int, float]) -> Problem:
        """Return the Problem that these values give: the same rows, columns and members.

        The dependence need not be linear. Raise ModelError where a value gives no model.
        Nothing of the user's is written to, even for a moment.
        """
        return self.problem

    def admits(self, values: Mapping[int, float]) -> bool:
        """Return whether the modelling layer would accept these values if the user typed them."""
        return True

    def doubt(self, k: int) -> str | None:
        """Return a sentence on where the datum may also act unseen, if there is such a place."""
        return None

    def rewrites(self, values: Mapping[int, float]) -> Sequence[Rewrite]:
        """Return how to type these values into the user's files; nothing if that is not known."""
        return ()

    def rebuilt(self, values: Mapping[int, float]) -> Problem | None:
        """Return what the user's own code builds from these values; None if it may not be run.

        Where it may, `at` can be an estimate, and this is what decides. The rows and columns may
        differ from those of `problem`. Raise ModelError where the build fails.
        """
        return None

    def find(self, component: Any) -> Sequence[int] | None:
        """Return the data that a live object (an element, a container) holds, or None."""
        return None

    def assigned(self, values: Mapping[int, float]) -> AbstractContextManager[None]:
        """Give the data these values in the live model, then put the old ones back."""
        if values:
            raise UsageError("this model's reader cannot set its data")
        return nullcontext()

    def shifted(self, steps: Sequence[tuple[int, int, float]]) -> AbstractContextManager[None]:
        """Add a step to the coefficient at each row and column of the live model, then undo it."""
        raise UsageError("this model's reader cannot change its coefficients")


class AffineData(Data):
    """Data that move limits and coefficients in proportion. It needs only `datum` written."""

    def __init__(
        self, problem: Problem, values: ArrayLike, families: ArrayLike, uses: Sequence[Use]
    ) -> None:
        super().__init__(problem, values, families, uses)
        self._uses = [(use.what, _arrays(use)) for use in uses]

    def at(self, values: Mapping[int, float]) -> Problem:
        problem, steps = self.problem, np.zeros(len(self))
        steps[list(values)] = np.array(list(values.values())) - self.values[list(values)]
        limits, matrix = problem.limit_values.copy(), problem.matrix
        for what, (data, places, slopes, columns) in self._uses:
            if not (moves := steps[data] * slopes).any():
                continue
            if what == "body":
                matrix = matrix + sp.csr_array((moves, (places, columns)), shape=matrix.shape)
            else:
                np.add.at(limits[getattr(problem.slots, what)], places, moves)
        return with_limits(problem, limits, matrix=matrix)


def data_of(problem: Problem, near: Mask | None = None) -> Data:
    """Trace the data of a problem through its labels, most closely those of the members `near`."""
    labels = problem.labels
    traced: Data | None = labels.data(problem) if near is None else labels.data_near(problem, near)
    return Data(problem) if traced is None else traced


def with_limits(problem: Problem, limits: Floats, **changes: Any) -> Problem:
    """Return the problem with other `limit_values`, and any other arguments replaced."""
    parts = {name: limits[getattr(problem.slots, name)] for name in LIMITS}
    return problem.replace(**parts, **changes)


def _arrays(use: Use) -> tuple[Indices, Indices, Floats, Indices]:
    data, places, slopes, columns = (a.ravel() for a in np.broadcast_arrays(*use[1:]))
    return data.astype(int), places.astype(int), slopes.astype(float), columns.astype(int)


def _table(problem: Problem, uses: Sequence[Use], shape: tuple[int, int]) -> Sparse:
    """One where a datum acts on a member that exists, or on the body of a row."""
    found = [np.zeros((2, 0), int)]
    for use in uses:
        data, places, _, _ = _arrays(use)
        if use.what == "body":
            found.append(np.stack([data, places]))
        else:
            numbers = problem.slots.numbers(getattr(problem.slots, use.what), places)
            found.append(np.stack([data, numbers])[:, np.isfinite(problem.limit_values[numbers])])
    data, places = np.concatenate(found, axis=1)
    table = sp.csr_array((np.ones(len(data)), (data, places)), shape=shape)
    table.data[:] = 1.0
    return table
