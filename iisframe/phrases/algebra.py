"""Members written out as algebra, with their numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from iisframe.phrases.numerals import Numerals
from iisframe.phrases.words import count, one_line, shorten, within
from iisframe.problem import Expression, Floats, Indices, Member, Parameter, Problem, entries_of

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly a piece of text binds
_LONGEST_STEP = 20_000  # shared subexpressions would otherwise double the text at each level


def flatten(members: Iterable[Member]) -> list[Member]:
    """The members, with each group replaced by its parts."""
    return [part for member in members for part in member.parts or (member,)]


def rows_of(problem: Problem, member: Member) -> Sequence[int]:
    match member.place:
        case ("row", i):
            return (i,)
        case ("special", k):
            return problem.specials[k].rows
    return ()


def columns_of(problem: Problem, member: Member) -> list[int]:
    """The variables that a member restricts."""
    columns: list[int] = []
    match member.place:
        case ("column", j):
            return [j]
        case ("special", k):
            special = problem.specials[k]
            columns += [j for sos in special.sets for j in sos.columns]
            columns += [*special.binaries, *special.integers]
    for i in rows_of(problem, member):
        columns += terms_of(problem, i)[0].tolist()
        columns += problem.nonlinear[i].columns if i in problem.nonlinear else ()
        columns += [problem.conditions[i].column] if i in problem.conditions else ()
    return list(dict.fromkeys(columns))


def terms_of(problem: Problem, row: int) -> tuple[Indices, Floats]:
    span = slice(*problem.matrix.indptr[row : row + 2])
    return problem.matrix.indices[span], problem.matrix.data[span]


class Algebra:
    """Writes out some members of a problem. A `width` of None leaves nothing out."""

    def __init__(self, problem: Problem, members: Sequence[Member], in_full: bool = False) -> None:
        self.problem = problem
        self._names: dict[int, str] = {}
        rows = np.array([i for member in members for i in rows_of(problem, member)], int)
        values = [
            problem.matrix.data[entries_of(problem.matrix, rows)[0]],
            problem.row_lower[rows],
            problem.row_upper[rows],
            [limit for member in members for limit in (member.lower, member.upper, 1.0)],
            [parameter.value for member in members for parameter in member.details.parameters],
        ]
        self.number = Numerals(np.concatenate(values), in_full=in_full)

    def column(self, j: int) -> str:
        if j not in self._names:
            self._names[j] = self.problem.labels.name("column", j)
        return self._names[j]

    def parameter(self, parameter: Parameter) -> str:
        return f"{parameter.name} = {self.number(parameter.value)}"

    def member(self, member: Member, width: int | None = None) -> str:
        if member.kind == "fixed":
            return f"{member.name} is fixed at {self.number(member.lower)}"
        if member.kind == "bound":
            return self.relation(member.name, member.lower, member.upper)
        if member.kind == "integrality":
            return f"{member.name} is a whole number"
        if member.details.text:
            return shorten(one_line(member.details.text), width and 2 * width)
        match member.place:
            case ("row", i):
                equality = self.problem.row_lower[i] == self.problem.row_upper[i]
                return self._row(i, None if equality else (member.lower, member.upper), width)
            case ("special", k):
                return shorten(self._special(k, width), width and 2 * width)
        return ""

    def relation(self, body: str, lower: float, upper: float) -> str:
        if lower == upper:
            return f"{body} == {self.number(lower)}"
        if lower == -math.inf:
            return f"{body} <= {self.number(upper)}"
        if upper == math.inf:
            return f"{body} >= {self.number(lower)}"
        return f"{self.number(lower)} <= {body} <= {self.number(upper)}"

    def linear(self, columns: Indices, coefficients: Floats, width: int | None = None) -> str:
        """Positive terms first. A long sum keeps its last term, often the odd one out."""
        if not len(columns):
            return "0"
        order = np.argsort(coefficients < 0, kind="stable")
        pairs = zip(columns[order].tolist(), coefficients[order].tolist(), strict=True)
        terms = within((self._term(j, value) for j, value in pairs), width)
        hidden = len(order) - len(terms)
        if hidden > 2:
            last = self._term(int(columns[order[-1]]), float(coefficients[order[-1]]))
            head = terms[:-1] or terms
            terms = [*head, f"... {count(len(order) - len(head) - 1, 'more term')} ...", last]
        elif hidden:
            return self.linear(columns, coefficients)
        text = " ".join(terms)
        return text[2:] if text[0] == "+" else f"-{text[2:]}"

    def _term(self, j: int, value: float) -> str:
        size = self.number(abs(value))
        return f"{'-' if value < 0 else '+'} {'' if size == '1' else size + '*'}{self.column(j)}"

    def _row(self, i: int, limits: tuple[float, float] | None, width: int | None) -> str:
        problem = self.problem
        body = self.linear(*terms_of(problem, i), width)
        if i in problem.nonlinear:
            curved = shorten(self._expression(problem.nonlinear[i]), width)
            body = curved if body == "0" else _add([curved, body])
        text = self.relation(body, *limits or (problem.row_lower[i], problem.row_upper[i]))
        if when := problem.conditions.get(i):
            return f"if {self.column(when.column)} == {int(when.value)}: {text}"
        return text

    def _special(self, k: int, width: int | None) -> str:
        special = self.problem.specials[k]
        rule = {1: "at most one of {} is nonzero", 2: "at most two neighbours among {} are nonzero"}
        pieces = [
            *(rule[s.level].format(", ".join(map(self.column, s.columns))) for s in special.sets),
            *(self._row(i, None, width) for i in special.rows),
            *(f"{self.column(j)} is 0 or 1" for j in special.binaries),
            *(f"{self.column(j)} is a whole number" for j in special.integers),
        ]
        return "; ".join(pieces)

    def _expression(self, expression: Expression) -> str:
        steps: list[tuple[str, int]] = []
        for op, args, value in expression.nodes:
            if op == "column":
                steps.append((self.column(int(value)), _ATOM))
            elif op == "constant":
                steps.append((self.number(value), _PRODUCT if value < 0 else _ATOM))
            else:
                text, binding = _operation(op, [steps[k] for k in args])
                steps.append((shorten(text, _LONGEST_STEP), binding))
        return steps[-1][0]


def _add(terms: Sequence[str]) -> str:
    return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])


def _operation(op: str, args: Sequence[tuple[str, int]]) -> tuple[str, int]:
    def operand(k: int, least: int) -> str:
        text, binding = args[k]
        return text if binding >= least and not (k and text[0] == "-") else f"({text})"

    match op:
        case "sum":
            return _add([text for text, _ in args]), _SUM
        case "product":
            return f"{operand(0, _PRODUCT)}*{operand(1, _PRODUCT)}", _PRODUCT
        case "divide":
            return f"{operand(0, _PRODUCT)}/{operand(1, _POWER)}", _PRODUCT
        case "power":
            return f"{operand(0, _ATOM)}**{operand(1, _ATOM)}", _POWER
        case "negate":
            return f"-{operand(0, _ATOM if args[0][0][0] == '-' else _PRODUCT)}", _PRODUCT
    return f"{op}({args[0][0]})", _ATOM
