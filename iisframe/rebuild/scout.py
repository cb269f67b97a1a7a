"""Seeing, in one unchanged build, which numbers would break a build if they moved a little.

Each number is replaced by a float that remembers what it was computed from, and reports those
inputs when it is used as a size, an index or a key, or is rounded or compared for equality.
"""

from __future__ import annotations

import linecache
import operator
import re
import sys
import threading
import traceback
from collections.abc import Callable
from numbers import Real
from typing import Any

#: The name by which a rewritten script calls `scout`.
BUILTIN = "_iisframe_scout"

#: The inputs that were used as sizes, indices or keys, and those that act only in steps.
indices: set[int] = set()
stepped: set[int] = set()
#: The files of the user's own code. A library's comparisons are its shortcuts, such as `c == 1`.
own_files: set[str] = set()
#: Set while rows and columns are named, when a number that is turned into text is an index.
naming = threading.Event()


class Scout(float):
    """A number with its origins: inputs, or the scouts that it was computed from."""

    plain: Any
    origins: tuple[Any, ...]
    reported: set[int]

    def __new__(cls, plain: Any = 0.0, *origins: Any) -> Scout:
        self = super().__new__(cls, plain)
        self.plain = _plain(plain) if isinstance(plain, int | float) else float(self)
        self.origins, self.reported = origins, set()
        return self

    def report(self, to: set[int]) -> Any:
        """Add the inputs behind this number to a set, and return it as a plain number."""
        pending: list[Any] = [self]
        while pending:
            each = pending.pop()
            if not isinstance(each, Scout):
                to.add(each)
            elif id(to) not in each.reported:
                each.reported.add(id(to))
                pending += each.origins
        return self.plain

    def __index__(self) -> int:
        return operator.index(self.report(indices))

    def __hash__(self) -> int:
        # A library also hashes the constants that it caches. Its keys show later, in names.
        is_key = isinstance(self.plain, int) and _called_by_user()
        return hash(self.report(indices) if is_key else self.plain)

    def __repr__(self) -> str:
        return repr(self.report(indices) if naming.is_set() else self.plain)

    def __format__(self, spec: str) -> str:
        return format(self.report(indices) if naming.is_set() else self.plain, spec)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self.plain), (self.plain,)

    def __deepcopy__(self, memo: Any) -> Scout:
        return self


def scout(plain: float, *origins: Any) -> Any:
    fits = type(plain) in (int, float) and abs(plain) < 2**53
    return Scout(plain, *origins) if fits else plain


def blame(error: BaseException) -> None:
    """Take for sizes the whole numbers in the user's expression that failed on a scout."""
    frames = traceback.walk_tb(error.__traceback__)
    places = zip(frames, traceback.extract_tb(error.__traceback__), strict=True)
    own = [(frame, place) for (frame, _), place in places if place.filename in own_files]
    for frame, place in own[-1:]:
        first = place.lineno or 1
        lines = linecache.getlines(place.filename)[first - 1 : place.end_lineno or first]
        text, scope = "".join(lines), frame.f_globals | dict(frame.f_locals)
        indices.update(map(int, re.findall(rf"{BUILTIN}\(-?\d+, (\d+)\)", text)))
        for found in map(scope.get, re.findall(r"\w+", text)):
            if isinstance(found, Scout) and isinstance(found.plain, int):
                found.report(indices)


def _called_by_user() -> bool:
    return sys._getframe(2).f_code.co_filename in own_files


def _plain(number: Any) -> Any:
    return number.plain if isinstance(number, Scout) else number


def _arithmetic(operation: Callable[..., Any], reflected: bool, steps: bool) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        scouts = [each for each in operands if isinstance(each, Scout)]
        if not all(isinstance(each, int | float) for each in operands):
            return NotImplemented
        if steps:
            for each in scouts:
                each.report(stepped)
        plain = list(map(_plain, operands))
        return scout(operation(*(plain[::-1] if reflected else plain)), *scouts)

    return method


def _comparison(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def method(self: Scout, other: Any) -> Any:
        if not isinstance(other, Real):
            return NotImplemented
        if self.plain == _plain(other) and _called_by_user():
            for each in (self, other):
                if isinstance(each, Scout):
                    each.report(stepped)
        return operation(self.plain, _plain(other))

    return method


def _rounding(name: str) -> Callable[..., Any]:
    def method(self: Scout, *digits: Any) -> Any:
        plain = self.report(stepped) if _called_by_user() else self.plain
        result = getattr(plain, name)(*digits)
        return result if name == "__int__" else scout(result, self)

    return method


for _name in ("add", "sub", "mul", "truediv", "pow", "floordiv", "mod"):
    for _prefix in ("", "r"):
        _steps = _name in ("floordiv", "mod")
        _method = _arithmetic(getattr(operator, _name), bool(_prefix), _steps)
        setattr(Scout, f"__{_prefix}{_name}__", _method)
for _name in ("neg", "pos", "abs"):
    setattr(Scout, f"__{_name}__", _arithmetic(getattr(operator, _name), False, False))
for _name in ("eq", "ne", "le", "ge"):
    setattr(Scout, f"__{_name}__", _comparison(getattr(operator, _name)))
for _name in ("__int__", "__round__", "__floor__", "__ceil__", "__trunc__"):
    setattr(Scout, _name, _rounding(_name))
