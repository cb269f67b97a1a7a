"""The results of questions as text and as a page."""

from __future__ import annotations

from iisframe.phrases.words import plain
from iisframe.report import conflict_model, records, verdicts, write_conflict
from iisframe.report.html import page
from iisframe.report.html.markup import Markup, join, tag
from iisframe.report.questions.wording import answer_to
from iisframe.report.text import render_conflict
from iisframe.results.questions import Question

__all__ = [
    "conflict_model",
    "records",
    "render_html",
    "render_notebook",
    "render_text",
    "write_conflict",
]

_TEXT_WIDTH, _PAGE_WIDTH = 70, 110


def render_text(result: Question, verbose: bool = False) -> str:
    answer = answer_to(result, None if verbose else _TEXT_WIDTH)
    opening = (answer.headline, [*answer.lines, *verdicts.qualifications(result)])
    blocks = [
        "\n".join([plain(title), *(f"  {plain(line)}" for line in lines)])
        for title, lines in (opening, *(section for section in answer.sections if section.lines))
    ]
    several = len(answer.conflicts) > 1
    for k, conflict in enumerate(answer.conflicts, 1):
        blocks.append(render_conflict(conflict, k if several else None, verbose))
    return "\n\n".join(blocks + [verdicts.effort(result)] * verbose)


def render_html(result: Question) -> str:
    return page.render_html(result, _body(result))


def render_notebook(result: Question) -> str:
    return page.render_notebook(result, _body(result))


def _body(result: Question) -> Markup:
    answer = answer_to(result, _PAGE_WIDTH)
    lines = [*answer.lines, *verdicts.qualifications(result)]
    sections = [
        tag(
            "section",
            tag("h2", title.removesuffix(":")),
            tag("pre", *(join([line, Markup("\n")]) for line in rows), class_="long"),
        )
        for title, rows in answer.sections
        if rows
    ]
    return join(
        [
            tag("header", tag("h1", answer.headline), *(tag("p", line) for line in lines)),
            *sections,
            *page.conflict_sections(answer.conflicts, result),
            tag("footer", verdicts.effort(result)),
        ]
    )
