"""A document as plain text of at most 100 columns."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from statistics import median

from iisframe.phrases.words import plain
from iisframe.report.compose import compose, compose_conflict, compose_ending
from iisframe.report.document import Block, Blocks, Figure, Folded, Quote, Section, Stress, Table
from iisframe.results import IIS, Result

COLUMNS = 100
_HANG = 4
_CLAUSE = re.compile(r"[.,:;] ")
_BRACKETS = re.compile(r"\[[^\[\]]*\]")


def render_text(result: Result, verbose: bool = False) -> str:
    """Return the report of any result. `verbose` folds, shortens and leaves out nothing."""
    return render(compose(result, verbose))


def render_conflict(conflict: IIS, position: int | None, verbose: bool = False) -> str:
    """Return one conflict of several, for printing as they are found."""
    return render(compose_conflict(conflict, position, verbose))


def render_ending(result: Result, verbose: bool = False) -> str:
    """Return what is left to say once the conflicts of a result are printed."""
    return render(compose_ending(result, verbose))


def render(document: Blocks) -> str:
    return "\n\n".join(filter(None, ("\n".join(_lines(block, "")) for block in document)))


def _lines(block: Block, indent: str) -> Iterator[str]:
    match block:
        case Section(title, blocks):
            yield from _wrapped(indent, title, len(indent) + _HANG)
            for inner in blocks:
                yield from _lines(inner, indent + "  ")
        case Figure(instead=blocks):
            for inner in blocks:
                yield from _lines(inner, indent)
        case Table(rows):
            yield from _table(rows, indent)
        case Quote():
            yield from _quote(block, indent)
        case Folded(summary):
            yield from _wrapped(indent, f"{summary} (see --verbose)", len(indent) + 2)
        case Stress(text) | str(text) if text:
            yield from _wrapped(indent, text, len(indent) + 2)


def _wrapped(head: str, text: str, hang: int) -> Iterator[str]:
    """Yield `head` and the text, with further lines indented by `hang`."""
    text, at = plain(text), 0
    while len(text) - at > (room := max(COLUMNS - len(head), 1)):
        end = at + _break(text[at : at + 2 * room], room)
        if text[end] != " " and len(head) > _HANG:  # a long name is better outdented than split
            yield from [head.rstrip()] if head.strip() else []
            head = " " * _HANG
            continue
        yield (head + text[at:end]).rstrip()
        head, at = " " * hang, end
        while text[at : at + 1] == " ":
            at += 1
    if at < len(text) or not at:
        yield (head + text[at:]).rstrip()


def _break(text: str, room: int) -> int:
    """Return where to end a line: after a clause or else a word, and if possible not in a name."""
    masked = _BRACKETS.sub(lambda found: "_" * len(found[0]), text)[: room + 1]
    clause = max((found.end() - 1 for found in _CLAUSE.finditer(masked)), default=0)
    if clause > room // 2 and len(text) - clause < room - _HANG:  # it costs no further line
        return clause
    return next(k for k in (masked.rfind(" "), text.rfind(" ", 0, room + 1), room) if k > 0)


def _table(rows: Sequence[tuple[str, str]], indent: str) -> Iterator[str]:
    """Yield two columns. A term that is too long for the first pushes only its own line."""
    terms = [plain(term) for term, _ in rows]
    widest = max(COLUMNS // 3, COLUMNS - len(indent) - 2 - median(len(text) for _, text in rows))
    column = max((len(term) for term in terms if len(term) <= widest), default=0)
    for term, (_, text) in zip(terms, rows, strict=True):
        if len(term) > column:
            yield from _wrapped(indent, f"{term}  {text}", len(indent) + _HANG)
        else:
            head = indent + (f"{term:<{column}}  " if column else "")
            yield from _wrapped(head, text, len(head) + 2)


def _quote(quote: Quote, indent: str) -> Iterator[str]:
    digits = len(str(max(number for number, _ in quote.lines)))
    gutter = f"{indent}{'':{digits}} | "
    room = COLUMNS - len(gutter)
    start, end = quote.mark or (0, 0)
    for number, line in quote.lines:
        # A long line is cut to a window that holds the mark.
        start, end, line = len(plain(line[:start])), len(plain(line[:end])), plain(line)
        if len(line) > room and end > room - 4 and (cut := start - room // 2) > 4:
            line, start, end = "... " + line[cut + 4 :], start - cut, end - cut
        if len(line) > room:
            line = line[: room - 4] + " ..."
        yield f"{indent}{number:{digits}} | {line}".rstrip()
    if quote.mark:
        yield (gutter + " " * start + "^" * (end - start))[:COLUMNS]
