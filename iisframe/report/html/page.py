"""Results as one self-contained web page."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from iisframe.phrases import fixes
from iisframe.phrases.algebra import Algebra, flatten
from iisframe.phrases.folding import NOUNS, census, split
from iisframe.phrases.numerals import number
from iisframe.phrases.words import nearby, plain
from iisframe.problem import Member
from iisframe.report import changes, clues, findings, verdicts
from iisframe.report.account import Account, remarks
from iisframe.report.html.markup import Markup, join, tag
from iisframe.report.html.picture import picture
from iisframe.report.html.plot import plots
from iisframe.report.questions.cut_picture import cut_figure
from iisframe.results import IIS, Cover, Diagnosis, Repair, Result
from iisframe.results.fix import Fix

_WIDTH = 110
_FORMULA = 2_000  # characters of a row that the table holds, and so can search
_OPEN = 3  # conflicts that start unfolded
_LONG_LIST = 12


def render_html(result: Result, body: Markup | None = None) -> str:
    """A page that loads nothing from anywhere."""
    page = Template(_asset("page.html")).substitute(
        title=join([f"{verdicts.title(result)}: {result.status.value}"]),
        style=_asset("page.css"),
        script=_asset("page.js"),
        body=body or _body(result),
    )
    split.cache_clear()
    return page.encode("ascii", "xmlcharrefreplace").decode()  # right in any encoding


def render_notebook(result: Result, body: Markup | None = None) -> str:
    """The page in a frame of its own, so that no style, id or script reaches the notebook."""
    short = not body and (result.status != "infeasible" or isinstance(result, Repair))
    return (
        f'<iframe sandbox="allow-scripts" title="{join([verdicts.headline(result)])}" '
        f'style="width:100%;height:{260 if short else 720}px;border:0;resize:vertical" '
        f'srcdoc="{escape(render_html(result, body))}"></iframe>'
    )


def _asset(name: str) -> str:
    return (files("iisframe.report.html") / "assets" / name).read_text(encoding="utf-8")


def _body(result: Any) -> Markup:
    infeasible = result.status == "infeasible"
    lines = [*verdicts.runaway(result, _WIDTH), *verdicts.qualifications(result)]
    doubts = result.problem.labels.notes if result.status == "feasible" else ()
    offered = getattr(result, "fixes", ())
    diagnosis = result if isinstance(result, Diagnosis) else None
    alone = map(findings.Finding, verdicts.conflicts_of(result))
    found = findings.findings(diagnosis) if diagnosis else list(alone)
    accounts = [Account(finding.conflict, _WIDTH, offered) for finding in found]
    names = [f"Conflict {k + 1}" if len(accounts) > 1 else "Conflict" for k in range(len(accounts))]
    return join(
        [
            tag(
                "header",
                tag("span", result.status.value, class_=f"status {result.status.value}"),
                *_paragraphs(doubts, "warning"),
                tag("h1", verdicts.headline(result)),
                *_paragraphs(line for line in lines if line not in doubts),
            ),
            _remedy(diagnosis) if diagnosis and infeasible else None,
            _repair(result, result) if isinstance(result, Repair) and infeasible else None,
            _summary(names, accounts, [finding.repeats for finding in found]),
            _plots(diagnosis) if diagnosis else None,
            _cover(result) if isinstance(result, Cover) and infeasible else None,
            *(
                _conflict(names[k], account, result, unfolded=k < _OPEN)
                for k, account in enumerate(accounts)
            ),
            tag("footer", verdicts.effort(result)),
        ]
    )


def conflict_sections(conflicts: Sequence[IIS], result: Result) -> list[Markup]:
    """Some conflicts in full, for a page whose body is laid out elsewhere."""
    names = [
        f"Conflict {k + 1}" if len(conflicts) > 1 else "Conflict" for k in range(len(conflicts))
    ]
    return [
        _conflict(names[k], Account(conflict, _WIDTH), result, unfolded=k < _OPEN)
        for k, conflict in enumerate(conflicts)
    ]


def _paragraphs(lines: Iterable[str | None], style: str = "") -> list[Markup]:
    return [tag("p", line, class_=style) for line in lines if line]


def _terms(pairs: Sequence[tuple[str, str]], title: str | None = None) -> Markup | None:
    if not pairs:
        return None
    entries = (join([tag("dt", term), tag("dd", meaning)]) for term, meaning in pairs)
    style = "long" if len(pairs) > _LONG_LIST else ""
    return join([title and tag("h3", title), tag("dl", *entries, class_=style)])


def _list(items: Sequence[str]) -> Markup:
    style = "long" if len(items) > _LONG_LIST else ""
    return tag("ul", *(tag("li", item) for item in items), class_=style)


def _remedy(result: Diagnosis) -> Markup:
    omissions = _paragraphs(findings.omissions(result), "shown")
    if result.fixes:
        return fix_section(result.fixes, *omissions)
    verdict = _paragraphs([findings.no_fix(result)])
    return join([*verdict, _repair(result.repair, result) if result.repair else None, *omissions])


def fix_section(found: Sequence[Fix], *more: Markup) -> Markup:
    """The fixes under their heading, each with the meaning of its number."""
    lines = map(fixes.line, fixes.alike(found))
    items = [join([line.instruction, tag("small", line.doc)]) for line in lines]
    heading = tag("h2", fixes.heading(found).removesuffix(":"))
    return tag("section", heading, _list(items), *more, class_="repair")


def _plots(result: Diagnosis) -> Markup | None:
    if not result.series:
        return None
    return tag("section", tag("h2", "The data involved"), tag("figure", *plots(result.series)))


def _summary(
    names: Sequence[str], accounts: Sequence[Account], repeats: Sequence[str | None]
) -> Markup | None:
    entries = [
        tag(
            "article",
            tag("h2", f"{name}: {account.involved()}"),
            tag("p", account.why.contradiction, class_="contradiction"),
            *_paragraphs([account.gap_caveat(), again]),
            *_paragraphs(account.warnings(), "warning"),
            *_paragraphs([None if account.fixes else account.suspicion()]),
            *_paragraphs([clues.shared_index(account.telling), account.where()]),
            _terms(clues.data(account.algebra, account.telling, fold_long=True)),
        )
        for name, account, again in zip(names, accounts, repeats, strict=True)
    ]
    style = "summary long" if len(entries) > _OPEN else "summary"
    return tag("section", *entries, class_=style) if entries else None


def _repair(repair: Repair, result: Result) -> Markup:
    notes = [note for note in repair.notes if note not in result.notes]
    return tag(
        "section",
        tag("h2", changes.heading(repair).removesuffix(":")),
        _list(changes.instructions(repair, len(repair.changes) + len(repair.data))),
        *_paragraphs([*changes.outcome(repair), *notes]),
        class_="repair",
    )


def _cover(cover: Cover) -> Markup:
    if cover.cost is None:
        return tag("section", tag("h2", verdicts.cover_quality(cover)))
    members = flatten(cover.members)
    algebra = Algebra(cover.problem, members)
    return tag(
        "section",
        tag("h2", f"Drop {census(cover.members)} to make it feasible"),
        tag("p", verdicts.cover_quality(cover)),
        _table(_lines(algebra, cover.members, None)),
        _clues(algebra, members),
        class_="members",
    )


def _conflict(name: str, account: Account, result: Result, unfolded: bool) -> Markup:
    conflict, why = account.conflict, account.why
    position = {id(member): k for k, member in enumerate(account.everyone)}
    lines = _lines(account.algebra, conflict.members, account)
    lines += _lines(account.algebra, conflict.hard_members, account, hard=True)
    notes = [note for note in conflict.notes if note not in result.notes]
    legend = "A line joins a constraint to a variable in it. Click a box to list its members."
    legend += " Orange: prime suspects." * account.singles_out
    return tag(
        "details",
        tag("summary", tag("h2", f"{name}: {account.statement()}")),
        tag("figure", picture(account, position), tag("figcaption", legend)),
        cut_figure(conflict, _WIDTH),
        tag("h3", "Proof"),
        join([tag("p", f"{why.method}:"), tag("pre", why.total)]) if why.total else None,
        *_paragraphs([why.contradiction, " ".join(verdicts.certainty(conflict)), *notes]),
        tag("h3", "Members"),
        _table(lines),
        _clues(account.algebra, account.telling),
        class_="members",
        **{"open": ""} if unfolded else {},
    )


def _clues(algebra: Algebra, members: Sequence[Member]) -> Markup:
    data = clues.data(algebra, members, fold_long=True)
    return join([_terms(data, "Data"), _terms(clues.places(members), "In the model")])


def _lines(
    algebra: Algebra, members: Sequence[Member], account: Account | None, hard: bool = False
) -> list[list[str]]:
    """The cells of the table, in the order of its headings."""
    lines = []
    for member in members:
        roles = {
            "hard": hard,
            "prime suspect": member.sufficient and account and account.singles_out,
            f"in {member.name}": member.parts,
        }
        for part in member.parts or (member,):
            weight = account.multiplier(part) if account else None
            side = f"{part.side} " if part.side in ("lower", "upper") else ""
            kind = f"{side}bound" if part.kind == "bound" else NOUNS[part.kind]
            values = [f"{p.name} = {algebra.number(p.value)}" for p in part.details.parameters[:8]]
            said = [role for role, held in roles.items() if held] + remarks(part) + values
            said += [nearby(part.details.location)] if part.details.location else []
            text = algebra.member(part, _FORMULA)
            cells = [part.name, kind, text, number(weight) if weight else "", "; ".join(said)]
            lines.append([plain(cell) for cell in cells])
    return lines


def _table(lines: list[list[str]]) -> Markup:
    # The script builds the rows a screenful at a time. With no "<" left, no name can end the tag.
    data = json.dumps(lines, separators=(",", ":")).replace("<", "\\u003c")
    return Markup(Template(_asset("table.html")).substitute(lines=data))
