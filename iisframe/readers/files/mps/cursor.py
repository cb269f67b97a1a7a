"""Where an MPS parser stands, and the reading of single fields there."""

from __future__ import annotations

import math
from typing import NoReturn, TypeAlias

from iisframe.readers.files.draft import Draft, ParseError, quoted

Fields: TypeAlias = list[str]

OBJECTIVE, IGNORED = -1, -2  # in place of a row's number
WITH_ARGUMENT = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QCMATRIX", "QSECTION", "CSECTION"}


class Cursor:
    def __init__(self) -> None:
        self.draft = Draft("the MPS default")
        self.line = 0
        self.section = ""
        self.rows: dict[str, int] = {}
        self.only_bounded: dict[str, int] = {}  # columns that only BOUNDS has named, and where

    def uncommented(self, fields: Fields, start: int) -> Fields:
        """Drop a comment, which opens with a dollar sign where a further name could stand."""
        for k in range(start, len(fields)):
            if fields[k].startswith("$") and fields[k] not in self.rows:
                return fields[:k]
        return fields

    def row_number(self, name: str) -> int:
        if name not in self.rows:
            self.fail(f"row {quoted(name)} is not defined in ROWS")
        return self.rows[name]

    def column_number(self, name: str) -> int:
        if name not in self.draft.columns:
            self.fail(f"column {quoted(name)} is not defined in COLUMNS")
        self.only_bounded.pop(name, None)
        return self.draft.columns[name]

    def bounded_column(self, name: str) -> int:
        """Writers leave out of COLUMNS a variable that is in no linear row."""
        if name not in self.draft.columns:
            self.only_bounded[name] = self.line
            self.draft.add_column(name, self.line)
        return self.draft.columns[name]

    def number(self, text: str) -> float:
        try:
            value = float(text.lower().replace("d", "e"))  # Fortran writes 1.5D+03
        except ValueError:
            value = math.nan
        if math.isnan(value) or "_" in text:
            self.fail(f"{quoted(text)} is not a number")
        return value

    def coefficient(self, text: str) -> float:
        value = self.number(text)
        if math.isinf(value):
            self.fail(f"the coefficient {quoted(text)} is infinite")
        return value

    def malformed(self, expected: str, fields: Fields) -> NoReturn:
        self.fail(f"expected {expected}, not {quoted(' '.join(fields))}")

    def fail(self, cause: str) -> NoReturn:
        raise ParseError(self.line, cause)
