"""Legal, distinct names for a format that cannot hold the user's own."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Sequence

LONGEST = 90  # CBC takes 100 characters, and a suffix may follow


def distinct(names: Sequence[str], legal: Callable[[str], str], taken: Iterable[str]) -> list[str]:
    """A name that is legal as it stands keeps it; the others make way."""
    used = set(taken)
    wanted = [legal(name) for name in names]
    counts: dict[str, int] = {}
    for k in sorted(range(len(names)), key=lambda k: wanted[k] != names[k]):
        stem = wanted[k]
        while wanted[k] in used:
            counts[stem] = counts.get(stem, 1) + 1
            wanted[k] = f"{stem}_{counts[stem]}"
        used.add(wanted[k])
    return wanted


def unaccented(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def comments(marker: str, remarks: Iterable[str]) -> list[str]:
    """Comment lines that no name can break out of, and that fit in a solver's line buffer."""
    safe = ("".join(c if c.isprintable() else ascii(c)[1:-1] for c in text) for text in remarks)
    return [f"{marker} {text[k : k + 180]}" for text in safe for k in range(0, len(text), 180)]
