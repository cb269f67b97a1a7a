"""Small pieces of English, and the rule that a name is only ever text."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress


def plain(text: str) -> str:
    """The text with escape codes, line breaks and other invisible characters spelt out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}" + ("" if n == 1 else "s")


def series(items: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def within(items: Iterable[str], width: int | None, least: int = 1) -> list[str]:
    """Return the first items that fit in `width` characters when joined, but at least `least`."""
    taken: list[str] = []
    used = 0
    for item in items:
        used += len(item) + 2
        if len(taken) >= least and width is not None and used > width + 2:
            break
        taken.append(item)
    return taken


def shorten(text: str, width: int | None) -> str:
    """Cut out the middle, since a formula ends in its limit."""
    if width is None or len(text) <= width:
        return text
    return f"{text[: 2 * width // 3].rstrip()} ... {text[-(width // 3) :].lstrip()}"


def one_line(text: str) -> str:
    return " ".join(text.split())


def from_domain(domain: str) -> str:
    """A domain is a name, such as Binary, or a phrase, such as "the MPS default"."""
    return f"from {domain}" if domain.startswith("the ") else f"from the domain {domain}"


def nearby(path: str) -> str:
    """A path relative to the working directory, where it lies below it."""
    with suppress(OSError):  # the working directory can have been deleted
        return path.removeprefix(os.path.join(os.getcwd(), "")) if os.path.isabs(path) else path
    return path
