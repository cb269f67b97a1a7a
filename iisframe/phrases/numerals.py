"""Numbers in as few digits as tell the truth."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np
from numpy.typing import ArrayLike

_DIGITS = 6
_TYPED_DIGITS = 11  # a number this short was probably written by hand, so it is shown whole
_ALL_DIGITS = 17
_WIDE = Context(prec=700)  # adds any two floats without rounding


def _decimal(value: float) -> Decimal:
    return Decimal(repr(float(value)))


def _spell(value: Decimal) -> str:
    if not value:
        return "0"
    value = value.normalize(_WIDE)
    size, length = value.adjusted(), len(value.as_tuple().digits)
    positional = -6 <= size < 9 or 0 <= size < length + 4
    return format(value, "f" if positional else "e").replace("e+", "e")


def _rounded(value: Decimal, digits: int, rounding: str | None = None) -> Decimal:
    whole = value.adjusted() + 1  # digits before the point are not rounded away
    return Context(max(digits, whole if whole <= 12 else 0), rounding).plus(value)


def exact(value: float) -> str:
    """The shortest text that reads back as this float."""
    return _spell(_decimal(value)) if math.isfinite(value) else str(value)


def number(value: float, digits: int = _DIGITS) -> str:
    if not math.isfinite(value):
        return str(value)
    written = _decimal(value)
    tidy = _rounded(written, max(digits, 14)).normalize(_WIDE)
    if len(tidy.as_tuple().digits) <= _TYPED_DIGITS:
        return _spell(tidy)
    return _spell(_rounded(written, digits))


class Numerals:
    """Prints a set of numbers so that no two different ones look the same."""

    def __init__(self, values: ArrayLike, *, in_full: bool = False) -> None:
        sizes = np.abs(np.asarray(values, float))
        self._sizes = np.unique(sizes[np.isfinite(sizes)])
        self._in_full = in_full
        self._spelt: dict[float, str] = {}

    def __call__(self, value: float) -> str:
        if value not in self._spelt:
            self._spelt[value] = number(value, self._digits(abs(value)))
        return self._spelt[value]

    def _digits(self, size: float) -> int:
        if self._in_full:
            return _ALL_DIGITS
        k = int(self._sizes.searchsorted(size))
        around = self._sizes[max(k - 1, 0) : k + 2].tolist()
        distances = [abs(other - size) for other in around if other != size]
        if not distances or not 0 < size < math.inf:
            return _DIGITS
        needed = math.ceil(math.log10(size) - math.log10(min(distances))) + 2
        return max(_DIGITS, needed)


def shortfall(gap: float) -> str:
    return _spell(_rounded(_decimal(gap), _DIGITS)) if math.isfinite(gap) else str(gap)


def contrast(high: float, low: float, gap: float) -> tuple[str, str]:
    """Two numbers that are `gap` apart, with the digits that show it."""
    if not (0 < gap < math.inf and math.isfinite(high) and math.isfinite(low)):
        return exact(high), exact(low)
    above, below, apart = _decimal(high), _decimal(low), Decimal(shortfall(gap))
    if above <= below:  # the gap is finer than a float can show at this size
        below = _WIDE.subtract(above, apart)
    step = Decimal(1).scaleb(min(apart.adjusted() - _DIGITS + 1, 0))
    return _spell(_WIDE.quantize(above, step)), _spell(_WIDE.quantize(below, step))


def moved(old: float, new: float, *, one_sided: bool) -> tuple[str, str]:
    """A limit before and after a repair.

    A one-sided limit is rounded further from the old one, where it still works. An equality has
    no safe side, so it keeps every digit. Only the noise of the last few bits is ignored.
    """
    before, after = _decimal(old), _decimal(new)
    change = abs(_WIDE.subtract(after, before))
    noise = min(max(abs(before), abs(after)).scaleb(-14), change.scaleb(-6))
    if not noise:
        return exact(old), exact(new)
    tidy = _WIDE.quantize(after, Decimal(1).scaleb(noise.adjusted() + 3))
    if abs(_WIDE.subtract(tidy, after)) <= noise:
        after = tidy
    digits = max(_DIGITS, max(before.adjusted(), after.adjusted()) - change.adjusted() + 4)
    if one_sided:
        after = _rounded(after, digits, ROUND_CEILING if new > old else ROUND_FLOOR)
    return number(old, digits), _spell(after)
