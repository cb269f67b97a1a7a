"""Boxes in two columns with lines between them, as SVG: a conflict's graph, and a network's cut."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from math import fsum, isfinite
from statistics import fmean
from typing import NamedTuple

from iisframe.phrases.algebra import Algebra, columns_of
from iisframe.phrases.folding import fold_any, split
from iisframe.phrases.numerals import number
from iisframe.phrases.words import count, shorten
from iisframe.problem import Member
from iisframe.report.cut import Cut
from iisframe.report.html.markup import Markup, tag
from iisframe.report.listing import Listing

_MOST_BOXES = 24  # on either side; beyond that a box stands for a family
_RUNS = 16
_PITCH, _HEIGHT, _TOP = 30, 24, 26
_BOX, _RIGHT, _SPAN = 340, 559, 900
_LABEL = 40  # characters that fit in a box
_AT_LEAST, _AT_MOST = "\N{GREATER-THAN OR EQUAL TO}", "\N{LESS-THAN OR EQUAL TO}"


class _Box(NamedTuple):
    names: Sequence[str]
    note: str
    style: str
    #: The lines of the table of members that a click on it lists.
    lines: Sequence[int] = ()


def graph(listing: Listing) -> Markup:
    """Draw constraints on the left, and variables with their limits on the right."""
    algebra, everyone = listing.algebra, listing.members + listing.hard
    rows = [k for k, m in enumerate(everyone) if m.place and m.place[0] != "column"]
    reach = [columns_of(algebra.problem, everyone[k]) for k in rows]
    limits: dict[int, list[int]] = {j: [] for columns in reach for j in columns}
    for k, member in enumerate(everyone):
        if member.place and member.place[0] == "column":
            limits.setdefault(member.place[1], []).append(k)

    def box(names: list[str], lines: list[int], noun: str) -> _Box:
        members = [everyone[k] for k in lines]
        note = ", ".join(_limit(algebra, m) for m in members if len(names) == 1)
        if len(names) > 1 and members:
            note = count(len(members), noun)
        suspect = listing.singles_out and any(member.sufficient for member in members)
        style = "suspect" if suspect else "member" if members else "free"
        return _Box(names, note, f"node {style}", lines)

    names, columns = [everyone[k].name for k in rows], list(limits)
    row_box, groups = _boxed(names)
    left = [box([names[k] for k in g], [rows[k] for k in g], "row") for g in groups]
    names = list(map(algebra.column, columns))
    slots, groups = _boxed(names)
    right = [
        box([names[k] for k in g], [line for k in g for line in limits[columns[k]]], "limit")
        for g in groups
    ]
    column_box = dict(zip(columns, slots, strict=True))
    edges = {(a, column_box[j]) for a, js in zip(row_box, reach, strict=True) for j in js}
    legend = "A line joins a constraint to a variable in it. Click a box to list its members."
    legend += " Orange: prime suspects." if listing.singles_out else ""
    drawing = _drawing(("Constraints", "Variables and their limits"), left, right, edges)
    return tag("figure", drawing, tag("figcaption", legend), class_="graph")


def cut_picture(cut: Cut) -> Markup:
    """Draw the arcs that cross the cut on the left, and the nodes behind it on the right."""
    arcs, left, right = [arc for arc in cut.arcs if arc.limit], [], []
    arc_box, groups = _boxed([arc.name for arc in arcs])
    for group in groups:
        net = fsum(arcs[k].limit if arcs[k].helps else -arcs[k].limit for k in group)
        note = f"{_AT_MOST} {number(net)}" if net >= 0 else f"{_AT_LEAST} {number(-net)} back"
        left.append(_Box([arcs[k].name for k in group], note, "suspect"))
    node_box, groups = _boxed([node.name for node in cut.nodes])
    for group in groups:
        need = fsum(cut.nodes[k].need for k in group)
        note = f"{'needs' if need > 0 else 'has'} {number(abs(need))}" if need else ""
        right.append(_Box([cut.nodes[k].name for k in group], note, "member"))
    edges = {(a, node_box[arc.node]) for a, arc in zip(arc_box, arcs, strict=True)}
    inner = {(node_box[a], node_box[b]) for _, a, b in cut.inner if node_box[a] != node_box[b]}
    titles = f"Arcs carry at most {number(cut.capacity)}", f"Nodes need {number(cut.need)}"
    return tag("figure", _drawing(titles, left, right, edges, sorted(inner)))


def _boxed(names: Sequence[str]) -> tuple[list[int], list[list[int]]]:
    """Return the box that each name falls in, and the positions of the names in each box."""
    keys: Sequence[object] = range(len(names))
    if len(names) > _MOST_BOXES:
        # Names such as R17 form no real family, so they are cut into runs instead.
        shapes = [split(name)[0] for name in names]
        keys = [(s, s.numbered and k * _RUNS // len(names)) for k, s in enumerate(shapes)]
    slot = {key: min(k, _MOST_BOXES - 1) for k, key in enumerate(dict.fromkeys(keys))}
    groups = defaultdict(list)
    for k, key in enumerate(keys):
        groups[slot[key]].append(k)
    return [slot[key] for key in keys], list(groups.values())


def _limit(algebra: Algebra, member: Member) -> str:
    lower, upper = member.lower, member.upper
    match member.kind, member.place:
        case "integrality", _:
            return "whole"
        case "fixed", _:
            return f"fixed at {algebra.number(lower)}"
        case "constraint", ("row", i) if not member.details.text:
            if algebra.problem.row_lower[i] == algebra.problem.row_upper[i]:
                return f"= {algebra.number(algebra.problem.row_lower[i])}"
        case kind, _ if kind != "bound":
            return ""  # the user's own algebra need not have the limit on its right
    sides = (_AT_LEAST, lower), (_AT_MOST, upper)
    return ", ".join(f"{sign} {algebra.number(x)}" for sign, x in sides if isfinite(x))


def _drawing(
    titles: tuple[str, str],
    left: Sequence[_Box],
    right: Sequence[_Box],
    edges: set[tuple[int, int]],
    inner: Sequence[tuple[int, int]] = (),
) -> Markup:
    """Draw `edges` from left to right, and `inner` ones between boxes on the right."""
    neighbours = defaultdict(list)
    for a, b in edges:
        neighbours[b].append(a)
    # Each box on the right goes level with its neighbours, which keeps lines from crossing.
    order = sorted(range(len(right)), key=lambda b: fmean(neighbours[b] or [len(left)]))
    height, middle = _PITCH * max(len(left), len(right)), _SPAN // 2
    ly, ry = _spread(range(len(left)), height), _spread(order, height)
    across = (
        (f"M{_BOX + 1} {ly[a]}C{middle} {ly[a]} {middle} {ry[b]} {_RIGHT} {ry[b]}", f"r{a} c{b}")
        for a, b in sorted(edges)
    )
    width = _SPAN + 60 if inner else _SPAN
    return tag(
        "svg",
        tag("text", titles[0], x=0, y=14, class_="side"),
        tag("text", titles[1], x=_RIGHT, y=14, class_="side"),
        *(tag("path", d=path, data_ends=ends) for path, ends in across),
        *(
            tag("path", d=f"M{_SPAN} {ry[a]}C{width} {ry[a]} {width} {ry[b]} {_SPAN} {ry[b]}")
            for a, b in inner
        ),
        *(_box(box, f"r{a}", 1, ly[a]) for a, box in enumerate(left)),
        *(_box(box, f"c{b}", _RIGHT, ry[b]) for b, box in enumerate(right)),
        viewBox=f"0 0 {width} {_TOP + height}",
        role="group",
        aria_label=", joined to: ".join(titles),
    )


def _spread(order: Sequence[int], height: int) -> dict[int, int]:
    return {box: round(_TOP + (k + 0.5) * height / len(order)) for k, box in enumerate(order)}


def _box(box: _Box, key: str, x: int, y: int) -> Markup:
    room = max(_LABEL - len(box.note), 12)
    name = fold_any(box.names, room - 5)
    return tag(
        "g",
        tag("title", fold_any(box.names, 300)),
        tag("rect", x=x, y=y - _HEIGHT // 2, width=_BOX, height=_HEIGHT, rx=5),
        tag("text", name if len(name) <= room else shorten(name, room - 5), x=x + 9, y=y + 4),
        tag("text", box.note, x=x + _BOX - 9, y=y + 4, class_="note"),
        class_=box.style,
        data_node=key,
        data_lines=" ".join(map(str, box.lines)),
        tabindex=0,
    )
