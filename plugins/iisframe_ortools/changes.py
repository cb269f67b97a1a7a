"""The numbers of a CP-SAT model that can be edited, and writing other values into it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from iisframe.plugin import AffineData, Condition, Datum, Member, Problem, UsageError, Use, numbered
from iisframe_ortools.constraints import INFINITY, Translation, kind_of
from iisframe_ortools.names import Listing
from iisframe_ortools.rows import Range

_LARGEST = 2**63 - 1  # stands for no limit


class Constants(AffineData):
    """Sizes, demands, capacities, and the limits of constraints that have several literals."""

    def __init__(self, problem: Problem, proto: Any, made: Translation, listing: Listing) -> None:
        self._proto, self._numbers, self._listing = proto, made.numbers, listing
        self._ends = made.ends
        places, rows = range(len(made.numbers)), [number.row for number in made.numbers]
        families = (
            (x.role, x.constraint if x.role == "demand" else listing.keys[x.constraint].family)
            for x in made.numbers
        )
        uses = [Use("row_lower", places, rows), Use("row_upper", places, rows)]
        super().__init__(problem, [x.value for x in made.numbers], numbered(families)[0], uses)

    def datum(self, k: int) -> Datum:
        role, value, _, position, task = self._numbers[k]
        names, span = self._listing.names, self._listing.statement(position)
        name, (family, index) = f"{names[position]}.{role}", self._listing.keys[position]
        if role == "size":
            name = f"size[{names[position]}]"
        elif role == "demand":
            interval = names[self._proto.constraints[position].cumulative.intervals[task]]
            name, family, index = f"{name}[{interval}]", names[position], (interval,)
        return Datum(
            name,
            float(value),
            family=f"{family}.{role}",
            index=index,
            location=span.location if span else None,
            lower=-math.inf if role == "limit" else 0.0,
            integer=True,
        )

    @contextmanager
    def assigned(self, values: Mapping[int, float]) -> Iterator[None]:
        with ExitStack() as undo:
            for k, new in values.items():
                role, old, _, position, task = self._numbers[k]
                message, step = _kept(self._proto.constraints[position], undo), _whole(new) - old
                if role == "limit":
                    ends = list(message.linear.domain)
                    _fill(message.linear.domain, (x + step * (abs(x) < INFINITY) for x in ends))
                elif role == "size":
                    _lengthen(message.interval, step, position in self._ends)
                elif role == "capacity":
                    message.cumulative.capacity.offset += step
                else:
                    message.cumulative.demands[task].offset += step
            yield


@contextmanager
def changed(
    proto: Any, made: Translation, limits: Sequence[tuple[Member, float]]
) -> Iterator[None]:
    with ExitStack() as undo:
        rows: dict[int, Range] = {}
        for member, new in limits:
            part, index = member.place or ("row", 0)
            if member.kind == "fixed":
                hint = _kept(proto.solution_hint, undo)
                pairs = zip(hint.vars, hint.values, strict=True)
                _fill(hint.values, [_whole(new) if j == index else old for j, old in pairs])
                continue
            if part == "column":
                ends = list(domain := _kept(proto.variables[index], undo).domain)
                ends[0 if member.side == "lower" else -1] = _whole(new)
                _fill(domain, ends)
                continue
            body, lower, upper = rows.get(index, made.rows.ranges[index])
            both = lower == upper  # an equality stays one
            lower = new if both or member.side == "lower" else lower
            rows[index] = Range(body, lower, new if both or member.side == "upper" else upper)
        for i, row in rows.items():
            position = made.of_rows[i].position
            message = _kept(proto.constraints[position], undo)
            if message.has_interval():
                step = _whole(row.lower - made.rows.ranges[i].lower)
                _lengthen(message.interval, step, position in made.ends)
            else:
                _make_linear(message, row, made.rows.conditions.get(i))
        yield


def _lengthen(interval: Any, step: int, with_end: bool) -> None:
    interval.size.offset += step
    if with_end:
        interval.end.offset += step


def _make_linear(message: Any, row: Range, when: Condition | None) -> None:
    """Write the row in place of a constraint: "at most one" has no limit that could become two."""
    getattr(message, f"clear_{kind_of(message)}")()
    literals = [] if when is None else [when.column if when.value else ~when.column]
    _fill(message.enforcement_literal, literals)
    _fill(message.linear.vars, row.body.terms)
    _fill(message.linear.coeffs, row.body.terms.values())
    lower = _whole(row.lower) if math.isfinite(row.lower) else ~_LARGEST
    _fill(
        message.linear.domain, [lower, _whole(row.upper) if math.isfinite(row.upper) else _LARGEST]
    )


def _kept(message: Any, undo: ExitStack) -> Any:
    """Return a message, whose content is put back when the stack closes."""
    before = type(message)()
    before.copy_from(message)
    undo.callback(message.copy_from, before)
    return message


def _fill(field: Any, values: Iterable[int]) -> None:
    field.clear()
    field.extend(list(values))


def _whole(value: float) -> int:
    if not math.isclose(value, round(value), rel_tol=1e-8, abs_tol=1e-6):
        raise UsageError(f"CP-SAT takes only whole numbers, and this repair needs {value:g}")
    return round(value)
