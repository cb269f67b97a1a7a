"""The values of the `param` and `table` commands in a data file of Pyomo or AMPL."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from iisframe.rebuild.numbers import NUMERAL, Number, Text, subscripted

Token = re.Match[str]
Cell = tuple[str, list[str], Token]

_TOKEN = re.compile(
    r"""#[^\n]*|/\*.*?\*/|"[^"]*"|'[^']*'|:=|[:;=]|\[[^\]]*\]|\([^)]*\)|[^\s:;=,#\[({}]+""", re.S
)
_NUMBER = re.compile(NUMERAL)


def numbers(text: Text) -> list[Number]:
    tokens = [each for each in _TOKEN.finditer(text.text) if not each[0].startswith(("#", "/*"))]
    found = []
    for _, command in groupby(tokens, lambda token: token[0] == ";"):
        for family, keys, token in _cells(list(command), text):
            if _NUMBER.fullmatch(token[0]):
                index = tuple(map(_key, keys))
                name, span = subscripted(family, index), text.span(*token.span())
                found.append(
                    Number(float(token[0]), name, family, index, (text.file, family), span)
                )
    return found


def _cells(command: list[Token], text: Text) -> Iterator[Cell]:
    words = [token[0] for token in command]
    if words[0] == "namespace":
        command, words = command[2:], words[2:]
    if ":=" not in words or words[0] not in ("param", "table"):
        return
    split = words.index(":=")
    head, body = words[1:split], command[split + 1 :]
    if "default" in head[:-1]:
        at = head.index("default")
        yield head[0], [], command[at + 2]
        del head[at : at + 2]
    if words[0] == "table":
        names = head[head.index(":") + 1 :] if ":" in head else []
        keyed = sum(f"{name}(" not in "".join(head) for name in names)
        yield from _rows(body, names[keyed:], text, keyed)
    elif head[:1] == [":"]:  # param: SET: a b :=
        names = head[len(head) - head[::-1].index(":") :]
        yield from _rows(body, names, text)
    elif head:
        yield from _blocks(head[0], command[2:] if ":" in head else body, text)


def _blocks(name: str, tokens: list[Token], text: Text) -> Iterator[Cell]:
    """Read one parameter: lists and tables, each perhaps after a slice such as `[a,*,*]`."""
    template: list[str] = []
    columns: list[str] = []
    transposed, at = False, 0
    words = [token[0] for token in tokens]
    while at < len(tokens):
        end = at + 1
        if words[at] in ("(tr)", "default"):
            transposed, end = words[at] == "(tr)", end + (words[at] == "default")
        elif words[at].startswith("["):
            template, columns = [part.strip() for part in words[at][1:-1].split(",")], []
        elif words[at] == ":" and ":=" in words[at:]:
            end = words.index(":=", at) + 1
            columns = words[at + 1 : end - 1]
        elif words[at] != ":=":
            while end < len(words) and words[end][0] not in "[:" and words[end] != "(tr)":
                end += 1
            keyed = template.count("*") - bool(columns) if template else None
            for column, keys, token in _rows(tokens[at:end], columns or [""], text, keyed):
                given = [column, *keys] if transposed else [*keys, column]
                free = iter(filter(None, given))
                filled = [next(free, "") if part == "*" else part for part in template]
                yield name, [*filled, *free], token
        at = end


def _rows(
    tokens: list[Token], columns: Sequence[str], text: Text, keyed: int | None = None
) -> Iterator[Cell]:
    """Read rows of some keys and then a value for each column."""
    if keyed is None:
        keyed = _count_keys(tokens, len(columns), text)
    width = keyed + len(columns)
    for start in range(0, len(tokens) if columns else 0, max(width, 1)):
        row = tokens[start : start + width]
        keys = [part for token in row[:keyed] for part in token[0].strip("()").split(",")]
        for column, token in zip(columns, row[keyed:], strict=False):
            yield column, keys, token


def _count_keys(tokens: list[Token], columns: int, text: Text) -> int:
    """Return how many keys a row has. Only the model says so, but the layout nearly always shows.

    It is a count that gives distinct keys and numbers for values; best, with one row a line.
    """
    words = [token[0] for token in tokens]
    lines = groupby(tokens, lambda token: text.span(*token.span()).line)
    widths = [len(list(line)) for _, line in lines]
    by_line = [widths[0] - columns] if len(widths) > 1 and len(set(widths)) == 1 else []
    fitting = []
    for keyed in range(8):
        width = keyed + columns
        if width and not len(words) % width:
            rows = [words[start : start + width] for start in range(0, len(words), width)]
            values = (word for row in rows for word in row[keyed:] if word != ".")
            distinct = len({tuple(row[:keyed]) for row in rows}) == len(rows)
            if distinct and all(map(_NUMBER.fullmatch, values)):
                fitting.append(keyed)
    # A line may also hold several rows, and then its width is a multiple of theirs.
    wide = [k for k in by_line if k in fitting and (k < 3 or fitting[0] == k)]
    even = [k for k in fitting if all(width % (k + columns) == 0 for width in widths)]
    return next(iter([*wide, *even, *fitting, *by_line]), 1)


def _key(word: str) -> int | str:
    word = word.strip()
    return int(word) if word.isdecimal() else word.strip("\"'")
