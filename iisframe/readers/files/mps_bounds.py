"""The BOUNDS section of an MPS file."""

from __future__ import annotations

import math

from iisframe.problem import Side
from iisframe.readers.files.draft import limit, quoted
from iisframe.readers.files.labels import Origin
from iisframe.readers.files.mps_cursor import Cursor, Fields

# For each type of bound: what it sets, where None stands for the number on the line.
_BOUNDS: dict[str, dict[Side, float | None]] = {
    "LO": {"lower": None},
    "LI": {"lower": None},
    "UP": {"upper": None},
    "UI": {"upper": None},
    "SC": {"upper": None},
    "SI": {"upper": None},
    "FX": {"lower": None, "upper": None},
    "FR": {"lower": -math.inf, "upper": math.inf},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}


class Bounds:
    def __init__(self, at: Cursor) -> None:
        self._at = at
        self._first_set = ""
        self._later_sets: set[str] = set()

    def record(self, fields: Fields) -> None:
        at, kind = self._at, fields[0].upper()
        if kind not in _BOUNDS:
            at.fail(f"unknown type of bound {quoted(fields[0])}")
        set_name, name, value = self._split(kind, at.uncommented(fields, 4))
        column = at.bounded_column(name)
        origin = Origin(at.line, "binary" if kind == "BV" else None)
        if self._is_later_set(set_name):
            if any(column in at.draft.bounds[side] for side in _BOUNDS[kind]):
                return
            origin = Origin(at.line, f"the further bound set {set_name}")
        for side, implied in _BOUNDS[kind].items():
            new = limit(value if implied is None else implied)
            # Of two values, HiGHS takes the first and SCIP the last.
            if at.draft.bounds[side].get(column, new) != new:
                first = at.draft.origins[side][column].line
                at.fail(f"column {quoted(name)} has another {side} bound on line {first}")
            at.draft.set_bound(column, side, new, origin)
        if kind in ("BV", "LI", "UI", "SI"):
            at.draft.set_integer(column, origin)
        if kind in ("SC", "SI"):
            at.draft.semi[column] = at.line

    def _is_later_set(self, name: str) -> bool:
        """A later set only fills gaps, as in HiGHS. SCIP skips it, so the user is told."""
        self._first_set = self._first_set or name
        later = name not in ("", self._first_set)
        if later and name not in self._later_sets:
            self._later_sets.add(name)
            self._at.draft.warnings[self._at.line] = (
                f"the bound set {quoted(name)} is used only where {quoted(self._first_set)} "
                "gives no bound; some solvers ignore it"
            )
        return later

    def _split(self, kind: str, fields: Fields) -> tuple[str, str, float]:
        """The set, the column and the number. The set and a needless number may be left out."""
        rest, needed = fields[1:], None in _BOUNDS[kind].values()
        set_name = rest.pop(0) if self._names_set(rest, needed) else ""
        if len(rest) == 1 and (not needed or kind in ("SC", "SI")):
            return set_name, rest[0], math.inf
        if len(rest) != 2:
            self._at.malformed("a type of bound, a set name, a column and a number", fields)
        return set_name, rest[0], self._at.number(rest[1])

    def _names_set(self, rest: Fields, needs_number: bool) -> bool:
        if len(rest) != 2:
            return len(rest) == 3
        columns = self._at.draft.columns
        if rest[0] == self._first_set or rest[0] not in columns:
            return True
        return rest[1] in columns and not needs_number
