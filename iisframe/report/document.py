"""What a report says, before it is laid out as text or as a page."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias


class Stress(NamedTuple):
    """A paragraph that a page sets off. An ordinary one is a `str`."""

    text: str
    tone: Literal["contradiction", "warning", "edit"] = "warning"


class Table(NamedTuple):
    """Terms and what is said of each. Either may be empty."""

    rows: Sequence[tuple[str, str]]


class Quote(NamedTuple):
    """Numbered lines of the user's source."""

    lines: Sequence[tuple[int, str]]
    #: The characters to point at in the last line.
    mark: tuple[int, int] | None = None


class Figure(NamedTuple):
    """What only a page can show. Text has `instead`."""

    kind: Literal["graph", "members", "cut", "plot", "patch"]
    subject: Any
    instead: Blocks = ()


class Folded(NamedTuple):
    """What text leaves to `--verbose`, and a page opens on a click. It is composed on demand."""

    summary: str
    blocks: Callable[[], Blocks]
    #: Whether a page has it open from the start.
    opened: bool = False


class Section(NamedTuple):
    title: str
    blocks: Blocks = ()
    role: Literal["", "headline", "advice", "summary", "detail"] = ""


#: None and the empty string are left out, so a composer may write `condition and block`.
Block: TypeAlias = str | Stress | Table | Quote | Figure | Folded | Section | None
Blocks: TypeAlias = Sequence[Block]


def items(lines: Sequence[str]) -> list[tuple[str, str]]:
    """Return the rows of a table that is a plain list."""
    return [("", line) for line in lines]


def table(rows: Sequence[tuple[str, str]], most: int | None, rest: str = "") -> list[Block]:
    """Return the first `most` rows, and the others folded under `rest` or else their count."""
    if most is None or len(rows) <= most + 1:
        return [Table(rows)] if rows else []
    summary = rest or f"and {len(rows) - most:,} more"
    return [Table(rows[:most]), Folded(summary, lambda: [Table(rows[most:])])]


def titled(title: str, blocks: Blocks) -> Section | None:
    """Return a section, unless it would be empty."""
    return Section(title, blocks) if any(blocks) else None
