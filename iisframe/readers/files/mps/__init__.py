"""The layout of an MPS file: its sections, and its free or fixed fields."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from iisframe.problem import Problem
from iisframe.readers.files.draft import Draft, ParseError, quoted
from iisframe.readers.files.mps import bulk
from iisframe.readers.files.mps.cursor import WITH_ARGUMENT, Fields
from iisframe.readers.files.mps.records import Records
from iisframe.readers.files.source import Source
from iisframe.readers.files.words import Piece, read_in_bulk

_LINE_END = re.compile("\n")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72))


class _NotFixedError(Exception):
    """A line has text between the columns of the fixed format."""


def parse_mps(source: Source) -> Problem:
    """Read the free format, which covers every fixed file but those with spaces in names."""
    text = source.text()
    try:
        draft = _Lines(fixed=False).read(text)
    except ParseError as as_free:
        try:
            draft = _Lines(fixed=True).read(text)
        except _NotFixedError:
            raise as_free from None
        except ParseError as as_fixed:
            raise (as_fixed if as_fixed.line > as_free.line else as_free) from None
    return draft.problem(source.name.name)


class _Lines:
    def __init__(self, fixed: bool) -> None:
        self._fixed = fixed
        self._records = Records()
        self._handle: Callable[[Fields], None] = self._records.outside

    def read(self, text: str) -> Draft:
        records, whole = self._records, Piece(text, 0, len(text), 1)
        if self._fixed:
            for piece in whole.cut(1 << 16, _LINE_END):
                self._read_carefully(piece)
        else:
            read_in_bulk(whole, _LINE_END, partial(bulk.read, records), self._read_carefully)
        if not records.section:
            raise ParseError(0, "the file holds no model")
        if records.section != "ENDATA":
            last = text.count("\n") + (not text.endswith("\n"))
            raise ParseError(last, "the file ends without ENDATA: it may have been cut short")
        return records.finish()

    def _read_carefully(self, piece: Piece) -> None:
        records = self._records
        for line, text in enumerate(piece.text.split("\n"), piece.line):
            if records.section == "ENDATA":
                _refuse_more(text, line)
                continue
            records.line, fields = line, text.split()
            if not fields or text[0] == "*" or fields[0] == "*":
                if text.upper().startswith("*SENSE:MAX"):  # PuLP keeps the sense in a comment
                    records.draft.maximise = True
            elif (len(fields) == 1 or text[0] != " " or not records.section) and _is_header(
                text, fields, records
            ):
                keyword = fields[0].upper()
                self._handle = records.begin(keyword, text.strip()[len(keyword) :].strip())
            else:
                self._handle(_fixed_fields(text, records) if self._fixed else fields)


def _is_header(text: str, fields: Fields, records: Records) -> bool:
    keyword = fields[0].upper()
    indented = text[0].isspace()
    if len(fields) > 1:  # the free format lets a record start in the first column too
        is_record = records.section == "COLUMNS" and len(fields) > 2
        return keyword in WITH_ARGUMENT and not (is_record or (indented and records.section))
    if records.section in ("SOS", "SETS") and indented and fields[0] in records.draft.columns:
        return False
    if keyword in records.sections:
        return True
    if indented or records.section in ("OBJSENSE", "OBJSENS", "OBJNAME", "SOS", "SETS", ""):
        return False
    raise ParseError(records.line, f"{quoted(fields[0])} is not a section that can be read")


def _refuse_more(text: str, line: int) -> None:
    """Notes and a quadratic objective may follow ENDATA; more of the model may not."""
    if text.strip().upper() in ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"):
        raise ParseError(line, f"the section {text.strip()} comes after ENDATA")


def _fixed_fields(text: str, records: Records) -> Fields:
    if records.section.startswith("OBJ"):
        return [text.strip()]
    for start in (14, 39):
        if text[start : start + 1] == "$" and text[start : start + 8].strip() not in records.rows:
            text = text[:start]
    if any(text[start:stop].strip() for start, stop in _FIXED_GAPS):
        raise _NotFixedError
    fields = [text[start:stop].strip() for start, stop in _FIXED_FIELDS]
    if records.section == "COLUMNS" and not fields[1]:  # a blank name repeats the last
        fields[1] = records.column_name
    return [field for field in fields if field]
