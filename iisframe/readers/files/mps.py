"""The layout of an MPS file: its sections, and its free or fixed fields."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from iisframe.readers.files.draft import Draft, ParseError, quoted
from iisframe.readers.files.mps_cursor import Fields
from iisframe.readers.files.mps_records import Records
from iisframe.readers.files.source import Source

_WITH_ARGUMENT = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QCMATRIX", "QSECTION", "CSECTION"}
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72))


class _NotFixedError(Exception):
    """A line has text between the columns of the fixed format."""


def parse_mps(source: Source) -> Draft:
    """Read the free format, which covers every fixed file but those with spaces in names."""
    try:
        with source.open() as lines:
            return _parse(lines, fixed=False)
    except ParseError as as_free:
        try:
            with source.open() as lines:
                return _parse(lines, fixed=True)
        except _NotFixedError:
            raise as_free from None
        except ParseError as as_fixed:
            raise (as_fixed if as_fixed.line > as_free.line else as_free) from None


def _parse(lines: Iterable[str], fixed: bool) -> Draft:
    records = Records()
    handle: Callable[[Fields], None] = records.outside
    numbered = enumerate(lines, 1)
    for records.line, text in numbered:
        fields = text.split()
        if not fields or text[0] == "*" or fields[0] == "*":
            if text.upper().startswith("*SENSE:MAX"):  # PuLP keeps the sense in a comment
                records.draft.maximise = True
        elif (len(fields) == 1 or text[0] != " " or not records.section) and _is_header(
            text, fields, records
        ):
            keyword = fields[0].upper()
            if keyword == "ENDATA":
                _refuse_more(numbered)
                return records.finish()
            argument = text.strip()[len(keyword) :].strip()
            handle = records.begin(keyword, argument)
        else:
            handle(_fixed_fields(text, records) if fixed else fields)
    if not records.section:
        raise ParseError(0, "the file holds no model")
    raise ParseError(records.line, "the file ends without ENDATA: it may have been cut short")


def _is_header(text: str, fields: Fields, records: Records) -> bool:
    keyword = fields[0].upper()
    indented = text[0].isspace()
    if len(fields) > 1:  # the free format lets a record start in the first column too
        is_record = records.section == "COLUMNS" and len(fields) > 2
        return keyword in _WITH_ARGUMENT and not (is_record or (indented and records.section))
    if records.section in ("SOS", "SETS") and indented and fields[0] in records.draft.columns:
        return False
    if keyword == "ENDATA" or keyword in records.sections:
        return True
    if indented or records.section in ("OBJSENSE", "OBJSENS", "OBJNAME", "SOS", "SETS", ""):
        return False
    raise ParseError(records.line, f"{quoted(fields[0])} is not a section that can be read")


def _refuse_more(numbered: Iterable[tuple[int, str]]) -> None:
    """Notes and a quadratic objective may follow ENDATA; more of the model may not."""
    for line, text in numbered:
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
