"""Wishes and objectives written as text. The text is parsed, and never evaluated."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NoReturn

from iisframe.analyses.questions.extremes import OBJECTIVE, own_goal
from iisframe.analyses.questions.naming import Variables
from iisframe.errors import UsageError
from iisframe.problem import Expression, Node, Problem
from iisframe.problem.names.labels import Goal, Row

_NUMBER = re.compile(r"(?:\d+(?:_\d{3})*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_SYMBOL = re.compile(r"<=|>=|==|=<|=>|[-+*/()<>=]")
_QUOTED = re.compile(r"\"([^\"]*)\"|`([^`]*)`")
_SUM = re.compile(r"sum\(((?:[^()]|\([^()]*\))*)\)")
_NAME_END = re.compile(r"(?=[-+*/<>=)\s])|$")
_WORD = re.compile(r"(?:\[[^\]]*\]|[^-+*/<>=()\s])+|\S")
_SENSES = {"<=": "<=", "=<": "<=", ">=": ">=", "=>": ">=", "==": "==", "=": "=="}
_TYPESET = str.maketrans({"\u2212": "-", "\u2264": "<=", "\u2265": ">="})
_LONGEST_NAME = 500
_DEEPEST = 50

Token = str | Goal  # a symbol, or a quantity; a number is a quantity with no terms


class Parser:
    """Reads sums of numbers times variables, objectives and `sum(pattern)`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.variables = problem, Variables(problem)
        self._text = ""
        # Tokens are scanned as they are needed, so that a bad text is refused at its first fault.
        self._tokens: Iterator[Token] = iter(())
        self._ahead: Token = ""

    @cached_property
    def _goals(self) -> dict[str, Goal]:
        own = own_goal(self.problem)
        named = {goal.name: goal for goal in self.problem.labels.objectives()}
        return named if own is None else {OBJECTIVE: own} | named

    def wish(self, text: str) -> list[Row]:
        """Read a comparison, or a chain of them such as `2 <= x <= 5`."""
        self._begin(text)
        sides, senses = [self._sum(0)], []
        while self._ahead:
            symbol = self._take()
            if symbol in ("<", ">"):
                self._fail(f"a solver cannot hold a strict limit, so write {symbol}=")
            if not isinstance(symbol, str) or symbol not in _SENSES:
                self._fail(f"expected <=, >= or ==, not {_shown(symbol)}")
            senses.append(_SENSES[symbol])
            sides.append(self._sum(0))
        if not senses:
            self._fail("it needs <=, >= or ==")
        pairs = zip(pairwise(sides), senses, strict=True)
        return [self._row(left, sense, right) for (left, right), sense in pairs]

    def quantity(self, text: str) -> Goal:
        self._begin(text)
        total = self._sum(0)
        if self._ahead:
            self._fail(f"expected + or -, not {_shown(self._ahead)}")
        return total

    def _row(self, left: Goal, sense: str, right: Goal) -> Row:
        if _is_number(left):
            left, sense, right = right, {"<=": ">=", ">=": "<="}.get(sense, sense), left
        body = self._added(left, self._times(right, -1.0))
        if _is_number(body):
            self._fail("it limits no variable")
        limit = -body.constant + 0.0
        if not all(map(math.isfinite, [limit, *body.terms.values()])):
            self._fail("a number is too large")
        lower, upper = -math.inf if sense == "<=" else limit, math.inf if sense == ">=" else limit
        return Row(f"{left.name} {sense} {right.name}", body.terms, lower, upper, body.nonlinear)

    def _fail(self, reason: str) -> NoReturn:
        raise UsageError(f"cannot read {self._text!r}: {reason}")

    def _begin(self, text: str) -> None:
        self._text = text if len(text) <= _LONGEST_NAME else f"{text[:60]}..."
        self._tokens = self._scan(text.translate(_TYPESET))
        self._take()

    def _take(self) -> Token:
        token, self._ahead = self._ahead, next(self._tokens, "")
        return token

    def _scan(self, text: str) -> Iterator[Token]:
        while text := text.lstrip():
            token, length = self._token(text)
            yield token
            text = text[length:]

    def _token(self, text: str) -> tuple[Token, int]:
        if match := _QUOTED.match(text):
            name = match[1] or match[2] or ""
            return self._named(name) or self._unknown(name), match.end()
        number = _NUMBER.match(text)
        # Names in files can hold almost anything, so the longest that the model knows wins.
        ends = [match.start() for match in _NAME_END.finditer(text[:_LONGEST_NAME])]
        for end in reversed(ends):
            if end > (number.end() if number else 0) and (goal := self._named(text[:end])):
                return goal, end
        if number:
            return Goal(number[0], {}, float(number[0])), number.end()
        if match := _SUM.match(text):
            columns = self.variables.matching(match[1].strip())
            return Goal(match[0], dict.fromkeys(columns, 1.0)), match.end()
        if match := _SYMBOL.match(text):
            return match[0], match.end()
        return self._unknown(_WORD.findall(text[:_LONGEST_NAME])[0])

    def _unknown(self, name: str) -> NoReturn:
        self._fail(self.variables.unknown(name[:_LONGEST_NAME]))

    def _named(self, name: str) -> Goal | None:
        if (column := self.variables.find(name)) is not None:
            return Goal(name, {column: 1.0})
        goal = self._goals.get(name)
        return goal and goal._replace(name=name)

    def _next_is(self, *symbols: str) -> bool:
        return self._ahead in symbols

    def _sum(self, depth: int) -> Goal:
        total = self._product(depth)
        while self._next_is("+", "-"):
            sign, term = self._take(), self._product(depth)
            name = f"{total.name} {sign} {term.name}"
            signed = self._times(term, -1.0 if sign == "-" else 1.0)
            total = self._added(total, signed)._replace(name=name)
        return total

    def _product(self, depth: int) -> Goal:
        left = self._factor(depth)
        # A number right before a name multiplies it, as in LP files.
        while self._next_is("*", "/") or self._follows_number(left):
            symbol = self._take() if self._next_is("*", "/") else "*"
            right = self._factor(depth)
            name = f"{left.name}{symbol}{right.name}"
            if symbol == "*" and _is_number(left):
                left, right = right, left
            if not _is_number(right):
                self._fail("text must be linear; give a nonlinear wish as an expression")
            if symbol == "/" and not right.constant:
                self._fail("it divides by zero")
            factor = right.constant if symbol == "*" else 1 / right.constant
            left = self._times(left, factor)._replace(name=name)
        return left

    def _follows_number(self, left: Goal) -> bool:
        return _is_number(left) and isinstance(self._ahead, Goal) and not _is_number(self._ahead)

    def _factor(self, depth: int) -> Goal:
        if depth > _DEEPEST or not self._ahead:
            self._fail("it is nested too deeply" if self._ahead else "it ends too soon")
        token = self._take()
        if isinstance(token, Goal):
            return token
        if token in ("+", "-"):
            inner = self._factor(depth + 1)
            signed = self._times(inner, -1.0 if token == "-" else 1.0)
            return signed._replace(name=token + inner.name)
        if token != "(":
            self._fail(f"expected a number or a name, not {token!r}")
        inner = self._sum(depth + 1)
        if not self._next_is(")"):
            self._fail("a bracket is not closed")
        self._take()
        return inner._replace(name=f"({inner.name})")

    def _times(self, goal: Goal, factor: float) -> Goal:
        curved = goal.nonlinear
        if curved is not None and factor != 1:
            last = len(curved.nodes) - 1
            steps = Node("constant", value=factor), Node("product", (last + 1, last))
            curved = Expression(curved.nodes + steps)
        terms = {j: factor * value for j, value in goal.terms.items()}
        return Goal(goal.name, terms, factor * goal.constant, nonlinear=curved)

    def _added(self, left: Goal, right: Goal) -> Goal:
        if left.nonlinear and right.nonlinear:
            self._fail("text can hold only one nonlinear objective")
        terms = dict(left.terms)
        for j, value in right.terms.items():
            terms[j] = terms.get(j, 0.0) + value
        curved = left.nonlinear or right.nonlinear
        return Goal(left.name, terms, left.constant + right.constant, nonlinear=curved)


def _is_number(goal: Goal) -> bool:
    return not goal.terms and goal.nonlinear is None


def _shown(token: Token) -> str:
    return repr(token if isinstance(token, str) else token.name)
