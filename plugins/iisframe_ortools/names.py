"""Names, keys and lines for the variables and constraints that OR-Tools knows by position."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any

from iisframe.plugin import Details, Key, Origin, Span, key_of, recorded, statement_keys


class Listing:
    """The variables or the constraints of one model. The record has each under `(what, k)`.

    Names may be missing or repeated. Those get their position, after their kind or their name.
    With no record, those that have no name are a family if they have the same `shape`.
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
        self._uses = uses = Counter(given)
        self.names = [
            name if name and uses[name] == 1 else f"{name or kinds[k]}#{k}"
            for k, name in enumerate(given)
        ]

    @cached_property
    def _origins(self) -> list[Origin | None]:
        return self._record.origins((self._model, (self._what, k)) for k in range(len(self.names)))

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
