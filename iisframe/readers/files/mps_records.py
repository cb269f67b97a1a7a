"""What the records of each MPS section mean."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NoReturn, TypeAlias

from iisframe.problem import Condition, Side
from iisframe.readers.files.draft import Draft, ParseError, limit, quoted
from iisframe.readers.files.labels import Origin

Fields: TypeAlias = list[str]

_OBJECTIVE, _IGNORED = -1, -2  # in place of a row's number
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


class Records:
    """Takes the records of a file in order. Whatever solvers read differently is refused."""

    def __init__(self) -> None:
        self.draft = Draft("MPS default")
        self.line = 0
        self.section = ""
        self.rows: dict[str, int] = {}
        self.column_name = ""
        self.sections: dict[str, Callable[[Fields], None]] = {
            "NAME": self.outside,
            **dict.fromkeys(("OBJSENSE", "OBJSENS"), self._sense),
            "OBJNAME": self._objective_name,
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._row),
            "COLUMNS": self._entries,
            **dict.fromkeys(("RHS", "RANGES"), self._limits),
            "BOUNDS": self._bound,
            **dict.fromkeys(("SOS", "SETS"), self._sos),
            "INDICATORS": self._indicator,
            **dict.fromkeys(("QUADOBJ", "QMATRIX", "QCMATRIX", "QSECTION"), self._product),
            "PWLOBJ": self._piecewise_objective,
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
        self._sets: list[tuple[str, int, list[tuple[str, float]], int]] = []
        self._quadratic_row = _OBJECTIVE

    def begin(self, keyword: str, argument: str) -> Callable[[Fields], None]:
        if keyword not in self.sections:
            self._fail(f"{keyword} is not a section that can be read")
        self.section = keyword
        if keyword.startswith("OBJ") and argument:
            self.sections[keyword]([argument])
        if keyword.startswith("Q"):
            named = keyword == "QCMATRIX" or (keyword == "QSECTION" and argument)
            self._quadratic_row = self._row_number(argument) if named else _OBJECTIVE
        return self.sections[keyword]

    def outside(self, fields: Fields) -> None:
        self._fail(f"expected an MPS section such as NAME or ROWS, not {quoted(' '.join(fields))}")

    def finish(self) -> Draft:
        draft = self.draft
        if self._objective and self.rows.get(self._objective) != _OBJECTIVE:
            self._fail(f"OBJNAME names {quoted(self._objective)}, which is not a row of type N")
        for row, sense in enumerate(self._senses):
            self._set_limits(row, sense)
        draft.constant = 0.0 - self._values["RHS"].get(_OBJECTIVE, (0.0, 0))[0]
        for j in self._marked:
            if j not in draft.bounds["lower"] and j not in draft.bounds["upper"]:
                origin = Origin(draft.column_lines[j], "MPS default for integers")
                draft.set_bound(j, "upper", 1.0, origin)
        for sos in self._sets:
            draft.add_sos(*sos)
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
            self._fail(f"OBJSENSE must be MIN or MAX, not {quoted(word)}")
        self.draft.maximise = word.startswith("MAX")

    def _objective_name(self, fields: Fields) -> None:
        self._objective = " ".join(fields)

    def _row(self, fields: Fields) -> None:
        sense = fields[0].upper()
        # Gurobi follows each of several objectives with its priority, weight and tolerances.
        ranked = sense == "N" and len(fields) == 6
        commented = len(fields) > 2 and fields[2].startswith("$")
        if sense not in ("N", "E", "L", "G") or not (len(fields) == 2 or ranked or commented):
            self._malformed("a row type (N, E, L or G) and a name", fields)
        name = fields[1]
        if name in self.rows:
            self._fail(f"row {quoted(name)} is already defined on line {self._row_lines[name]}")
        self._row_lines[name] = self.line
        if ranked:
            self.draft.linear_objective = False
        if sense == "N" and self._objective in ("", name):
            self._objective, self.rows[name] = name, _OBJECTIVE
        elif sense == "N" or self.section == "USERCUTS":
            self.rows[name] = _IGNORED
        else:
            self.rows[name] = self.draft.add_row(name, self.line)
            self._senses.append(sense)

    def _entries(self, fields: Fields) -> None:
        if len(fields) not in (3, 5) or fields[-2] not in self.rows:
            if "'MARKER'" in fields or (len(fields) == 3 and fields[1] == "MARKER"):
                self._marker(fields[-1].strip("'"))
                return
            fields = self._uncommented(fields, 3)
            if len(fields) not in (3, 5):
                self._malformed("a column, then one or two pairs of a row and a number", fields)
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
            row, value = self._row_number(name), self._number(text)
        if value - value or "_" in text:
            self._coefficient(text)
        if name in self._seen:
            self._fail(f"column {quoted(self.column_name)} has two entries in row {quoted(name)}")
        self._seen.add(name)
        draft = self.draft
        if row >= 0:
            draft.entry_rows.append(row)
            draft.entry_columns.append(self._column)
            draft.entry_values.append(value)
        elif row == _OBJECTIVE:
            draft.costs[self._column] = value

    def _marker(self, word: str) -> None:
        if word not in ("INTORG", "INTEND"):
            self._fail(f"the marker {quoted(word)} cannot be read: only INTORG and INTEND can")
        self._in_marker = word == "INTORG"

    def _new_column(self, name: str) -> None:
        draft = self.draft
        if name in draft.columns:
            first = draft.column_lines[draft.columns[name]]
            self._fail(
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
        for name, text in self._pairs(self._uncommented(fields, 3)):
            row, value = self._row_number(name), limit(self._number(text))
            if row == _OBJECTIVE:
                value = self._coefficient(text)
            if row in values and values[row][0] != value:
                self._fail(f"row {quoted(name)} has another value on line {values[row][1]}")
            if row != _IGNORED:
                values[row] = value, self.line

    def _pairs(self, fields: Fields) -> Iterator[tuple[str, str]]:
        named = len(fields) % 2
        if not 2 <= len(fields) <= 5 or (not named and fields[0] not in self.rows):
            self._malformed("a set name, then one or two pairs of a row and a number", fields)
        if named:
            self._one_set(fields[0])
        return zip(fields[named::2], fields[named + 1 :: 2], strict=True)

    def _bound(self, fields: Fields) -> None:
        kind, draft = fields[0].upper(), self.draft
        if kind not in _BOUNDS:
            self._fail(f"unknown type of bound {quoted(fields[0])}")
        name, value = self._bound_fields(kind, self._uncommented(fields, 4))
        column = self._column_number(name)
        origin = Origin(self.line, "binary" if kind == "BV" else None)
        for side, implied in _BOUNDS[kind].items():
            new = limit(value if implied is None else implied)
            if draft.bounds[side].get(column, new) != new:
                first = draft.origins[side][column].line
                self._fail(f"column {quoted(name)} has another {side} bound on line {first}")
            draft.set_bound(column, side, new, origin)
        if kind in ("BV", "LI", "UI", "SI"):
            draft.set_integer(column, origin)
        if kind in ("SC", "SI"):
            draft.semi[column] = self.line

    def _bound_fields(self, kind: str, fields: Fields) -> tuple[str, float]:
        """The column and the number, where the set name and a needless number may be left out."""
        rest, columns = fields[1:], self.draft.columns
        needed = None in _BOUNDS[kind].values()
        ends_in_column = len(rest) == 2 and rest[1] in columns
        unnamed = rest and rest[0] in columns and "BOUNDS" not in self._set_names
        if len(rest) == 3 or (len(rest) == 2 and not (unnamed and (needed or not ends_in_column))):
            if len(rest) == 3 or ends_in_column or rest[0] not in columns:
                self._one_set(rest.pop(0))
        if len(rest) == 1 and (not needed or kind in ("SC", "SI")):
            return rest[0], math.inf
        if len(rest) != 2:
            self._malformed("a type of bound, a set name, a column and a number", fields)
        return rest[0], self._number(rest[1])

    def _sos(self, fields: Fields) -> None:
        columns = self.draft.columns
        if fields[0].upper() in ("S1", "S2") and not self._is_set_entry(fields):
            named = fields[2:] if len(fields) > 2 and fields[1] == "SOS" else fields[1:]
            name = named[0] if named and named != ["SOS"] else ""
            self._sets.append((name, int(fields[0][1]), [], self.line))
            return
        if len(fields) == 3 and self._sets:  # some writers repeat the name of the set
            fields = fields[1:] if fields[0] == self._sets[-1][0] else fields
        if fields[-1] not in columns and ":" in fields[-1]:
            fields = fields[-1].rsplit(":", 1)
        if not self._sets or len(fields) > 2:
            self._malformed("S1 or S2 and a name, then a column and a weight on each line", fields)
        self._column_number(fields[0])
        entries = self._sets[-1][2]
        entries.append((fields[0], self._number(fields[1]) if fields[1:] else len(entries) + 1))

    def _is_set_entry(self, fields: Fields) -> bool:
        """Whether a line that starts with S1 or S2 is about a set or a column of that name."""
        if not self._sets or len(fields) < 2 or fields[-1][0] not in "+-.0123456789":
            return False
        if len(fields) == 3:
            return fields[0] == self._sets[-1][0] and fields[1] in self.draft.columns
        return len(fields) == 2 and fields[0] in self.draft.columns

    def _indicator(self, fields: Fields) -> None:
        if len(fields) != 4 or fields[0].upper() != "IF" or self._number(fields[3]) not in (0, 1):
            self._malformed("IF, a row, a binary column, and 0 or 1", fields)
        row = self._row_number(fields[1])
        if row < 0 or row in self.draft.indicators:
            self._fail(f"row {quoted(fields[1])} is of type N or already has an indicator")
        when = Condition(self._column_number(fields[2]), self._number(fields[3]) == 1)
        self.draft.indicators[row] = when, self.line

    def _product(self, fields: Fields) -> None:
        if len(fields) != 3:
            self._malformed("two columns and a number", fields)
        j, k = sorted(map(self._column_number, fields[:2]))
        value = self._coefficient(fields[2])
        if self._quadratic_row == _OBJECTIVE and value:
            self.draft.linear_objective = False
        if self._quadratic_row < 0:
            return
        products = self.draft.products.setdefault(self._quadratic_row, {})
        if self.section == "QSECTION":  # one triangle of Q in x'Qx / 2; QCMATRIX is all of x'Qx
            if (j, k) in products:
                self._fail("QSECTION lists this pair twice; a full matrix belongs in QCMATRIX")
            value = value / 2 if j == k else value
        products[j, k] = products.get((j, k), 0.0) + value

    def _piecewise_objective(self, fields: Fields) -> None:
        self.draft.linear_objective = False

    def _uncommented(self, fields: Fields, start: int) -> Fields:
        """Drop a comment, which opens with a dollar sign where a further name could stand."""
        for k in range(start, len(fields)):
            if fields[k].startswith("$") and fields[k] not in self.rows:
                return fields[:k]
        return fields

    def _one_set(self, name: str) -> None:
        first = self._set_names.setdefault(self.section, name)
        if name != first:
            self._fail(
                f"{self.section} has a second set, {quoted(name)}, beside {quoted(first)}. Some "
                "solvers merge the sets and others use the first: keep one, or give both one name"
            )

    def _row_number(self, name: str) -> int:
        if name not in self.rows:
            self._fail(f"row {quoted(name)} is not defined in ROWS")
        return self.rows[name]

    def _column_number(self, name: str) -> int:
        if name not in self.draft.columns:
            self._fail(f"column {quoted(name)} is not defined in COLUMNS")
        return self.draft.columns[name]

    def _number(self, text: str) -> float:
        try:
            value = float(text.lower().replace("d", "e"))  # Fortran writes 1.5D+03
        except ValueError:
            value = math.nan
        if math.isnan(value) or "_" in text:
            self._fail(f"{quoted(text)} is not a number")
        return value

    def _coefficient(self, text: str) -> float:
        value = self._number(text)
        if math.isinf(value):
            self._fail(f"the coefficient {quoted(text)} is infinite")
        return value

    def _malformed(self, expected: str, fields: Fields) -> NoReturn:
        self._fail(f"expected {expected}, not {quoted(' '.join(fields))}")

    def _fail(self, cause: str) -> NoReturn:
        raise ParseError(self.line, cause)
