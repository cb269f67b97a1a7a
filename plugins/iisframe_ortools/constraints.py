"""Each constraint of a CP-SAT model as one member: a row, or a special constraint that owns rows.

A part of a message is asked for only where `has_` says that it is there: asking would create it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from iisframe.plugin import Condition, Kind, ModelError, Special
from iisframe_ortools import patterns
from iisframe_ortools.patterns import Pattern, Task
from iisframe_ortools.rows import Range, Rows, Sum, total, truth, variable

#: The kinds that are read, the commonest first, and the method of `CpModel` for each of the rest.
_READ = (
    *("linear", "bool_or", "bool_and", "interval", "at_most_one", "exactly_one", "lin_max"),
    *("no_overlap", "cumulative", "all_diff", "element", "bool_xor"),
)
_UNREAD = {
    "int_prod": "add_multiplication_equality",
    "int_div": "add_division_equality",
    "int_mod": "add_modulo_equality",
    "table": "add_allowed_assignments or add_forbidden_assignments",
    "circuit": "add_circuit",
    "routes": "add_multiple_circuit",
    "automaton": "add_automaton",
    "inverse": "add_inverse",
    "reservoir": "add_reservoir_constraint",
    "no_overlap_2d": "add_no_overlap_2d",
}
_SPELT = {"all_diff": "all_different", "lin_max": "min_or_max", "linear": "constraint"}
INFINITY = 2**62


def kind_of(constraint: Any) -> str:
    kinds = (kind for kind in (*_READ, *_UNREAD) if getattr(constraint, f"has_{kind}")())
    return next(kinds, "unknown")


def spelt(kind: str) -> str:
    return _SPELT.get(kind, kind)


def limit(value: int) -> float:
    if abs(value) >= INFINITY:
        return math.copysign(math.inf, value)
    return value


class Source(NamedTuple):
    """What the user made: a "constraint", an "assumption", or a "variable" with its domain."""

    what: str
    position: int


class Number(NamedTuple):
    """A constant of the user's, which sets the limit of one row."""

    role: str  # "size", "capacity", "demand" or "limit"
    value: int
    row: int
    constraint: int
    #: For a demand, the place of its task in the constraint.
    task: int = 0


@dataclass
class Translation:
    """The rows of a model, and where each came from."""

    rows: Rows
    specials: list[Special] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    #: For each row, each special constraint and each added column.
    of_rows: list[Source] = field(default_factory=list)
    of_specials: list[Source] = field(default_factory=list)
    of_columns: list[Source] = field(default_factory=list)
    #: The column that was added for the end of an interval, by the interval's position.
    ends: dict[int, int] = field(default_factory=dict)
    numbers: list[Number] = field(default_factory=list)
    unread: dict[int, str] = field(default_factory=dict)


class Told(NamedTuple):
    """How to show a constraint, if it takes more than one row, and the pattern that it is."""

    kind: Kind = "logical"
    text: str = ""
    pattern: Pattern | None = None


