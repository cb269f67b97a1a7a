"""Reading many plain lines at once, with arrays in place of a loop over words.

A bulk reader takes a piece of text only if all of it is in the few forms that programs write,
and otherwise raises NotPlainError before it changes anything. The careful parser then reads that
piece, so it alone defines the format, its notes and its errors.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from iisframe.problem import Floats, Indices, Mask

#: A piece that is refused is cut to the next size; below the last, arrays cost more than they save.
SIZES: tuple[int, ...] = (1 << 17, 1 << 12)
UNKNOWN = -(1 << 30)
_UNUSUAL = re.compile(r"[^\S\x00-\x7f]|[\u2212\u2264\u2265]")  # other spaces, typeset signs


class NotPlainError(Exception):
    pass


def require(plain: object) -> None:
    if not plain:
        raise NotPlainError


class Piece(NamedTuple):
    """Whole lines of a text, of which the first has this number."""

    source: str
    start: int
    stop: int
    line: int

    @property
    def text(self) -> str:
        return self.source[self.start : self.stop]

    def cut(self, size: int, boundary: re.Pattern[str]) -> Iterator[Piece]:
        start, line = self.start, self.line
        while start < self.stop:
            found = boundary.search(self.source, start + size, self.stop)
            stop = found.end() if found else self.stop
            yield Piece(self.source, start, stop, line)
            start, line = stop, line + self.source.count("\n", start, stop)


class Words:
    """The words of a piece, with the line, length, and first and last character of each."""

    def __init__(self, piece: Piece) -> None:
        text = piece.text
        require(text.isascii() or not _UNUSUAL.search(text))
        codes = np.frombuffer(f" {text}{' ' * 8}".encode("ascii", "replace"), np.uint8)
        controls = np.flatnonzero(codes < ord(" "))
        breaks = codes[controls] == ord("\n")
        require((codes[controls[~breaks]] == ord("\t")).all())
        solid = codes > ord(" ")
        edges = np.flatnonzero(solid[1:] != solid[:-1])
        require(len(edges))
        starts, ends = edges[::2] + 1, edges[1::2]
        #: The eight characters from each position on, as one number.
        self._eights: Indices = np.ndarray(len(codes) - 7, "<i8", codes.data, strides=(1,))
        self._starts = starts
        self.text = np.fromiter(text.split(), object, len(starts))
        self.first, self.last, self.lengths = codes[starts], codes[ends], ends - starts + 1
        before = np.bincount(np.searchsorted(starts, controls[breaks]), minlength=len(starts))
        self.lines: Indices = piece.line + before[: len(starts)].cumsum()
        #: Whether each word is the first of its line.
        self.opens: Mask = before[: len(starts)] > 0
        self.opens[0] = True

    def at(self, places: Indices | Mask) -> list[str]:
        found: list[str] = self.text[places].tolist()
        return found

    def numbers(self, places: Indices | Mask) -> Floats:
        """Parse each spelling once: a model repeats a few short numbers."""
        places = np.flatnonzero(places) if places.dtype == bool else places
        lengths = self.lengths[places]
        packed = self._eights[self._starts[places]] << (8 * (8 - np.minimum(lengths, 8)))
        distinct, which = np.unique(np.where(lengths > 8, -1 - places, packed), return_inverse=True)
        examples = np.empty(len(distinct), int)
        examples[which] = places
        texts = self.at(examples)
        require((joined := "".join(texts)).isascii() and "_" not in joined)
        try:
            values = np.fromiter(map(float, texts), float, len(texts))
        except ValueError:
            raise NotPlainError from None
        require(not np.isnan(values).any())
        return values[which]


def looked_up(names: Sequence[str], numbers: Mapping[str, int]) -> Indices:
    return np.fromiter(map(numbers.get, names, repeat(UNKNOWN)), int, len(names))


def read_in_bulk(
    whole: Piece,
    boundary: re.Pattern[str] | None,
    plain: Callable[[Words], Any],
    careful: Callable[[Piece], Any],
    level: int = 0,
) -> None:
    """Read in pieces that end where `boundary` does, or else in one, plainly where possible."""
    if level == len(SIZES) or whole.stop - whole.start < SIZES[-1]:
        careful(whole)
        return
    for piece in whole.cut(SIZES[level], boundary) if boundary else [whole]:
        try:
            plain(Words(piece))
            continue
        except NotPlainError:
            pass
        read_in_bulk(piece, boundary, plain, careful, level + 1 if boundary else len(SIZES))
