"""The cells of a CSV file or the like, each named by its column and the keys of its row."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from iisframe.rebuild.numbers import NUMERAL, Number, Text, subscripted

# By the decimal mark: what may stand between thousands, and a cell that holds a number.
_THOUSANDS = {".": re.compile("[,' \xa0\u202f]"), ",": re.compile("[.' \xa0\u202f]")}
_NUMBER = {
    mark: re.compile(
        rf"[$€£]?({NUMERAL.replace('.', mark)}"
        rf"|[-+]?[1-9]\d?\d?(?:{between.pattern}\d\d\d)+(?:[{mark}]\d*)?)(?: ?[%€])?"
    )
    for mark, between in _THOUSANDS.items()
}
_WHOLE = re.compile(r"\d+")
_MISSING = ("", ".", "-", "na", "n/a", "nan", "inf", "none", "null")
_SAMPLE = 20_000


class _Cell(NamedTuple):
    text: str
    start: int


def numbers(text: Text) -> Iterator[Number]:
    separator = max(";\t,| ", key=lambda each: _fitness(text.text[:_SAMPLE], each))
    rows = list(_rows(text.text, separator))
    mark = _decimal_mark([cell for row in rows for cell in row], separator)
    headers = _count_headers(rows, mark)
    names = _column_names(rows[:headers], max(map(len, rows), default=0))
    body = rows[headers:]
    keyed = _key_columns(body, mark)
    for position, row in enumerate(body):
        keys = tuple(_key(row[j].text) for j in keyed if j < len(row)) or (position,)
        for j, cell in enumerate(row):
            if j not in keyed and (found := _NUMBER[mark].fullmatch(cell.text)):
                value = float(_THOUSANDS[mark].sub("", found[1]).replace(mark, "."))
                span = text.span(cell.start + found.start(1), cell.start + found.end(1))
                name = subscripted(names[j], keys)
                yield Number(value, name, names[j], keys, (text.file, j), span, mark=mark)


def _rows(text: str, separator: str) -> Iterator[list[_Cell]]:
    """Split as the csv module does, which keeps no positions. A blank separates in runs."""
    between, blank = (r"[ \t]+", r" \t") if separator == " " else (re.escape(separator),) * 2
    cell = re.compile(rf' *(?:"((?:[^"]|"")*)" *|([^{blank}\r\n]*))({between}|\r\n|\n|\r|$)')
    row: list[_Cell] = []
    for found in cell.finditer(text):
        group = 1 if found[1] is not None else 2
        row.append(_Cell(found[group].rstrip(), found.start(group)))
        if found[3] in ("\r\n", "\n", "\r", ""):
            if any(each.text for each in row) and not row[0].text.startswith("#"):
                yield row[:-1] if separator == " " and not row[-1].text else row
            row = []


def _fitness(sample: str, separator: str) -> tuple[bool, int]:
    """Rate a separator: whether it splits nearly all lines alike, and how many lines those are."""
    widths = Counter(map(len, _rows(sample, separator)))
    width, lines = widths.most_common(1)[0] if widths else (0, 0)
    splits = width > 1 and lines >= 0.8 * widths.total()
    # One column of decimal commas splits at them too, but its header does not.
    headed = separator != "," or next(iter(widths), 0) > 1
    return splits and headed, lines if separator != " " else 0


def _is_number(cell: _Cell, mark: str) -> bool:
    return bool(_NUMBER[mark].fullmatch(cell.text))


def _decimal_mark(cells: Sequence[_Cell], separator: str) -> str:
    """Return the mark that some number must have. `6,000` alone is six only among semicolons."""
    marked = {cell.text: cell for cell in cells if "," in cell.text or "." in cell.text}.values()
    if not any("," in cell.text and _is_number(cell, ",") for cell in marked):
        return "."
    readings = {(_is_number(cell, "."), _is_number(cell, ",")) for cell in marked}
    point, comma = (True, False) in readings, (False, True) in readings
    if point != comma:
        return "." if point else ","
    return "," if separator == ";" or (comma and separator != ",") else "."


def _count_headers(rows: Sequence[list[_Cell]], mark: str) -> int:
    for count, row in enumerate(rows):
        found = [cell.text for cell in row if _is_number(cell, mark)]
        if found:
            years = len(found) > 1 and all(map(_WHOLE.fullmatch, found)) and _counts_up(found)
            return count + (years and not count and len(found) < len(row))
        if count == 1 and all(cell.text.lower() in _MISSING for cell in row[1:]):
            return count  # a row with nothing in it yet
    return len(rows)


def _column_names(headers: Sequence[list[_Cell]], width: int) -> list[str]:
    # Among several header rows, one of whole sentences is a comment.
    named = [row for row in headers if all(cell.text.count(" ") < 3 for cell in row)] or headers
    parts = ([row[j].text for row in named if j < len(row) and row[j].text] for j in range(width))
    return [".".join(part) or f"column {j + 1}" for j, part in enumerate(parts)]


def _key_columns(body: Sequence[list[_Cell]], mark: str) -> list[int]:
    """Return the leading columns, of words or of counters, that tell the rows apart."""
    keyed: list[int] = []
    for j in range(min(map(len, body), default=0) - 1):
        column = [row[j].text for row in body]
        if all(map(_WHOLE.fullmatch, column)):
            if not (_counts_up(column) or keyed or 2 * len(set(column)) <= len(column)):
                break
        elif any(_is_number(row[j], mark) for row in body) and not _has_words(column):
            break
        keyed.append(j)
        if len({tuple(row[k].text for k in keyed) for row in body}) == len(body):
            break
    return keyed or _naming_column(body, mark)


def _naming_column(body: Sequence[list[_Cell]], mark: str) -> list[int]:
    """Return a column of words that tells the rows apart, wherever it stands, if there is one."""
    for j in range(min(map(len, body), default=0)):
        column = [row[j].text for row in body]
        named = _has_words(column) and not any(_is_number(row[j], mark) for row in body)
        if named and len(set(column)) == len(body):
            return [j]
    return []


def _has_words(column: Sequence[str]) -> bool:
    return any(text[:1].isalpha() and text.lower() not in _MISSING for text in column)


def _counts_up(texts: Sequence[str]) -> bool:
    """Return whether whole numbers look like labels: consecutive, or rising years."""
    values = list(map(int, texts))
    steps = {after - before for before, after in pairwise(values)}
    years = all(1900 <= value <= 2200 for value in values) and min(steps, default=1) > 0
    return years or steps == {1} or values in ([0], [1])


def _key(text: str) -> int | str:
    return int(text) if _WHOLE.fullmatch(text) and not text.startswith("00") else text
