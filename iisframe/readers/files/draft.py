"""A model as a parser collects it, and its conversion to a Problem."""

from __future__ import annotations

import math
from array import array
from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.problem import (
    SOS,
    Condition,
    Expression,
    Floats,
    Indices,
    Node,
    Objective,
    Problem,
    Side,
    Special,
)
from iisframe.readers.files.doubts import Doubts
from iisframe.readers.files.labels import FileLabels, Origins
from iisframe.readers.files.stated import Stated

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


def limits(values: Floats) -> Floats:
    return np.where(np.abs(values) < INFINITE, values, np.copysign(np.inf, values))


def extend(store: array[Any], values: Floats | Indices) -> None:
    store.frombytes(values.astype(store.typecode).tobytes())


class Draft:
    def __init__(self, default: str | None) -> None:
        self.default = default
        self.rows: list[str] = []
        self.row_lines = array("i")
        self.row_lower = array("d")
        self.row_upper = array("d")
        self.columns: dict[str, int] = {}
        self.column_lines = array("i")
        self.entry_rows = array("i")
        self.entry_columns = array("i")
        self.entry_values = array("d")
        self.bounds: dict[Side, Stated] = {"lower": Stated(0.0), "upper": Stated(math.inf)}
        self.integers = Stated(0.0)
        self.costs = Stated(0.0)
        self.semi: dict[int, int] = {}  # semi-continuous column: line
        self.products: dict[int, dict[tuple[int, int], float]] = {}  # by row
        self.nonlinear: dict[int, Expression] = {}  # by row, where it has no `products`
        self.indicators: dict[int, tuple[Condition, int]] = {}  # row: condition, line
        self.constant = 0.0
        self.maximise = False
        self.linear_objective = True
        self.doubts = Doubts()
        self._specials: list[Special] = []
        self._special_lines: dict[str, int] = {}
        self._texts: dict[int, str] = {}

    def add_row(self, name: str, line: int) -> int:
        self.rows.append(name)
        self.row_lines.append(line)
        self.row_lower.append(-math.inf)
        self.row_upper.append(math.inf)
        return len(self.rows) - 1

    def add_rows(self, names: list[str], lines: Indices, lower: Floats, upper: Floats) -> None:
        self.rows += names
        extend(self.row_lines, lines)
        extend(self.row_lower, lower)
        extend(self.row_upper, upper)

    def add_column(self, name: str, line: int) -> int:
        self.columns[name] = len(self.columns)
        self.column_lines.append(line)
        self._make_room()
        return len(self.columns) - 1

    def add_columns(self, names: Sequence[str], lines: Indices) -> None:
        first = len(self.columns)
        self.columns.update(zip(names, range(first, first + len(names)), strict=True))
        extend(self.column_lines, lines)
        self._make_room()

    def _make_room(self) -> None:
        if len(self.columns) > len(self.costs.lines):
            for stated in (*self.bounds.values(), self.integers, self.costs):
                stated.reserve(len(self.columns))

    def add_terms(self, row: int, terms: Mapping[int, float]) -> None:
        self.entry_rows.extend([row] * len(terms))
        self.entry_columns.extend(terms)
        self.entry_values.extend(terms.values())

    def add_entries(self, rows: Indices, columns: Indices, values: Floats) -> None:
        extend(self.entry_rows, rows)
        extend(self.entry_columns, columns)
        extend(self.entry_values, values)

    def set_limits(self, row: int, lower: float, upper: float, line: int) -> None:
        lower, upper = limit(lower), limit(upper)
        if not (lower < math.inf and upper > -math.inf):
            which = f"row {quoted(self.rows[row])}" if self.rows[row] else "the row"
            raise ParseError(line, f"{which} {_UNREACHABLE}")
        self.row_lower[row], self.row_upper[row] = lower, upper

    def bound(self, column: int, side: Side) -> float:
        return float(self.bounds[side].values[column])

    def set_bound(
        self, column: int, side: Side, value: float, line: int, domain: str | None = None
    ) -> None:
        value = limit(value)
        if value == (math.inf if side == "lower" else -math.inf):
            raise ParseError(line, f"{quoted(list(self.columns)[column])} {_UNREACHABLE}")
        self.bounds[side].set(column, value, line, domain)

    def note_replaced(self, column: int, name: str, side: Side, new: float, line: int) -> None:
        """Leave a note if this bound is about to replace another that the file gives."""
        old, first = self.bound(column, side), self.bounds[side].lines[column]
        if first and old != new:
            self.doubts.add(
                "replaced",
                line,
                f"the {side} bound of {quoted(name)} is read as {new:.15g}, in place of the "
                f"{old:.15g} on line {first}. Some solvers keep the first.",
            )

    def uses(self) -> Indices:
        """For each column, the number of rows, products and sets that name it."""
        others = [j for products in self.products.values() for pair in products for j in pair]
        others += [when.column for when, _ in self.indicators.values()]
        others += [j for special in self._specials for sos in special.sets for j in sos.columns]
        named = np.append(np.asarray(self.entry_columns), np.array(others, int))
        return np.bincount(named, minlength=len(self.columns))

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

    def problem(self, title: str) -> Problem:
        names = list(self.columns)
        conditions = {row: self._condition(row, names) for row in self.indicators}
        for column, line in self.semi.items():
            conditions |= self._semi_continuous(column, names[column], line)
        n = len(self.columns)
        places = np.asarray(self.entry_rows), np.asarray(self.entry_columns)
        objective = Objective(self.costs.values[:n], self.constant, self.maximise)
        return Problem(
            sp.csr_array((np.asarray(self.entry_values), places), shape=(len(self.rows), n)),
            self.row_lower,
            self.row_upper,
            self.bounds["lower"].values[:n],
            self.bounds["upper"].values[:n],
            integer=self.integers.values[:n],
            nonlinear={i: _quadratic(q) for i, q in self.products.items() if any(q.values())}
            | self.nonlinear,
            conditions=conditions,
            specials=self._specials,
            objective=objective if self.linear_objective else None,
            labels=self._labels(title),
        )

    def _labels(self, title: str) -> FileLabels:
        origins = Origins(
            {
                "row": self.row_lines,
                "column": self.column_lines,
                "special": list(self._special_lines.values()),
            },
            {"lower": self.bounds["lower"], "upper": self.bounds["upper"], None: self.integers},
            self._texts,
            self.default,
            [j for special in self._specials for j in special.binaries],
        )
        names = self.rows, list(self.columns), list(self._special_lines)
        return FileLabels(title, *names, origins, self.doubts.notes(title))

    def _add_special(self, name: str, special: Special, text: str, line: int) -> None:
        self._texts[len(self._specials)] = text
        self._special_lines[unused(name, self._special_lines)] = line
        self._specials.append(special)

    def _condition(self, row: int, names: Sequence[str]) -> Condition:
        when, line = self.indicators[row]
        j = when.column
        if not self.integers.lines[j] or self.bound(j, "lower") < 0 or self.bound(j, "upper") > 1:
            raise ParseError(line, f"the indicator variable {quoted(names[j])} is not binary")
        return when

    def _semi_continuous(self, column: int, name: str, line: int) -> dict[int, Condition]:
        """Widen the bounds to take in 0, and shut out the gap with a switch and no big-M."""
        lower, upper = self.bound(column, "lower"), self.bound(column, "upper")
        if lower <= 0 <= upper:
            return {}
        side: Side = "lower" if lower > 0 else "upper"
        origin = line, "semi-continuous"
        self.set_bound(column, side, 0.0, *origin)
        if upper < 0 < lower:
            self.set_bound(column, "upper", 0.0, *origin)
        switch = self.add_column(unused(f"{name}.on", self.columns), line)
        self.set_bound(switch, "lower", -math.inf, *origin)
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


def unused(name: str, taken: Container[str]) -> str:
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
