"""What an LP file may say, though its author probably meant something else."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from iisframe.problem import Indices
from iisframe.readers.files.draft import Draft, quoted
from iisframe.readers.files.lp.tokens import SUBSCRIPT, Tokens, is_number

# Characters that the format allows in a name, but that a person types between two things.
_SIGNS = "/,;!%\u2013\u2014\u00d7\u00f7\u00b7\u22c5\u00b2\u00b3"
_JOINED = re.compile(rf"^((?:[^\n\[({_SIGNS}]++|{SUBSCRIPT})++)[{_SIGNS}](.*)", re.MULTILINE)
_APPLIED = re.compile(r"^(abs|exp|log|ln|sqrt|min|max|sum)\((.+)\)$", re.MULTILINE | re.IGNORECASE)
_EXPONENT = re.compile(r"([0-9.]+)([eE][0-9]+)")


def note_strict(draft: Draft, tokens: Tokens, start: int) -> None:
    """Note a < or > in the statement that was just read."""
    for k, word in enumerate(tokens.words[start : tokens.at], start - tokens.at):
        if word in ("<", ">"):
            draft.doubts.add("strict", tokens.line(k), strict(word))


def strict(sign: str) -> str:
    return f"{sign} is read as {sign}=, since no solver takes a strict inequality."


def note_constant(draft: Draft, number: str, line: int) -> None:
    if found := _EXPONENT.fullmatch(number):
        text = f"{quoted(number)} is read as a number, not as {found[1]} times {quoted(found[2])}."
        draft.doubts.add("exponent", line, text)


def note_wide_binaries(draft: Draft, binaries: Indices) -> None:
    names: list[str] = []
    for side, stated in draft.bounds.items():
        values = stated.values[binaries]
        wide = np.isfinite(values) & (values < 0 if side == "lower" else values > 1)
        for j in binaries[wide].tolist():
            names = names or list(draft.columns)
            draft.doubts.add(
                "binary",
                draft.integers.lines[j],
                f"{quoted(names[j])} is read as binary, in spite of its {side} bound of "
                f"{stated.values[j]:.15g} on line {stated.lines[j]}.",
            )


def note_names(draft: Draft) -> None:
    """Note the names that seem mistyped. Each gets one note, for the most telling reason."""
    names, uses = list(draft.columns), draft.uses()
    text, noted = "\n".join(names), set()
    for kind, found in (
        ("algebra", _algebra(draft, text)),
        ("case", _twins(names, text, uses)),
        ("idle", _idle(draft, names, uses)),
    ):
        for j, line, doubt in found:
            if j not in noted:
                noted.add(j)
                draft.doubts.add(kind, line or draft.column_lines[j], doubt)


def _algebra(draft: Draft, text: str) -> Iterator[tuple[int, int, str]]:
    """Names such as `x/2`, `x,y` and `abs(x)`."""
    columns = draft.columns
    joined = _JOINED.finditer(text) if any(sign in text for sign in _SIGNS) else ()
    names = [
        found[0]
        for found in joined
        if found[1] in columns or found[2] in columns or not found[2] or is_number(found[2])
    ]
    applied = _APPLIED.finditer(text) if "(" in text else ()
    names += [found[0] for found in applied if columns.keys() >= set(found[2].split(","))]
    for name in names:
        yield columns[name], 0, f"{quoted(name)} is read as the name of one variable."


def _twins(names: Sequence[str], text: str, uses: Indices) -> Iterator[tuple[int, int, str]]:
    """A name that is hardly used, and differs from another only in case."""
    if (folded := text.lower()) == text or len(set(lowered := folded.split("\n"))) == len(names):
        return
    alike = defaultdict(list)
    for j, name in enumerate(lowered):
        alike[name].append(j)
    for columns in (columns for columns in alike.values() if len(columns) > 1):
        j, *_, k = sorted(columns, key=lambda j: (uses[j], -j))
        if uses[j] <= 1:
            yield j, 0, f"{quoted(names[j])} and {quoted(names[k])} are read as two variables."


def _idle(draft: Draft, names: Sequence[str], uses: Indices) -> Iterator[tuple[int, int, str]]:
    """Names that are bounded or declared, but that no row uses."""
    n, lower, upper = len(names), draft.bounds["lower"], draft.bounds["upper"]
    lines = np.max([each.lines[:n] for each in (lower, upper, draft.integers)], axis=0)
    lines[list(draft.semi)] = list(draft.semi.values())
    # Writers give the objective's constant a fixed variable, and state bounds that say nothing.
    low, high = lower.values[:n], upper.values[:n]
    plain = (low == high) | (np.isinf(high) & (low <= 0) & (draft.integers.lines[:n] == 0))
    excused = plain & (draft.costs.lines[:n] > 0)
    for j in np.flatnonzero((uses == 0) & (lines > 0) & ~excused).tolist():
        yield j, lines[j], f"no constraint uses {quoted(names[j])}."
