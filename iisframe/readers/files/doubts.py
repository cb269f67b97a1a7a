"""Notes on the lines of a file that could mean two things, or look like a slip."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

_FEW = 3


class Doubts:
    def __init__(self) -> None:
        self._found: dict[str, set[tuple[int, str]]] = defaultdict(set)

    def add(self, kind: str, line: int, text: str) -> None:
        self._found[kind].add((int(line), text))

    def notes(self, title: str) -> list[str]:
        shown = sorted(doubt for found in self._found.values() for doubt in _first(found))
        return [f"{title}, line {line}: {text}" for line, text in shown]


def _first(found: set[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Many of a kind are a writer's habit and no slip, so one stands for all."""
    if len(found) <= _FEW:
        yield from found
    else:
        line, text = min(found)
        yield line, f"{text} There are {len(found) - 1:,} more like it."
