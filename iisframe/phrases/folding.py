"""Many names as one: `storage[0..4, 117..122]`."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from iisframe.phrases.runs import runs_of
from iisframe.phrases.words import count, series, within
from iisframe.problem import Member
from iisframe.problem.names.keys import key_of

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

UNFOLDED = 3  # a list this short is never cut, since the one left out may be the culprit

_GAP = re.compile(r"(?<=\[)[^\[\]]+(?=\])|(?<=\()[^()]+(?=\))")
_SERIAL = re.compile(r"(?<=[\])])#[0-9]+$")  # linopy and CPLEX number each name in a file
_LINE = re.compile(r"(?:\.\w+|>|#cell([0-9]+)|^In\[([0-9]+)\]):([0-9]+)$")
_MANY = 100  # members, of whose names the first few say nothing
_MOST_OWN = 8  # families of fixings and bounds that a sentence names beyond its width

Box = tuple[tuple[str, ...], ...]  # for each position of an index, the values that it takes


class Shape(NamedTuple):
    """What siblings share: the text around their indices, and how many indices lie in each gap."""

    around: tuple[str, ...]
    arity: tuple[int, ...] = ()
    numbered: bool = False  # as in ROW17, where the index has no brackets
    joint: str = ","  # between the indices in one gap
    axes: tuple[str, ...] = ()  # "n=" for each index, where they have names


@lru_cache(maxsize=1 << 20)  # a report asks about each name several times, and then clears this
def split(name: str) -> tuple[Shape, tuple[str, ...]]:
    """Return how a name is laid out around the index of its key, and that index as text."""
    family, key = key_of(name)
    index = tuple([repr(text) if "," in text else text for text in map(str, key)])
    if not index or "" in index:
        return Shape((name,)), ()
    if not (gaps := _GAP.findall(name)):
        head = name[: name.index(index[0], len(family))]
        return Shape((head, ""), (len(index),), head == family and len(index) == 1, "_"), index
    around = tuple(_GAP.split(_SERIAL.sub("", name) if "#" in name else name))
    joint = "," if "," in name or "[" in name else "_"
    brackets = "x[{}]" if joint == "," else "x({})"
    arity = [len(key_of(brackets.format(gap)).index) for gap in gaps[:-1]]
    axes: tuple[str, ...] = ()
    if "=" in name and all("=" in value for value in index):
        axes = tuple(value.partition("=")[0] + "=" for value in index)
        index = tuple(value.partition("=")[2] for value in index)
    return Shape(around, (*arity, len(index) - sum(arity)), joint=joint, axes=axes), index


def by_line(family: str) -> str:
    """Return `line 11` for `plan.py:11`, which is the family of rows that have no name."""
    if not (found := _LINE.search(family)):
        return family
    cell = found[1] or found[2]
    return f"cell {cell} line {found[3]}" if cell else f"line {found[3]}"


def shown_as(member: Member) -> str:
    """Return its name or, for a row with none, its line and loop variables: `line 11[n=ann]`."""
    details, is_rule = member.details, member.kind in ("constraint", "logical", "sos")
    if not is_rule or not _LINE.search(details.family or ""):
        return member.name
    family = by_line(details.family or "")
    index = ",".join(f"{a}={value}" for a, value in zip(details.axes, details.index, strict=False))
    return f"{family}[{index}]" if index else family


def renamed(member: Member) -> Member:
    """Return the member, or the parts of a group, under the name that a report shows."""
    if member.parts:
        return replace(member, parts=tuple(map(renamed, member.parts)))
    name = shown_as(member)
    return member if name == member.name else replace(member, name=name)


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
    whole = len(items) <= max(len(shown) + 1, UNFOLDED)
    return ", ".join(items if whole else [*shown, "..."])


def _spell(shape: Shape, box: Box, width: int | None) -> str:
    axes, names, text = iter(box), iter(shape.axes), shape.around[0]
    for arity, after in zip(shape.arity, shape.around[1:], strict=True):
        spelt = []
        for runs in map(runs_of, islice(axes, arity)):
            values = _cut(runs, width and width // len(box))
            spelt.append(next(names, "") + (f"{{{values}}}" if runs[1:] and arity > 1 else values))
        text += shape.joint.join(spelt) + after
    return text


def fold(names: Sequence[str], width: int | None = None) -> str:
    """Names of one shape, in about `width` characters."""
    if len(names) == 1:
        return names[0]
    shapes, indices = zip(*map(split, names), strict=True)
    shape = shapes[0]
    if shape.arity == (1,) and not shape.around[1]:  # with no brackets, each is spelt in full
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
    return re.sub(r"(\[\*\]|\(\*\))$", "", "*".join(shape.around))


def label(member: Member, names: str | None = None, plural: bool = False) -> str:
    """A member in a sentence; a constraint goes by its name alone, unless that is a number."""
    s = "s" if plural else ""
    what = {
        "constraint": f"row{s} " if member.name.isdigit() else "",
        "bound": f"the {member.side} bound{s} of ",
        "fixed": f"the fixed value{s} of ",
        "integrality": "the integrality of ",
    }
    return what.get(member.kind, "") + (names or member.name)


def families(members: Iterable[Member]) -> list[list[Member]]:
    """Group the members of one kind whose names differ only in their index."""
    found = defaultdict(list)
    for member in members:
        side = member.side if member.kind == "bound" else None
        found[member.kind, side, split(member.name)[0]].append(member)
    return list(found.values())


def is_data(family: Sequence[Member]) -> bool:
    """Return whether it has a fixing, or a bound that says more than a domain or a sign."""
    return any(
        m.kind == "fixed" or (m.kind == "bound" and not m.details.domain and m.lower != 0)
        for m in family
    )


def family_label(family: Sequence[Member], width: int | None = None) -> str:
    names = fold([member.name for member in family], width)
    total = f" ({len(family):,} in all)" if ", ..." in names else ""
    return label(family[0], names, len(family) > 1) + total


def mention(members: Iterable[Member], width: int | None = 70) -> str:
    """Members in a sentence: the families that fit or hold the user's numbers, then a count."""
    groups, half = families(members), width and width // 2
    shown = within((family_label(family, half) for family in groups), width, UNFOLDED)
    listed, others = groups[: len(shown)], groups[len(shown) :]
    if len(own := list(filter(is_data, others))) <= _MOST_OWN:
        shown += _limits_of(own, half)
        listed, others = listed + own, [family for family in others if not is_data(family)]
    named = {family[0].kind for family in listed}
    rest = Counter(member.kind for family in others for member in family)
    if rest.total() == 1:
        return series([*shown, family_label(others[0])])
    nouns = {kind: f"more {NOUNS[kind]}" if kind in named else NOUNS[kind] for kind in rest}
    return series([*shown, *(count(n, nouns[kind]) for kind, n in rest.items())])


def _limits_of(own: Sequence[Sequence[Member]], width: int | None) -> Iterator[str]:
    """Yield `the bounds of flow, level[3]`, which is shorter than a label for each."""
    for kind in ("fixed", "bound"):
        alike = [family for family in own if family[0].kind == kind]
        names = (
            f"{stem(family[0].name)}[...]"
            if width and len(family) > _MANY
            else fold([member.name for member in family], width)
            for family in alike
        )
        if len(alike) > 1:
            yield f"the {NOUNS[kind]}s of {', '.join(dict.fromkeys(names))}"
        elif alike:
            yield family_label(alike[0], width)


def census(members: Sequence[Member]) -> str:
    """`3 constraints and 2 bounds`."""
    sizes = {noun: sum(m.kind == kind for m in members) for kind, noun in NOUNS.items()}
    return series([count(n, noun) for noun, n in sizes.items() if n]) or "nothing"