class Translator:
    def __init__(
        self, proto: Any, columns: Sequence[str], names: Sequence[str], constants: dict[int, int]
    ) -> None:
        self._proto, self._columns, self._names, self._constants = proto, columns, names, constants
        self._rows = Rows(len(columns))
        self.result = Translation(self._rows)
        self._position = 0

    def constraint(self, k: int, kind: str) -> None:
        self._position, message, told = k, self._proto.constraints[k], Told()
        try:
            if kind not in _READ:
                raise ModelError(f"{_UNREAD.get(kind, 'its kind')} is not supported")
            when = self._enforcement(message)
            if when is not None:
                told = getattr(self, f"_{kind}")(getattr(message, kind), when) or told
            if when and told.text:
                literals = " and ".join(self._literal_text(each) for each in when)
                told = told._replace(text=f"if {literals}: {told.text}", pattern=None)
        except ModelError as error:
            self.result.unread[self._rows.require(Range(Sum({})))] = str(error)
        self._finish(Source("constraint", k), told)

    def assumption(self, k: int, reference: int) -> None:
        self._rows.clause([self._truth(reference)])
        text = f"{self._reference_text(reference)} is assumed"
        self._finish(Source("assumption", k), Told("logical", text), special=True)

    def domain(self, j: int, ends: Sequence[int]) -> None:
        """Read the holes in a variable's domain. Its least and greatest values are bounds."""
        if not ends:
            self._rows.clause([])
        self._holes(variable(j), ends, ())
        text = self._in_domain(variable(j), ends)
        if not ends:
            text = f"{self._columns[j]} has no values, as when its lower bound is above its upper"
        self._finish(Source("variable", j), Told("domain", text), special=True)

    def _finish(self, source: Source, told: Told, special: bool = False) -> None:
        rows, result = self._rows, self.result
        if len(rows.ranges) == rows.first:
            rows.require(Range(Sum({})))
        own = tuple(range(rows.first, len(rows.ranges)))
        result.of_rows += [source] * len(own)
        result.of_columns += [source] * (
            rows.n_columns - len(self._columns) - len(result.of_columns)
        )
        if special or len(own) > 1 or rows.binaries or rows.integers:
            used = (j for i in own for j in rows.ranges[i].body.terms)
            binaries = set(rows.binaries)
            whole = tuple(dict.fromkeys(j for j in used if j not in binaries))
            made = Special(told.kind, own, (), tuple(rows.binaries), whole)
            result.specials.append(_placed(told.pattern, made) if told.pattern else made)
            result.texts.append(told.text)
            result.of_specials.append(source)
        rows.begin()

    # The parts of a message.

    def _enforcement(self, message: Any) -> list[Condition] | None:
        """Return the literals under which it holds; None if one of them is always false."""
        references = list(message.enforcement_literal)
        truths = [self._truth(reference) for reference in references]
        if Sum({}, 0) in truths:
            return None
        pairs = zip(references, truths, strict=True)
        return [Condition(max(k, ~k), k >= 0) for k, value in pairs if value.terms]

    def _truth(self, reference: int) -> Sum:
        value = self._sum([max(reference, ~reference)], [1])
        return value if reference >= 0 else Sum({}, 1).minus(value)

    def _sum(self, columns: Iterable[int], factors: Iterable[int], constant: int = 0) -> Sum:
        terms: dict[int, int] = {}
        for reference, factor in zip(columns, factors, strict=True):
            j, signed = (reference, factor) if reference >= 0 else (~reference, -factor)
            if j in self._constants:
                constant += signed * self._constants[j]
            else:
                terms[j] = terms.get(j, 0) + signed
        _require_exact([constant, *terms.values()])
        return Sum(terms, constant)

    def _expression(self, message: Any) -> Sum:
        return self._sum(message.vars, message.coeffs, message.offset)

    # One method for each kind. All that can fail comes before the first row.

    def _linear(self, message: Any, when: list[Condition]) -> Told | None:
        body, ends = self._sum(message.vars, message.coeffs), list(message.domain)
        _require_exact(end for end in ends if abs(end) < INFINITY)
        if not ends:
            self._rows.clause([], when)
            return None
        lower, upper = limit(ends[0]), limit(ends[-1])
        if finite := {end for end in (lower, upper) if math.isfinite(end)}:
            row = self._rows.require(Range(body, lower, upper), when)
            if len(when) > 1 and len(ends) == 2 and len(finite) == 1:
                self.result.numbers.append(Number("limit", int(*finite), row, self._position))
        self._holes(body, ends, when)
        if len(ends) == 2 and len(when) < 2:
            return None
        return Told("disjunction" if len(ends) > 2 else "logical", self._in_domain(body, ends))

    def _holes(self, body: Sum, ends: Sequence[int], when: Sequence[Condition]) -> None:
        for below, above in zip(ends[1:-1:2], ends[2::2], strict=True):
            self._rows.any_of([[Range(body, upper=below)], [Range(body, above)]], when)

    def _bool_or(self, message: Any, when: list[Condition]) -> None:
        self._rows.clause(map(self._truth, message.literals), when)

    def _bool_and(self, message: Any, when: list[Condition]) -> Told | None:
        if (count := len(message.literals)) == 1:
            self._bool_or(message, when)
            return None
        return self._count(message, when, "all of", count, math.inf)

    def _at_most_one(self, message: Any, when: list[Condition]) -> Told:
        return self._count(message, when, "at most one of", -math.inf, 1)

    def _exactly_one(self, message: Any, when: list[Condition]) -> Told:
        return self._count(message, when, "exactly one of", 1, 1)

    def _bool_xor(self, message: Any, when: list[Condition]) -> Told:
        pairs = Sum({self._rows.new_column(self._rows.integers): -2})
        return self._count(message, when, "an odd number of", 1, 1, pairs)

    def _count(
        self,
        message: Any,
        when: list[Condition],
        words: str,
        lower: float,
        upper: float,
        *more: Sum,
    ) -> Told:
        references = list(message.literals)
        self._rows.require(Range(total([*map(self._truth, references), *more]), lower, upper), when)
        return Told("logical", f"{words} {', '.join(map(self._reference_text, references))}")

    def _lin_max(self, message: Any, when: list[Condition]) -> Told:
        target, values = self._expression(message.target), [*map(self._expression, message.exprs)]
        switch = self._rows.all_of(when)
        for value in values:
            self._rows.require(Range(target.minus(value), 0), switch)
        self._rows.any_of([[Range(target.minus(value), upper=0)] for value in values], switch)
        word = "max"
        if min(target.terms.values(), default=target.constant) < 0:  # as a minimum is stored
            word, (target, *values) = "min", [total([], [each]) for each in (target, *values)]
        return Told("disjunction", f"{self._text(target)} == {word}({self._texts(values)})")

    def _element(self, message: Any, when: list[Condition]) -> Told:
        if not (message.has_linear_index() and message.has_linear_target()):
            raise ModelError("it is in the format of an older OR-Tools")
        index, target = map(self._expression, (message.linear_index, message.linear_target))
        values = [*map(self._expression, message.exprs)]
        options = [[Range(index, k, k), Range(target.minus(x), 0, 0)] for k, x in enumerate(values)]
        self._rows.any_of(options, when)
        text = f"{self._text(target)} == item {self._text(index)} of [{self._texts(values)}]"
        return Told("disjunction", text)

    def _interval(self, message: Any, when: list[Condition]) -> Told | None:
        start, size = self._expression(message.start), self._expression(message.size)
        length = self._end(self._position).minus(start)
        row = self._rows.require(Range(length.minus(size), 0, 0), when)
        if not size.terms and size.constant >= 0:
            self.result.numbers.append(Number("size", size.constant, row, self._position))
        domains = [list(self._proto.variables[j].domain) or [0] for j in size.terms]
        pairs = zip(size.terms.values(), domains, strict=True)
        if size.constant + sum(min(a * ends[0], a * ends[-1]) for a, ends in pairs) >= 0:
            return None
        self._rows.require(Range(size, 0), when)
        return Told("logical", f"its size, {self._text(size)}, is not negative and spans it")

    def _end(self, k: int) -> Sum:
        """An end that is `start + size` gets a column, so that the size is in one row alone."""
        message = self._proto.constraints[k].interval
        start, size, end = map(self._expression, (message.start, message.size, message.end))
        if end != total([start, size]):
            return end
        if k not in self.result.ends:
            self.result.ends[k] = self._rows.new_column([])
        return variable(self.result.ends[k])

    def _all_diff(self, message: Any, when: list[Condition]) -> Told:
        patterns.require_few(len(message.exprs))
        values = [*map(self._expression, message.exprs)]
        columns = tuple(map(self._rows.column_for, values))
        first = len(self._rows.ranges)
        patterns.all_different(self._rows, columns, when)
        pattern = self._pattern("all_diff", first, columns) if len(set(columns)) > 1 else None
        return Told("disjunction", f"all different: {self._texts(values)}", pattern)

    def _no_overlap(self, message: Any, when: list[Condition]) -> Told:
        tasks = tuple(self._tasks(intervals := list(message.intervals)).values())
        first = len(self._rows.ranges)
        patterns.no_overlap(self._rows, tasks, when)
        text = f"no overlap of {', '.join(self._names[k] for k in intervals)}"
        return Told("disjunction", text, self._pattern("no_overlap", first, (), tasks))

    def _cumulative(self, message: Any, when: list[Condition]) -> Told:
        capacity, *demands = map(self._expression, (message.capacity, *message.demands))
        intervals = list(message.intervals)
        tasks = tuple(
            task._replace(demand=self._number("demand", demands[k], k))
            for k, task in self._tasks(intervals).items()
        )
        most = self._number("capacity", capacity)
        first = len(self._rows.ranges)
        loads = patterns.cumulative(self._rows, tasks, most, when)
        uses = (
            f"{self._text(x)} by {self._names[k]}" for k, x in zip(intervals, demands, strict=True)
        )
        text = f"at most {self._text(capacity)} at a time, of {', '.join(uses)}"
        pattern = replace(self._pattern("cumulative", first, (most,), tasks), loads=tuple(loads))
        return Told("disjunction", text, pattern)

    def _tasks(self, intervals: Sequence[int]) -> dict[int, Task]:
        """Return, by their places in the list, the intervals that can be present."""
        patterns.require_few(len(intervals))
        found: dict[int, list[Sum]] = {}
        for place, k in enumerate(intervals):
            message = self._proto.constraints[k]
            if not message.has_interval() or len(message.enforcement_literal) > 1:
                raise ModelError(f"{self._names[k]} is no interval with at most one literal")
            if (when := self._enforcement(message)) is not None:
                start = self._expression(message.interval.start)
                found[place] = [start, self._end(k), *map(truth, when)]
        return {place: Task(*map(self._rows.column_for, x)) for place, x in found.items()}

    def _number(self, role: str, value: Sum, task: int = 0) -> int:
        column = self._rows.column_for(value)
        if not value.terms:
            row = len(self._rows.ranges) - 1
            self.result.numbers.append(Number(role, value.constant, row, self._position, task))
        return column

    def _pattern(
        self, name: str, first: int, operands: tuple[int, ...], tasks: tuple[Task, ...] = ()
    ) -> Pattern:
        own = self._rows.ranges[first:]
        checksum = patterns.checksum(own)
        return Pattern(
            "disjunction",
            name=name,
            operands=operands,
            tasks=tasks,
            length=len(own),
            checksum=checksum,
        )

    # The constraint in words.

    def _text(self, value: Sum) -> str:
        parts = [(a, self._columns[j]) for j, a in value.terms.items()]
        terms = [f"{'-+'[a > 0]} {f'{abs(a)}*' if abs(a) != 1 else ''}{name}" for a, name in parts]
        if value.constant or not terms:
            terms.append(f"{'-+'[value.constant >= 0]} {abs(value.constant)}")
        text = " ".join(terms)
        return text[2:] if text[0] == "+" else f"-{text[2:]}"

    def _texts(self, values: Iterable[Sum]) -> str:
        return ", ".join(map(self._text, values))

    def _literal_text(self, literal: Condition) -> str:
        return f"{'' if literal.value else 'not '}{self._columns[literal.column]}"

    def _reference_text(self, reference: int) -> str:
        return self._literal_text(Condition(max(reference, ~reference), reference >= 0))

    def _in_domain(self, body: Sum, ends: Sequence[int]) -> str:
        text, spans = self._text(body), list(zip(*[map(limit, ends)] * 2, strict=True))
        match spans:
            case [(low, high)] if low == high:
                return f"{text} == {low}"
            case [(low, high)] if math.isinf(low) or math.isinf(high):
                return f"{text} <= {high}" if math.isinf(low) else f"{text} >= {low}"
            case [(low, a), (b, high)] if math.isinf(low) and math.isinf(high) and b - a == 2:
                return f"{text} != {a + 1}"
        listed = (f"{low}" if low == high else f"{low}..{high}" for low, high in spans)
        return f"{text} is in {{{', '.join(listed)}}}"


def _require_exact(numbers: Iterable[int]) -> None:
    for number in numbers:
        if float(number) != number:
            raise ModelError(f"{number} has more digits than a float holds")


def _placed(pattern: Pattern, special: Special) -> Pattern:
    """Return the pattern with a special's rows, and with positions in place of its columns."""
    named = [*pattern.operands, *(j for task in pattern.tasks for j in task if j is not None)]
    integers = tuple(dict.fromkeys([*special.integers, *named]))
    at = {j: k for k, j in enumerate(integers)}
    return replace(
        pattern,
        rows=special.rows,
        binaries=special.binaries,
        integers=integers,
        operands=tuple(at[j] for j in pattern.operands),
        tasks=tuple(Task._make(None if j is None else at[j] for j in x) for x in pattern.tasks),
        loads=tuple(at[j] for j in pattern.loads),
    )
