"""What a report of a question says, before it is laid out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from iisframe.results import IIS


class Section(NamedTuple):
    """A title over lines that are already aligned. One with no lines is left out."""

    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Answer:
    headline: str
    lines: Sequence[str] = ()
    sections: Sequence[Section] = ()
    #: The conflicts to show in full.
    conflicts: Sequence[IIS] = ()


def at_most(lines: Sequence[str], most: int | None) -> list[str]:
    if most is None or len(lines) <= most + 1:
        return list(lines)
    return [*lines[:most], f"and {len(lines) - most:,} more; --verbose lists them all"]
