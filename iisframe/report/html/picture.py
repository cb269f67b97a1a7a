"""How the constraints and variables of a conflict connect, as SVG."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isfinite
from statistics import fmean

from iisframe.phrases.algebra import columns_of
from iisframe.phrases.folding import fold_any, split
from iisframe.phrases.words import count, shorten
from iisframe.problem import Member
from iisframe.report.account import Account
from iisframe.report.html.markup import Markup, tag

_MOST_NODES = 24  # on either side; beyond that a node stands for a family
_RUNS = 16
_PITCH, _HEIGHT, _TOP = 30, 24, 26
_BOX, _SPAN = 340, 900
_LABEL = 40  # characters that fit in a box
_AT_LEAST, _AT_MOST = "\N{GREATER-THAN OR EQUAL TO}", "\N{LESS-THAN OR EQUAL TO}"


@dataclass
class _Node:
    names: list[str] = field(default_factory=list)
    members: list[Member] = field(default_factory=list)
    note: str = ""
    suspect: bool = False


def picture(account: Account, position: dict[int, int]) -> Markup:
    """Constraints on the left, variables and their limits on the right.

    `position` gives the line of the table for each member, by `id`, so that a click can find it.
    """
    problem = account.conflict.problem
    rows = [m for m in account.everyone if m.place and m.place[0] != "column"]
    reach = [columns_of(problem, member) for member in rows]
    limits: dict[int, list[Member]] = {j: [] for columns in reach for j in columns}
    for member in account.everyone:
        if member.place and member.place[0] == "column":
            limits.setdefault(member.place[1], []).append(member)
    left, row_node = _nodes([m.name for m in rows], [[m] for m in rows])
    right, slots = _nodes([account.algebra.column(j) for j in limits], list(limits.values()))
    column_node = dict(zip(limits, slots, strict=True))
    edges = {(a, column_node[j]) for a, js in zip(row_node, reach, strict=True) for j in js}
    for node in left:
        node.note = _row_limit(account, node)
    for node in right:
        node.note = _limits(account, node)
    for node in (*left, *right):
        node.suspect = account.singles_out and any(m.sufficient for m in node.members)
    return _drawing(left, right, sorted(edges), position)


def _nodes(names: Sequence[str], members: Sequence[list[Member]]) -> tuple[list[_Node], list[int]]:
    """The nodes of one side, and the node that each name falls in."""
    keys: Sequence[object] = range(len(names))
    if len(names) > _MOST_NODES:
        # Names such as R17 form no real family, so they are cut into runs instead.
        shapes = [split(name)[0] for name in names]
        keys = [(s, s.numbered and k * _RUNS // len(names)) for k, s in enumerate(shapes)]
    slot = {key: min(k, _MOST_NODES - 1) for k, key in enumerate(dict.fromkeys(keys))}
    nodes = [_Node() for _ in range(min(len(slot), _MOST_NODES))]
    for key, name, own in zip(keys, names, members, strict=True):
        nodes[slot[key]].names.append(name)
        nodes[slot[key]].members += own
    return nodes, [slot[key] for key in keys]


def _row_limit(account: Account, node: _Node) -> str:
    if len(node.members) > 1:
        return count(len(node.members), "row")
    member, problem = node.members[0], account.conflict.problem
    if member.details.text or not member.place or member.place[0] != "row":
        return ""  # the user's own algebra need not have the limit on its right
    lower, upper = problem.row_lower[member.place[1]], problem.row_upper[member.place[1]]
    if lower == upper:
        return f"= {account.algebra.number(lower)}"
    sides = [(_AT_LEAST, member.lower), (_AT_MOST, member.upper)]
    return ", ".join(f"{sign} {account.algebra.number(x)}" for sign, x in sides if isfinite(x))


def _limits(account: Account, node: _Node) -> str:
    if len(node.names) > 1:
        return count(len(node.members), "limit") if node.members else ""
    number = account.algebra.number
    words = {
        "lower": lambda m: f"{_AT_LEAST} {number(m.lower)}",
        "upper": lambda m: f"{_AT_MOST} {number(m.upper)}",
        "both": lambda m: f"fixed at {number(m.lower)}",
    }
    return ", ".join(words[m.side](m) if m.side else "whole" for m in node.members)


def _drawing(
    left: list[_Node], right: list[_Node], edges: list[tuple[int, int]], position: dict[int, int]
) -> Markup:
    neighbours = defaultdict(list)
    for a, b in edges:
        neighbours[b].append(a)
    # Each variable goes level with its constraints, which keeps lines from crossing.
    order = sorted(range(len(right)), key=lambda b: fmean(neighbours[b] or [len(left)]))
    lines = max(len(left), len(right))
    left_y = _spread(range(len(left)), lines)
    right_y = _spread(order, lines)
    return tag(
        "svg",
        tag("text", "Constraints", x=0, y=14, class_="side"),
        tag("text", "Variables and their limits", x=_SPAN - _BOX, y=14, class_="side"),
        *(_edge(a, b, left_y[a], right_y[b]) for a, b in edges),
        *(_box(node, f"r{a}", 1, left_y[a], position) for a, node in enumerate(left)),
        *(_box(n, f"c{b}", _SPAN - _BOX - 1, right_y[b], position) for b, n in enumerate(right)),
        viewBox=f"0 0 {_SPAN} {_TOP + lines * _PITCH}",
        role="group",
        aria_label="Which constraints use which variables",
    )


def _spread(order: Sequence[int], lines: int) -> dict[int, int]:
    pitch = _PITCH * lines / max(len(order), 1)
    return {node: round(_TOP + (k + 0.5) * pitch) for k, node in enumerate(order)}


def _edge(a: int, b: int, start: int, end: int) -> Markup:
    middle = _SPAN // 2
    path = f"M{_BOX + 1} {start}C{middle} {start} {middle} {end} {_SPAN - _BOX - 1} {end}"
    return tag("path", d=path, data_ends=f"r{a} c{b}")


def _box(node: _Node, key: str, x: int, y: int, position: dict[int, int]) -> Markup:
    room = max(_LABEL - len(node.note), 12)
    name = fold_any(node.names, room - 5)
    return tag(
        "g",
        tag("title", fold_any(node.names, 300)),
        tag("rect", x=x, y=y - _HEIGHT // 2, width=_BOX, height=_HEIGHT, rx=5),
        tag("text", name if len(name) <= room else shorten(name, room - 5), x=x + 9, y=y + 4),
        tag("text", node.note, x=x + _BOX - 9, y=y + 4, class_="note"),
        class_="node " + ("suspect" if node.suspect else "member" if node.members else "free"),
        data_node=key,
        data_lines=" ".join(str(position[id(member)]) for member in node.members),
        tabindex=0,
    )
