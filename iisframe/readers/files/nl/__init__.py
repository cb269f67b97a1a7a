"""AMPL's NL format in its text form (Gay 2005), with names from .row and .col files."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iisframe.problem import Problem, Scaling
from iisframe.readers.files.draft import Draft, ParseError, quoted, unused
from iisframe.readers.files.nl.graphs import Graph, Line, UnsupportedError, expression_of
from iisframe.readers.files.source import Source

_HEADER = 10  # lines
_SEGMENTS = "FSVCLOdxrbkJG"
_NUMBERS = {"0": 2, "1": 1, "2": 1, "3": 0, "4": 1}  # range, upper, lower, free, equal


class _Segment(NamedTuple):
    head: Line
    lines: list[Line]

    def counted(self, count: int) -> list[Line]:
        if len(self.lines) != count:
            cause = f"this segment should have {count:,} lines, but has {len(self.lines):,}"
            raise ParseError(self.head.number, f"{cause}. Was the file cut short?")
        return self.lines

    def place(self, size: int) -> int:
        if (place := self.head.integers(1, skip=1)[0]) >= size:
            raise self.head.unexpected(f"a number below {size}")
        return place

    def pairs(self, size: int, count_at: int = 1) -> dict[int, float]:
        count = self.head.integers(count_at + 1, skip=1)[count_at]
        return dict(line.pair(size) for line in self.counted(count))


def parse_nl(file: Source) -> Problem:
    if file.head().startswith(b"b"):
        raise ParseError(0, "it is in the binary form. In AMPL, `write gNAME;` writes text")
    texts = (text.partition("#")[0].strip() for text in file.text().split("\n"))
    lines = [Line(k, text) for k, text in enumerate(texts, 1) if text]
    if len(lines) < _HEADER or not lines[0].text.startswith("g"):
        raise ParseError(0, "it does not start with the ten lines that head an NL file")
    return _Parser(file, lines).problem()


class _Parser:
    def __init__(self, file: Source, lines: Sequence[Line]) -> None:
        self._file, self._header, self._draft = file, lines[:_HEADER], Draft(None)
        self._n, self._m, self._objectives = lines[1].integers(3)
        self._segments: dict[str, list[_Segment]] = defaultdict(list)
        self._unread: dict[int, str] = {}
        body: list[Line] = []
        for line in lines[_HEADER:]:
            if line.text[0] in _SEGMENTS:
                self._segments[line.text[0]].append(_Segment(line, body := []))
            elif self._segments:
                body.append(line)
            else:
                raise line.unexpected("the start of a segment")

    def problem(self) -> Problem:
        for segment in self._segments["L"]:
            raise ParseError(segment.head.number, "a logical constraint cannot be read")
        limits, bounds = self._only("r", self._m), self._only("b", self._n)
        self._read_columns(bounds)
        self._read_rows(limits)
        self._read_objective()
        self._read_sets()
        start = np.full(self._n, np.nan)
        for segment in self._segments["x"]:
            values = segment.pairs(self._n, count_at=0)
            start[list(values)] = list(values.values())
        factors = (self._suffix("scaling_factor", kind) for kind in (1, 0))
        scaling = Scaling(*({k: v for k, v in each.items() if v > 0} for each in factors))
        problem = self._draft.problem(self._file.name.name)
        problem.labels.unread = self._unread
        return problem.replace(start=start, scaling=scaling)

    def _only(self, letter: str, count: int) -> list[Line]:
        found = self._segments[letter]
        if count and len(found) != 1:
            cause = f"it has {len(found)} segments {quoted(letter)}, not one"
            raise ParseError(0, f"{cause}. Was the file cut short?")
        return found[0].counted(count) if found else []

    def _names(self, extension: str, count: int, spare: int, generic: str) -> list[str]:
        beside = self._file.beside(extension)
        names = [line.strip() for line in beside.text().strip().split("\n")] if beside else []
        if beside and not count <= len(names) <= max(count + spare, 1):
            text = f"{beside.name.name} is not used: it has {len(names):,} names for {count:,}."
            self._draft.doubts.add(extension, self._header[1].number, text)
            names = []
        taken: dict[str, None] = {}
        for k in range(count):
            taken[unused(names[k] if names else f"{generic}[{k + 1}]", taken)] = None
        return list(taken)

    def _read_columns(self, bounds: Sequence[Line]) -> None:
        draft = self._draft
        for name, line in zip(self._names(".col", self._n, 0, "_svar"), bounds, strict=True):
            if line.text[0] == "5":
                raise line.unexpected("the bounds of a variable")
            j, (lower, upper) = draft.add_column(name, line.number), _limits(line)
            draft.set_bound(j, "lower", lower, line.number)
            draft.set_bound(j, "upper", upper, line.number)
        # Columns come in four groups, by where they are nonlinear, and integers end each group.
        in_rows, in_objectives, in_both = self._header[4].integers(3)
        binary, whole, *nonlinear = self._header[6].integers(5)
        ends = in_both, in_rows, max(in_rows, in_objectives), self._n
        for end, count in zip(ends, (*nonlinear, binary + whole), strict=True):
            if not count <= end <= self._n:
                raise ParseError(self._header[6].number, "it counts more variables than there are")
            for j in range(end - count, end):
                draft.integers.set(j, 1, bounds[j].number)

    def _read_rows(self, limits: Sequence[Line]) -> None:
        draft, defined = self._draft, self._defined()
        bodies = {segment.place(self._m): segment for segment in self._segments["C"]}
        # SCIP names an objective even where it writes none.
        names = self._names(".row", self._m, max(self._objectives, 1), "_scon")
        for i, (name, line) in enumerate(zip(names, limits, strict=True)):
            draft.add_row(name, line.number)
            try:
                self._read_row(i, line, bodies.get(i), defined)
            except UnsupportedError as error:
                self._unread[i] = str(error)
        self._read_entries(len(bodies))

    def _read_row(
        self, i: int, line: Line, body: _Segment | None, defined: dict[int, Graph]
    ) -> None:
        (lower, upper), constant = _limits(line), 0.0
        if body is not None:
            expression = expression_of(_graph(body), defined, self._n)
            if len(expression.nodes) == 1 and not expression.columns:
                constant = expression.nodes[0].value
            else:
                self._draft.nonlinear[i] = expression
        self._draft.set_limits(i, lower - constant, upper - constant, line.number)

    def _read_entries(self, bodies: int) -> None:
        """The format has no last line, so only the header's counts show that all is there."""
        entries = {i: len(body.columns) for i, body in self._draft.nonlinear.items()}
        entries |= dict.fromkeys(self._unread, self._n)
        for segment in self._segments["J"]:  # SCIP writes none for a nonlinear row
            self._draft.add_terms(i := segment.place(self._m), segment.pairs(self._n))
            entries[i] = len(segment.lines)
        if bodies < self._m or sum(entries.values()) < self._header[7].integers(1)[0]:
            raise ParseError(0, "its rows hold less than it announces. Was the file cut short?")

    def _defined(self) -> dict[int, Graph]:
        found, size = {}, self._n + sum(self._header[9].integers(5))
        for segment in self._segments["V"]:
            count = segment.head.integers(2, skip=1)[1]
            terms = dict(line.pair(size) for line in segment.lines[:count])
            graph = _graph(_Segment(segment.head, segment.lines[count:]))
            found[segment.place(size)] = graph._replace(terms=terms)
        return found

    def _read_objective(self) -> None:
        """Keep the first objective, if it is linear."""
        draft = self._draft
        for segment in self._segments["O"][:1]:
            first, *rest = _graph(segment).lines
            draft.maximise = bool(segment.head.integers(2, skip=1)[1])
            draft.linear_objective = not rest and first.text[0] == "n"
            draft.constant = first.value(first.text[1:]) if draft.linear_objective else 0.0
        for segment in self._segments["G"]:
            costs = segment.pairs(self._n)
            if segment.place(self._objectives) == 0:
                draft.costs.set(np.array(list(costs), int), list(costs.values()), 0)

    def _suffixes(self, name: str, kind: int) -> list[_Segment]:
        """`kind` is 0 for columns and 1 for rows."""
        named = [each for each in self._segments["S"] if each.head.text.split()[-1] == name]
        return [each for each in named if each.head.integers(1, skip=1)[0] % 4 == kind]

    def _suffix(self, name: str, kind: int) -> dict[int, float]:
        size = self._m if kind else self._n
        return {k: v for each in self._suffixes(name, kind) for k, v in each.pairs(size).items()}

    def _read_sets(self) -> None:
        """A set is the columns that share a `sosno`, which is negative for type 2.

        AMPL's own `sos` suffix needs no reading: it repeats what its rows and binaries say.
        """
        names, weights = list(self._draft.columns), self._suffix("ref", 0)
        sets = defaultdict(list)
        for j, number in self._suffix("sosno", 0).items():
            sets[int(number)].append((names[j], weights.get(j, 0.0)))
        for number in filter(None, sets):
            line = self._suffixes("sosno", 0)[0].head.number
            self._draft.add_sos(f"sos[{abs(number)}]", 1 + (number < 0), sets[number], line)


def _graph(segment: _Segment) -> Graph:
    if not segment.lines:
        raise ParseError(segment.head.number, "this segment has no expression")
    return Graph(segment.lines, {})


def _limits(line: Line) -> tuple[float, float]:
    kind, *words = line.text.split()
    if kind == "5":
        raise UnsupportedError("a complementarity condition is not supported")
    if len(words) != _NUMBERS.get(kind):
        raise line.unexpected("a kind of limit from 0 to 4, and its numbers")
    values = [line.value(word) for word in words]
    return values[0] if kind in "024" else -math.inf, values[-1] if kind in "014" else math.inf
