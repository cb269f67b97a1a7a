"""The files that glpsol writes with --write and --wglp."""

from __future__ import annotations

from typing import NamedTuple


class Entry(NamedTuple):
    """A row or a column. Only a simplex solution has more than the value."""

    value: float
    dual: float = 0.0
    basic: bool = False


class Solution(NamedTuple):
    kind: str  # "bas" from the simplex method, "ipt" from the interior-point one, or "mip"
    #: Letters: o optimal, f feasible, i not yet feasible, n none exists, u undefined.
    #: A simplex solution has two, primal then dual.
    status: str
    entries: dict[str, Entry]  # by name


def read_solution(solution: str, problem: str) -> Solution:
    """Only the problem file has the names; the two number rows (i) and columns (j) alike."""
    naming = (line.split() for line in problem.splitlines() if line.startswith(("n i ", "n j ")))
    names = {(part, number): name for _, part, number, name in naming}
    kind, status, entries = "", "", {}
    for part, *fields in map(str.split, solution.splitlines()):
        if part == "s":
            kind, status = fields[0], "".join(fields[3:-1])
        elif part in ("i", "j"):
            number, *numbers = fields
            basic = kind == "bas" and numbers.pop(0) == "b"
            value, dual, *_ = *map(float, numbers), 0.0
            entries[names[part, number]] = Entry(value, dual, basic)
    return Solution(kind, status, entries)
