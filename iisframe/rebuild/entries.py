"""All the numbers of a Problem in one numbering, so that two builds can be subtracted.

An entry is a limit, a place in the matrix, or a constant of a nonlinear row, in that order.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from iisframe.problem import Floats, Indices, Mask, Problem
from iisframe.problem.diff import by_name, detached, moved
from iisframe.problem.expression import Expression
from iisframe.problem.names.data import LIMITS, Use, with_limits

#: The share of a number that its rounding errors may come to.
ROUNDING = 1e-15


class Entries:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._matrix_start = len(problem.limit_values)
        self._constants_start = self._matrix_start + problem.n_rows * problem.n_columns
        steps = ((i, e.nodes) for i, e in sorted(problem.nonlinear.items()))
        constants = [
            (i, k) for i, nodes in steps for k, n in enumerate(nodes) if n.op == "constant"
        ]
        self._constants = np.array(constants, int).reshape(-1, 2)

    def difference(self, other: Problem) -> tuple[Indices, Floats] | None:
        """Return the entries that differ, and by how much; None if the two differ in shape."""
        base, aligned = self.problem, self._aligned(other)
        if aligned is None or not np.array_equal(base.members, aligned.members):
            return None
        if _forms(base) != _forms(aligned):
            return None
        finite = np.flatnonzero(np.isfinite(base.limit_values))
        matrix = (aligned.matrix - base.matrix).tocoo()
        places = matrix.row.astype(int) * base.n_columns + matrix.col + self._matrix_start
        constants = np.arange(len(self._constants)) + self._constants_start
        entries = np.concatenate([finite, places, constants])
        limits = aligned.limit_values[finite] - base.limit_values[finite]
        curved = self._constants_of(aligned) - self._constants_of(base)
        steps = np.concatenate([limits, matrix.data, curved])
        differs = np.abs(steps) > 4 * ROUNDING * np.abs(self.values(entries))
        return entries[differs], steps[differs]

    def values(self, entries: Indices) -> Floats:
        limit, linear, curved = self._kinds(entries)
        values = np.zeros(len(entries))
        values[limit] = self.problem.limit_values[entries[limit]]
        if linear.any():
            values[linear] = self.problem.matrix[self._cells(entries[linear])]
        if curved.any():
            values[curved] = self._constants_of(self.problem)[
                entries[curved] - self._constants_start
            ]
        return values

    def within(self, entries: Indices, members: Mask) -> Mask:
        """Return which of the entries belong to these members."""
        problem, limit = self.problem, entries < self._matrix_start
        rows = problem.rows_of(members)
        owned = np.flatnonzero(problem.owner >= 0)
        rows[owned] = members[problem.slots.special][problem.owner[owned]]
        chosen = members.copy()
        chosen[problem.slots.row_lower] = chosen[problem.slots.row_upper] = rows
        inside = np.zeros(len(entries), bool)
        inside[limit], inside[~limit] = chosen[entries[limit]], rows[self._rows(entries[~limit])]
        return inside

    def uses(self, inputs: Indices, entries: Indices) -> list[Use]:
        slots, body = self.problem.slots, entries >= self._matrix_start
        uses = [Use("body", inputs[body], self._rows(entries[body]))]
        for what in LIMITS:
            here = slots.holds(getattr(slots, what), entries) & ~body
            uses.append(Use(what, inputs[here], slots.places(entries[here])))
        return uses

    def changed(self, entries: Indices, values: Floats) -> Problem:
        """Return the problem with other values in these entries, which are distinct."""
        problem, (limit, linear, curved) = self.problem, self._kinds(entries)
        limits, matrix = problem.limit_values.copy(), problem.matrix
        limits[entries[limit]] = values[limit]
        if linear.any():
            cells = self._cells(entries[linear])
            old, new = (
                sp.csr_array((each, cells), shape=matrix.shape)
                for each in (self.values(entries[linear]), values[linear])
            )
            matrix = matrix - old + new
        nonlinear = dict(problem.nonlinear)
        places = self._constants[entries[curved] - self._constants_start].tolist()
        for (i, k), value in zip(places, values[curved].tolist(), strict=True):
            nodes = nonlinear[i].nodes
            nonlinear[i] = Expression((*nodes[:k], nodes[k]._replace(value=value), *nodes[k + 1 :]))
        return with_limits(problem, limits, matrix=matrix, nonlinear=nonlinear)

    def _kinds(self, entries: Indices) -> tuple[Mask, Mask, Mask]:
        limit, curved = entries < self._matrix_start, entries >= self._constants_start
        return limit, ~(limit | curved), curved

    def _cells(self, entries: Indices) -> tuple[Indices, Indices]:
        return np.divmod(entries - self._matrix_start, max(self.problem.n_columns, 1))

    def _rows(self, entries: Indices) -> Indices:
        rows, curved = self._cells(entries)[0], entries >= self._constants_start
        rows[curved] = self._constants[entries[curved] - self._constants_start, 0]
        return rows

    def _constants_of(self, problem: Problem) -> Floats:
        return np.array([problem.nonlinear[i].nodes[k].value for i, k in self._constants.tolist()])

    def _aligned(self, other: Problem) -> Problem | None:
        """Put the rows and columns in our order. Another process may order a set otherwise."""
        if other.matrix.shape != self._named.matrix.shape:
            return None
        rows, columns = (by_name(self._named, other, part) for part in ("row", "column"))
        # Names that a layer makes up go by order.
        rows, columns = (np.arange(len(x)) if (x < 0).any() else x for x in (rows, columns))
        if other.specials or not any((np.diff(x) < 0).any() for x in (rows, columns)):
            return other
        return moved(other, rows, columns, other.matrix.shape)

    @cached_property
    def _named(self) -> Problem:
        return detached(self.problem)


def _forms(problem: Problem) -> dict[int, list[object]]:
    return {
        i: [node.op if node.op == "constant" else node for node in expression.nodes]
        for i, expression in problem.nonlinear.items()
    }
