"""The cut of a network, as SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence

from iisframe.phrases.numerals import number
from iisframe.phrases.words import count, shorten
from iisframe.report.html.markup import Markup, join, tag
from iisframe.report.questions.cut import Arc, Cut, cut_lines, cut_of
from iisframe.results import IIS

_MOST = 12  # boxes on either side; the last stands for all the rest
_PITCH, _HEIGHT, _TOP = 32, 24, 30
_BOX, _LEFT, _BORDER, _RIGHT, _SPAN = 320, 1, 410, 500, 900
_LABEL = 38
_AT_LEAST, _AT_MOST = "\N{GREATER-THAN OR EQUAL TO}", "\N{LESS-THAN OR EQUAL TO}"


def cut_figure(conflict: IIS, width: int | None) -> Markup | None:
    """Return the cut drawn and told, or None if the conflict is not one."""
    if (cut := cut_of(conflict)) is None:
        return None
    caption = tag("figcaption", " ".join(cut_lines(conflict, width)))
    return join([tag("h3", "As a cut of the network"), tag("figure", _drawing(cut), caption)])


def _drawing(cut: Cut) -> Markup:
    """Arcs on the left, the dashed cut, and on the right the nodes with the arcs between them."""
    arcs = sorted((arc for arc in cut.arcs if arc.limit), key=lambda arc: -abs(arc.limit))
    ends = {arc.node for arc in arcs[:_MOST]}
    # The nodes that say most keep a box of their own.
    order = sorted(range(len(cut.nodes)), key=lambda k: (k not in ends, -abs(cut.nodes[k].need)))
    nodes, arc_boxes = _boxed(len(order)), _boxed(len(arcs))
    box_of = {order[k]: b for b, box in enumerate(nodes) for k in box}
    lines = max(len(nodes), len(arc_boxes))
    left, right = _levels(len(arc_boxes), lines), _levels(len(nodes), lines)
    crossing = {(b, box_of[arcs[k].node]) for b, box in enumerate(arc_boxes) for k in box}
    inner = {tuple(sorted((box_of[a], box_of[b]))) for _, a, b in cut.inner}
    height, edge = _TOP + lines * _PITCH, _RIGHT + _BOX
    paths = [
        f"M{_LEFT + _BOX} {left[a]}C{_BORDER} {left[a]} {_BORDER} {right[b]} {_RIGHT} {right[b]}"
        for a, b in sorted(crossing)
    ]
    for a, b in sorted(inner):
        bulge = edge + min(20 + 10 * (b - a), 100)
        paths += [f"M{edge} {right[a]}C{bulge} {right[a]} {bulge} {right[b]} {edge} {right[b]}"] * (
            a != b
        )
    boxes = [_arc_box([arcs[k] for k in box], y) for box, y in zip(arc_boxes, left, strict=True)]
    for box, y in zip(nodes, right, strict=True):
        need = math.fsum(cut.nodes[order[k]].need for k in box)
        name = cut.nodes[order[box[0]]].name if len(box) == 1 else count(len(box), "more node")
        note = f"{'needs' if need > 0 else 'has'} {number(abs(need))}" if need else ""
        boxes.append(_box(name, note, _RIGHT, y, "member"))
    return tag(
        "svg",
        tag("text", f"Arcs carry at most {number(cut.capacity)}", x=_LEFT, y=14, class_="side"),
        tag("text", f"Nodes need {number(cut.need)}", x=_RIGHT, y=14, class_="side"),
        tag(
            "line",
            x1=_BORDER,
            x2=_BORDER,
            y1=4,
            y2=height,
            stroke_dasharray="6 5",
            style="stroke:var(--bad);stroke-width:2",
        ),
        *(tag("path", d=path) for path in paths),
        *boxes,
        viewBox=f"0 0 {_SPAN} {height}",
        role="img",
        aria_label="The arcs that cross the cut, and the nodes behind it",
    )


def _boxed(total: int) -> list[range]:
    stops = [*range(1, min(total, _MOST)), total] if total else []
    return [range(k, stop) for k, stop in enumerate(stops)]


def _levels(boxes: int, lines: int) -> list[int]:
    return [round(_TOP + (k + 0.5) * _PITCH * lines / boxes) for k in range(boxes)]


def _arc_box(arcs: Sequence[Arc], y: int) -> Markup:
    net = math.fsum(arc.limit if arc.helps else -arc.limit for arc in arcs)
    name = arcs[0].name if len(arcs) == 1 else count(len(arcs), "more arc")
    note = f"{_AT_MOST} {number(net)}" if net >= 0 else f"{_AT_LEAST} {number(-net)} back"
    return _box(name, note, _LEFT, y, "suspect")


def _box(name: str, note: str, x: int, y: int, style: str) -> Markup:
    room = max(_LABEL - len(note), 12)
    return tag(
        "g",
        tag("title", name),
        tag("rect", x=x, y=y - _HEIGHT // 2, width=_BOX, height=_HEIGHT, rx=5),
        tag("text", name if len(name) <= room else shorten(name, room - 5), x=x + 9, y=y + 4),
        tag("text", note, x=x + _BOX - 9, y=y + 4, class_="note"),
        class_=style,
    )
