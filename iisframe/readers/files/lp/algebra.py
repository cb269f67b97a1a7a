"""Sums, numbers and comparisons in an LP file."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeVar

from iisframe.readers.files.draft import Draft, ParseError, quoted
from iisframe.readers.files.lp.slips import note_constant
from iisframe.readers.files.lp.tokens import Tokens, is_name, is_number

SENSES = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "=", "==": "="}
_INFINITY = ("inf", "infinity")
_SIGNS = ("+", "-")
_Key = TypeVar("_Key")


@dataclass
class Sum:
    terms: dict[int, float] = field(default_factory=dict)
    products: dict[tuple[int, int], float] = field(default_factory=dict)
    constant: float = 0.0


def add(a: float, b: float) -> float:
    """The sum of the decimals as written, so that 0.1 + 0.2 - 0.3 leaves nothing behind."""
    if not (a and b and math.isfinite(a + b)):
        return a + b
    return float(Fraction(repr(a)) + Fraction(repr(b)))


def read_sum(tokens: Tokens, draft: Draft) -> Sum:
    """Terms joined by signs. It stops at the first token that cannot continue it."""
    total = Sum()
    first = tokens.peek()
    more = first in _SIGNS or first == "[" or is_number(first) or is_name(first)
    while more:
        sign = _sign(tokens)
        if tokens.peek() == "[":
            _read_products(tokens, draft, sign, total)
        else:
            _read_term(tokens, draft, sign, total)
        more = tokens.peek() in _SIGNS
    return total


def read_column(tokens: Tokens, draft: Draft) -> int:
    name = tokens.peek()
    column = draft.columns.get(name)
    if column is None:
        if not is_name(name):
            tokens.expected("a variable")
        if name.lower() in (*_INFINITY, "nan"):
            raise ParseError(tokens.line(), f"{quoted(name)} cannot be a coefficient or a variable")
        column = draft.add_column(name, tokens.line())
    tokens.at += 1
    return column


def number_length(tokens: Tokens, ahead: int = 0) -> int:
    """How many tokens a signed number takes at that place, or 0 if there is none."""
    length = 0
    while tokens.peek(ahead + length) in _SIGNS:
        length += 1
    word = tokens.peek(ahead + length)
    return length + 1 if is_number(word) or word.lower() in _INFINITY else 0


def read_number(tokens: Tokens, what: str = "a number") -> float:
    """A signed number, which may be infinite."""
    if not number_length(tokens):
        tokens.expected(what)
    return _sign(tokens) * float(tokens.take()) + 0.0  # adding zero turns -0 into 0


def read_sense(tokens: Tokens, what: str = "<=, >= or =") -> str:
    if tokens.peek() not in SENSES:
        tokens.expected(what)
    return SENSES[tokens.take()]


def _sign(tokens: Tokens) -> float:
    sign = 1.0
    while tokens.peek() in _SIGNS:
        sign = -sign if tokens.take() == "-" else sign
    return sign


def _coefficient(tokens: Tokens) -> float:
    value = float(tokens.take())
    if math.isinf(value):
        raise ParseError(tokens.line(-1), f"the coefficient {quoted(tokens.peek(-1))} is infinite")
    if tokens.peek() == "*":
        tokens.take()
        if not is_name(tokens.peek()):
            tokens.expected("a variable")
    return value


def _read_term(tokens: Tokens, draft: Draft, value: float, total: Sum) -> None:
    if is_number(tokens.peek()):
        value *= _coefficient(tokens)
        if not is_name(tokens.peek()):
            note_constant(draft, tokens.peek(-1), tokens.line(-1))
            total.constant = add(total.constant, value)
            return
    _accumulate(total.terms, read_column(tokens, draft), value)
    if tokens.peek() in ("*", "^"):
        raise ParseError(
            tokens.line(), "a coefficient goes before its variable, and a product inside [ ]"
        )


def _read_products(tokens: Tokens, draft: Draft, scale: float, total: Sum) -> None:
    """`[ 2 x * y + z ^ 2 ]`, which `/ 2` may follow."""
    tokens.take()
    found: list[tuple[tuple[int, int], float]] = []
    while tokens.peek() != "]":
        if found and tokens.peek() not in _SIGNS:
            tokens.expected("+, - or ]")
        value = _sign(tokens) * (_coefficient(tokens) if is_number(tokens.peek()) else 1.0)
        found.append((_read_pair(tokens, draft), value))
    tokens.take()
    if tokens.peek() == "/":
        tokens.take()
        _read_two(tokens)
        scale /= 2
    for pair, value in found:
        _accumulate(total.products, pair, scale * value)


def _read_pair(tokens: Tokens, draft: Draft) -> tuple[int, int]:
    j = read_column(tokens, draft)
    if tokens.peek() not in ("*", "^"):
        tokens.expected("* or ^")
    if tokens.take() == "^":
        _read_two(tokens)
        return j, j
    k = read_column(tokens, draft)
    return min(j, k), max(j, k)


def _read_two(tokens: Tokens) -> None:
    if not is_number(tokens.peek()) or float(tokens.peek()) != 2:
        tokens.expected("2")
    tokens.take()


def _accumulate(terms: dict[_Key, float], key: _Key, value: float) -> None:
    terms[key] = add(terms[key], value) if key in terms else value
