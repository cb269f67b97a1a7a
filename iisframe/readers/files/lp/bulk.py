"""The plain statements of an LP file, read many at once.

Each word becomes one letter, so that a regular expression can check the grammar of a whole piece:
L a label, v a variable, n a number, V and N the same after a sign, f "free", and <, > and =.
"""

from __future__ import annotations

import re

import numpy as np

from iisframe.problem import Floats, Indices, Mask
from iisframe.readers.files.draft import Draft, limits
from iisframe.readers.files.lp.algebra import SENSES, add
from iisframe.readers.files.lp.slips import strict
from iisframe.readers.files.lp.tokens import LABEL, NAME
from iisframe.readers.files.stated import has_repeats
from iisframe.readers.files.words import UNKNOWN, NotPlainError, Words, looked_up, require

DOMAINS = {"general": None, "binary": "binary"}

_SUM = "(?:[nN]v|[vV])(?:Nv|V)*+"
_OBJECTIVE = f"L?{_SUM}N?"
_ROWS = f"(?:L?{_SUM}[<>=][nN]|L?[nN](?:<{_SUM}<|>{_SUM}>)[nN]|L[<>=][nN])*+"
_BOUNDS = r"(?:\n(?:[nN]<v(?:<[nN])?|v[<>=][nN]|vf|[nN]>v(?:>[nN])?))*+"
_NAMES = re.compile(rf"(?:(?!(?i:nan)\n){NAME}\n)*+")
_LABELS = re.compile(rf"(?:{LABEL}:\n)*+")

_BY_FIRST = np.full(256, ord("v"), np.uint8)
_BY_FIRST[list(b"0123456789.+-<>=")] = list(b"nnnnnnnnnnnNN===")
_KEYWORDS = {"free": ord("f"), "inf": ord("n"), "infinity": ord("n")}
_SENSES = {text: ord(sense[0]) for text, sense in SENSES.items()}
_LARGEST = 1e200  # no sum of such coefficients overflows


def read(section: str, words: Words, draft: Draft, row_names: set[str]) -> None:
    """Add the statements to the draft, or raise NotPlainError and leave it as it was."""
    require(section in ("constraints", "minimise", "maximise", "bounds", *DOMAINS))
    letters = _Letters(words)
    if section == "constraints":
        _rows(letters, draft, row_names)
    elif section == "bounds":
        _bounds(letters, draft)
    elif section in DOMAINS:
        _integers(letters, draft, DOMAINS[section])
    else:
        _objective(letters, draft)
    letters.note_strict(draft)


class _Letters:
    """The words of a piece, with each lone sign folded into the word after it."""

    def __init__(self, words: Words) -> None:
        kinds = _kinds(words)
        signs = np.append(False, (kinds == ord("N")) & (words.lengths == 1))
        require(not signs[-1] and not (signs[1:] & signs[:-1]).any())
        self._words, self._kept = words, np.flatnonzero(~signs[1:])
        signed = signs[self._kept]
        self.kinds = kinds[self._kept]
        require(np.isin(self.kinds[signed], list(b"nNv")).all())
        self.kinds[signed] &= ~np.uint8(0x20)  # upper case
        self.opens: Mask = words.opens[self._kept - signed]
        self.lines: Indices = words.lines[self._kept]
        self.first_lines: Indices = words.lines[self._kept - signed]
        self.values: Floats = np.where(
            signed & (words.first[self._kept - 1] == ord("-")), -1.0, 1.0
        )
        self.numbers = self.of("nN")
        self.values[self.numbers] *= words.numbers(self._kept[self.numbers])

    def of(self, letters: str) -> Mask:
        found: Mask = np.logical_or.reduce([self.kinds == ord(letter) for letter in letters])
        return found

    def at(self, places: Indices | Mask) -> list[str]:
        return self._words.at(self._kept[places])

    def follow(self, grammar: str, by_line: bool = False) -> None:
        kinds = self.kinds
        if by_line:
            kinds = np.insert(kinds, np.flatnonzero(self.opens), ord("\n"))
        require(re.fullmatch(grammar.encode(), kinds.tobytes()))

    def note_strict(self, draft: Draft) -> None:
        at = np.flatnonzero(self.of("<>"))
        at = at[self._words.lengths[self._kept[at]] == 1]
        for line, sign in zip(self.lines[at].tolist(), self.at(at), strict=True):
            draft.doubts.add("strict", line, strict(sign))


def _kinds(words: Words) -> Indices:
    kinds: Indices = _BY_FIRST[words.first]
    kinds[words.last == ord(":")] = ord("L")
    senses = np.flatnonzero(kinds == ord("="))
    initial = words.first | 0x20  # lower case
    maybe = np.flatnonzero((initial == ord("f")) | (initial == ord("i")))
    maybe = maybe[
        np.isin(words.lengths[maybe], [*map(len, _KEYWORDS)]) & (kinds[maybe] == ord("v"))
    ]
    kinds[maybe] = [_KEYWORDS.get(word.lower(), ord("v")) for word in words.at(maybe)]
    try:
        kinds[senses] = np.frombuffer(bytes(map(_SENSES.__getitem__, words.at(senses))), np.uint8)
    except KeyError:
        raise NotPlainError from None
    return kinds


