"""The BOUNDS section of an MPS file."""

from __future__ import annotations

import math

import numpy as np

from iisframe.problem import Indices, Side
from iisframe.readers.files.draft import limit, quoted
from iisframe.readers.files.mps.cursor import Cursor, Fields

# For each type of bound: what it sets, where None stands for the number on the line.
TYPES: dict[str, dict[Side, float | None]] = {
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
INTEGER, SEMI = ("BV", "LI", "UI", "SI"), ("SC", "SI")


class Bounds:
    def __init__(self, at: Cursor) -> None:
        self._at = at
        self.first_set = ""
        self._later_sets: set[str] = set()

    def record(self, fields: Fields) -> None:
        at, kind = self._at, fields[0].upper()
        if kind not in TYPES:
            at.fail(f"unknown type of bound {quoted(fields[0])}")
        set_name, name, value = self._split(kind, at.uncommented(fields, 4))
        column = at.bounded_column(name)
        domain = "binary" if kind == "BV" else None
        if self._is_later_set(set_name):
            if any(at.draft.bounds[side].lines[column] for side in TYPES[kind]):
                return
            domain = f"the further bound set {set_name}"
        for side, implied in TYPES[kind].items():
            new = limit(value if implied is None else implied)
            if self._takes_effect(kind, name, side, new):
                at.draft.note_replaced(column, name, side, new, at.line)
                at.draft.set_bound(column, side, new, at.line, domain)
        if kind in INTEGER:
            at.draft.integers.set(column, 1, at.line, domain)
        if kind in SEMI:
            at.draft.semi[column] = at.line

    def finish(self, marked: Indices) -> None:
        """Apply the default for integers, and note where solvers would read otherwise."""
        draft = self._at.draft
        lower, upper, names = draft.bounds["lower"], draft.bounds["upper"], list(draft.columns)
        bare = marked[(lower.lines[marked] == 0) & (upper.lines[marked] == 0)]
        upper.set(bare, 1.0, np.asarray(draft.column_lines)[bare], "the MPS default for integers")
        for name, line in self._at.only_bounded.items():
            draft.doubts.add("idle", line, f"{quoted(name)} has a bound, but is not in COLUMNS.")
        for j in np.flatnonzero((upper.values < 0) & (lower.lines == 0)).tolist():
            draft.doubts.add(
                "negative",
                upper.lines[j],
                f"{quoted(names[j])} keeps its lower bound of 0 beside this negative upper bound. "
                "Some solvers drop the 0; a bound of type MI says so to all.",
            )

    def _takes_effect(self, kind: str, name: str, side: Side, new: float) -> bool:
        """A type of bound may be refined by another. Two plain numbers for one side are refused."""
        column, stated = self._at.draft.columns[name], self._at.draft.bounds[side]
        old, first = stated.values[column], stated.lines[column]
        if not first or old == new:
            return True
        if kind == "BV":  # it keeps what is narrower, as a list of binaries does in an LP file
            return bool(new > old if side == "lower" else new < old)
        by_number = math.isfinite(old) and stated.domains[column] != "binary"
        if by_number and TYPES[kind][side] is None and kind != "FX":
            # Of two values, HiGHS takes the first and SCIP the last.
            self._at.fail(f"column {quoted(name)} has another {side} bound on line {first}")
        return True

    def _is_later_set(self, name: str) -> bool:
        """A later set only fills gaps, as in HiGHS. SCIP skips it, so the user is told."""
        self.first_set = self.first_set or name
        later = name not in ("", self.first_set)
        if later and name not in self._later_sets:
            self._later_sets.add(name)
            self._at.draft.doubts.add(
                "set",
                self._at.line,
                f"the bound set {quoted(name)} is used only where {quoted(self.first_set)} "
                "gives no bound. Some solvers ignore it.",
            )
        return later

    def _split(self, kind: str, fields: Fields) -> tuple[str, str, float]:
        """The set, the column and the number. The set and a needless number may be left out."""
        rest, needed = fields[1:], None in TYPES[kind].values()
        set_name = rest.pop(0) if self._names_set(rest, needed) else ""
        if len(rest) == 1 and (not needed or kind in SEMI):
            return set_name, rest[0], math.inf
        if len(rest) != 2:
            self._at.malformed("a type of bound, a set name, a column and a number", fields)
        return set_name, rest[0], self._at.number(rest[1])

    def _names_set(self, rest: Fields, needs_number: bool) -> bool:
        if len(rest) != 2:
            return len(rest) == 3
        columns = self._at.draft.columns
        if rest[0] == self.first_set or rest[0] not in columns:
            return True
        return rest[1] in columns and not needs_number
