"""Many names as one: `storage[0..4, 117..122]`."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from iisframe.phrases.runs import runs_of
from iisframe.phrases.words import count, series, within
from iisframe.problem import Member

NOUNS = {
    "constraint": "constraint",
    "sos": "special ordered set",
    "logical": "logical constraint",
    "disjunction": "disjunction",
    "domain": "domain restriction",
    "fixed": "fixed value",
    "bound": "bound",
    "integrality": "integer restriction",
    "group": "group",
}

_GROUP = re.compile(r"\[([^\[\]]+)\]|\(([^()]+)\)")
_ITEM = re.compile(r"""(?:'[^']*'|"[^"]*"|[^,])+""")
_NESTED = re.compile(r"""[][()'"]""")
_SERIAL = re.compile(r"(?<=[\])])#[0-9]+$")  # linopy and CPLEX number each name in a file

_MANY = 100  # members, of whose names the first few say nothing
_SHORT = 10  # characters of a last item that is not worth leaving out
_MOST_OWN = 8  # families of fixings and bounds that a sentence names beyond its width

Box = tuple[tuple[str, ...], ...]  # for each position of an index, the values that it takes


class Shape(NamedTuple):
    """What siblings share: the text around their indices, and how many indices lie in each gap."""

    around: tuple[str, ...]
    arity: tuple[int, ...] = ()
    numbered: bool = False  # as in ROW17, where the index has no brackets
    joint: str = ","  # between the indices in one gap


@lru_cache(maxsize=1 << 10)
def _plain_shape(head: str, arity: int) -> Shape:
    return Shape((head + "[", "]"), (arity,))


@lru_cache(maxsize=1 << 20)  # a report asks about each name several times, and then clears this
def split(name: str) -> tuple[Shape, tuple[str, ...]]:
    """`unit[2].ramp[a,17]` has the index (2, a, 17), whatever wrote the name."""
    head, _, tail = name.partition("[")
    if tail[-1:] == "]" and len(tail) > 1 and not _NESTED.search(head + tail[:-1]):
        keys = tuple(map(str.strip, tail[:-1].split(",")))  # the usual form, and quick
        if all(keys):
            return _plain_shape(head, len(keys)), keys
    name = _SERIAL.sub("", name)
    around, arity, index, start = [], [], [], 0
    joint = "," if "," in name or "[" in name else "_"
    for found in _GROUP.finditer(name):
        if items := _items(found[1] or found[2], joint):
            around.append(name[start : found.start() + 1])
            arity.append(len(items))
            index += items
            start = found.end() - 1
    if index:
        return Shape((*around, name[start:]), tuple(arity), joint=joint), tuple(index)
    stem = name.rstrip("0123456789")
    if stem != name:
        return Shape((stem, ""), (1,), numbered=True), (name[len(stem) :],)
    return Shape((name,)), ()


def _items(index: str, joint: str) -> list[str]:
    """Pyomo's files spell x[New_York,3] as x(New_York_3): only a number marks a joint there."""
    if joint == ",":
        return [item.strip() for item in _ITEM.findall(index)]
    items: list[str] = []
    for word in index.split("_"):
        if items and not (word.isdigit() or items[-1].isdigit()):
            items[-1] += f"_{word}"
        else:
            items.append(word)
    return items


def _boxes(indices: Sequence[tuple[str, ...]]) -> list[Box]:
    """Products of sets that together hold exactly these indices."""
    axes = tuple(tuple(dict.fromkeys(axis)) for axis in zip(*indices, strict=True))
    if math.prod(map(len, axes)) == len(set(indices)):
        return [axes]
    boxes: list[Box] = [tuple((value,) for value in index) for index in dict.fromkeys(indices)]
    for axis in reversed(range(len(indices[0]))):
        merged: dict[Box, list[str]] = defaultdict(list)
        for box in boxes:
            merged[box[:axis] + box[axis + 1 :]] += box[axis]
        boxes = [(*rest[:axis], tuple(values), *rest[axis:]) for rest, values in merged.items()]
    return boxes


def _cut(items: Sequence[str], width: int | None) -> str:
    shown = within(items, width)
    if len(items) == len(shown) + 1 and len(items[-1]) <= _SHORT:
        return ", ".join(items)
    return ", ".join(shown if len(shown) == len(items) else [*shown, "..."])


