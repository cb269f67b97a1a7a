"""What points from a conflict back to the model: data, doc strings and odd coefficients."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from iisframe.phrases.algebra import Algebra
from iisframe.phrases.folding import fold, split, stem
from iisframe.phrases.words import count, one_line
from iisframe.problem import Details, Member, Parameter, entries_of
from iisframe.report.document import Block, Table, table, titled
from iisframe.report.sources import lines_to_open
from iisframe.results.diagnosis import SAMPLED_ABOVE

_FEW = 4  # values that are listed
_MOST_LINES = 6


def meanings(members: Sequence[Member], width: int | None) -> Block:
    """Return the doc string of each family."""
    docs = {(stem(m.name), one_line(m.details.doc)): None for m in members if m.details.doc}
    return titled("In the model", table(list(docs), width and _MOST_LINES + _FEW))


def behind(
    algebra: Algebra, members: Sequence[Member], width: int | None, told: set[object]
) -> list[Block]:
    """Return the data and the source lines of some members, those of the first ones first."""
    lines = lines_to_open(algebra.problem.labels, members, told)
    return [titled("Data", _data(algebra, members, width)), *lines]


def _data(algebra: Algebra, members: Sequence[Member], width: int | None) -> list[Block]:
    """Return the values of the parameters that the members use, the first few with their doc."""
    by_shape = defaultdict(list)
    for parameter in {p.name: p for m in members for p in m.details.parameters}.values():
        by_shape[split(parameter.name)[0]].append(parameter)
    # A diagnosis details only some members of a huge conflict, the extremes among them.
    sampled = len(members) > SAMPLED_ABOVE and any(m.details == Details() for m in members[::-1])
    rows = []
    for siblings in by_shape.values():
        doc = one_line(siblings[0].doc or "")
        if sampled and len(siblings) > _FEW:
            rows.append((_span(algebra, siblings, f"{stem(siblings[0].name)}[...]"), doc))
        elif width:
            rows.append((_values(algebra, siblings), doc))
        else:
            rows += [(algebra.parameter(parameter), doc) for parameter in siblings]
    shown = rows[: width and _MOST_LINES]
    return [Table(shown), "; ".join(text for text, _ in rows[len(shown) :])] if rows else []


def _values(algebra: Algebra, siblings: Sequence[Parameter]) -> str:
    """Return siblings on one line. The extremes are named, since a slip is usually one of them."""
    by_value = defaultdict(list)
    for parameter in siblings:
        by_value[parameter.value].append(parameter.name)
    if len(by_value) > _FEW:
        return _span(algebra, siblings, fold([parameter.name for parameter in siblings], 40))
    return ", ".join(f"{fold(names, 40)} = {algebra.number(x)}" for x, names in by_value.items())


def _span(algebra: Algebra, siblings: Sequence[Parameter], names: str) -> str:
    low, high = (pick(siblings, key=lambda parameter: parameter.value) for pick in (min, max))
    return f"{names}: from {algebra.parameter(low)} to {algebra.parameter(high)}"


def odd_coefficients(algebra: Algebra, members: Sequence[Member], marginal: bool) -> list[str]:
    """Return sentences on the smallest and the largest coefficient, where they are out of scale."""
    problem = algebra.problem
    rows = [m for m in members if m.place and m.place[0] == "row"]
    at, owner = entries_of(problem.matrix, np.array([m.place[1] for m in rows if m.place], int))
    sizes = np.abs(problem.matrix.data[at])
    # Beyond these sizes a coefficient is near a solver's tolerances, or swamps them.
    tiny, huge = (1e-4, 1e6) if marginal else (1e-7, 1e9)
    found = []
    for word, odd, pick in (("tiny", sizes <= tiny, np.argmin), ("huge", sizes >= huge, np.argmax)):
        if odd.any():
            k = int(pick(sizes))
            column = algebra.column(int(problem.matrix.indices[at[k]]))
            value = algebra.number(float(problem.matrix.data[at[k]]))
            more = (
                f", one of {count(int(odd.sum()), f'{word} coefficient')}" if odd.sum() > 1 else ""
            )
            found.append(
                f"Check the units: {column} has the {word} coefficient {value} "
                f"in {rows[owner[k]].name}{more}."
            )
    return found
