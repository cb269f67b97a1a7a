"""The name, the family and the index of a number that a rule read."""

from __future__ import annotations

from collections import UserDict
from collections.abc import Collection, Set
from inspect import isfunction
from typing import Any

from pyomo.core.base.block import BlockData

from iisframe.plugin import Key
from iisframe_pyomo_models.names.details import declared_key
from iisframe_pyomo_models.replay.standins import Place


def word_of(place: Place) -> str:
    """Return the last identifier on the way to a place. A rule that reads it mentions that."""
    while place.kind == "key" and place.parent is not None:
        place = place.parent
    return str(place.holder.local_name if place.kind == "param" else place.step)


def words_of(place: Place) -> set[str]:
    """Return that, and the words for objects that give it away unnamed, as in `rate[t]`."""
    methods = ("__getitem__", "__call__", "__iter__")
    return {word_of(place)} | {
        word_of(step.parent)
        for step in place.path()
        if step.kind == "attribute" and step.parent and not isinstance(step.holder, BlockData)
        if any(isfunction(getattr(type(step.holder), name, None)) for name in methods)
    }


def holders_of(place: Place) -> set[int]:
    """Return the ids of the containers through which a rule could read it by another name."""
    found = set()
    while place.kind == "key" and place.parent is not None:
        found.add(id(place.holder))
        place = place.parent
    return {*found, id(place.holder)} if place.kind == "param" else found


def is_position(place: Place) -> bool:
    """Return whether a place is a position in a row of a table, such as `jobs[menu][2]`."""
    inner = place.parent is not None and place.parent.kind == "key"
    return inner and place.kind == "key" and isinstance(place.holder, tuple | list)


def name_of(place: Place) -> str:
    """Return `hours[2,5]` or `plant.size`."""
    name = ""
    for _, kind, step, holder in place.path():
        if kind == "param":
            name = holder.name + _subscript(step, holder.is_indexed())
        elif kind == "key":
            name += _subscript(step, True)
        elif label := _label(holder):
            name = f"{label}.{step}"
        elif not name and isinstance(holder, BlockData) and holder.parent_block() is not None:
            name = f"{holder.name}.{step}"
        elif not (name and _is_detail(step, holder)):
            name += f".{step}" if name else step
    return name.removeprefix("self.")


def key_of(place: Place, fields: Collection[str]) -> Key:
    """Return the family and the index. A key that rules spell out is a field, like an attribute."""
    if place.kind == "param":
        family, index = declared_key(place.holder)
        return Key(family, index + (_parts(place.step) if place.holder.is_indexed() else ()))
    family, index = ("", ()) if place.parent is None else key_of(place.parent, fields)
    if place.kind == "attribute" and (label := _label(place.holder)):
        return Key(place.step, (label,))
    if place.kind != "key":
        private = family and _is_detail(place.step, place.holder)
        own = family if private else f"{family}.{place.step}" if family else place.step
        return Key(own.removeprefix("self."), index)
    for part in _parts(place.step):
        if isinstance(part, str) and part in fields:
            family += f"[{part}]"
        else:
            index += (part,)
    return Key(family, index)


class Families:
    """Gives the family of a place, which is worked out once for each container."""

    def __init__(self, fields: Set[str]) -> None:
        self._fields = fields
        self._known: dict[tuple[int, int], str] = {}

    def __call__(self, place: Place) -> str:
        is_index = place.kind == "key" and self._fields.isdisjoint(_parts(place.step))
        if not is_index and place.kind != "param":
            return key_of(place, self._fields).family
        if (key := (id(place.parent), id(place.holder))) not in self._known:
            self._known[key] = key_of(place, self._fields).family
        return self._known[key]


def _label(holder: Any) -> str | None:
    """An object with a label, such as a node of a network, goes by that however it is reached."""
    label = None if isinstance(holder, BlockData) else getattr(holder, "label", None)
    return label if isinstance(label, str) else None


def _is_detail(attribute: str, holder: Any) -> bool:
    return attribute.startswith("_") or (attribute == "data" and isinstance(holder, UserDict))


def _parts(key: Any) -> tuple[Any, ...]:
    return tuple(x for part in key for x in _parts(part)) if type(key) is tuple else (key,)


def _subscript(key: Any, shown: bool) -> str:
    return f"[{','.join(map(str, _parts(key)))}]" if shown else ""
