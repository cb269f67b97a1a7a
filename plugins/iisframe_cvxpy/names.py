"""What the elements of cvxpy's variables, parameters and constraints are called."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from iisframe.plugin import Key, Origin

_LONGEST_TEXT = 160


class Named(NamedTuple):
    """A variable, parameter or constraint. Those that share a name are numbered by `prefix`."""

    component: Any
    family: str
    shape: tuple[int, ...]
    prefix: tuple[int, ...] = ()
    #: Whether the name is only a position or an id, which says nothing and may not last.
    automatic: bool = False

    def key(self, entry: int | None, origin: Origin | None) -> Key:
        """What has no name of the user's is in the family of the statement that made it."""
        if origin and self.automatic:
            return Key(origin.key.family, (*origin.index, *self.subscripts(entry)))
        return Key(self.family, self.subscripts(entry))

    def subscripts(self, entry: int | None) -> tuple[int, ...]:
        """The index of one entry, or of the whole for None."""
        if entry is None or not self.shape:
            return self.prefix
        return (*self.prefix, *map(int, np.unravel_index(entry, self.shape, order="F")))

    def element(self, entry: int | None) -> str:
        index = self.subscripts(entry)
        return f"{self.family}[{','.join(map(str, index))}]" if index else self.family


def distinct(items: Sequence[Named]) -> list[Named]:
    """A label that is given in a loop makes one family: `ramp[0]`, `ramp[1]`."""
    counts, seen = Counter(item.family for item in items), Counter[str]()
    found = []
    for item in items:
        found.append(item._replace(prefix=(seen[item.family],) if counts[item.family] > 1 else ()))
        seen[item.family] += 1
    return found


def leaves_named(leaves: Sequence[Any]) -> list[Named]:
    """In the order in which they were made."""
    ordered = sorted(leaves, key=lambda leaf: leaf.id)
    return distinct([_leaf_named(leaf) for leaf in ordered])


def _leaf_named(leaf: Any) -> Named:
    name = label_of(leaf) or leaf.name()
    return Named(leaf, name, leaf.shape, automatic=name in (f"var{leaf.id}", f"param{leaf.id}"))


def label_of(component: Any) -> str | None:
    return getattr(component, "label", None)


def text_of(constraint: Any) -> str:
    """The constraint as cvxpy writes it, on one line, with its constant side last."""
    text, args = constraint.name(), constraint.args
    if type(constraint).__name__ == "Inequality" and args[0].is_constant():
        text = f"{args[1]} >= {args[0]}"
    text = " ".join(text.split())
    half = _LONGEST_TEXT // 2
    return text if len(text) <= _LONGEST_TEXT else f"{text[:half]} ... {text[-half:]}"
