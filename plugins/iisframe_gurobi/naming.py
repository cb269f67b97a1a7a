"""Distinct names and keys for what Gurobi lets the user leave unnamed, or name alike."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

from iisframe.plugin import Key, Origin, Span, key_of, source_of, statement_keys
from iisframe_gurobi.draft import Element

_ASSIGNED = re.compile(r"([\w.]+)(?:\[[^=]*\])?\s*=\s*[\w.]+\.addM?Vars?\(")


def as_assigned(variables: Sequence[Element], origins: Sequence[Origin | None]) -> list[Element]:
    """Call a variable that has no name after what it was assigned to: `x = m.addVars(...)`."""

    @cache
    def target(span: Span) -> str | None:
        found = _ASSIGNED.match(source_of(span.file).text(span))
        return found and found[1]

    named = []
    for each, origin in zip(variables, origins, strict=True):
        if not each.named and origin and (name := target(origin.span)):
            each = Element(each.component, _indexed(name, origin.index))
        named.append(each)
    return named


def distinct(elements: Sequence[Element], origins: Sequence[Origin | None]) -> list[str]:
    """Return the names. One that repeats gets its loop variables, or else a count."""
    uses = Counter(each.name for each in elements)
    names = [
        _indexed(each.name, origin.index) if origin and uses[each.name] > 1 else each.name
        for each, origin in zip(elements, origins, strict=True)
    ]
    while len(uses := Counter(names)) < len(names):
        seen = Counter[str]()
        for k, name in enumerate(names):
            if uses[name] > 1:
                names[k] = _indexed(name, (seen[name],))
                seen[name] += 1
    return names


def keys_of(
    elements: Sequence[Element], names: Sequence[str], origins: Sequence[Origin | None]
) -> list[Key | None]:
    """Return the keys; None for what has neither a name nor an origin."""
    given = [name if each.named else None for each, name in zip(elements, names, strict=True)]
    keys = statement_keys(given, origins, [type(each.component).__name__ for each in elements])
    better = list(map(_without_data, keys, given, origins))
    return better if len(set(better)) == len(set(keys)) else keys


def _without_data(key: Key | None, name: str | None, origin: Origin | None) -> Key | None:
    """`addConstrs` names a row after every loop variable, even one that holds its limit."""
    if key and name and origin and "#" not in origin.axes and key == key_of(name):
        return Key(key.family, origin.index) if 0 < len(origin.index) < len(key.index) else key
    return key


def _indexed(name: str, index: Sequence[object]) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name
