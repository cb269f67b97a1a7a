"""A conflict in the MPS format: free, but aligned as fixed wherever names and numbers fit."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from iisframe.report.export.extract import Column, Extract, number
from iisframe.report.export.names import LONGEST, comments, unaccented
from iisframe.report.export.sheet import OBJECTIVE, Sheet, sheet_of

_TYPES = {"<=": "L", ">=": "G", "=": "E"}
_MISLEADING = re.compile(
    r"[$*'+-]|(?:name|obj(?:sense?|name)|m(?:in|ax)|rows|columns|rhs|ranges|bounds|bnd|sos|sets"
    r"|s[12]|marker|indicators|q(?:c?matrix|section|uadobj)|csection|endata)?$",
    re.IGNORECASE,
)


def mps_text(found: Extract) -> str:
    sheet = sheet_of(found, _legal)
    names = sheet.names
    lines = [
        *comments("*", sheet.remarks),
        "NAME          conflict FREE",  # the second word keeps CBC from guessing at the format
        "ROWS",
        _record("N", OBJECTIVE),
        *(_record(_TYPES[row.sense], row.name) for row in sheet.rows),
        "COLUMNS",
        *_columns(sheet),
        "RHS",
        *(_record("", "RHS", row.name, number(row.limit)) for row in sheet.rows),
        "BOUNDS",
        *(line for pair in zip(names, sheet.columns, strict=True) for line in _bounds(*pair)),
        *_sets(sheet),
        *_products(sheet),
        *_indicators(sheet),
    ]
    return "\n".join([*lines, "ENDATA", ""])


def _legal(name: str) -> str:
    plain = re.sub(r"[^!-~]|[:$]", "_", unaccented(name))[:LONGEST]
    return f"_{plain}" if _MISLEADING.match(plain) else plain


def _record(kind: str, first: str, second: str = "", value: str = "", third: str = "") -> str:
    return f" {kind:2} {first:8}  {second:8}  {value:>12}   {third}".rstrip()


def _columns(sheet: Sheet) -> Iterator[str]:
    entries: list[list[tuple[str, float]]] = [[] for _ in sheet.columns]
    for row in sheet.rows:
        for j, value in row.terms.items():
            entries[j].append((row.name, value))
    for name, column, own in zip(sheet.names, sheet.columns, entries, strict=True):
        if column.integer:
            yield _record("", "MARKER", "'MARKER'", "", "'INTORG'")
        yield from (_record("", name, row, number(v)) for row, v in own or [(OBJECTIVE, 0.0)])
        if column.integer:
            yield _record("", "MARKER", "'MARKER'", "", "'INTEND'")


def _bounds(name: str, column: Column) -> list[str]:
    """Both sides are stated, since the defaults are 0 and, for an integer, 1."""
    _, lower, upper, _ = column
    if column.binary:
        return [_record("BV", "BND", name)]
    if lower == upper:
        return [_record("FX", "BND", name, number(lower))]
    if math.isinf(lower) and math.isinf(upper):
        return [_record("FR", "BND", name)]
    return [
        _record(stated, "BND", name, number(value))
        if math.isfinite(value)
        else _record(absent, "BND", name)
        for value, stated, absent in ((lower, "LO", "MI"), (upper, "UP", "PL"))
    ]


def _sets(sheet: Sheet) -> Iterator[str]:
    if sheet.sets:
        yield "SOS"
    for name, sos in sheet.sets:
        yield _record(f"S{sos.level}", name)
        yield from (_record("", sheet.names[j], str(k)) for k, j in enumerate(sos.columns, 1))


def _products(sheet: Sheet) -> Iterator[str]:
    for row in sheet.rows:
        if row.products:
            yield f"QCMATRIX      {row.name}"
        for (j, k), value in row.products.items():
            halves = [(j, k, value)] if j == k else [(j, k, value / 2), (k, j, value / 2)]
            yield from (
                _record("", sheet.names[a], sheet.names[b], number(v)) for a, b, v in halves
            )


def _indicators(sheet: Sheet) -> Iterator[str]:
    conditions = [(row.name, row.condition) for row in sheet.rows if row.condition]
    if conditions:
        yield "INDICATORS"
    for name, when in conditions:
        yield _record("IF", name, sheet.names[when.column], str(int(when.value)))