def _spell(shape: Shape, box: Box, width: int | None) -> str:
    axes = iter(box)
    text = shape.around[0]
    for arity, after in zip(shape.arity, shape.around[1:], strict=True):
        sets = [runs_of(next(axes)) for _ in range(arity)]
        braced = ["{%s}" if len(runs) > 1 and arity > 1 else "%s" for runs in sets]
        share = width and width // len(box)
        spelt = (form % _cut(runs, share) for form, runs in zip(braced, sets, strict=True))
        text += shape.joint.join(spelt) + after
    return text


def fold(names: Sequence[str], width: int | None = None) -> str:
    """Names of one shape, in about `width` characters."""
    if len(names) == 1:
        return names[0]
    shapes, indices = zip(*map(split, names), strict=True)
    shape = shapes[0]
    if shape.numbered:
        return _cut(runs_of(list(dict.fromkeys(i[0] for i in indices)), shape.around[0]), width)
    boxes = _boxes(indices)
    return _cut([_spell(shape, box, width) for box in boxes], width)


def fold_any(names: Iterable[str], width: int | None = None) -> str:
    """Names of any shapes."""
    by_shape = defaultdict(list)
    for name in dict.fromkeys(names):
        by_shape[split(name)[0]].append(name)
    return _cut([fold(siblings, width) for siblings in by_shape.values()], width)


def stem(name: str) -> str:
    """`unit[*].ramp` for `unit[2].ramp[a,17]`."""
    shape, _ = split(name)
    if shape.numbered:
        return shape.around[0] + "*"
    return re.sub(r"(\[\*\]|\(\*\))$", "", "*".join(shape.around))


def label(member: Member, names: str | None = None, plural: bool = False) -> str:
    """A member in a sentence; a constraint goes by its name alone, unless that is a number."""
    what = {
        "constraint": f"row{'s' * plural} " * member.name.isdigit(),
        "bound": f"the {member.side} bound{'s' * plural} of ",
        "fixed": f"the fixed value{'s' * plural} of ",
        "integrality": "the integrality of ",
    }
    return what.get(member.kind, "") + (names or member.name)


@dataclass
class Family:
    """Members of one kind whose names differ only in their index."""

    members: list[Member] = field(default_factory=list)

    @property
    def is_data(self) -> bool:
        """Whether it has a fixing, or a bound that says more than a domain or a sign."""
        return any(
            m.kind == "fixed" or (m.kind == "bound" and not m.details.domain and m.lower != 0)
            for m in self.members
        )

    def names(self, width: int | None = None) -> str:
        return fold([member.name for member in self.members], width)

    def label(self, width: int | None = None) -> str:
        names, n = self.names(width), len(self.members)
        return label(self.members[0], names, n > 1) + f" ({n:,} in all)" * (", ..." in names)


def families(members: Iterable[Member]) -> list[Family]:
    found: dict[object, Family] = defaultdict(Family)
    for member in members:
        side = member.side if member.kind == "bound" else None
        found[member.kind, side, split(member.name)[0]].members.append(member)
    return list(found.values())


def mention(members: Iterable[Member], width: int | None = 70) -> str:
    """Members in a sentence: the families that fit or hold the user's numbers, then a count."""
    groups = families(members)
    shown = within((family.label(width and width // 2) for family in groups), width)
    listed, others = groups[: len(shown)], groups[len(shown) :]
    if len(own := [family for family in others if family.is_data]) <= _MOST_OWN:
        shown += _limits_of(own, width and width // 2)
        listed, others = listed + own, [family for family in others if not family.is_data]
    named = {family.members[0].kind for family in listed}
    rest = Counter(member.kind for family in others for member in family.members)
    counts = [count(n, "more " * (kind in named) + NOUNS[kind]) for kind, n in rest.items()]
    if rest.total() == 1:
        counts = [others[0].label()]
    return series([*shown, *counts])


def _in_short(family: Family, width: int | None) -> str:
    many = width is not None and len(family.members) > _MANY
    return f"{stem(family.members[0].name)}[...]" if many else family.names(width)


def _limits_of(own: Sequence[Family], width: int | None) -> list[str]:
    """`the bounds of flow, level[3]`: shorter than a label for each."""
    found = []
    for kind in ("fixed", "bound"):
        alike = [family for family in own if family.members[0].kind == kind]
        names = ", ".join(dict.fromkeys(_in_short(family, width) for family in alike))
        if len(alike) > 1:
            found.append(f"the {NOUNS[kind]}s of {names}")
        elif alike:
            found.append(alike[0].label(width))
    return found


def census(members: Sequence[Member]) -> str:
    """`3 constraints and 2 bounds`."""
    sizes = {noun: sum(m.kind == kind for m in members) for kind, noun in NOUNS.items()}
    return series([count(n, noun) for noun, n in sizes.items() if n]) or "nothing"
