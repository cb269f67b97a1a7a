"""The MPS sections that go beyond linear rows: sets, indicators and products."""

from __future__ import annotations

from iisframe.problem import Condition
from iisframe.readers.files.draft import quoted
from iisframe.readers.files.mps.cursor import OBJECTIVE, Cursor, Fields


class Constructs:
    def __init__(self, at: Cursor) -> None:
        self._at = at
        self._sets: list[tuple[str, int, list[tuple[str, float]], int]] = []
        self._quadratic_row = OBJECTIVE

    def begin_products(self, row: str) -> None:
        named = self._at.section == "QCMATRIX" or (self._at.section == "QSECTION" and row)
        self._quadratic_row = self._at.row_number(row) if named else OBJECTIVE

    def finish(self) -> None:
        for sos in self._sets:
            self._at.draft.add_sos(*sos)

    def sos(self, fields: Fields) -> None:
        columns = self._at.draft.columns
        if fields[0].upper() in ("S1", "S2") and not self._is_set_entry(fields):
            named = fields[2:] if len(fields) > 2 and fields[1] == "SOS" else fields[1:]
            name = named[0] if named and named != ["SOS"] else ""
            self._sets.append((name, int(fields[0][1]), [], self._at.line))
            return
        if len(fields) == 3 and self._sets:  # some writers repeat the name of the set
            fields = fields[1:] if fields[0] == self._sets[-1][0] else fields
        if fields[-1] not in columns and ":" in fields[-1]:
            fields = fields[-1].rsplit(":", 1)
        if not self._sets or len(fields) > 2:
            self._at.malformed(
                "S1 or S2 and a name, then a column and a weight on each line", fields
            )
        self._at.column_number(fields[0])
        entries = self._sets[-1][2]
        entries.append((fields[0], self._at.number(fields[1]) if fields[1:] else len(entries) + 1))

    def _is_set_entry(self, fields: Fields) -> bool:
        """Whether a line that starts with S1 or S2 is about a set or a column of that name."""
        if not self._sets or len(fields) < 2 or fields[-1][0] not in "+-.0123456789":
            return False
        if len(fields) == 3:
            return fields[0] == self._sets[-1][0] and fields[1] in self._at.draft.columns
        return len(fields) == 2 and fields[0] in self._at.draft.columns

    def indicator(self, fields: Fields) -> None:
        if (
            len(fields) != 4
            or fields[0].upper() != "IF"
            or self._at.number(fields[3]) not in (0, 1)
        ):
            self._at.malformed("IF, a row, a binary column, and 0 or 1", fields)
        row = self._at.row_number(fields[1])
        if row < 0 or row in self._at.draft.indicators:
            self._at.fail(f"row {quoted(fields[1])} is of type N or already has an indicator")
        when = Condition(self._at.column_number(fields[2]), self._at.number(fields[3]) == 1)
        self._at.draft.indicators[row] = when, self._at.line

    def product(self, fields: Fields) -> None:
        if len(fields) != 3:
            self._at.malformed("two columns and a number", fields)
        j, k = sorted(map(self._at.column_number, fields[:2]))
        value = self._at.coefficient(fields[2])
        if self._quadratic_row == OBJECTIVE and value:
            self._at.draft.linear_objective = False
        if self._quadratic_row < 0:
            return
        products = self._at.draft.products.setdefault(self._quadratic_row, {})
        if self._at.section == "QSECTION":  # one triangle of Q in x'Qx / 2; QCMATRIX is all of x'Qx
            if (j, k) in products:
                self._at.fail("QSECTION lists this pair twice; a full matrix belongs in QCMATRIX")
            value = value / 2 if j == k else value
        products[j, k] = products.get((j, k), 0.0) + value

    def piecewise_objective(self, fields: Fields) -> None:
        self._at.draft.linear_objective = False
