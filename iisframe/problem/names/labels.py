"""The way back from a Problem's numbers to the user's names and objects."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from iisframe.problem.member import Details, Kind, Member, Part, Side

_NO_DETAILS = Details()


class Labels:
    """Names held in lists. A reader with live objects subclasses this and answers lazily."""

    def __init__(
        self,
        title: str = "",
        rows: Sequence[str] | None = None,
        columns: Sequence[str] | None = None,
        specials: Sequence[str] | None = None,
    ) -> None:
        self.title = title
        self._names = {"row": rows, "column": columns, "special": specials}

    def name(self, part: Part, index: int) -> str:
        names = self._names[part]
        return f"{part}{index}" if names is None else names[index]

    def component(self, part: Part, index: int) -> Any:
        """The live object behind a row, column or special constraint."""
        return None

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        return _NO_DETAILS

    def family(self, part: Part, index: int) -> str:
        """The name that it shares with its siblings: its own, less the index."""
        name = self.name(part, index)
        stem = name.partition("[")[0].partition("(")[0]
        return (stem if stem != name else name.rstrip("0123456789_.,")) or name

    def find(self, component: Any) -> Mapping[Part, Sequence[int]] | None:
        """What a live object (an element, a container, a block) covers; None if it is foreign."""
        return None

    def assumptions(self, places: Iterable[tuple[Part, int]]) -> tuple[Member, ...]:
        """The fixings that were folded into these rows and special constraints as constants."""
        return ()

    def assumed_columns(self) -> Sequence[int]:
        """The columns whose fixing was folded into rows, and so cannot be moved or released."""
        return ()

    def objective_factors(self) -> Sequence[int]:
        """The columns whose fixing was folded into the objective, which is wrong if it moves."""
        return ()

    def changed(self, limits: Sequence[tuple[Member, float]]) -> AbstractContextManager[None]:
        """Give each one-sided member or fixing a new limit in the live model, then undo it."""
        return nullcontext()
