"""The competition's solution file."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from iisframe.analyses.iis.raw import RawIIS
from iisframe.problem import Floats, Problem, restrict

Entries: TypeAlias = dict[str, dict[str, Any]]

_SLACK = 1e-5  # the competition's, absolute
_MARGIN = 1e-3  # of the slack, for a judge that adds up a row in another order


def solution(problem: Problem, raw: RawIIS) -> dict[str, Entries]:
    """List every element as kept or relaxed. One that the file left out would be kept."""
    at, name, certificates = problem.slots, problem.labels.name, _Certificates(problem, raw)

    def entry(*slots: tuple[slice, int]) -> dict[str, Any]:
        numbers = [int(at.numbers(slot, place)) for slot, place in slots]
        if not raw.members[numbers].any():
            return {"action": "relax"}
        certificate = certificates.of(numbers)
        return {"action": "keep"} | ({} if certificate is None else {"certificate": certificate})

    fields = {"integrality": at.integer, "lower_bound": at.col_lower, "upper_bound": at.col_upper}
    listed = problem.members & (raw.blamed | ~raw.members)
    return {
        "rows": {
            name("row", i): entry((at.row_lower, i), (at.row_upper, i))
            for i in range(problem.n_rows)
        },
        "columns": {
            name("column", j): {
                field: entry((slot, j)) for field, slot in fields.items() if listed[slot][j]
            }
            for j in np.flatnonzero(at.columns_of(listed)).tolist()
        },
    }


class _Certificates:
    """Witnesses that pass the competition's own test, since one that fails voids the answer."""

    def __init__(self, problem: Problem, raw: RawIIS) -> None:
        self.problem, self.witnesses = problem, raw.witnesses
        self.small = restrict(problem, raw.members)
        self.names = [problem.labels.name("column", j) for j in self.small.columns.tolist()]

    def of(self, numbers: list[int]) -> dict[str, float] | None:
        small = self.small
        for witness in filter(None, map(self.witnesses.get, numbers)):
            x = witness.point(self.problem)[small.columns]
            misses, own = _misses(small.problem, x), np.isin(small.numbers, numbers)
            within = misses[~own].max(initial=0.0) <= _SLACK * (1 - _MARGIN)
            if within and misses[own].max() > _SLACK * (1 + _MARGIN):
                return {self.names[j]: float(x[j]) for j in np.flatnonzero(x).tolist()}
        return None


def _misses(problem: Problem, x: Floats) -> Floats:
    """By how much a point violates each member."""
    at, values, misses = problem.slots, problem.matrix @ x, np.zeros(problem.size)
    misses[at.row_lower], misses[at.row_upper] = (
        problem.row_lower - values,
        values - problem.row_upper,
    )
    misses[at.col_lower], misses[at.col_upper] = problem.col_lower - x, x - problem.col_upper
    misses[at.integer] = np.abs(x - np.round(x))
    return np.where(problem.members, misses, 0.0)
