"""The edits that mend a model, in the manner of a compiler's diagnostic, and what was tried."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from iisframe.phrases import fixes
from iisframe.phrases.folding import fold_any
from iisframe.phrases.words import count, nearby, series
from iisframe.report.document import Block, Figure, Quote, Section, items, table
from iisframe.results.edit import Edit, Scope

_QUOTED = 3  # edits that are shown with their source
_LISTED = 5  # further lines, before the rest are only named


def suspects(edits: Sequence[Edit], tied: int) -> str:
    """Return the sentence of the headline that says where the mistake is likely to be."""
    if tied > 1:
        names = fold_any((edit.name for edit in edits[:tied]), 40)
        return f"{tied:,} edits are about equally likely: {names}."
    first = edits[0]
    name = first.name
    place = f", at {nearby(first.location)}" if first.location else ""
    return f"The likeliest mistake is in {name}{place}."


def advice(edits: Sequence[Edit], tied: int, width: int | None, effect: str) -> list[Block]:
    """Return the likeliest edits with their source, then the others. Each has `effect`."""
    if not edits:
        return []
    tied = max(tied, 1)
    groups = _grouped(edits[:tied], width)
    quoted = groups[:_QUOTED] if any(e.excerpt or e.parts for e in edits[:tied]) else []
    blocks = [block for group in quoted for block in _quoted(group)]
    blocks += _listed(groups[len(quoted) :], width)
    if edits[0].patch:
        hint = f"--patch FILE saves {'this' if tied == 1 else 'the first'} edit as a patch."
        blocks.append(Figure("patch", edits[0].patch, [hint]))
    title = "This edit alone" if tied == 1 else f"Any one of these {tied:,} edits"
    rebuilt = all(edit.checked == "rebuild" for edit in edits[:tied])
    checked = " (checked by running your code with it)" if rebuilt else ""
    sections: list[Block] = [Section(f"{title} {effect}{checked}:", blocks, "advice")]
    if others := _listed(_grouped(edits[tied:], width), width):
        sections.append(Section("Less likely, but each enough on its own:", others, "advice"))
    return sections


def _grouped(edits: Sequence[Edit], width: int | None) -> list[list[Edit]]:
    """Return the edits with those together that differ in nothing but an index."""
    plain = [e for e in edits if width and e.fix and e.kind == "value" and e.likely is None]
    alike = fixes.alike([edit.fix for edit in plain if edit.fix])
    number = {id(fix): k for k, group in enumerate(alike) for fix in group}
    groups = defaultdict(list)
    for edit in edits:
        groups[number.get(id(edit.fix), id(edit)), edit.location, edit.excerpt].append(edit)
    return list(groups.values())


def _text(group: Sequence[Edit]) -> str:
    if len(group) == 1:
        return group[0].text
    return fixes.line([edit.fix for edit in group if edit.fix]).instruction


def _located(group: Sequence[Edit]) -> str:
    location = group[0].location
    return f"{nearby(location)}: {_text(group)}" if location else _text(group)


def _listed(groups: Sequence[Sequence[Edit]], width: int | None) -> list[Block]:
    rest = [edit.name for group in groups[_LISTED:] for edit in group]
    summary = f"and {len(rest):,} more, to {fold_any(rest, width)}"
    return table(items(list(map(_located, groups))), width and _LISTED, summary)


def _quoted(group: Sequence[Edit]) -> list[Block]:
    edit, place = group[0], nearby(group[0].location or "")
    line = place.rpartition(":")[2]
    if edit.excerpt and line.isdigit():
        source, start, end = edit.excerpt
        indent = min(len(source) - len(source.lstrip()), start)
        shown = source[indent:].rstrip().replace("\t", " ")
        return [place, Quote([(int(line), shown)], (start - indent, end - indent), _text(group))]
    parts = [part for part in edit.parts if part.excerpt][:_QUOTED]
    return [_located(group), *(block for part in parts for block in _quoted([part]))]


def none_found(scope: Scope) -> Section | None:
    """Return the claim that no single edit is enough, no wider than the search that was made."""
    kinds = {"data value": scope.data, "limit": scope.limits, "rule edit": scope.rules}
    if not (tried := series([count(n, noun) for noun, n in kinds.items() if n])):
        return None
    held = {
        "kept their sign": scope.signs_held,
        "stayed undecided": scope.undecided,
        "more went untried": scope.untried,
    }
    limits = series([f"{n:,} {words}" for words, n in held.items() if n])
    limits = limits.replace("their", "its") if scope.signs_held == 1 else limits
    claim = "was shown to be" if scope.undecided else "is"
    lines = [
        f"Tried: {tried} in the first conflict{f'; {limits}' if limits else ''}.",
        None if scope.data or scope.builds else "No data were seen behind the model's numbers.",
    ]
    return Section(f"No single change that was tried {claim} enough.", lines)


def further(scope: Scope, found: bool) -> list[Block]:
    """Return how the user can widen the search."""
    lines: list[Block] = []
    if found and scope.untried:
        untried = count(scope.untried, "less likely number")
        lines.append(f"{untried} went untried: name one in repair --move or move=.")
    if scope.rerun_would_help:
        lines.append("--rerun would also try the script's own numbers, by running it again.")
    return lines