class _Columns:
    """The numbers of some variables. The draft learns of the new ones only in `commit`."""

    def __init__(self, letters: _Letters, at: Indices, draft: Draft) -> None:
        self._draft, self.numbers = draft, looked_up(letters.at(at), draft.columns)
        new = np.flatnonzero(self.numbers == UNKNOWN)
        names = letters.at(at[new])
        self._names = list(dict.fromkeys(names))
        require(_NAMES.fullmatch("\n".join([*self._names, ""])))
        order: Indices = np.arange(len(new))
        self._lines = letters.lines[at[new]]
        if len(self._names) < len(names):
            order = looked_up(names, dict(zip(self._names, range(len(names)), strict=False)))
            self._lines = self._lines[np.unique(order, return_index=True)[1]]
        self.numbers[new] = len(draft.columns) + order

    def commit(self) -> Indices:
        self._draft.add_columns(self._names, self._lines)
        return self.numbers


def _coefficients(letters: _Letters, at: Indices, factors: Mask) -> Floats:
    """`factors` marks the numbers that multiply the next word."""
    values: Floats = np.where(
        (at > 0) & factors[at - 1], letters.values[at - 1], letters.values[at]
    )
    require((np.abs(values) < _LARGEST).all())
    return values


def _merged(rows: Indices, columns: Indices, values: Floats) -> tuple[Indices, Indices, Floats]:
    """Add up the terms of a variable that a row names twice, as the careful parser does."""
    keys = rows << 32 | columns
    if not has_repeats(keys):
        return rows, columns, values
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    for k in np.flatnonzero(first[group] != np.arange(len(keys))).tolist():
        values[first[group[k]]] = add(float(values[first[group[k]]]), float(values[k]))
    return rows[first], columns[first], values[first]


def _labels(letters: _Letters) -> list[str]:
    labels = letters.at(letters.of("L"))
    text = "\n".join([*labels, ""])
    simple = text.count(":") == len(labels) and not any(sign in text for sign in "<>=")
    require((simple and ":" not in labels) or _LABELS.fullmatch(text))
    return text.split(":\n")[:-1]


def _objective(letters: _Letters, draft: Draft) -> None:
    letters.follow(_OBJECTIVE)
    _labels(letters)
    at = np.flatnonzero(letters.of("vV"))
    values = _coefficients(letters, at, letters.numbers)
    constant = float(letters.values[-1]) if letters.numbers[-1] else 0.0
    require(
        not letters.numbers[-1] or re.fullmatch(r"[-+]?[0-9.]{1,99}", letters.at(at[-1:] + 1)[0])
    )
    _, columns, values = _merged(0 * at, _Columns(letters, at, draft).commit(), values)
    draft.costs.set(columns, values, letters.first_lines[0])
    draft.constant = constant


def _rows(letters: _Letters, draft: Draft, row_names: set[str]) -> None:
    letters.follow(_ROWS)
    senses, labelled = np.flatnonzero(letters.of("<>=")), letters.of("L")
    leads = letters.numbers[senses - 1]
    opening, closing = senses[leads], senses[~leads]
    starts = np.append(0, closing[:-1] + 2)
    require((letters.opens | labelled)[starts].all())
    require(not (letters.numbers[opening + 1] & letters.opens[opening + 2]).any())

    sense, value = letters.kinds[closing], limits(letters.values[closing + 1]) + 0.0
    other = np.where(sense == ord("<"), -np.inf, np.where(sense == ord(">"), np.inf, value))
    other[np.searchsorted(closing, opening)] = limits(letters.values[opening - 1]) + 0.0
    lower, upper = np.where(sense == ord(">"), [value, other], [other, value])
    require((lower < np.inf).all() and (upper > -np.inf).all())

    at, factors = np.flatnonzero(letters.of("vV")), letters.numbers.copy()
    factors[closing + 1] = False
    values, columns = _coefficients(letters, at, factors), _Columns(letters, at, draft)
    names = _labels(letters)
    require(len(new := set(names)) == len(names) and row_names.isdisjoint(new))
    row_names |= new
    if len(names) < len(starts):
        given = iter(names)
        names = [next(given) if named else "" for named in labelled[starts].tolist()]
    rows = len(draft.rows) + np.searchsorted(closing, at)
    draft.add_entries(*_merged(rows, columns.commit(), values))
    draft.add_rows(names, letters.first_lines[starts], lower, upper)


def _bounds(letters: _Letters, draft: Draft) -> None:
    letters.follow(_BOUNDS, by_line=True)
    at = np.flatnonzero(letters.of("v"))
    require((letters.lines == letters.first_lines).all())
    kinds, values = np.append(letters.kinds, 0), limits(np.append(letters.values, [0, 0])) + 0.0
    before, after = kinds[at - 1], kinds[at + 1]
    columns, found = _Columns(letters, at, draft), []
    known = columns.numbers < len(draft.columns)
    for stated, toward, away, none in (
        (draft.bounds["lower"], "<", ">", -np.inf),
        (draft.bounds["upper"], ">", "<", np.inf),
    ):
        left, free = before == ord(toward), after == ord("f")
        given = left | free | (after == ord(away)) | (after == ord("="))
        bounds = np.where(free, none, np.where(left, values[at - 2], values[at + 2]))[given]
        own, earlier = columns.numbers[given], stated.lines[columns.numbers[given & known]]
        require(not (earlier.any() or has_repeats(own) or (bounds == -none).any()))
        found.append((stated, own, bounds, letters.lines[at[given]]))
    columns.commit()
    for stated, own, bounds, lines in found:
        stated.set(own, bounds, lines)


def _integers(letters: _Letters, draft: Draft, domain: str | None) -> None:
    letters.follow("v*+")
    columns = _Columns(letters, np.arange(len(letters.kinds)), draft)
    known = columns.numbers[columns.numbers < len(draft.columns)]
    require(not has_repeats(columns.numbers) and not draft.integers.domains[known].any())
    draft.integers.set(columns.commit(), 1, letters.lines, domain)
