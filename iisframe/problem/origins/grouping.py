"""Families for rows and columns that their layer does not group: by statement, or by shape."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from iisframe.problem.names.keys import Key, key_of
from iisframe.problem.origins.record import Origin
from iisframe.source import Span

_PARTIAL_WORD = re.compile(r"(?<=[_\[(.])[^_\[(.]*$|[0-9]+$")
_JOINTS = "_[](),.' "


def statement_keys(
    names: Sequence[str | None], origins: Sequence[Origin | None], kinds: Sequence[Hashable] = ()
) -> list[Key | None]:
    """Return keys that make a family of what one statement made. A layer's own name is None.

    The family is the part that the user's names share. Where there is none, or another statement
    has it too, it is the statement's line. With no origin, names such as `on_ann_0` and `on_bo_1`
    are siblings if `kinds` has the same for both. What has neither name nor origin has no key.
    """
    keys = _name_keys(names, origins, kinds)
    made: dict[Span, list[tuple[int, Origin]]] = defaultdict(list)
    for k, origin in enumerate(origins):
        if origin:
            made[origin.span].append((k, origin))
    named = {
        span: _shared_keys([names[k] for k, _ in group])
        for span, group in made.items()
        if len(group) > 1 or names[group[0][0]] is None
    }
    claims = Counter(found[0].family for found in named.values() if found)
    for span, found in named.items():
        if not found or claims[found[0].family] > 1:
            found = [origin.key for _, origin in made[span]]
        for (k, _), key in zip(made[span], found, strict=True):
            keys[k] = key
    return keys


def _name_keys(
    names: Sequence[str | None], origins: Sequence[Origin | None], kinds: Sequence[Hashable]
) -> list[Key | None]:
    keys = [None if name is None else key_of(name) for name in names]
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for k, (name, origin, kind) in enumerate(zip(names, origins, kinds, strict=False)):
        if name and not origin and "_" in name and name[-1] not in "])":
            alike[name.partition("_")[0], name.count("_"), kind].append(k)
    for places in alike.values():
        if len(places) > 1:
            for k, key in zip(places, _shared_keys([names[k] for k in places]), strict=False):
                keys[k] = key
    return keys


def _shared_keys(given: Sequence[str | None]) -> list[Key]:
    """Return ("flow_in", ("york",)) for `flow_york_in` among its siblings; none if unalike."""
    names = [name for name in given if name is not None]
    if len(names) < len(given):
        return []
    keys = [key_of(name) for name in names]
    if (
        len({(family, len(index)) for family, index in keys}) == 1
        and names[0][-1] in "0123456789])"
    ):
        return keys
    head = _PARTIAL_WORD.sub("", _prefix(names))
    tail = _prefix([name[len(head) :][::-1] for name in names])[::-1]
    tail = "".join(tail.partition("_")[1:])
    family = "_".join(filter(None, (head.rstrip(_JOINTS), tail.strip(_JOINTS))))
    middles = [name[len(head) : len(name) - len(tail)] for name in names]
    indices = [key_of(f"x[{middle.replace('_', ',')}]").index for middle in middles]
    if len(set(map(len, indices))) > 1:  # New_York beside Boston
        indices = [(middle,) for middle in middles]
    return [Key(family, index) for index in indices] if family else []


def _prefix(names: list[str]) -> str:
    first, last = min(names), max(names)
    return first[: next((k for k, letter in enumerate(first) if letter != last[k]), None)]


def shape_of(columns: Iterable[Key], relation: Hashable) -> Hashable:
    """Return what the rows of one rule have in common, given the keys of a row's columns.

    That is their relation, their families of columns, and the axes along which each is summed.
    """
    indices: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
    for family, index in columns:
        indices[family].append(index)
    return relation, frozenset(
        (family, tuple(len(set(axis)) > 1 for axis in zip(*found, strict=False)))
        for family, found in indices.items()
    )
