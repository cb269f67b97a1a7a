"""From candidates to the edits of a result: their sentences, places and patches."""

from __future__ import annotations

import ast
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from iisframe.analyses.edits import ranking
from iisframe.analyses.edits.candidate import Candidate, Rule, Value
from iisframe.analyses.edits.rebuilding import needs_rebuild
from iisframe.analyses.edits.search import FIRST, EditSearch
from iisframe.analyses.edits.statements import Mutation, Statement, statement_of
from iisframe.analyses.relax.naming import as_fix
from iisframe.phrases.fixes import line
from iisframe.phrases.words import nearby
from iisframe.problem import entries_of
from iisframe.results.edit import Edit, Excerpt
from iisframe.source import Rewrite, Span, lines_of, patch


def published(
    search: EditSearch, *, estimated: bool = False, competing: Collection[str] = ()
) -> dict[str, Any]:
    """Return the `edits`, `fixes` and `tied` of a result.

    Where the data are `estimated`, a value that was never built is not shown.
    """
    kept = [
        (candidate, chance)
        for candidate, chance in zip(*ranking.ranked(search.found), strict=True)
        if candidate.rebuilt or not (estimated and needs_rebuild(candidate))
        # Only the best edit of a family has a chance. A removal adds nothing to that one.
        if chance or not (isinstance(candidate.change, Rule) and candidate.change.kind == "remove")
    ]
    edits = [as_edit(search, each, competing, k < FIRST) for k, (each, _) in enumerate(kept)]
    return {
        "edits": tuple(edits),
        "fixes": tuple(edit.fix for edit in edits if edit.fix is not None),
        "tied": ranking.tied(np.array([chance for _, chance in kept])),
    }


def as_edit(
    search: EditSearch, candidate: Candidate, competing: Collection[str] = (), shown: bool = True
) -> Edit:
    change = candidate.change
    if isinstance(change, Rule):
        edit = _of_rule(search, change, candidate)
    elif isinstance(change, Value):
        edit = _of_value(search, change, competing, shown)
    else:
        parts = tuple(_of_value(search, value, (), shown) for value in change.values)
        parts = tuple(map(_as_part, parts))
        name, text = (" and ".join(getattr(x, key) for x in parts) for key in ("name", "text"))
        place = {"location": parts[0].location, "excerpt": parts[0].excerpt}
        edit = Edit("together", name, text, parts=parts, **place)  # type: ignore[arg-type]
    if candidate.rebuilt:
        return replace(edit, checked="rebuild", patch=patch(candidate.rewrites))
    return edit


def _as_part(edit: Edit) -> Edit:
    """No smaller change to one part is in question, and its patch is of no use alone."""
    assert edit.fix is not None
    return replace(edit, text=line([replace(edit.fix, nearest=True)]), patch=None)


def _of_value(search: EditSearch, value: Value, competing: Collection[str], shown: bool) -> Edit:
    model, lever, run = search.model, value.lever, search.run
    fix = as_fix(model, lever, value.new)
    fix = replace(
        fix,
        nearest=value.setting.optimal and not (run.oracle.local and model.problem.nonlinear),
        furthest=value.furthest,
        likely=value.likely,
        median=value.median,
        series=value.series,
        competes=fix.name in competing,
    )
    kind: Any = "unfix" if fix.competes else "value"
    text = line([fix])
    edit = Edit(kind, fix.name, text, fix.old, fix.new, fix.likely, _short(fix.location), fix=fix)
    if not shown:
        return edit
    if lever.data:
        typed = model.data_at([lever], np.array([value.likely or value.new]))
        rewrites = model.data.rewrites(typed)
        return (
            located(edit, rewrites[0].span, () if fix.competes else rewrites) if rewrites else edit
        )
    part, index = fix.members[0].place or ("row", 0)
    statement = statement_of(model.problem.labels.statement(part, index))
    span = statement.literal(lever.value) if statement and not lever.factor else None
    return edit if span is None else located(edit, span)


def _of_rule(search: EditSearch, rule: Rule, candidate: Candidate) -> Edit:
    labels, family = search.model.problem.labels, rule.family
    edit = Edit(rule.kind, rule.row or family.title, rule.text, how=rule.how)
    if candidate.rewrites:
        return located(edit, candidate.rewrites[0].span)
    part, first = family.part, int(family.places[0])
    if (statement := statement_of(labels.statement(part, first))) is None:
        place = labels.details(part, first, "bound" if part == "column" else "constraint", None)
        return replace(edit, location=_short(place.location))
    fitting = [x for x in statement.mutations(labels.wider_domains) if x.kind == rule.kind]
    if rule.kind not in ("sense", "domain") or len({x.rewrite.span for x in fitting}) != 1:
        return located(edit, statement.span, marked=False)
    if candidate.untypable or (mutation := _certain(search, rule, statement, fitting)) is None:
        return located(edit, fitting[0].rewrite.span)
    edit = replace(edit, text=mutation.told(family.title))
    return located(edit, mutation.rewrite.span, [mutation.rewrite])


def _certain(
    search: EditSearch, rule: Rule, statement: Statement, fitting: Sequence[Mutation]
) -> Mutation | None:
    """Return the mutation that is sure to give the rule's model, although it was never built."""
    first, problem, part = fitting[0], search.model.problem, rule.family.part
    numbers = search.families.grouping.of(part)[0]
    leaders = np.unique(numbers, return_index=True)[1].tolist()
    sharing = sum(problem.labels.statement(part, k) == statement.span for k in leaders)
    spans = {problem.labels.statement(part, k) for k in rule.family.places.tolist()}
    if sharing > 1 or rule.row or spans != {statement.span}:
        return None
    if rule.kind == "domain":
        # A bare name may not be imported, and the declaration's own bounds would come into force.
        spelt = not isinstance(first.node, ast.Name) and not statement.may_have_bounds
        return first if spelt and rule.how != "real" else None
    if rule.how == "turn":
        return first if first.old != "==" else None
    if first.old != "==" or not _reads_left_to_right(search, rule, first.node):
        return None
    return next(x for x in fitting if x.rewrite.text == rule.how)


def _reads_left_to_right(search: EditSearch, rule: Rule, node: Any) -> bool:
    """Return whether the rows are the left of the equation less its right, and not the reverse."""
    if isinstance(node.comparators[0], ast.Constant):
        return True
    if any(isinstance(each, ast.Sub | ast.USub) for each in ast.walk(node.left)):
        return False
    left, right = (
        {getattr(each, "attr", getattr(each, "id", "")) for each in ast.walk(side)}
        for side in (node.left, node.comparators[0])
    )
    a, (numbers, names) = search.model.problem.matrix, search.families.grouping.of("column")
    entries = entries_of(a, rule.family.places)[0]
    own = [k for k, name in enumerate(names) if name.rpartition(".")[2] in left - right]
    values = a.data[entries][np.isin(numbers[a.indices[entries]], own)]
    return bool(len(values) and (values > 0).all())


def located(edit: Edit, span: Span, rewrites: Sequence[Rewrite] = (), marked: bool = True) -> Edit:
    lines, excerpt = lines_of(span.file), None
    if span.line <= len(lines):
        text = lines[span.line - 1].rstrip("\r\n")
        end = span.end_column if span.end_line == span.line else len(text)
        excerpt = Excerpt(text, span.column, end if marked else span.column)
    return replace(edit, location=span.location, excerpt=excerpt, patch=patch(rewrites))


def _short(location: str | None) -> str | None:
    return location and nearby(location)
