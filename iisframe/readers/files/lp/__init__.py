"""The statements of an LP file, in the dialects that descend from CPLEX's."""

from __future__ import annotations

import math
import re
from functools import partial

import numpy as np

from iisframe.problem import Condition, Problem, Side
from iisframe.readers.files.draft import Draft, ParseError, limit, quoted, unused
from iisframe.readers.files.lp import bulk, slips
from iisframe.readers.files.lp.algebra import (
    SENSES,
    Sum,
    add,
    number_length,
    read_column,
    read_number,
    read_sense,
    read_sum,
)
from iisframe.readers.files.lp.tokens import END, LABEL, Tokens, is_label, is_name, sections
from iisframe.readers.files.source import Source
from iisframe.readers.files.words import Piece, Words, read_in_bulk

_ROW_START = re.compile(rf"\n(?=[ \t]*{LABEL}:)")
_SIDES: dict[str, tuple[Side, ...]] = {"<=": ("upper",), ">=": ("lower",), "=": ("lower", "upper")}
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}


def parse_lp(source: Source) -> Problem:
    parser = _Parser()
    for section, piece in sections(source.text(), parser.draft.columns):
        parser.read(section, piece)
    return parser.finish().problem(source.name.name)


class _Parser:
    def __init__(self) -> None:
        self.draft = Draft("the LP default")
        self._row_names: set[str] = set()
        self._statements = {
            "minimise": self._objective,
            "maximise": self._objective,
            "piecewise": self._other_objective,
            "constraints": self._row,
            "logic": self._general_constraint,
            "cuts": self._cut,
            "bounds": self._bound,
            "general": self._declaration,
            "binary": self._declaration,
            "semi": self._declaration,
            "sos": self._sos,
        }

    def read(self, section: str, piece: Piece) -> None:
        def plainly(words: Words) -> None:
            bulk.read(section, words, self.draft, self._row_names)

        self.draft.maximise |= section == "maximise"
        boundary = _ROW_START if section == "constraints" else None
        read_in_bulk(piece, boundary, plainly, partial(self._read_carefully, section))

    def _read_carefully(self, section: str, piece: Piece) -> None:
        tokens = Tokens(section, piece)
        while tokens.at < tokens.size:
            self._statements[section](tokens)

    def finish(self) -> Draft:
        draft = self.draft
        if len(self._row_names) < len(draft.rows):
            rows = enumerate(draft.rows)
            draft.rows = [name or unused(f"R{i}", self._row_names) for i, name in rows]
        slips.note_names(draft)
        binaries = np.flatnonzero(draft.integers.domains == "binary")
        slips.note_wide_binaries(draft, binaries)
        lower, upper = draft.bounds["lower"], draft.bounds["upper"]
        for side, wide, value in ((lower, lower.values <= 0, 0), (upper, upper.values >= 1, 1)):
            at = binaries[wide[binaries]]
            side.set(at, value, draft.integers.lines[at], "binary")
        return draft

    def _objective(self, tokens: Tokens) -> None:
        if [word.lower() for word in tokens.words[:3]] == ["multi", "-", "objectives"]:
            self._other_objective(tokens)
            return
        line = tokens.line()
        tokens.label()
        total = read_sum(tokens, self.draft)
        if tokens.peek() != END:
            tokens.expected("+, - or Subject To")
        self.draft.costs.set(np.array([*total.terms], int), [*total.terms.values()], line)
        self.draft.constant = total.constant
        self.draft.linear_objective = not any(total.products.values())

    def _other_objective(self, tokens: Tokens) -> None:
        self.draft.linear_objective = False
        tokens.at = tokens.words.index(END)

    def _row(self, tokens: Tokens) -> None:
        draft, line, name = self.draft, tokens.line(), tokens.label()
        if name in self._row_names:
            first = draft.row_lines[draft.rows.index(name)]
            raise ParseError(line, f"row {quoted(name)} is already defined on line {first}")
        if name:
            self._row_names.add(name)
        row = draft.add_row(name, line)
        if tokens.peek(3) in ("->", "<->"):
            draft.indicators[row] = self._condition(tokens), line
        total, limits = self._comparison(tokens)
        if not all(map(math.isfinite, [*total.terms.values(), *total.products.values()])):
            raise ParseError(line, "the coefficients of one variable add up to infinity")
        draft.add_terms(row, total.terms)
        if total.products:
            draft.products[row] = total.products
        lower = add(limits.get("lower", -math.inf), -total.constant)
        draft.set_limits(row, lower, add(limits.get("upper", math.inf), -total.constant), line)

    def _general_constraint(self, tokens: Tokens) -> None:
        if tokens.peek(3 + is_label(tokens.peek())) != "->":
            raise ParseError(
                tokens.line(), "of the general constraints, only indicators (b = 1 -> ...) are read"
            )
        self._row(tokens)

    def _cut(self, tokens: Tokens) -> None:
        """A user cut follows from the other rows, and is no part of the model."""
        tokens.label()
        self._comparison(tokens)

    def _condition(self, tokens: Tokens) -> Condition:
        column = read_column(tokens, self.draft)
        line, sense, value = tokens.line(), read_sense(tokens), read_number(tokens)
        if sense != "=" or value not in (0, 1) or tokens.take() != "->":
            raise ParseError(line, "an indicator is written 'b = 0 ->' or 'b = 1 ->'")
        return Condition(column, value == 1)

    def _comparison(self, tokens: Tokens) -> tuple[Sum, dict[Side, float]]:
        start = tokens.at
        limits = _leading_limit(tokens) if _has_leading_limit(tokens) else {}
        total = read_sum(tokens, self.draft)
        if not (limits and (tokens.peek() == END or is_label(tokens.peek()))):
            limits = _trailing_limit(tokens, limits, "+, -, <=, >= or =")
        if not tokens.starts_statement():
            tokens.expected("a new line (the right-hand side is one number)")
        slips.note_strict(self.draft, tokens, start)
        return total, limits

    def _bound(self, tokens: Tokens) -> None:
        start, line = tokens.at, tokens.line()
        limits = _leading_limit(tokens) if number_length(tokens) else {}
        name, column = tokens.peek(), read_column(tokens, self.draft)
        if not limits and tokens.peek().lower() == "free":
            tokens.take()
            limits = {"lower": -math.inf, "upper": math.inf}
        elif not limits or tokens.peek() in SENSES:
            limits = _trailing_limit(tokens, limits, "<=, >=, = or free")
        if not tokens.starts_statement():
            tokens.expected("a new line (a bound is one number)")
        slips.note_strict(self.draft, tokens, start)
        for side, value in limits.items():
            self.draft.note_replaced(column, name, side, limit(value), line)
            self.draft.set_bound(column, side, value, line)

    def _declaration(self, tokens: Tokens) -> None:
        line, column = tokens.line(), read_column(tokens, self.draft)
        if tokens.section == "semi":
            self.draft.semi[column] = line
        elif self.draft.integers.domains[column] is None:
            self.draft.integers.set(column, 1, line, bulk.DOMAINS[tokens.section])

    def _sos(self, tokens: Tokens) -> None:
        line = tokens.line()
        name = "" if tokens.peek().endswith("::") else tokens.label()
        if tokens.peek().upper().replace(" ", "") not in ("S1::", "S2::"):
            tokens.expected("S1:: or S2::")
        level, entries = int(tokens.take()[1]), []
        while is_label(tokens.peek()) and number_length(tokens, 1):
            column = tokens.label()
            if not is_name(column):
                raise ParseError(tokens.line(), f"{quoted(column)} is not the name of a variable")
            if column not in self.draft.columns:
                self.draft.add_column(column, tokens.line())
            entries.append((column, read_number(tokens)))
        self.draft.add_sos(name, level, entries, line)


def _has_leading_limit(tokens: Tokens) -> bool:
    """True for `3 <= 2 x + y ...`, false for a row without variables such as `0 >= 2`."""
    first = number_length(tokens)
    if not first or tokens.peek(first) not in SENSES:
        return False
    second = number_length(tokens, first + 1)
    return not (second and tokens.starts_statement(first + 1 + second))


def _leading_limit(tokens: Tokens) -> dict[Side, float]:
    value = read_number(tokens)
    return dict.fromkeys(_SIDES[_MIRRORED[read_sense(tokens)]], value)


def _trailing_limit(tokens: Tokens, leading: dict[Side, float], what: str) -> dict[Side, float]:
    line, sides = tokens.line(), _SIDES[read_sense(tokens, what)]
    if leading.keys() & sides:
        raise ParseError(line, "the two comparisons of a range must both be <= or both be >=")
    value = read_number(tokens, "a number (variables go on the left)")
    return leading | dict.fromkeys(sides, value)
