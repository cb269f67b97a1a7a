"""HTML in which every string is text unless it was built here."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from iisframe.phrases.words import plain


class Markup(str):
    """HTML that is already safe."""

    __slots__ = ()


def join(children: Iterable[str | None]) -> Markup:
    return Markup("".join(c if isinstance(c, Markup) else escape(plain(c)) for c in children if c))


def tag(name: str, /, *children: str | None, **attributes: object) -> Markup:
    """`class_` gives the attribute class, and `data_node` gives data-node."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(plain(str(value)))}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{pairs}>{join(children)}</{name}>")
