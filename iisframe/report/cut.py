"""A conflict of balance rows as a cut (Gale 1957; Aggarwal, Ahuja, Hao and Orlin 1998)."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iisframe.phrases.algebra import flatten, terms_of
from iisframe.phrases.folding import fold_any
from iisframe.phrases.numerals import contrast, number, shortfall
from iisframe.phrases.words import count
from iisframe.problem import Problem, entries_of
from iisframe.report.document import Figure, Section
from iisframe.results import IIS


class Node(NamedTuple):
    name: str
    #: The net flow that it must take from its arcs; negative where it can give some.
    need: float


class Arc(NamedTuple):
    """An arc with one end among the nodes."""

    name: str
    node: int
    #: Whether its flow helps to meet the need.
    helps: bool
    #: The most that it carries if it helps, and else the least.
    limit: float


@dataclass(frozen=True)
class Cut:
    nodes: Sequence[Node]
    #: The arcs between two of the nodes, by name and ends. Their flows cancel.
    inner: Sequence[tuple[str, int, int]]
    arcs: Sequence[Arc]

    @property
    def need(self) -> float:
        return math.fsum(node.need for node in self.nodes)

    @property
    def capacity(self) -> float:
        return math.fsum(arc.limit if arc.helps else -arc.limit for arc in self.arcs)


def cut_of(conflict: IIS) -> Cut | None:
    """Return the cut that a conflict's certificate adds up to, if its rows are a network's.

    Each row, times its multiplier, must have entries of one size, and each variable must cancel
    between two rows or stand in one. A row of a single variable is a limit of that arc.
    """
    problem, certificate = conflict.problem, conflict.farkas
    if certificate is None or not len(certificate.rows):
        return None
    members = flatten([*conflict.members, *conflict.hard_members])
    most: dict[int, float] = {}  # by column
    least: dict[int, float] = {}
    for member in members:
        if member.place and member.kind in ("bound", "fixed"):
            most[member.place[1]] = min(member.upper, most.get(member.place[1], math.inf))
            least[member.place[1]] = max(member.lower, least.get(member.place[1], -math.inf))
    nodes: list[Node] = []
    rows, ends = [], defaultdict(list)
    for i, weight in zip(certificate.rows.tolist(), certificate.multipliers, strict=True):
        columns, values = terms_of(problem, i)
        sign = 1.0 if weight > 0 else -1.0
        side = float(problem.row_lower[i] if weight > 0 else problem.row_upper[i])
        if len(columns) == 1 and not _is_equality(problem, i):
            (least if sign * values[0] > 0 else most)[int(columns[0])] = side / values[0]
            continue
        if (np.abs(values) != 1).any():
            return None
        for j, value in zip(columns.tolist(), values.tolist(), strict=True):
            ends[j].append((len(nodes), sign * value > 0))
        rows.append(i)
        nodes.append(Node(problem.labels.name("row", i), sign * side + 0.0))
    cut = _joined(problem, nodes, ends, most, least)
    return cut if cut and _is_network(problem, rows, cut) else None


def _joined(
    problem: Problem,
    nodes: list[Node],
    ends: dict[int, list[tuple[int, bool]]],
    most: dict[int, float],
    least: dict[int, float],
) -> Cut | None:
    inner, arcs = [], []
    for j, touched in ends.items():
        name, (node, helps) = problem.labels.name("column", j), touched[0]
        limit = (most if helps else least).get(j, math.inf)
        if len(touched) == 2 and touched[1][1] != helps:
            inner.append((name, node, touched[1][0]))
        elif len(touched) == 1 and math.isfinite(limit):
            arcs.append(Arc(name, node, helps, float(limit)))
        else:
            return None
    return Cut(nodes, inner, arcs)


def _is_equality(problem: Problem, row: int) -> bool:
    return bool(problem.row_lower[row] == problem.row_upper[row])


def _is_network(problem: Problem, rows: list[int], cut: Cut) -> bool:
    """Any sum of variables is one node, so a lone row needs a neighbour to count as a network."""
    full = any(arc.helps and arc.limit > 0 for arc in cut.arcs)
    balances = any(_is_equality(problem, i) for i in rows)
    if not (full and balances and cut.need > max(cut.capacity, 0)):
        return False
    if cut.inner:
        return True
    columns = problem.transposed
    entries = entries_of(columns, terms_of(problem, rows[0])[0])[0]
    neighbours = set(columns.indices[entries].tolist()) - set(rows)
    return any(
        _is_equality(problem, i) and (np.abs(terms_of(problem, i)[1]) == 1).all()
        for i in neighbours
    )


def section(cut: Cut, width: int | None) -> Section:
    need, capacity = contrast(cut.need, cut.capacity, cut.need - cut.capacity)
    full = [arc for arc in cut.arcs if arc.helps and arc.limit]
    forced = [arc for arc in cut.arcs if not arc.helps and arc.limit]
    nodes = fold_any([node.name for node in cut.nodes], width)
    need_s = "needs" if len(cut.nodes) == 1 else "need"
    short = shortfall(cut.need - cut.capacity)
    lines = [
        f"{count(len(cut.nodes), 'node')} {need_s} a net flow of {need}: {nodes}.",
        f"{_arcs(full)} at most {_total(full)} across the cut: {_limits(full, width)}.",
    ]
    if forced:
        lines.append(f"{_arcs(forced)} at least {_total(forced)} back: {_limits(forced, width)}.")
        lines.append(f"That leaves {capacity} of {need}: short by {short}.")
    return Section("As a cut of the network:", [Figure("cut", cut), *lines])


def _arcs(arcs: Sequence[Arc]) -> str:
    return f"{count(len(arcs), 'arc')} carr{'ies' if len(arcs) == 1 else 'y'}"


def _total(arcs: Sequence[Arc]) -> str:
    return number(math.fsum(arc.limit for arc in arcs))


def _limits(arcs: Sequence[Arc], width: int | None) -> str:
    each = ", ".join(f"{arc.name} ({number(arc.limit)})" for arc in arcs)
    if len(arcs) > 1 and (width is None or len(each) <= width):
        return each
    return fold_any([arc.name for arc in arcs], width)
