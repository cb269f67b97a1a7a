"""The inputs of a build as the data of its Problem."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from iisframe.errors import ModelError
from iisframe.problem import Floats, Indices, Mask, Problem
from iisframe.problem.names.data import Data, Datum
from iisframe.rebuild.entries import Entries
from iisframe.rebuild.numbers import Number
from iisframe.rebuild.trials import Slopes
from iisframe.source import Rewrite

_POWERS = np.array([1, -1, 2, -2, 3, -3, 0.5, -0.5])


class Inputs(Data):
    """`at` estimates from slopes, and `rebuilt` runs the user's code.

    An entry is taken as a sum of terms times a product of factors, each a power of one input.
    That is exact for sums, products, quotients and powers. Each real build corrects the rest.
    """

    def __init__(
        self,
        entries: Entries,
        numbers: Sequence[Number],
        families: Indices,
        whole: Mask,
        slopes: Slopes,
        build: Callable[[Mapping[int, float]], Problem],
    ) -> None:
        values = [number.value for number in numbers]
        uses = entries.uses(slopes.inputs, slopes.entries)
        super().__init__(entries.problem, values, families, uses)
        self._entries, self._numbers, self._whole, self._build = entries, numbers, whole, build
        order = np.argsort(slopes.inputs, kind="stable")
        self._places, inputs = slopes.entries[order], slopes.inputs[order]
        self._starts = inputs.searchsorted(np.arange(len(self) + 1))
        self._bases = entries.values(self._places)
        #: How far an entry moves for a relative change of the input, at first.
        self._rates = slopes.slopes[order] * self.values[inputs]
        elasticities = self._rates / np.where(self._bases == 0, np.inf, self._bases)
        halves = np.round(2 * elasticities) / 2
        self._factors = ~slopes.affine[order] & (halves != 0) & (abs(elasticities - halves) < 1e-4)
        self._powers = np.where(self._factors, halves, 1.0)
        # A slope is read to some nine digits, and the user's own factors have fewer.
        proportional = abs(elasticities - 1) < 1e-7
        rounded = _rounded(slopes.slopes[order], 8) * self.values[inputs]
        self._rates = np.where(proportional, self._bases, rounded)
        self._built: dict[frozenset[tuple[int, float]], Problem | ModelError] = {}

    def datum(self, k: int) -> Datum:
        number = self._numbers[k]
        location = number.span.location if number.span else None
        return Datum(
            number.name,
            number.value,
            family=number.family,
            index=number.keys,
            location=location,
            integer=bool(self._whole[k]),
        )

    def index(self, k: int) -> tuple[Any, ...]:
        return self._numbers[k].keys

    def rewrites(self, values: Mapping[int, float]) -> Sequence[Rewrite]:
        return rewrites(self._numbers, values)

    def at(self, values: Mapping[int, float]) -> Problem:
        uses = [np.arange(self._starts[k], self._starts[k + 1]) for k in values]
        if not sum(map(len, uses)):
            return self.problem
        ratios = np.array([new / (self.values[k] or 1) for k, new in values.items()])
        ratios, chosen = ratios.repeat(list(map(len, uses))), np.concatenate(uses)
        places, first, at = np.unique(self._places[chosen], return_index=True, return_inverse=True)
        powers, factors = self._powers[chosen], self._factors[chosen]
        with np.errstate(all="ignore"):
            raised = ratios**powers
            terms = np.where(factors, 0, self._rates[chosen] * (raised - 1) / powers)
            numbers = self._bases[chosen[first]] + np.bincount(at, terms)
            np.multiply.at(numbers, at[factors], raised[factors])
        if not np.isfinite(numbers).all():
            raise ModelError("these values give a number that is not finite")
        return self._entries.changed(places, numbers)

    def rebuilt(self, values: Mapping[int, float]) -> Problem:
        key = frozenset(values.items())
        if key not in self._built:
            try:
                self._built[key] = built = self._build(values)
            except ModelError as error:
                self._built[key] = error
            else:
                if len(values) == 1:
                    self._learn(*next(iter(key)), built)
        result = self._built[key]
        if isinstance(result, ModelError):
            raise result
        return result

    def _learn(self, k: int, value: float, built: Problem) -> None:
        """Give each use of an input the power that this build bears out, or else the secant."""
        difference = self._entries.difference(built)
        if difference is None or not self.values[k] or value == self.values[k]:
            return
        uses, ratio = slice(self._starts[k], self._starts[k + 1]), value / self.values[k]
        known = dict(zip(*(part.tolist() for part in difference), strict=True))
        moves = np.array([known.get(place, 0.0) for place in self._places[uses].tolist()])
        powers = np.column_stack([self._powers[uses], np.tile(_POWERS, (len(moves), 1))])
        with np.errstate(all="ignore"):
            expected = self._rates[uses, None] * (ratio**powers - 1) / powers
        right = np.isclose(expected, moves[:, None], rtol=1e-4, atol=0)
        fitted = np.where(right.any(axis=1), powers[np.arange(len(moves)), right.argmax(axis=1)], 1)
        self._factors[uses] &= right[:, 0]
        self._powers[uses] = fitted
        with np.errstate(all="ignore"):
            self._rates[uses] = moves * fitted / (ratio**fitted - 1)


def rewrites(numbers: Sequence[Number], values: Mapping[int, float]) -> list[Rewrite]:
    chosen = ((numbers[k], value) for k, value in values.items())
    return [Rewrite(number.span, number.typed(value)) for number, value in chosen if number.span]


def _rounded(values: Floats, digits: int) -> Floats:
    distinct, places = np.unique(values, return_inverse=True)
    rounded: Floats = np.array([float(f"{x:.{digits}g}") for x in distinct.tolist()])[places]
    return rounded
