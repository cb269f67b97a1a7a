"""A Calliope model's inputs, each of which sets one or more of Pyomo's parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import Data, Datum, Key, Problem, numbered


class Input(NamedTuple):
    name: str
    key: Key
    elements: list[Any]
    doc: str | None
    derived: bool


class CalliopeData(Data):
    def __init__(self, pyomo: Data, inputs: Sequence[Input]) -> None:
        """`pyomo` has a datum for each parameter that the model uses."""
        self._pyomo = pyomo
        self._inputs = [each for each in inputs if np.isfinite(each.elements[0].value)]
        self._parts = [
            [k for element in each.elements for k in pyomo.find(element) or ()]
            for each in self._inputs
        ]
        values = [each.elements[0].value for each in self._inputs]
        families, _ = numbered(each.key.family for each in self._inputs)
        super().__init__(pyomo.problem, values, families)
        parts = [k for own in self._parts for k in own]
        ends = np.cumsum([0, *map(len, self._parts)])
        sets = sp.csr_array((np.ones(len(parts)), parts, ends), shape=(len(self), len(pyomo)))
        self.in_limits = (sets @ pyomo.in_limits).sign()
        self.in_bodies = (sets @ pyomo.in_bodies).sign()

    def datum(self, k: int) -> Datum:
        name, key, elements, doc, _ = self._inputs[k]
        return Datum(name, float(self.values[k]), elements[0], *key, doc=doc)

    def index(self, k: int) -> tuple[Any, ...]:
        return self._inputs[k].key.index

    def is_internal(self, k: int) -> bool:
        return self._inputs[k].derived

    def find(self, component: Any) -> Sequence[int] | None:
        found = set(self._pyomo.find(component) or ())
        return [k for k, own in enumerate(self._parts) if not found.isdisjoint(own)] or None

    def at(self, values: Mapping[int, float]) -> Problem:
        return self._pyomo.at(self._spread(values))

    def assigned(self, values: Mapping[int, float]) -> AbstractContextManager[None]:
        return self._pyomo.assigned(self._spread(values))

    def shifted(self, steps: Sequence[tuple[int, int, float]]) -> AbstractContextManager[None]:
        return self._pyomo.shifted(steps)

    def _spread(self, values: Mapping[int, float]) -> dict[int, float]:
        return {part: value for k, value in values.items() for part in self._parts[k]}
