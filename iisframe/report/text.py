"""Results as plain text: the gist first, then the evidence."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from iisframe.phrases import fixes
from iisframe.phrases.algebra import Algebra, flatten
from iisframe.phrases.folding import census, mention, split
from iisframe.phrases.numerals import number, shortfall
from iisframe.phrases.words import count, nearby, plain
from iisframe.problem import Member
from iisframe.report import changes, clues, findings, verdicts
from iisframe.report.account import Account, remarks
from iisframe.report.listing import aligned, is_abridged, listing
from iisframe.report.questions.cut import cut_lines
from iisframe.results import IIS, Conflicts, Cover, Diagnosis, Repair, Result
from iisframe.results.fix import Fix

_WIDTH = 70  # of a formula or a list of names, before it is shortened
_IN_DETAIL = 3  # conflicts of a diagnosis
_IN_BRIEF = 12
_MOST_CLUES = 10
_DATA_IN_SUMMARY = 6
_DATA_COLUMN = 60
_LONGEST_CUT = 500  # members
_VERBOSE_HINT = "To see every member, use --verbose or to_text(verbose=True)."

Block = list[str]  # lines that stand together; an empty block is left out


def render_text(result: Result, verbose: bool = False) -> str:
    """Any result. `verbose` folds, shortens and leaves out nothing."""
    width = None if verbose else _WIDTH
    blocks = [_opening(result, width)]
    if result.status == "infeasible":
        blocks += _BODIES[type(result)](result, width)
    if verbose:
        blocks.append([verdicts.effort(result)])
    split.cache_clear()
    return _joined(blocks)


def render_conflict(conflict: IIS, position: int | None, verbose: bool = False) -> str:
    """One conflict of several, for printing as they are found."""
    return _joined(_conflict(Account(conflict, None if verbose else _WIDTH), position))


def render_ending(result: Result, verbose: bool = False) -> str:
    """What is left to say once the conflicts of a result are printed."""
    return _joined([_opening(result, _WIDTH), [verdicts.effort(result)] * verbose])


def _joined(blocks: Iterable[Block]) -> str:
    return "\n\n".join("\n".join(map(plain, block)) for block in blocks if block)


def _indented(lines: Iterable[str], by: int = 2) -> Block:
    return [" " * by + line for line in lines]


def _titled(title: str, lines: Sequence[str], most: int | None = None) -> Block:
    if most and len(lines) > most + 1:
        lines = [*lines[:most], f"and {len(lines) - most:,} more"]
    return _indented([title, *_indented(lines)]) if lines else []


def _opening(result: Result, width: int | None) -> Block:
    lines = [*verdicts.runaway(result, width), *verdicts.qualifications(result)]
    doubts = result.problem.labels.notes if result.status == "feasible" else ()
    lines = [line for line in lines if line not in doubts]
    return [*doubts, verdicts.headline(result), *_indented(lines)]


def _iis(result: IIS, width: int | None) -> list[Block]:
    return _conflict(Account(result, width), None)


def _conflicts(result: Any, width: int | None) -> list[Block]:
    accounts = (Account(conflict, width) for conflict in result.conflicts)
    return [block for k, account in enumerate(accounts, 1) for block in _conflict(account, k)]


def _conflict(account: Account, position: int | None, summarised: bool = False) -> list[Block]:
    """A conflict in full, less what `_summary` has already said of it."""
    name = "Conflict" if position is None else f"Conflict {position}"
    conflict, why = account.conflict, account.why
    heading = [f"{name}{' in detail' * summarised}: {account.statement()}."]
    cut = _indented_cut(account)
    heading += _indented(cut if summarised else _gist(account, cut))
    argument = [f"{why.method}:", f"  {why.total}", why.contradiction] if why.total else []
    notes = conflict.notes if position is not None or summarised else ()
    data = _data(account.algebra, account.telling, account.width, _MOST_CLUES)
    shown_above = summarised and position is None and len(data) <= _DATA_IN_SUMMARY
    abridged = account.width is not None and is_abridged(account.everyone)
    return [
        heading,
        *_members(account),
        _titled("Why", argument),
        [] if shown_above else _titled("Data", data),
        [] if summarised and account.where_says_all else _places(account.everyone, account.width),
        _indented([*verdicts.certainty(conflict), *notes, *[_VERBOSE_HINT] * abridged]),
    ]


def _gist(account: Account, cut: Sequence[str] = ()) -> Block:
    lines = [
        account.why.contradiction,
        *cut,
        account.gap_caveat(),
        *account.warnings(),
        None if account.fixes else account.suspicion(),
        clues.shared_index(account.telling),
    ]
    return [line for line in lines if line]


def _indented_cut(account: Account) -> Block:
    if account.width and len(account.everyone) > _LONGEST_CUT:
        return []
    lines = cut_lines(account.conflict, account.width)
    return ["As a cut of the network:", *_indented(lines)] if lines else []


def _members(account: Account) -> list[Block]:
    def with_multiplier(member: Member) -> list[str]:
        weight = account.multiplier(member)
        shown = account.is_scaled or account.width is None
        times = [f"times {number(weight)}"] if weight and shown else []
        place = member.details.location if account.width is None else None
        return [*remarks(member), *times, *([nearby(place)] if place else [])]

    def lines(members: Sequence[Member]) -> Block:
        return listing(account.algebra, members, account.width, with_multiplier)

    members = account.conflict.members
    held = "Taken on trust" if account.conflict.trusting else "Hard, so never blamed"
    return [
        *(
            _titled(f"Group {m.name}: {census(m.parts)}", lines(m.parts))
            for m in members
            if m.parts
        ),
        _indented(lines([member for member in members if not member.parts])),
        _titled(held, lines(account.hard)),
    ]


def _data(algebra: Algebra, members: Sequence[Member], width: int | None, most: int) -> Block:
    """The first `most` with their meaning, and the others without."""
    data = clues.data(algebra, members, fold_long=width is not None)
    most = most if width else len(data)
    return aligned(data[:most], _DATA_COLUMN) + clues.packed([each.text for each in data[most:]])


def _places(members: Sequence[Member], width: int | None) -> Block:
    return _titled("In the model", aligned(clues.places(members)), width and _MOST_CLUES)


def _diagnosis(result: Diagnosis, width: int | None) -> list[Block]:
    found = findings.findings(result) if width else list(map(findings.Finding, result.conflicts))
    accounts = [Account(finding.conflict, width, result.fixes) for finding in found]
    numbers = range(1, len(found) + 1) if len(found) > 1 else [None] * len(found)
    summarised = len(accounts) <= _IN_DETAIL or width is None
    blocks = [fix_lines(result.fixes, width) + _indented(findings.omissions(result))]
    if result.repair and not (result.fixes and width):
        [lines] = _repair(result.repair, width, most=5)
        lines[0] = f"{findings.no_fix(result) or ''} {lines[0]}".lstrip()
        blocks.append(lines + _indented(n for n in result.repair.notes if n not in result.notes))
    else:
        blocks.append(list(filter(None, [findings.no_fix(result)])))
    if summarised:
        blocks += map(_summary, accounts, numbers, (finding.repeats for finding in found))
    else:
        blocks.append(_overview(accounts))
    for k, account in list(zip(numbers, accounts, strict=True))[: width and _IN_DETAIL]:
        blocks += _conflict(account, k, summarised)
    if width and (hidden := len(accounts[_IN_DETAIL:])):
        blocks.append([f"--verbose shows {count(hidden, 'more conflict')} in detail."])
    return blocks


def fix_lines(found: Sequence[Fix], width: int | None = _WIDTH) -> Block:
    """The fixes under their heading; nothing if there are none."""
    first, others = fixes.lines(found, abridged=width is not None)
    lines = [*(line.instruction for line in first), *others]
    return [fixes.heading(found), *_indented(lines)] if found else []


def _summary(account: Account, position: int | None, repeats: str | None) -> Block:
    name = "Conflict" if position is None else f"Conflict {position}"
    lines = filter(None, [*_gist(account), repeats, account.where()])
    if position is None:  # a lone conflict has room to say what its data mean
        data = _data(account.algebra, account.telling, account.width, _DATA_IN_SUMMARY)
        table = _titled("Data", data)
    else:
        table = _indented(clues.data_in_brief(account.algebra, account.telling))
    return [f"{name}: {account.involved()}.", *_indented(lines), *table]


def _overview(accounts: Sequence[Account]) -> Block:
    """A line a conflict, where there are too many to summarise on one screen."""
    lines = []
    for k, account in enumerate(accounts[:_IN_BRIEF], 1):
        gap = account.conflict.gap
        short = f": a gap of {shortfall(gap)}" if gap else ""
        lines.append(f"Conflict {k}: {mention(account.conflict.members, 60)}{short}.")
    if rest := accounts[_IN_BRIEF:]:
        names = mention(member for account in rest for member in account.conflict.members)
        lines.append(f"And {count(len(rest), 'more conflict')}, among {names}.")
    return lines


def _repair(repair: Repair, width: int | None, most: int = 20) -> list[Block]:
    lines = [*changes.instructions(repair, width and most), *changes.outcome(repair)]
    if repair.data:
        lines.append("To choose what may move, name it in repair --move or find_repair(move=).")
    elif repair.changes:
        lines.append("To rule a change out, name its member in --hard or hard=.")
    return [[changes.heading(repair), *_indented(lines)]]


def _cover(cover: Cover, width: int | None) -> list[Block]:
    if cover.cost is None:
        return [[verdicts.cover_quality(cover)]]
    members = flatten(cover.members)
    algebra = Algebra(cover.problem, members)
    groups = mention((member for member in cover.members if member.parts), None)
    return [
        [
            f"Drop {census(cover.members)}{f' ({groups})' * bool(groups)} to make it feasible.",
            *_indented([verdicts.cover_quality(cover)]),
        ],
        _indented(listing(algebra, members, width, remarks)),
        _titled("Data", _data(algebra, members, width, _MOST_CLUES)),
        _places(members, width),
    ]


_BODIES: dict[type, Callable[[Any, int | None], list[Block]]] = {
    IIS: _iis,
    Conflicts: _conflicts,
    Diagnosis: _diagnosis,
    Repair: _repair,
    Cover: _cover,
}
