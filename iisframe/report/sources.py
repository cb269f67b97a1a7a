"""The lines of the user's own files that made the members of a conflict."""

from __future__ import annotations

import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

from iisframe.phrases.folding import by_line, split, stem
from iisframe.phrases.words import nearby, series
from iisframe.problem import Labels, Member
from iisframe.report.document import Block, Quote
from iisframe.source import Span, lines_of

_MOST_PLACES = 4
_MOST_LINES = 3  # of one statement
_INSTALLED = re.compile(r"(^|[/\\])(site|dist)-packages[/\\]")
_RETURN = re.compile(r"\s*return\b(?!.*\.(Skip|Feasible)$)")
_SCRIPT = re.compile(r"\.py:[0-9]+$")
_FILLER = re.compile(r"\s*([#@].*|else:|return.*\.(Skip|Feasible)|(return)?[ ()\[\],]*)")


def lines_to_open(labels: Labels, members: Sequence[Member], told: set[object]) -> list[Block]:
    """Return `Look at model.py:12 (balance) and line 20 (ramp)` and those lines, file by file.

    A line is not quoted if it was `told`, and is added to those that were.
    """
    by_shape: dict[object, dict[str, list[Member]]] = defaultdict(lambda: defaultdict(list))
    # Nearly every variable has a lower bound of zero, so its line is seldom the one to open.
    for member in [m for m in members if m.kind != "bound" or m.lower] or members:
        if (location := member.details.location) and not _INSTALLED.search(location):
            shape = split(member.name)[0]
            by_shape[location if shape.numbered else shape][location].append(member)
    places: dict[str, tuple[str, Member]] = {}
    for lines in by_shape.values():
        # In a model file each row has its own line, and one of a family is enough.
        location, (first, *_) = next(iter(lines.items()))
        name = first.name if len(lines) > 1 or "*" in stem(first.name) else stem(first.name)
        places.setdefault(location, (name, first))
    by_file = defaultdict(list)
    for location, (name, member) in islice(places.items(), _MOST_PLACES):
        file, _, line = location.rpartition(":")
        named = "" if name.partition("[")[0] == by_line(location) else f" ({name})"
        span = statement_of(labels, member)
        if numbered := _lines(span) if span else []:
            line = str(numbered[0][0])
        locations = {f"{nearby(file)}:{k}" for k, _ in numbered}
        numbered = [] if locations & told else numbered
        told |= locations
        where = f"line {line}" if file in by_file else f"{nearby(file)}:{line}"
        by_file[file].append((where + named, numbered))
    blocks: list[Block] = []
    for found in by_file.values():
        quoted = sorted(pair for _, numbered in found for pair in numbered)
        blocks.append(f"Look at {series([words for words, _ in found])}.")
        blocks.append(Quote(quoted) if quoted else None)
    return blocks


def statement_of(labels: Labels, member: Member) -> Span | None:
    """Return the code in the user's own files that states a member."""
    location = member.details.location or ""
    file, _, line = location.rpartition(":")
    if not file or _INSTALLED.search(file):
        return None
    span = labels.statement(*member.place) if member.place else None
    if span and member.kind == "bound" and not span.line <= int(line) <= span.end_line:
        span = None  # it was set after its variable was made
    if span and file in (span.file[-len(file) :], span.location.rpartition(":")[0]):
        return span
    return Span(file, int(line), 0, int(line), 0) if _SCRIPT.search(location) else None


def _lines(span: Span) -> list[tuple[int, str]]:
    """Return the first numbered lines of a statement, or of what a rule returns last."""
    source = lines_of(span.file)
    stated = map(str.rstrip, source[span.line - 1 : span.end_line])
    lines = list(enumerate(stated, span.in_cell[1]))
    start = max((k for k, text in lines if _RETURN.match(text)), default=0)
    lines = [(k, text) for k, text in lines if k >= start and not _FILLER.fullmatch(text)]
    if lines[_MOST_LINES:]:
        number, text = lines[_MOST_LINES - 1]
        lines[_MOST_LINES - 1 :] = [(number, f"{text} ...")]
    texts = textwrap.dedent("\n".join(text.expandtabs(4) for _, text in lines)).split("\n")
    return [(k, text) for (k, _), text in zip(lines, texts, strict=False)]
