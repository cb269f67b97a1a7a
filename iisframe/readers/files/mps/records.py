"""The sections of an MPS file, and the records of those that define rows and columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from iisframe.readers.files.draft import Draft, limit, limits, quoted
from iisframe.readers.files.mps.bounds import Bounds
from iisframe.readers.files.mps.constructs import Constructs
from iisframe.readers.files.mps.cursor import IGNORED, OBJECTIVE, Cursor, Fields
from iisframe.readers.files.stated import Stated


class Records(Cursor):
    """Takes the records of a file in order. Whatever solvers read differently is refused."""

    def __init__(self) -> None:
        super().__init__()
        self._constructs = constructs = Constructs(self)
        self.bounds = Bounds(self)
        self.sections: dict[str, Callable[[Fields], None]] = {
            **dict.fromkeys(("NAME", "ENDATA"), self.outside),
            **dict.fromkeys(("OBJSENSE", "OBJSENS"), self._sense),
            "OBJNAME": self._objective_name,
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._row),
            "COLUMNS": self._entries,
            **dict.fromkeys(("RHS", "RANGES"), self._limits),
            "BOUNDS": self.bounds.record,
            **dict.fromkeys(("SOS", "SETS"), constructs.sos),
            "INDICATORS": constructs.indicator,
            **dict.fromkeys(("QUADOBJ", "QMATRIX", "QCMATRIX", "QSECTION"), constructs.product),
            "PWLOBJ": constructs.piecewise_objective,
        }
        self.senses = bytearray()
        self.column, self.column_name = -1, ""
        self.seen: set[str] = set()  # the rows of the current column
        self.in_marker = False
        self.marked: list[int] = []
        self.set_names: dict[str, str] = {}
        self._values = {"RHS": Stated(0.0), "RANGES": Stated(0.0)}
        self._other_rows: dict[str, int] = {}  # the lines of those that are no constraint
        self._objective = ""

    def values(self, section: str) -> Stated:
        """The right-hand sides or the ranges, at each row's number less OBJECTIVE."""
        self._values[section].reserve(len(self.senses) + 1)
        return self._values[section]

    def begin(self, keyword: str, argument: str) -> Callable[[Fields], None]:
        if keyword not in self.sections:
            self.fail(f"{keyword} is not a section that can be read")
        self.section = keyword
        if keyword.startswith("OBJ") and argument:
            self.sections[keyword]([argument])
        if keyword.startswith("Q"):
            self._constructs.begin_products(argument)
        return self.sections[keyword]

    def outside(self, fields: Fields) -> None:
        self.fail(f"expected an MPS section such as NAME or ROWS, not {quoted(' '.join(fields))}")

    def finish(self) -> Draft:
        draft = self.draft
        if self._objective and self.rows.get(self._objective) != OBJECTIVE:
            self.fail(f"OBJNAME names {quoted(self._objective)}, which is not a row of type N")
        self._set_limits()
        draft.constant = 0.0 - float(self.values("RHS").values[0])
        self.bounds.finish(np.array(self.marked, int))
        self._constructs.finish()
        return draft

    def _set_limits(self) -> None:
        sides, ranges, rows = (
            self.values("RHS"),
            self.values("RANGES"),
            slice(1, len(self.senses) + 1),
        )
        rhs, width, ranged = sides.values[rows], ranges.values[rows], ranges.lines[rows] > 0
        sense = np.frombuffer(self.senses, "S1")
        down = (sense == b"L") | ((sense == b"E") & (width < 0))
        with np.errstate(invalid="ignore"):
            far = np.where(down, rhs - np.abs(width), rhs + np.abs(width))
        far = np.where(ranged | (sense == b"E"), far, np.where(down, -math.inf, math.inf))
        lower, upper = limits(np.where(down, [far, rhs], [rhs, far]))
        lines = np.where(ranged, ranges.lines[rows], sides.lines[rows])
        for row in np.flatnonzero(~((lower < math.inf) & (upper > -math.inf))).tolist():
            self.draft.set_limits(row, lower[row], upper[row], lines[row])  # which refuses them
        np.asarray(self.draft.row_lower)[:], np.asarray(self.draft.row_upper)[:] = lower, upper

    def _sense(self, fields: Fields) -> None:
        word = " ".join(fields).upper()
        if word not in ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE"):
            self.fail(f"OBJSENSE must be MIN or MAX, not {quoted(word)}")
        self.draft.maximise = word.startswith("MAX")

    def _objective_name(self, fields: Fields) -> None:
        self._objective = " ".join(fields)

    def _row(self, fields: Fields) -> None:
        sense = fields[0].upper()
        # Gurobi follows each of several objectives with its priority, weight and tolerances.
        ranked = sense == "N" and len(fields) == 6
        commented = len(fields) > 2 and fields[2].startswith("$")
        if sense not in ("N", "E", "L", "G") or not (len(fields) == 2 or ranked or commented):
            self.malformed("a row type (N, E, L or G) and a name", fields)
        name = fields[1]
        if name in self.rows:
            first = self._other_rows.get(name) or self.draft.row_lines[self.rows[name]]
            self.fail(f"row {quoted(name)} is already defined on line {first}")
        if ranked:
            self.draft.linear_objective = False
        if sense == "N" and self._objective in ("", name):
            self._objective, self.rows[name] = name, OBJECTIVE
        elif sense == "N" or self.section == "USERCUTS":
            self.rows[name] = IGNORED
        else:
            self.rows[name] = self.draft.add_row(name, self.line)
            self.senses.append(ord(sense))
        if self.rows[name] < 0:
            self._other_rows[name] = self.line

    def _entries(self, fields: Fields) -> None:
        if len(fields) not in (3, 5) or fields[-2] not in self.rows:
            if "'MARKER'" in fields or (len(fields) == 3 and fields[1] == "MARKER"):
                self._marker(fields[-1].strip("'"))
                return
            fields = self.uncommented(fields, 3)
            if len(fields) not in (3, 5):
                self.malformed("a column, then one or two pairs of a row and a number", fields)
        if fields[0] != self.column_name:
            self._new_column(fields[0])
        self._entry(fields[1], fields[2])
        if len(fields) == 5:
            self._entry(fields[3], fields[4])

    def _entry(self, name: str, text: str) -> None:
        # The common case is written out, because this runs once for every nonzero.
        try:
            row, value = self.rows[name], float(text)
        except (KeyError, ValueError):
            row, value = self.row_number(name), self.number(text)
        if value - value or "_" in text:
            self.coefficient(text)
        if name in self.seen:
            self.fail(f"column {quoted(self.column_name)} has two entries in row {quoted(name)}")
        self.seen.add(name)
        draft = self.draft
        if row >= 0:
            draft.entry_rows.append(row)
            draft.entry_columns.append(self.column)
            draft.entry_values.append(value)
        elif row == OBJECTIVE:
            draft.costs.set(self.column, value, self.line)

    def _marker(self, word: str) -> None:
        if word not in ("INTORG", "INTEND"):
            self.fail(f"the marker {quoted(word)} cannot be read: only INTORG and INTEND can")
        self.in_marker = word == "INTORG"

    def _new_column(self, name: str) -> None:
        draft = self.draft
        if name in draft.columns:
            first = draft.column_lines[draft.columns[name]]
            self.fail(
                f"column {quoted(name)} is already defined on line {first}: "
                "rename one, or put its entries together"
            )
        self.column_name, self.column = name, draft.add_column(name, self.line)
        self.seen.clear()
        if self.in_marker:
            self.marked.append(self.column)
            draft.integers.set(self.column, 1, self.line)

    def _limits(self, fields: Fields) -> None:
        stated = self.values(self.section)
        for name, text in self._pairs(self.uncommented(fields, 3)):
            row, value = self.row_number(name), limit(self.number(text))
            if row == IGNORED:
                continue
            if row == OBJECTIVE:
                value = self.coefficient(text)
            if (first := stated.lines[row + 1]) and stated.values[row + 1] != value:
                self.fail(f"row {quoted(name)} has another value on line {first}")
            stated.set(row + 1, value, self.line)

    def _pairs(self, fields: Fields) -> Iterator[tuple[str, str]]:
        named = len(fields) % 2
        if not 2 <= len(fields) <= 5 or (not named and fields[0] not in self.rows):
            self.malformed("a set name, then one or two pairs of a row and a number", fields)
        if named:
            self._one_set(fields[0])
        return zip(fields[named::2], fields[named + 1 :: 2], strict=True)

    def _one_set(self, name: str) -> None:
        first = self.set_names.setdefault(self.section, name)
        if name != first:
            self.fail(
                f"{self.section} has a second set, {quoted(name)}, beside {quoted(first)}. Some "
                "solvers merge the sets and others use the first: keep one, or give both one name"
            )
