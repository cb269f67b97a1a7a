"""A difference in the user's terms: what changed, and how to undo it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from iisframe.analyses.baseline.differences import CELL, CURVE, DATUM, MEMBER, Differences
from iisframe.analyses.baseline.grouping import PARTS, factor_of, is_constant
from iisframe.phrases.folding import fold_any
from iisframe.phrases.numerals import number
from iisframe.phrases.words import nearby, series
from iisframe.problem import Part

_WIDTH = 70  # of a list of names
_DIGITS = 12


class Told(NamedTuple):
    name: str
    #: "size[coal] was 120 and is 80", and "set size[coal] back to 120 (now 80)".
    fact: str
    instruction: str
    location: str | None = None


def told(differences: Differences, numbers: Any) -> Told:
    """Describe some numbers of one family, or one component."""
    first = numbers[0]
    if first["part"] >= 0:
        return _component(differences, numbers)
    if first["kind"] == DATUM:
        data = [differences.data.datum(k) for k in numbers["at"].tolist()]
        name, location = _folded(datum.name for datum in data), data[0].location
        return Told(name, *_moved(name, numbers), location and nearby(location))
    places = list(dict.fromkeys(map(differences.place, numbers)))
    name, location = _names(differences, places), _location(differences, *places[0])
    if first["kind"] == CURVE:
        what = f"the nonlinear part of {name}"
        return Told(name, f"{what} changed", f"restore {what}", location)
    if first["kind"] == CELL:
        variables = _names(differences, (("column", j) for j in numbers["column"].tolist()))
        return Told(name, *_moved(f"the coefficient of {variables} in {name}", numbers), location)
    return Told(name, *_of_members(differences, numbers, name), location)


def _of_members(differences: Differences, numbers: Any, name: str) -> tuple[str, str]:
    diff, slots = differences.diff, numbers["at"]
    at, part = diff.new.slots, differences.place(numbers[0])[0]
    if at.holds(at.integer, slots[0]):
        if numbers["now"].all():
            return f"{name} is now integer", f"let {name} be continuous again"
        return f"the integrality of {name} changed", f"restore the integrality of {name}"
    if at.holds(at.fixed, slots[0]):
        if np.isnan(numbers["was"]).all():
            value = f" at {_value(numbers['now'][0])}" if is_constant(numbers["now"]) else ""
            return f"{name} is now fixed{value}", f"unfix {name}, which was free"
        return _moved(f"the fixed value of {name}", numbers)
    noun = "limit" if part == "row" else "bound"
    lower = at.holds(at.row_lower, slots) | at.holds(at.col_lower, slots)
    if lower.all() or not lower.any():
        return _moved(f"the {'lower' if lower[0] else 'upper'} {noun} of {name}", numbers)
    if np.array_equal(numbers[lower][["now", "was"]], numbers[~lower][["now", "was"]]):
        return _moved(f"the {'right-hand side' if part == 'row' else 'value'} of {name}", numbers)
    if len(numbers) > 2:
        return _moved(f"the {noun}s of {name}", numbers)
    was, now = (_range(*numbers[when].tolist()) for when in ("was", "now"))
    return f"{name} was {was} and is {now}", f"make {name} {was} again (now {now})"


def _moved(what: str, numbers: Any) -> tuple[str, str]:
    now, was = numbers["now"], numbers["was"]
    if is_constant(now) and is_constant(was):
        old, new = _value(was[0]), _value(now[0])
        if not math.isfinite(was[0]):
            return f"{what} is new, at {new}", f"remove {what}, which is new (now {new})"
        return f"{what} was {old} and is {new}", f"set {what} back to {old} (now {new})"
    if is_constant(now):
        state = f"now {_value(now[0])}"
    elif (factor := factor_of(now, was)) is not None:
        state = f"{number(factor)} times what it was"
    else:
        with np.errstate(all="ignore"):
            k = int(np.argmax(np.nan_to_num(np.abs(now - was))))
        state = (
            f"different in {len(now):,} places, such as from {_value(was[k])} to {_value(now[k])}"
        )
    return f"{what} is {state}", f"restore {what} ({state})"


def _value(value: float) -> str:
    return number(float(value), _DIGITS) if math.isfinite(value) else "absent"


def _range(lower: float, upper: float) -> str:
    if lower == upper:
        return f"== {_value(lower)}"
    sides = [f"{sign} {_value(x)}" for sign, x in ((">=", lower), ("<=", upper)) if abs(x) < np.inf]
    return " and ".join(sides) or "free"


def _component(differences: Differences, numbers: Any) -> Told:
    diff, components, own = differences.diff, differences.components, int(numbers["part"][0])
    # The rows and columns of a special constraint are the reader's, and go by its name.
    parts = PARTS[2:] if own in components.of["special"] else PARTS
    came, went = (
        [(x, int(k)) for x in parts for k in np.flatnonzero((components.of[x] == own) & chosen(x))]
        for chosen in (diff.came, diff.went)
    )
    word, location = components.words[own], _location(differences, *(came or went)[0])
    new, gone = _names(differences, came), _names(differences, went)
    if new == gone:
        return Told(new, f"{new} changed", f"restore {new}", location)
    places = map(differences.place, numbers[numbers["kind"] == MEMBER])
    limited = _names(differences, (x for x in places if components.of[x[0]][x[1]] < 0))
    # The word of a family is the start of its names.
    plain = len(came + went) == 1 or parts != PARTS or (new or gone).startswith(word)
    if limited or (came and went) or not (plain or word in components.whole):
        kinds = {"has lost": gone, "has gained": new, "has other limits on": limited}
        change = series([f"{verb} {names}" for verb, names in kinds.items() if names])
        return Told(word, f"{word} {change}", f"restore {word}, which {change}", location)
    name, detail = (new or gone, "") if plain else (word, f": {new or gone}")
    verb, state = ("remove", "new") if came else ("restore", "gone")
    fact, instruction = f"{name} is {state}{detail}", f"{verb} {name}, which is {state}{detail}"
    return Told(name, fact, instruction, location)


def _folded(names: Iterable[str]) -> str:
    return fold_any(names, _WIDTH)


def _names(differences: Differences, places: Iterable[tuple[Part, int]]) -> str:
    """Variables come first. What a reader made for a special constraint is left out."""
    found = []
    for part, place in sorted(dict.fromkeys(places), key=lambda own: own[0] != "column"):
        problem, k = differences.diff.source(part, place)
        owned = part == "row" and problem.owner[k] >= 0
        part, k = ("special", int(problem.owner[k])) if owned else (part, k)
        found.append(problem.labels.name(part, k))
    return _folded(found) if found else ""


def _location(differences: Differences, part: Part, place: int) -> str | None:
    problem, k = differences.diff.source(part, place)
    if part == "special":
        return None
    location = problem.labels.details(part, k, "constraint" if part == "row" else "bound", None)
    return location.location and nearby(location.location)
