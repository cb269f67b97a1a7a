"""The plain records of a free MPS file, read many at once."""

from __future__ import annotations

import numpy as np

from iisframe.problem import Floats, Indices
from iisframe.readers.files.draft import limits
from iisframe.readers.files.mps.bounds import INTEGER, SEMI, TYPES
from iisframe.readers.files.mps.cursor import IGNORED, OBJECTIVE, WITH_ARGUMENT
from iisframe.readers.files.mps.records import Records
from iisframe.readers.files.stated import has_repeats
from iisframe.readers.files.words import UNKNOWN, Words, looked_up, require

_TYPES = {name: k for k, name in enumerate(TYPES) if name not in SEMI}


def read(records: Records, words: Words) -> None:
    """Add the records of the current section, or raise NotPlainError and change nothing."""
    readers = {
        "ROWS": _rows,
        "COLUMNS": _columns,
        "RHS": _sides,
        "RANGES": _sides,
        "BOUNDS": _bounds,
    }
    starts = np.flatnonzero(words.opens)
    require(records.section in readers and (words.first[starts] != ord("*")).all())
    readers[records.section](records, words, starts, np.diff(starts, append=len(words.opens)))


def _rows(records: Records, words: Words, starts: Indices, widths: Indices) -> None:
    senses, draft = words.first[starts], records.draft
    require(((widths == 2) & (words.lengths[starts] == 1) & np.isin(senses, list(b"ELG"))).all())
    names, first = words.at(starts + 1), len(draft.rows)
    numbers = dict(zip(names, range(first, first + len(names)), strict=True))
    require(len(numbers) == len(names) and records.rows.keys().isdisjoint(names))
    records.rows |= numbers
    records.senses += senses.tobytes()
    draft.add_rows(names, words.lines[starts], np.zeros(len(names)), np.zeros(len(names)))


def _pairs(
    records: Records, words: Words, starts: Indices, widths: Indices
) -> tuple[Indices, Indices, Floats]:
    """The place of each row's name, with the row's number and the value that follows."""
    require(((widths == 3) | (widths == 5)).all())
    at = np.sort(np.append(starts + 1, starts[widths == 5] + 3))
    rows = looked_up(words.at(at), records.rows)
    require((rows != UNKNOWN).all())
    return at, rows, words.numbers(at + 1)


def _columns(records: Records, words: Words, starts: Indices, widths: Indices) -> None:
    require((widths > 2).all() and "'MARKER'" not in records.rows)
    marks = (widths == 3) & (words.first[starts + 1] == ord("'"))
    kinds = words.at(starts[marks] + 2)
    require({*words.at(starts[marks] + 1)} <= {"'MARKER'"} and {*kinds} <= {"'INTORG'", "'INTEND'"})
    inside = np.array([records.in_marker, *(kind == "'INTORG'" for kind in kinds)])
    marked, starts, widths = inside[marks.cumsum()[~marks]], starts[~marks], widths[~marks]
    require(len(starts))

    draft, heads = records.draft, words.text[starts]
    new = np.append(heads[0] != records.column_name, heads[1:] != heads[:-1])
    names = heads[new].tolist()
    require(len(set(names)) == len(names) and draft.columns.keys().isdisjoint(names))
    require(records.column == len(draft.columns) - 1)
    by_line = records.column + new.cumsum()
    at, rows, values = _pairs(records, words, starts, widths)
    columns = by_line.repeat(widths // 2)
    require(np.isfinite(values).all() and not has_repeats(columns << 32 | (rows - IGNORED)))
    require(records.seen.isdisjoint(words.at(at[columns == records.column])))

    draft.add_columns(names, words.lines[starts[new]])
    draft.add_entries(rows[rows >= 0], columns[rows >= 0], values[rows >= 0])
    costs, whole = rows == OBJECTIVE, new & marked
    draft.costs.set(columns[costs], values[costs], words.lines[at[costs]])
    draft.integers.set(by_line[whole], 1, words.lines[starts[whole]])
    records.marked += by_line[whole].tolist()
    if names:
        records.seen.clear()
    records.column, records.column_name = int(by_line[-1]), heads[-1]
    records.seen.update(words.at(at[columns == records.column]))
    records.in_marker = bool(inside[-1])


def _sides(records: Records, words: Words, starts: Indices, widths: Indices) -> None:
    name = records.set_names.get(records.section, "")
    require({*words.at(starts)} == {name} and name.upper() not in WITH_ARGUMENT)
    at, rows, values = _pairs(records, words, starts, widths)
    stated = records.values(records.section)
    require((rows >= 0).all() and stated.are_new(rows + 1))
    stated.set(rows + 1, limits(values), words.lines[at])


def _bounds(records: Records, words: Words, starts: Indices, widths: Indices) -> None:
    require(((widths == 3) | (widths == 4)).all())
    require({*words.at(starts + 1)} == {records.bounds.first_set})
    draft, types = records.draft, looked_up(words.at(starts), _TYPES)
    columns, lines = looked_up(words.at(starts + 2), draft.columns), words.lines[starts]
    require((types != UNKNOWN).all() and (columns != UNKNOWN).all())
    numbers = np.full(len(starts), np.nan)
    numbers[widths == 4] = limits(words.numbers(starts[widths == 4] + 3))
    binary, found = types == _TYPES["BV"], []
    for side, stated in draft.bounds.items():
        given = np.array([side in sides for sides in TYPES.values()])[types]
        implied = np.array([sides.get(side) for sides in TYPES.values()], float)[types]
        values = np.where(np.isnan(implied), numbers, implied)
        reachable = values < np.inf if side == "lower" else values > -np.inf
        require(reachable[given].all() and stated.are_new(columns[given]))
        found.append((stated, given, values))
    whole = np.array([name in INTEGER for name in TYPES])[types]
    for stated, given, values in (*found, (draft.integers, whole, np.ones(len(starts)))):
        stated.set(columns[given], values[given], lines[given])
        stated.domains[columns[binary]] = "binary"
