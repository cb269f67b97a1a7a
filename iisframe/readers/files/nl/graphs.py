"""The expression graphs of an NL file, which are written operator first."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from iisframe.problem import Expression
from iisframe.problem.tape import Tape
from iisframe.readers.files.draft import ParseError, quoted

_UNARY = {15: "abs", 16: "negate", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin"}
_UNARY |= {42: "log10", 43: "log", 44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 50: "asinh"}
_UNARY |= {52: "acosh"}
_BINARY = {0: "sum", 1: "subtract", 2: "product", 3: "divide", 5: "power"}
_LISTED = {11: "min", 12: "max", 54: "sum"}  # the number of operands is on the next line
_UNREAD = {4: "mod", 13: "floor", 14: "ceil", 35: "if-then-else", 48: "atan2", 49: "atan"}
_UNREAD |= {51: "asin", 53: "acos", 55: "div", 57: "round", 64: "a piecewise-linear term"}


class UnsupportedError(Exception):
    """A sound graph that has an operation which no oracle knows."""


class Line(NamedTuple):
    """A line without its comment."""

    number: int
    text: str

    def integers(self, least: int, skip: int = 0) -> list[int]:
        words = self.text[skip:].split()
        if len(words) < least or not all(w.isascii() and w.isdigit() for w in words[:least]):
            raise self.unexpected(f"{least} whole number{'s' * (least > 1)}")
        return [int(word) for word in words[:least]]

    def value(self, word: str) -> float:
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if math.isnan(value):
            raise self.unexpected("a number")
        return value

    def pair(self, size: int) -> tuple[int, float]:
        """Return a place below `size`, and its value."""
        [place], words = self.integers(1), self.text.split()
        if place >= size or len(words) != 2:
            raise self.unexpected(f"a whole number below {size}, and a value")
        return place, self.value(words[1])

    def unexpected(self, wanted: str) -> ParseError:
        return ParseError(self.number, f"expected {wanted}, not {quoted(self.text)}")


class Graph(NamedTuple):
    """A linear part and a graph. Only a defined variable has both."""

    lines: Sequence[Line]
    terms: Mapping[int, float]


def expression_of(graph: Graph, defined: Mapping[int, Graph], columns: int) -> Expression:
    """Return the graph with a copy of each defined variable that it needs, in their order."""
    needed, pending = dict[int, Graph](), [graph]
    for each in pending:
        named = [line.integers(1, skip=1)[0] for line in each.lines if line.text[0] == "v"]
        for j in {*named, *each.terms} & defined.keys() - needed.keys():
            needed[j] = defined[j]
            pending.append(defined[j])
    writer = _Writer(columns)
    for j in sorted(needed, key=lambda j: needed[j].lines[0].number):
        writer.steps[j] = writer.write(needed[j])
    return writer.tape.expression(writer.write(graph))


class _Writer:
    def __init__(self, columns: int) -> None:
        self.tape, self._columns = Tape(), columns
        self.steps: dict[int, int] = {}

    def write(self, graph: Graph) -> int:
        tape, stack = self.tape, list[int]()
        for line, op, arity in reversed(list(_operations(graph.lines))):
            if len(stack) < arity:
                raise ParseError(line.number, "this operator has too few operands")
            operands = [stack.pop() for _ in range(arity)]
            stack.append(tape(op, *operands) if arity else self._leaf(line))
        first = graph.lines[0]
        if len(stack) != 1:
            raise ParseError(first.number, "this expression has too many operands")
        linear = [tape("product", a, self._variable(j, first)) for j, a in graph.terms.items()]
        return tape("sum", *stack, *linear) if linear else stack[0]

    def _leaf(self, line: Line) -> int:
        if line.text[0] == "v":
            return self._variable(line.integers(1, skip=1)[0], line)
        if math.isinf(value := line.value(line.text[1:])):
            raise line.unexpected("a finite number")
        return self.tape.leaf("constant", value)

    def _variable(self, j: int, line: Line) -> int:
        if j not in self.steps:
            if j >= self._columns:
                raise ParseError(line.number, f"the variable v{j} is not defined")
            self.steps[j] = self.tape.leaf("column", j)
        return self.steps[j]


def _operations(lines: Sequence[Line]) -> Iterator[tuple[Line, str, int]]:
    """Yield each operator with the number of its operands, and each leaf with none."""
    rest = iter(lines)
    for line in rest:
        if line.text[0] in "vnsl":
            yield line, "", 0
        elif line.text[0] == "f":
            raise UnsupportedError("an imported function is not supported")
        elif line.text[0] != "o":
            raise line.unexpected("an operator, a variable or a number")
        elif (code := line.integers(1, skip=1)[0]) in _LISTED:
            yield line, _LISTED[code], max(next(rest, line).integers(1)[0], 1)
        elif code in _UNARY or code in _BINARY:
            yield line, _UNARY.get(code) or _BINARY[code], 1 + (code in _BINARY)
        else:
            raise UnsupportedError(f"{_UNREAD.get(code, f'operator {code}')} is not supported")
