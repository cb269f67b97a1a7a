"""What points from a conflict back to the model's source: data, lines and odd coefficients."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iisframe.phrases.algebra import Algebra
from iisframe.phrases.folding import Shape, fold, split, stem
from iisframe.phrases.words import count, nearby, one_line, series, within
from iisframe.problem import Details, Member, Parameter, entries_of
from iisframe.results.diagnosis import SAMPLED_ABOVE

# Beyond these sizes a coefficient is near a solver's tolerances, or swamps them.
_TINY, _HUGE = 1e-7, 1e9
_TINY_IF_MARGINAL, _HUGE_IF_MARGINAL = 1e-4, 1e6
_FEW_VALUES = 4
_INSTALLED = re.compile(r"(^|[/\\])(site|dist)-packages[/\\]")


class Datum(NamedTuple):
    text: str
    doc: str


def places(members: Sequence[Member]) -> list[tuple[str, str]]:
    """Each family, with its doc string and its line. In a model file each row has its own line."""
    found: dict[tuple[Shape, str, str], list[Member]] = defaultdict(list)
    for member in members:
        location, doc = _own(member.details.location), member.details.doc or ""
        if location or doc:
            found[split(member.name)[0], location.rpartition(":")[0], doc].append(member)
    return [_place(family, one_line(doc)) for (_, _, doc), family in found.items()]


def _place(family: Sequence[Member], doc: str) -> tuple[str, str]:
    first, *others = dict.fromkeys(_own(member.details.location) for member in family)
    names = list(dict.fromkeys(member.name for member in family))
    name = fold(names, 20) if others else _rule(names)
    lines = [location.rpartition(":")[2] for location in others]
    more = [*lines[:_FEW_VALUES], "..."] if len(lines) > _FEW_VALUES else lines
    location = ", ".join([nearby(first), *more])
    return name, f"{doc} ({location})" if doc and location else doc or location


def _rule(names: Sequence[str]) -> str:
    """What to call the members that come from one line."""
    family = stem(names[0])
    spelt_out = split(names[0])[0].numbered or ("*" in family and len(names) == 1)
    return fold(names, 20) if spelt_out else family


def data(algebra: Algebra, members: Sequence[Member], fold_long: bool) -> list[Datum]:
    """The values of the parameters that the members use."""
    by_shape: dict[Shape, list[Parameter]] = defaultdict(list)
    for parameter in {p.name: p for m in members for p in m.details.parameters}.values():
        by_shape[split(parameter.name)[0]].append(parameter)
    # A diagnosis details only some members of a huge conflict, the extremes among them.
    sampled = len(members) > SAMPLED_ABOVE and any(m.details == Details() for m in members[::-1])
    found = []
    for siblings in by_shape.values():
        doc = one_line(siblings[0].doc or "")
        if sampled and len(siblings) > _FEW_VALUES:
            found.append(Datum(_span(algebra, siblings, f"{stem(siblings[0].name)}[...]"), doc))
        elif fold_long:
            found.append(Datum(_values(algebra, siblings), doc))
        else:
            found += [Datum(_value(algebra, p), doc) for p in siblings]
    return found


def _value(algebra: Algebra, parameter: Parameter) -> str:
    return f"{parameter.name} = {algebra.number(parameter.value)}"


def _values(algebra: Algebra, siblings: Sequence[Parameter]) -> str:
    """Siblings on one line. The extremes are named, since a slip is usually one of them."""
    by_value = defaultdict(list)
    for parameter in siblings:
        by_value[parameter.value].append(parameter.name)

    def holders(value: float) -> str:
        return f"{fold(by_value[value], 40)} = {algebra.number(value)}"

    if len(by_value) <= _FEW_VALUES:
        return ", ".join(map(holders, by_value))
    return _span(algebra, siblings, fold([parameter.name for parameter in siblings], 40))


def _span(algebra: Algebra, siblings: Sequence[Parameter], names: str) -> str:
    low, high = (pick(siblings, key=lambda parameter: parameter.value) for pick in (min, max))
    return f"{names}: from {_value(algebra, low)} to {_value(algebra, high)}"


def shared_index(members: Sequence[Member]) -> str | None:
    """A sentence on the index values that all, or nearly all, indexed members have."""
    parsed = (split(member.name) for member in members)
    indices = [index for shape, index in parsed if index and not shape.numbered]
    if len(indices) < 3:
        return None
    tally = Counter(value for index in indices for value in dict.fromkeys(index))
    if everywhere := [value for value, n in tally.items() if n == len(indices)]:
        noun = "index" if len(everywhere) == 1 else "indices"
        return f"Every indexed member has the {noun} {series(everywhere)}."
    value, n = tally.most_common(1)[0]
    if n >= 0.75 * len(indices):
        return f"{n:,} of the {len(indices):,} indexed members have the index {value}."
    return None


def odd_coefficients(algebra: Algebra, members: Sequence[Member], marginal: bool) -> list[str]:
    """Sentences on the smallest and the largest coefficient, where they are out of scale."""
    problem = algebra.problem
    rows = [m for m in members if m.place and m.place[0] == "row"]
    at, owner = entries_of(problem.matrix, np.array([m.place[1] for m in rows if m.place], int))
    sizes = np.abs(problem.matrix.data[at])
    tiny, huge = (_TINY_IF_MARGINAL, _HUGE_IF_MARGINAL) if marginal else (_TINY, _HUGE)
    found = []
    for word, odd, pick in (("tiny", sizes <= tiny, np.argmin), ("huge", sizes >= huge, np.argmax)):
        if odd.any():
            k = int(pick(sizes))
            column = algebra.column(int(problem.matrix.indices[at[k]]))
            value = algebra.number(float(problem.matrix.data[at[k]]))
            more = f", one of {count(int(odd.sum()), f'{word} coefficient')}" * int(odd.sum() > 1)
            found.append(
                f"Check the units: {column} has the {word} coefficient {value} "
                f"in {rows[owner[k]].name}{more}."
            )
    return found


def packed(texts: Sequence[str]) -> list[str]:
    """Short texts on as few lines as hold them all."""
    lines: list[str] = []
    while texts:
        fitting = within(texts, 90)
        lines.append("; ".join(fitting))
        texts = texts[len(fitting) :]
    return lines


def data_in_brief(algebra: Algebra, members: Sequence[Member]) -> list[str]:
    lines = packed([datum.text for datum in data(algebra, members, fold_long=True)])
    return [f"{'     ' if k else 'Data:'} {line}" for k, line in enumerate(lines)]


def _own(location: str | None) -> str:
    """A location, unless it lies in an installed library."""
    return "" if not location or _INSTALLED.search(location) else location


def lines_to_open(members: Sequence[Member], width: int) -> str:
    """`model.py:12 (balance), line 20 (ramp)`: the first few places, one for each family."""
    by_line: dict[tuple[Shape, str], list[str]] = defaultdict(list)
    for member in dict.fromkeys(member for member in members if member.details.location):
        if location := _own(member.details.location):
            by_line[split(member.name)[0], location].append(member.name)
    lines_of = Counter(shape for shape, _ in by_line)
    found, seen, last = [], set(), None
    for (shape, location), names in by_line.items():
        if shape.numbered or shape not in seen:
            file, _, line = location.rpartition(":")
            where = f"line {line}" if file == last else nearby(location)
            found.append(f"{where} ({_rule(names) if lines_of[shape] == 1 else fold(names, 20)})")
            seen.add(shape)
            last = file
    return series(within(found, width))
