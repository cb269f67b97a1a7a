"""A conflict in the LP format."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator

from iisframe.report.export.extract import Column, Extract, number
from iisframe.report.export.names import LONGEST, comments, unaccented
from iisframe.report.export.sheet import OBJECTIVE, Inequality, sheet_of

# What some reader takes for a keyword, or for the start of a number ("inflow", "e12").
_MISLEADING = re.compile(
    r"[^a-z_]|inf|nan|e[0-9e]|(?:e|m(?:in|ax)(?:imi[sz]e|imum)?|subject|such|st\.?|s\.t\.?|to|that"
    r"|bounds?|free|gen(?:erals?)?|int(?:egers?)?|bin(?:ary|aries)?|semis?|sos|s[12]|end|lazy|user"
    r"|pwlobj|g\.c\.)?$",
    re.IGNORECASE,
)


def lp_text(found: Extract) -> str:
    sheet = sheet_of(found, _legal)
    names, columns = sheet.names, list(zip(sheet.names, sheet.columns, strict=True))
    used = {j for row in sheet.rows for j in row.terms}
    # GLPK wants a term in the objective, and CBC wants every variable there or in a row.
    idle = [f"+ 0 {name}" for j, name in enumerate(names) if j not in used or j == 0]
    lines = [*comments("\\", sheet.remarks), "Minimize", *_wrapped([f"{OBJECTIVE}:", *idle])]
    lines += ["Subject To", *(line for row in sheet.rows for line in _wrapped(_row(row, names)))]
    sections = {
        "Bounds": [_bounds(name, column) for name, column in columns if not column.binary],
        "Generals": [f" {name}" for name, c in columns if c.integer and not c.binary],
        "Binaries": [f" {name}" for name, column in columns if column.binary],
        "SOS": [
            line
            for name, (level, members) in sheet.sets
            for line in _wrapped(
                [f"{name}: S{level}::", *(f"{names[j]}:{k}" for k, j in enumerate(members, 1))]
            )
        ],
    }
    for heading, body in sections.items():
        lines += [heading, *body] if body else []
    return "\n".join([*lines, "End", ""])


def _legal(name: str) -> str:
    plain = unaccented(name).replace("[", "(").replace("]", ")")
    plain = re.sub(r"[^A-Za-z0-9_(),.]", "_", plain)[:LONGEST]
    return f"_{plain}" if _MISLEADING.match(plain) else plain


def _row(row: Inequality, names: list[str]) -> Iterator[str]:
    yield f"{row.name}:"
    if row.condition:
        yield f"{names[row.condition.column]} = {int(row.condition.value)} ->"
    terms = row.terms or ({} if row.products else {0: 0.0})
    yield from (_term(value, names[j]) for j, value in terms.items())
    if row.products:
        yield "+ ["
        for (j, k), value in row.products.items():
            yield _term(value, f"{names[j]} ^2" if j == k else f"{names[j]} * {names[k]}")
        yield "]"
    yield f"{row.sense} {number(row.limit)}"


def _term(value: float, name: str) -> str:
    factor = "" if abs(value) == 1 else f"{number(abs(value))} "
    return f"{'-' if value < 0 else '+'} {factor}{name}"


def _bounds(name: str, column: Column) -> str:
    """Always stated, since a variable that has none is taken to be non-negative."""
    if column.lower == column.upper:
        return f" {name} = {number(column.lower)}"
    if column.upper < math.inf:
        return f" {number(column.lower)} <= {name} <= {number(column.upper)}"
    return f" {name} >= {number(column.lower)}" if column.lower > -math.inf else f" {name} free"


def _wrapped(pieces: Iterable[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if line.strip() and len(line) + len(piece) > 99:
            yield line
            line = "  "
        line += f" {piece}"
    yield line
