"""Variable domains: plain intervals, and the sets that need rows to describe them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from iisframe.plugin import Condition
from iisframe_pyomo_models.assembly import Construct
from iisframe_pyomo_models.trees import UnreadableError

# Beyond this, a solver's integrality tolerance times the limit is a visible leak.
_LARGEST_MULTIPLIER = 1e5


class Piece(NamedTuple):
    """The numbers from `lower` to `upper`; with a step, only `anchor` plus its multiples."""

    lower: float
    upper: float
    step: float = 0.0
    anchor: float = 0.0


class Domain(NamedTuple):
    """Bounds and integrality where those say it all, and otherwise a union of pieces."""

    lower: float = -math.inf
    upper: float = math.inf
    integer: bool = False
    pieces: tuple[Piece, ...] | None = None
    #: It leaves out a finite end, as PositiveReals leaves out 0.
    open_ended: bool = False


def read_domain(domain: Any) -> Domain:
    """Open ends are read as closed, as Pyomo's solver interfaces read them."""
    ranges = list(domain.ranges())
    if any(type(each).__name__ == "AnyRange" for each in ranges):
        return Domain()
    if not all(hasattr(each, "step") for each in ranges):
        raise UnreadableError(f"its domain {domain} is not a set of numbers")
    open_ended = any(
        not closed and end is not None and math.isfinite(end)
        for each in ranges
        for end, closed in zip((each.start, each.end), each.closed, strict=True)
    )
    if ranges:
        low, high, step = domain.get_interval()
        whole = all(end is None or float(end).is_integer() for end in (low, high))
        anchored = all(float(each.start).is_integer() for each in ranges if each.step)
        if step == 0 or (step == 1 and whole and anchored):
            lower = -math.inf if low is None else float(low)
            upper = math.inf if high is None else float(high)
            return Domain(lower, upper, step == 1, open_ended=open_ended)
    return Domain(pieces=tuple(map(_piece, ranges)), open_ended=open_ended)


def _piece(numbers: Any) -> Piece:
    lower, upper = sorted((float(numbers.start), float(numbers.end)))
    if lower == upper or not numbers.step:
        return Piece(lower, upper)
    return Piece(lower, upper, abs(float(numbers.step)), float(numbers.start))


def impose_domain(construct: Construct, column: int, pieces: tuple[Piece, ...]) -> None:
    """Keep a column within one of the pieces."""
    if len(pieces) == 1:
        _confine(construct, column, pieces[0], None)
        return
    choices = [construct.new_binary() for _ in pieces]
    construct.add_row(choices, [1.0] * len(choices), 1.0, 1.0)
    lows, highs = [-piece.lower for piece in pieces], [-piece.upper for piece in pieces]
    if lows == highs:
        construct.add_row([column, *choices], [1.0, *lows], 0.0, 0.0)
    elif max(map(abs, lows + highs)) <= _LARGEST_MULTIPLIER and not any(p.step for p in pieces):
        construct.add_row([column, *choices], [1.0, *lows], 0.0, math.inf)
        construct.add_row([column, *choices], [1.0, *highs], -math.inf, 0.0)
    else:
        for choice, piece in zip(choices, pieces, strict=True):
            _confine(construct, column, piece, Condition(choice))


def _confine(construct: Construct, column: int, piece: Piece, when: Condition | None) -> None:
    construct.add_row([column], [1.0], piece.lower, piece.upper, when)
    if piece.step:
        steps = construct.new_integer()
        construct.add_row([column, steps], [1.0, -piece.step], piece.anchor, piece.anchor, when)
