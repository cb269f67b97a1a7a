"""A document as one self-contained web page."""

from __future__ import annotations

import json
from html import escape
from importlib.resources import files
from string import Template

from iisframe.phrases.words import plain
from iisframe.report import verdicts
from iisframe.report.compose import compose
from iisframe.report.document import Block, Blocks, Figure, Folded, Quote, Section, Stress, Table
from iisframe.report.html.markup import Markup, join, tag
from iisframe.report.html.picture import cut_picture, graph
from iisframe.report.html.plot import plot
from iisframe.report.listing import Listing
from iisframe.results import Result


def render_html(result: Result) -> str:
    """Return a page that loads nothing from anywhere."""
    status = result.status.value
    badge = tag("span", status, class_=f"status {status}")
    page = Template(_asset("page.html")).substitute(
        title=join([f"{verdicts.title(result)}: {status}"]),
        style=_asset("page.css"),
        script=_asset("page.js"),
        body=join([badge, _all(compose(result), 2), tag("footer", verdicts.effort(result))]),
    )
    return page.encode("ascii", "xmlcharrefreplace").decode()  # right in any encoding


def render_notebook(result: Result) -> str:
    """Return the page in a frame of its own, which keeps its style and script from a notebook."""
    page = render_html(result)
    return (
        f'<iframe sandbox="allow-scripts" title="{join([verdicts.title(result)])}" '
        f'style="width:100%;height:{720 if "<section" in page else 260}px;border:0;resize:vertical"'
        f' srcdoc="{escape(page)}"></iframe>'
    )


def _asset(name: str) -> str:
    return (files("iisframe.report.html") / "assets" / name).read_text(encoding="utf-8")


def _all(blocks: Blocks, level: int) -> Markup:
    """Return some blocks, with any headings among them at this level."""
    return join(_block(block, level) for block in blocks)


def _block(block: Block, level: int) -> Markup | None:
    match block:
        case Section(title, blocks, "headline"):
            return tag("header", tag("h1", title), _all(blocks, level))
        case Section(title, blocks, role):
            parts = tag(f"h{level}", title.removesuffix(":")), _all(blocks, level + 1)
            return tag("section" if level == 2 else "div", *parts, class_=role)
        case Folded(_, blocks, True):
            return _all(blocks(), level)
        case Folded(summary, blocks):
            return tag("details", tag("summary", summary), _all(blocks(), level))
        case Table(rows) if any(term for term, _ in rows):
            return tag("dl", *(join([tag("dt", term), tag("dd", text)]) for term, text in rows))
        case Table(rows):
            return tag("ul", *(tag("li", text) for _, text in rows))
        case Quote():
            return _quote(block)
        case Figure():
            return _figure(block)
        case Stress(text, tone):
            return tag("p", text, class_=tone)
    return tag("p", block) if block else None


def _quote(quote: Quote) -> Markup:
    lines = []
    for number, line in quote.lines:
        start, end = quote.mark or (0, 0)
        marked = [line[:start], tag("mark", line[start:end]) if quote.mark else None, line[end:]]
        lines.append(tag("div", tag("span", str(number), class_="gutter"), *marked))
    return tag("pre", *lines)


def _figure(figure: Figure) -> Markup:
    subject = figure.subject
    match figure.kind:
        case "members":
            return _members(subject)
        case "plot":
            return tag(
                "section", tag("h2", "The data involved"), tag("figure", *map(plot, subject))
            )
        case "patch":
            signs = {"+": "feasible", "-": "infeasible"}
            lines = (tag("div", x, class_=signs.get(x[:1], "")) for x in subject.splitlines())
            title = tag("summary", "The patch, which --patch FILE saves for git apply")
            return tag("details", title, tag("pre", *lines), open="")
    return cut_picture(subject) if figure.kind == "cut" else graph(subject)


def _members(listing: Listing) -> Markup:
    # The script builds the rows a screenful at a time. With no "<" left, no name can end the tag.
    lines = [list(map(plain, cells)) for cells in listing.cells()]
    data = json.dumps(lines, separators=(",", ":")).replace("<", "\\u003c")
    return Markup(Template(_asset("table.html")).substitute(lines=data))
