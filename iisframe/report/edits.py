"""The edits that mend a model, in the manner of a compiler's diagnostic, and what was tried."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from iisframe.phrases import fixes
from iisframe.phrases.folding import by_line, fold_any
from iisframe.phrases.words import count, nearby, series
from iisframe.report.document import Block, Figure, Quote, Section, Stress, items, table
from iisframe.results.edit import Edit, Scope

_QUOTED = 3  # tied edits that are all shown with their source; of more, only the first is
_LISTED = 5  # lines, before the rest are only named


def suspects(edits: Sequence[Edit], tied: int) -> str:
    """Return the sentence of the headline that says where the mistake is likely to be."""
    if not tied:
        return "No one mistake stands out."
    if tied > 1:
        names = _names(edits[:tied], 40)
        return f"{tied:,} edits are about equally likely{f' ({names})' if len(names) < 60 else ''}."
    name, place = edits[0].name, nearby(edits[0].location or "")
    if edits[0].parts:
        return f"The likeliest mistakes are in {name}."
    if place and _name(edits[0]) != name:
        return f"The likeliest mistake is at {place}."
    return f"The likeliest mistake is in {name}{f', at {place}' if place else ''}."


def advice(edits: Sequence[Edit], tied: int, width: int | None, effect: str) -> list[Section]:
    """Return the likeliest edits with their source, then the others. Each has `effect`."""
    if not edits:
        return []
    leading = edits[:tied] or edits
    groups = _grouped(leading, width)
    quoted = groups[: _quotable(tied)]
    blocks = [block for group in quoted for block in _quoted(group, width)]
    blocks += _listed(groups[len(quoted) :], width, len(quoted))
    if edits[0].patch:
        hint = f"--patch FILE saves {'the first' if leading[1:] else 'this'} edit as a patch."
        blocks.append(Figure("patch", edits[0].patch, [hint]))
    title = f"{'Each of these edits' if leading[1:] else 'This edit'} alone {effect}"
    if all(edit.checked == "rebuild" for edit in leading):
        title += " (checked by running your code)"
    sections = [Section(f"{title}:", blocks, "advice")]
    if others := _listed(_grouped(edits[len(leading) :], width), width, len(groups)):
        sections.append(Section("Less likely, but each enough on its own:", others, "advice"))
    return sections


def quoted_places(edits: Sequence[Edit], tied: int) -> set[object]:
    """Return the locations whose lines `advice` shows."""
    return {edit.location for edit in edits[: _quotable(tied)] if edit.excerpt}


def _quotable(tied: int) -> int:
    return tied if 0 < tied <= _QUOTED else 1


def _names(edits: Iterable[Edit], width: int | None) -> str:
    return fold_any((_name(part) for e in edits for part in e.parts or (e,)), width)


def _name(edit: Edit) -> str:
    """A row that the user did not name goes by its line, not by what the layer called it."""
    return fixes.shown_name(edit.fix) if edit.fix else by_line(edit.name)


def _grouped(edits: Sequence[Edit], width: int | None) -> list[list[Edit]]:
    """Return the edits with those together that differ in nothing but an index."""
    plain = [e.fix for e in edits if width and e.fix and e.kind == "value" and e.likely is None]
    alike = fixes.alike(plain)
    number = {id(fix): k for k, group in enumerate(alike) for fix in group}
    groups = defaultdict(list)
    for edit in edits:
        groups[number.get(id(edit.fix), id(edit)), edit.location].append(edit)
    return list(groups.values())


def _sentence(group: Sequence[Edit], width: int | None) -> str:
    edit, text = group[0], group[0].text
    if len(group) > 1:
        text = fixes.line([each.fix for each in group if each.fix])
    elif edit.parts and width:
        text = f"change {_names(group, width)} together (--verbose gives the values)"
    return f"{nearby(edit.location)}: {text}" if edit.location else text


def _listed(groups: Sequence[Sequence[Edit]], width: int | None, used: int) -> list[Block]:
    """Return as many lines as are left after those `used`, and the names of the other edits."""
    most = max(_LISTED - used, 1)
    rest = [edit for group in groups[most:] for edit in group]
    summary = f"and {len(rest):,} more, to {_names(rest, width and width // 2)}"
    return table(items([_sentence(group, width) for group in groups]), width and most, summary)


def _quoted(group: Sequence[Edit], width: int | None) -> list[Block]:
    """Return an edit's sentence, over its line with the characters to change marked."""
    edit = group[0]
    if edit.parts:
        parts = [block for part in edit.parts for block in _quoted([part], width)]
        return [Section(f"make these {len(edit.parts)} changes together:", parts)]
    line = (edit.location or "").rpartition(":")[2]
    if not (edit.excerpt and line.isdigit()):
        return [Stress(_sentence(group, width), "edit")]
    source, start, end = edit.excerpt
    indent = min(len(source) - len(source.lstrip()), start)
    shown = source[indent:].rstrip().replace("\t", " ")
    quote = Quote([(int(line), shown)], (start - indent, end - indent) if start < end else None)
    return [Stress(_sentence(group, width), "edit"), quote]


def none_found(scope: Scope) -> Section | None:
    """Return the claim that no single edit is enough, no wider than the search that was made."""
    kinds = {"data value": scope.data, "limit": scope.limits, "rule edit": scope.rules}
    if not (tried := series([count(n, noun) for noun, n in kinds.items() if n])):
        return None
    open_ends = {
        "Kept from changing sign": scope.signs_held,
        "Neither confirmed nor ruled out": scope.undecided,
        "Not tried": scope.untried,
    }
    counts = " ".join(f"{words}: {n:,}." for words, n in open_ends.items() if n)
    lines = [f"Tried in the first conflict: {tried}. {counts}"]
    if not scope.data and not scope.builds:
        lines.append("The data behind these were not seen, and one datum may set several of them.")
    if scope.undecided:
        return Section("No single change was found that is enough, but there may be one.", lines)
    return Section("No single change that was tried is enough.", lines)


def further(scope: Scope, found: bool) -> list[Block]:
    """Return how the user can widen the search."""
    lines: list[Block] = []
    if found and scope.untried:
        untried = count(scope.untried, "less likely number")
        lines.append(f"{untried} went untried: name one in repair --move or move=.")
    if scope.rerun_would_help:
        lines.append(
            "To find the number in your script or its files, add --rerun (in Python, inputs=)."
        )
    return lines
