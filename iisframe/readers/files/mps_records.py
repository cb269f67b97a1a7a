"""The sections of an MPS file, and the records of those that define rows and columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from iisframe.readers.files.draft import Draft, ParseError, limit, quoted
from iisframe.readers.files.labels import Origin
from iisframe.readers.files.mps_bounds import Bounds
from iisframe.readers.files.mps_constructs import Constructs
from iisframe.readers.files.mps_cursor import IGNORED, OBJECTIVE, Cursor, Fields


class Records(Cursor):
    """Takes the records of a file in order. Whatever solvers read differently is refused."""

    def __init__(self) -> None:
        super().__init__()
        self._constructs = constructs = Constructs(self)
        self.column_name = ""
        self.sections: dict[str, Callable[[Fields], None]] = {
            "NAME": self.outside,
            **dict.fromkeys(("OBJSENSE", "OBJSENS"), self._sense),
            "OBJNAME": self._objective_name,
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._row),
            "COLUMNS": self._entries,
            **dict.fromkeys(("RHS", "RANGES"), self._limits),
            "BOUNDS": Bounds(self).record,
            **dict.fromkeys(("SOS", "SETS"), constructs.sos),
            "INDICATORS": constructs.indicator,
            **dict.fromkeys(("QUADOBJ", "QMATRIX", "QCMATRIX", "QSECTION"), constructs.product),
            "PWLOBJ": constructs.piecewise_objective,
        }
        self._row_lines: dict[str, int] = {}
        self._senses: list[str] = []
        self._objective = ""
        self._column = -1
        self._seen: set[str] = set()  # the rows of the current column
        self._in_marker = False
        self._marked: list[int] = []
        self._values: dict[str, dict[int, tuple[float, int]]] = {"RHS": {}, "RANGES": {}}
        self._set_names: dict[str, str] = {}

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
        for name, line in self.only_bounded.items():
            raise ParseError(line, f"column {quoted(name)} is not defined in COLUMNS")
        if self._objective and self.rows.get(self._objective) != OBJECTIVE:
            self.fail(f"OBJNAME names {quoted(self._objective)}, which is not a row of type N")
        for row, sense in enumerate(self._senses):
            self._set_limits(row, sense)
        draft.constant = 0.0 - self._values["RHS"].get(OBJECTIVE, (0.0, 0))[0]
        for j in self._marked:
            if j not in draft.bounds["lower"] and j not in draft.bounds["upper"]:
                origin = Origin(draft.column_lines[j], "the MPS default for integers")
                draft.set_bound(j, "upper", 1.0, origin)
        self._constructs.finish()
        return draft

    def _set_limits(self, row: int, sense: str) -> None:
        rhs, line = self._values["RHS"].get(row, (0.0, 0))
        lower, upper = -math.inf if sense == "L" else rhs, math.inf if sense == "G" else rhs
        if row in self._values["RANGES"]:
            width, line = self._values["RANGES"][row]
            if sense == "L" or (sense == "E" and width < 0):
                lower = rhs - abs(width)
            else:
                upper = rhs + abs(width)
        self.draft.set_limits(row, lower, upper, line)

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
            self.fail(f"row {quoted(name)} is already defined on line {self._row_lines[name]}")
        self._row_lines[name] = self.line
        if ranked:
            self.draft.linear_objective = False
        if sense == "N" and self._objective in ("", name):
            self._objective, self.rows[name] = name, OBJECTIVE
        elif sense == "N" or self.section == "USERCUTS":
            self.rows[name] = IGNORED
        else:
            self.rows[name] = self.draft.add_row(name, self.line)
            self._senses.append(sense)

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
        if name in self._seen:
            self.fail(f"column {quoted(self.column_name)} has two entries in row {quoted(name)}")
        self._seen.add(name)
        draft = self.draft
        if row >= 0:
            draft.entry_rows.append(row)
            draft.entry_columns.append(self._column)
            draft.entry_values.append(value)
        elif row == OBJECTIVE:
            draft.costs[self._column] = value

    def _marker(self, word: str) -> None:
        if word not in ("INTORG", "INTEND"):
            self.fail(f"the marker {quoted(word)} cannot be read: only INTORG and INTEND can")
        self._in_marker = word == "INTORG"

    def _new_column(self, name: str) -> None:
        draft = self.draft
        if name in draft.columns:
            first = draft.column_lines[draft.columns[name]]
            self.fail(
                f"column {quoted(name)} is already defined on line {first}: "
                "rename one, or put its entries together"
            )
        self.column_name, self._column = name, draft.add_column(name, self.line)
        self._seen.clear()
        if self._in_marker:
            self._marked.append(self._column)
            draft.set_integer(self._column, Origin(self.line))

    def _limits(self, fields: Fields) -> None:
        values = self._values[self.section]
        for name, text in self._pairs(self.uncommented(fields, 3)):
            row, value = self.row_number(name), limit(self.number(text))
            if row == OBJECTIVE:
                value = self.coefficient(text)
            if row in values and values[row][0] != value:
                self.fail(f"row {quoted(name)} has another value on line {values[row][1]}")
            if row != IGNORED:
                values[row] = value, self.line

    def _pairs(self, fields: Fields) -> Iterator[tuple[str, str]]:
        named = len(fields) % 2
        if not 2 <= len(fields) <= 5 or (not named and fields[0] not in self.rows):
            self.malformed("a set name, then one or two pairs of a row and a number", fields)
        if named:
            self._one_set(fields[0])
        return zip(fields[named::2], fields[named + 1 :: 2], strict=True)

    def _one_set(self, name: str) -> None:
        first = self._set_names.setdefault(self.section, name)
        if name != first:
            self.fail(
                f"{self.section} has a second set, {quoted(name)}, beside {quoted(first)}. Some "
                "solvers merge the sets and others use the first: keep one, or give both one name"
            )
