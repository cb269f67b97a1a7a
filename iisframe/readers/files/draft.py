"""A model as a parser collects it, and its conversion to a Problem."""

from __future__ import annotations

import math
from array import array
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from iisframe.problem import SOS, Condition, Expression, Node, Objective, Problem, Side, Special
from iisframe.readers.files.labels import FileLabels, Origin, Origins

INFINITE = 1e20  # the limit from which solvers, and so the files that they write, mean "none"


class ParseError(Exception):
    """A fault in a file. `line` is 0 where no one line is to blame."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line = line
        self.cause = cause


def quoted(text: str) -> str:
    """A piece of the file, fit for an error message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def limit(value: float) -> float:
    return value if abs(value) < INFINITE else math.copysign(math.inf, value)


class Draft:
    def __init__(self, default: str) -> None:
        self.default = default
        self.rows: list[str] = []
        self.row_lines: list[int] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.columns: dict[str, int] = {}
        self.column_lines: list[int] = []
        self.entry_rows = array("i")
        self.entry_columns = array("i")
        self.entry_values = array("d")
        self.bounds: dict[Side, dict[int, float]] = {"lower": {}, "upper": {}}
        self.origins: dict[Side | None, dict[int, Origin]] = {"lower": {}, "upper": {}, None: {}}
        self.semi: dict[int, int] = {}  # semi-continuous column: line
        self.products: dict[int, dict[tuple[int, int], float]] = {}  # by row
        self.indicators: dict[int, tuple[Condition, int]] = {}  # row: condition, line
        self.costs: dict[int, float] = {}
        self.constant = 0.0
        self.maximise = False
        self.linear_objective = True
        self.warnings: dict[int, str] = {}  # by line
        self._specials: list[Special] = []
        self._special_lines: dict[str, int] = {}
        self._texts: dict[int, str] = {}

    def add_row(self, name: str, line: int) -> int:
        self.rows.append(name)
        self.row_lines.append(line)
        self.row_lower.append(-math.inf)
        self.row_upper.append(math.inf)
        return len(self.rows) - 1

    def add_column(self, name: str, line: int) -> int:
        self.columns[name] = len(self.columns)
        self.column_lines.append(line)
        return len(self.columns) - 1

    def add_terms(self, row: int, terms: Mapping[int, float]) -> None:
        self.entry_rows.extend([row] * len(terms))
        self.entry_columns.extend(terms)
        self.entry_values.extend(terms.values())

    def set_limits(self, row: int, lower: float, upper: float, line: int) -> None:
        lower, upper = limit(lower), limit(upper)
        if not (lower < math.inf and upper > -math.inf):
            which = f"row {quoted(self.rows[row])}" if self.rows[row] else "the row"
            raise ParseError(line, f"{which} {_UNREACHABLE}")
        self.row_lower[row], self.row_upper[row] = lower, upper

    def bound(self, column: int, side: Side) -> float:
        return self.bounds[side].get(column, 0.0 if side == "lower" else math.inf)

    def set_bound(self, column: int, side: Side, value: float, origin: Origin) -> None:
        value = limit(value)
        if value == (math.inf if side == "lower" else -math.inf):
            raise ParseError(origin.line, f"{quoted(list(self.columns)[column])} {_UNREACHABLE}")
        self.bounds[side][column] = value
        self.origins[side][column] = origin

    def set_integer(self, column: int, origin: Origin) -> None:
        self.origins[None][column] = origin

    def add_sos(
        self, name: str, level: int, entries: Sequence[tuple[str, float]], line: int
    ) -> None:
        """A special ordered set, from its columns' names and their weights."""
        name = name or f"SOS{level}@{line}"
        names = [column for column, _ in sorted(entries, key=lambda entry: entry[1])]
        if len(set(names)) < len(names):
            raise ParseError(line, f"the set {quoted(name)} lists a variable twice")
        if level == 2 and len({weight for _, weight in entries}) < len(entries):
            raise ParseError(line, f"the set {quoted(name)} has equal weights, so it has no order")
        if name in self._special_lines:
            first = self._special_lines[name]
            raise ParseError(line, f"the set {quoted(name)} is already defined on line {first}")
        sos = SOS(level, tuple(self.columns[column] for column in names))
        self._add_special(
            name, Special("sos", sets=(sos,)), f"SOS{level}({', '.join(names)})", line
        )

    def problem(self, path: Path) -> Problem:
        names = list(self.columns)
        conditions = {row: self._condition(row, names) for row in self.indicators}
        for column, line in self.semi.items():
            conditions |= self._semi_continuous(column, names[column], line)
        shape = len(self.rows), len(self.columns)
        places = np.asarray(self.entry_rows), np.asarray(self.entry_columns)
        costs = self._vector(self.costs, 0.0)
        return Problem(
            sp.csr_array((np.asarray(self.entry_values), places), shape=shape),
            self.row_lower,
            self.row_upper,
            self._vector(self.bounds["lower"], 0.0),
            self._vector(self.bounds["upper"], math.inf),
            integer=self._vector(dict.fromkeys(self.origins[None], 1.0), 0.0),
            nonlinear={i: _quadratic(q) for i, q in self.products.items() if any(q.values())},
            conditions=conditions,
            specials=self._specials,
            objective=(
                Objective(costs, self.constant, self.maximise) if self.linear_objective else None
            ),
            labels=self._labels(path),
        )

    def _labels(self, path: Path) -> FileLabels:
        origins = Origins(
            {
                "row": self.row_lines,
                "column": self.column_lines,
                "special": list(self._special_lines.values()),
            },
            self.origins,
            self._texts,
            self.default,
        )
        return FileLabels(
            path.name, self.rows, list(self.columns), list(self._special_lines), origins
        )

    def _vector(self, values: Mapping[int, float], default: float) -> np.ndarray:
        vector = np.full(len(self.columns), default)
        vector[list(values)] = list(values.values())
        return vector

    def _add_special(self, name: str, special: Special, text: str, line: int) -> None:
        self._texts[len(self._specials)] = text
        self._special_lines[unused(name, self._special_lines)] = line
        self._specials.append(special)

    def _condition(self, row: int, names: Sequence[str]) -> Condition:
        when, line = self.indicators[row]
        j = when.column
        if j not in self.origins[None] or self.bound(j, "lower") < 0 or self.bound(j, "upper") > 1:
            raise ParseError(line, f"the indicator variable {quoted(names[j])} is not binary")
        return when

    def _semi_continuous(self, column: int, name: str, line: int) -> dict[int, Condition]:
        """Widen the bounds to take in 0, and shut out the gap with a switch and no big-M."""
        lower, upper = self.bound(column, "lower"), self.bound(column, "upper")
        if lower <= 0 <= upper:
            return {}
        side: Side = "lower" if lower > 0 else "upper"
        origin = Origin(line, "semi-continuous")
        self.set_bound(column, side, 0.0, origin)
        if upper < 0 < lower:
            self.set_bound(column, "upper", 0.0, origin)
        switch = self.add_column(unused(f"{name}.on", self.columns), line)
        self.set_bound(switch, "lower", -math.inf, origin)
        off, on = self.add_row(f"{name}.off", line), self.add_row(f"{name}.on", line)
        self.set_limits(off, 0.0, 0.0, line)
        self.set_limits(on, *((lower, math.inf) if lower > 0 else (-math.inf, upper)), line)
        self.add_terms(off, {column: 1.0})
        self.add_terms(on, {column: 1.0})
        beyond = f">= {lower!r}" if lower > 0 else f"<= {upper!r}"
        text = f"{name} = 0 or {name} {beyond.removesuffix('.0')}"
        self._add_special(name, Special("domain", (off, on), binaries=(switch,)), text, line)
        return {off: Condition(switch, False), on: Condition(switch, True)}


_UNREACHABLE = "has an infinite limit that no value can meet (1e20 and beyond is infinite)"


def unused(name: str, taken: Mapping[str, object]) -> str:
    while name in taken:
        name += "_"
    return name


def _quadratic(products: Mapping[tuple[int, int], float]) -> Expression:
    nodes: list[Node] = []
    terms = []
    for (j, k), coefficient in products.items():
        if coefficient:
            at = len(nodes)
            nodes += [
                Node("column", value=j),
                Node("constant", value=2.0) if j == k else Node("column", value=k),
                Node("power" if j == k else "product", (at, at + 1)),
                Node("constant", value=coefficient),
                Node("product", (at + 3, at + 2)),
            ]
            terms.append(at + 4)
    return Expression((*nodes, Node("sum", tuple(terms))))
