"""The family and the index that a plain name spells, whatever wrote it."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from iisframe.problem.arrays import Indices

Name = TypeVar("Name", bound=Hashable)

_GROUP = re.compile(r"_?(?:\[([^\[\]]+)\]|\(([^()]+)\))")
_ITEM = re.compile(r"""(?:'[^']*'|"[^"]*"|[^,])+""")
# Pyomo ends each row's name in a file with "_", and linopy and CPLEX number each name.
_TAIL = re.compile(r"(?<=[\])])(?:_|#[0-9]+)$")
# Without brackets, an index starts at a word such as 6 or n2, or else at the final digits.
_BARE = re.compile(r"(.+?)(?:[_.,]+(?=[A-Za-z]?[0-9]+(?:[_.,]|$))|(?<![0-9])(?=[0-9][0-9_.,]*$))")
_WORD = re.compile(r"[^_.,]+")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


class Key(NamedTuple):
    """What tells a row or a column from its siblings: `balance` and ("north", 17)."""

    family: str
    index: tuple[Any, ...] = ()  # type: ignore[assignment]


def key_of(name: str) -> Key:
    """Return ("cap", (6,)) for `cap[6]`, `cap(6)`, `cap_6` and `cap6`.

    `unit[2].ramp[a,17]` is ("unit.ramp", (2, "a", 17)), and PuLP's `x_(1,_2)` is ("x", (1, 2)).
    A name with no index is its own family. Two spellings of one index give the same key.
    """
    if "[" in name or "(" in name:
        pieces = _GROUP.split(_TAIL.sub("", name))
        family, groups = "".join(pieces[::3]), zip(pieces[1::3], pieces[2::3], strict=True)
        items = [item for square, round_ in groups for item in _items(square, round_)]
    elif found := _BARE.match(name):
        family, items = found[1], _WORD.findall(name, found.end())
    else:
        return Key(name)
    return Key(family, tuple(map(_value, items))) if family and items else Key(name)


def _items(square: str | None, round_: str) -> list[str]:
    if square or "," in round_:
        return _ITEM.findall(square or round_)
    # Pyomo's files spell x[New_York,3] as x(New_York_3): only a number marks a joint there.
    items: list[str] = []
    for word in round_.split("_"):
        if items and not (word.isdigit() or items[-1].isdigit()):
            items[-1] += f"_{word}"
        else:
            items.append(word)
    return items


def _value(item: str) -> int | str:
    bare = item.strip("_ ()").strip("'\"")
    return int(bare) if _WHOLE.fullmatch(bare) else bare


def numbered(families: Iterable[Name]) -> tuple[Indices, list[Name]]:
    """Return a number for each of these names, and the distinct names in order of appearance."""
    numbers: dict[Name, int] = {}
    found = np.fromiter((numbers.setdefault(name, len(numbers)) for name in families), np.int64)
    return found, list(numbers)
