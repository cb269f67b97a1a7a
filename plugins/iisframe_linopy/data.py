"""The data of a PyPSA network: the model that other values give, and setting them for a while."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import Data, Datum, Floats, Mask, ModelError, Problem, Use, with_limits
from iisframe_linopy.attributes import Attributes
from iisframe_linopy.changes import Edit, coefficient_edit, limit_edits
from iisframe_linopy.layout import Layout
from iisframe_linopy.tracing import Terms


class TracedNetwork(Protocol):
    """A network whose data were followed into its model."""

    network: Any
    layout: Layout
    attributes: Attributes
    terms: list[Terms]
    held: Mask
    foreign: list[str]

    def model_edited(self, edits: list[Edit]) -> AbstractContextManager[None]: ...


class NetworkData(Data):
    """Works on the numbers that were read, so neither the network nor its model is needed."""

    def __init__(self, problem: Problem, labels: TracedNetwork) -> None:
        self._labels, self._attributes, self._held = labels, labels.attributes, labels.held
        free, families = np.append(~self._held, False), self._attributes.families
        uses = []
        self._readers: dict[int, set[int]] = {}  # by family, the terms that read it
        for number, terms in enumerate(labels.terms):
            for data in terms.data:
                uses.append(Use(terms.what, data[free[data]], terms.places[free[data]]))
                for family in np.flatnonzero(np.bincount(families[data[free[data]]])).tolist():
                    self._readers.setdefault(family, set()).add(number)
        super().__init__(problem, self._attributes.values, families, uses)

    def datum(self, k: int) -> Datum:
        datum = self._attributes.datum(k, self._labels.network)
        return replace(datum, lower=datum.value, upper=datum.value) if self._held[k] else datum

    def index(self, k: int) -> tuple[Any, ...]:
        return self._attributes.table(k).index(k)

    def is_internal(self, k: int) -> bool:
        return self._attributes.is_unset(k)

    def doubt(self, k: int) -> str | None:
        if not (foreign := self._labels.foreign):
            return None
        names = foreign[0] + (f" and {len(foreign) - 1:,} more" if len(foreign) > 1 else "")
        return (
            f"Your code added {names} to n.model. If it reads the network's data to do so, "
            "check a change to them by solving again."
        )

    def admits(self, values: Mapping[int, float]) -> bool:
        return not any(self._held[k] and value != self.values[k] for k, value in values.items())

    def at(self, values: Mapping[int, float]) -> Problem:
        problem, moves = self.problem, list(self._moves(values))
        limits, matrix = problem.limit_values.copy(), problem.matrix
        for terms, old, new in moves:
            # The old terms are taken off first, so that a number of one term is exactly the new.
            if terms.what == "body":
                at = terms.places, terms.columns
                matrix = matrix - sp.csr_array((old, at), matrix.shape)
                matrix = matrix + sp.csr_array((new, at), matrix.shape)
            else:
                np.subtract.at(limits[getattr(problem.slots, terms.what)], terms.places, old)
                np.add.at(limits[getattr(problem.slots, terms.what)], terms.places, new)
        return with_limits(problem, limits, matrix=matrix)

    @contextmanager
    def assigned(self, values: Mapping[int, float]) -> Iterator[None]:
        """Both the network's tables and its present model get the new values."""
        labels, changed, edits = self._labels, self.at(values), []
        for terms, old, new in self._moves(values):
            if terms.what == "body":
                entries = zip(terms.places.tolist(), terms.columns.tolist(), new - old, strict=True)
                edits += [coefficient_edit(labels.layout, *entry) for entry in entries]
                continue
            (part, side), limits = terms.what.split("_"), getattr(changed, terms.what)
            for place in terms.places.tolist():
                edits += limit_edits(labels.layout, part, place, side, limits[place])
        with self._attributes.assigned(labels.network, values), labels.model_edited(edits):
            yield

    def _moves(self, values: Mapping[int, float]) -> Iterator[tuple[Terms, Floats, Floats]]:
        """Yield the terms that these values move, with what they were and what they become."""
        given = np.append(self.values, 0.0)
        given[list(values)] = list(values.values())
        differs = np.append(given[:-1] != self.values, False)
        if (held := np.flatnonzero(differs[:-1] & self._held)).size:
            raise ModelError(f"how {self.datum(int(held[0])).name} acts in the model is not known")
        families = np.unique(self.families[differs[:-1]]).tolist()
        for number in sorted({n for family in families for n in self._readers.get(family, ())}):
            terms = self._labels.terms[number]
            terms = terms.only(differs[terms.data].sum(axis=0) > 0)
            old = terms.at(terms.inputs)
            new = terms.at(np.where(differs[terms.data], given[terms.data], terms.inputs))
            if not np.isfinite(new).all():
                raise ModelError("these values give a model whose numbers are not all finite")
            if (moved := old != new).any():
                yield terms.only(moved), old[moved], new[moved]
