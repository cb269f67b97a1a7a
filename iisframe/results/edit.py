"""A change to what the user typed, and the record of the search that found it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from iisframe.results.fix import Fix

EditKind: TypeAlias = Literal[
    "value", "sense", "domain", "index", "sign", "remove", "unfix", "restore", "together"
]


class Excerpt(NamedTuple):
    """The line at an edit's location, as it was read, and the characters to change in it."""

    line: str
    start: int
    end: int


@dataclass(frozen=True)
class Edit:
    """A change that alone makes the whole model feasible."""

    kind: EditKind
    #: The user's name for the datum or the family.
    name: str
    #: The whole sentence, without the location.
    text: str = field(repr=False)
    #: For a value: what it is, and the nearest that works.
    old: float | None = None
    new: float | None = None
    #: What a slip of a unit or a digit suggests was meant, if that works too.
    likely: float | None = field(default=None, repr=False)
    #: "file:line" of the number or the statement to change.
    location: str | None = field(default=None, repr=False)
    #: A unified diff that `git apply` takes from the working folder.
    patch: str | None = field(default=None, repr=False)
    #: "rebuild" if the user's own code was run with the edit.
    checked: Literal["model", "rebuild"] = field(default="model", repr=False)
    #: Of a "together": the edits that work only as a set.
    parts: tuple[Edit, ...] = field(default=(), repr=False)
    #: Tells it from the other edits of its kind to the same family, for `verify`.
    how: str = field(default="", repr=False)
    excerpt: Excerpt | None = field(default=None, compare=False, repr=False)
    #: For a value or an unfixing, all that is known of the number.
    fix: Fix | None = field(default=None, compare=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        names = ("kind", "name", "text", "old", "new", "likely", "location", "patch", "checked")
        record = {name: getattr(self, name) for name in names}
        optional = {
            "how": self.how,
            "fix": self.fix and self.fix.to_dict(),
            "parts": [part.to_dict() for part in self.parts],
        }
        return record | {key: value for key, value in optional.items() if value}


@dataclass(frozen=True)
class Scope:
    """What a search for edits tried and held. Each claim that none exists is made from this."""

    #: Of the numbers that act on the conflict, how many of the user's data were tried,
    data: int = 0
    #: and how many limits that no datum was seen to set.
    limits: int = 0
    #: How many were left out, for lack of time or because a likelier edit was known.
    untried: int = 0
    #: Of those tried, how many were neither seen to work nor ruled out.
    undecided: int = 0
    #: Of those tried, how many were not allowed to change their sign.
    signs_held: int = 0
    #: How many edits to rules were tried.
    rules: int = 0
    #: How many times the user's own code was run again.
    builds: int = 0
    #: Whether running it again could reach numbers or statements that were not seen.
    rerun_would_help: bool = False
