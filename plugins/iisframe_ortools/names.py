"""Names, keys and lines for the variables and constraints that OR-Tools knows by position."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any

from iisframe.plugin import Details, Key, Origin, Span, key_of, recorded, statement_keys


class Listing:
    """The variables or the constraints of one model. The record has each under `(what, k)`.

    A constraint with no name is called after its line, and a name that repeats gets its loop
    variables. Failing that, either gets its position, and those of one `shape` are a family.
    """

    def __init__(
        self,
        model: Any,
        what: str,
        given: Sequence[str],
        kinds: Sequence[str],
        shape: Callable[[int], Hashable] = lambda k: None,
    ) -> None:
        self._model, self._what, self._kinds, self._shape = model, what, kinds, shape
        self._given, self._record = given, recorded()
        self._uses = Counter(given)
        told = [self._told(k) for k in range(len(given))]
        uses = Counter(told)
        self.names = [
            name if name and uses[name] == 1 else f"{given[k] or kinds[k]}#{k}"
            for k, name in enumerate(told)
        ]

    def _told(self, k: int) -> str:
        name = self._given[k]
        if (name and self._uses[name] == 1) or not self._record or not (origin := self._origins[k]):
            return name
        if name:
            items = list(map(str, origin.index))
        elif self._what == "constraint":
            name, pairs = f"line {origin.span.line}", zip(origin.axes, origin.index, strict=True)
            items = [f"{axis}={value}" for axis, value in pairs]
        else:  # a baseline pairs variables by name, and lines move
            return name
        return f"{name}[{','.join(items)}]" if items else name

    @cached_property
    def _origins(self) -> list[Origin | None]:
        return self._record.origins((self._model, (self._what, k)) for k in range(len(self._given)))

    @cached_property
    def keys(self) -> list[Key]:
        unique = [name if name and self._uses[name] == 1 else None for name in self._given]
        keys = statement_keys(unique, self._origins, self._kinds)
        firsts: dict[Hashable, str] = {}
        found = []
        for k, (key, origin) in enumerate(zip(keys, self._origins, strict=True)):
            given = self._given[k]
            if key is None:
                first = firsts.setdefault(given or (self._kinds[k], self._shape(k)), self.names[k])
                key = Key(given or f"like {first}", (k,))
            elif given and origin and key == origin.key:  # a name says more than a line
                if not unique[k]:
                    key = Key(given, origin.index)
                elif self._what == "variable":
                    key = key_of(given)
            found.append(key)
        return found

    def statement(self, k: int) -> Span | None:
        return self._record.statement(self._model, (self._what, k))

    def details(self, k: int) -> Details:
        if not self._record or not (origin := self._origins[k]):
            return Details()
        key = self.keys[k]
        axes = origin.axes if origin.key == key else ()
        return Details(key.family, key.index, location=origin.span.location, axes=axes)
