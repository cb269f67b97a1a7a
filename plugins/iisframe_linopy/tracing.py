"""Where a PyPSA network's attributes stand in its model.

A fix is only right if its datum is traced wherever it acts. So each formula is checked against the
model, and a datum is held if one fails, or if its component is in a constraint that is not known.
"""

from __future__ import annotations

import inspect
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from iisframe.plugin import Floats, Indices, Mask, Problem
from iisframe_linopy.attributes import Attributes, Cells, constant
from iisframe_linopy.formulas import FORMULAS, HOLDS, KINDS, NOMINAL, UNAFFECTED, Formula, Hold
from iisframe_linopy.layout import Layout
from iisframe_linopy.sites import Family, Sites, name_dimension

_PATTERNS = (UNAFFECTED, *(x.constraint for x in FORMULAS), *(x.constraint for x in HOLDS))
_KNOWN = re.compile("|".join(f"(?:{pattern})" for pattern in _PATTERNS))


class Terms(NamedTuple):
    """`factors * formula(*inputs)` is a part of a limit, or of a coefficient, at each place."""

    what: Any
    formula: Callable[..., Any]
    places: Indices
    columns: Indices
    factors: Floats
    #: By parameter and place: what the formula reads, and the datum that it is, or -1.
    inputs: Floats
    data: Indices

    def only(self, chosen: Mask) -> Terms:
        parts: list[Any] = [part[..., chosen] for part in self[2:]]
        return Terms(self.what, self.formula, *parts)

    def at(self, inputs: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values: Floats = self.factors * self.formula(*inputs)
        return values

    def slopes(self, parameter: int) -> Floats:
        """Return how far the terms move as one input goes from 0 to 1."""
        chosen = (np.arange(len(self.inputs)) == parameter)[:, None]
        one, zero = (self.at(np.where(chosen, value, self.inputs)) for value in (1, 0))
        return one - zero


class Trace:
    """The terms of a model that a network's attributes give."""

    def __init__(self, attributes: Attributes, layout: Layout, problem: Problem) -> None:
        self._attributes, self._layout, self._problem = attributes, layout, problem
        self.terms: list[Terms] = []
        #: Whether a number or a component of the model is not what the network would give.
        self.is_suspect = False
        self._held: list[Indices] = [np.zeros(0, int)]
        self._opaque: list[tuple[str, Any]] = []

    def follow(self) -> None:
        for kind in KINDS:
            if not self._attributes.has(kind):
                continue
            self.is_suspect |= self._has_other_components(kind)
            if len(self._attributes.static(kind)):
                sites = Sites(kind, self._attributes, self._layout, self._problem)
                for family in sites.families():
                    self._follow_family(sites, family)
        self._check()

    def held(self) -> Mask:
        """Return which data act somewhere in a way that is not known."""
        held = np.zeros(len(self._attributes.values) + 1, bool)
        held[np.concatenate(self._held)] = True
        for kind, names in self._opaque:
            held[self._attributes.all_of(kind, names)] = True
        return held[:-1]

    def foreign(self) -> list[str]:
        """Return the names of the constraints that PyPSA is not known to write."""
        limits = self._attributes.static("GlobalConstraint").index.get_level_values(-1)
        own = {f"GlobalConstraint-{name}" for name in limits}
        names = self._layout.constraints
        return [name for name in names if name not in own and not _KNOWN.fullmatch(name)]

    def _has_other_components(self, kind: str) -> bool:
        static = self._attributes.static(kind)
        if kind == "GlobalConstraint":
            return any(f"{kind}-{name}" not in self._layout.constraints for name in static.index)
        if kind not in NOMINAL:
            return False
        level = "state_of_charge" if kind == "StorageUnit" else NOMINAL[kind][0]
        block = self._layout.variables.get(f"{kind}-{level}")
        known = set() if block is None else set(block.indexes[name_dimension(block) or "name"])
        active = static.index[static["active"]] if "active" in static else static.index
        return not set(active) <= known <= set(static.index)

    def _follow_family(self, sites: Sites, family: Family) -> None:
        for formula in FORMULAS:
            if re.fullmatch(formula.constraint, family.name):
                self.terms += [t for t in self._terms(sites, family, formula) if len(t.places)]
                if formula.variable and family.bounded is not None:
                    self._hold_bounded(sites, family, formula, family.bounded >= 0)
        holds = [hold for hold in HOLDS if re.fullmatch(hold.constraint, family.name)]
        if family.name in self._layout.constraints and not _KNOWN.fullmatch(family.name):
            holds = [Hold(family.name)]
        for hold in holds:
            self._hold(sites, family, hold)

    def _hold_bounded(self, sites: Sites, family: Family, formula: Formula, bounds: Mask) -> None:
        """A row that became a bound has no place for another coefficient."""
        for name in _parameters(formula.value):
            numbers, bounded = np.broadcast_arrays(sites.read(name, family).numbers, bounds)
            self._held.append(numbers[bounded])

    def _hold(self, sites: Sites, family: Family, hold: Hold) -> None:
        present = family.rows >= 0
        if family.bounded is not None:
            present = present | (family.bounded >= 0)
        if hold.where is not None:
            inputs = (sites.read(name, family).values for name in _parameters(hold.where))
            present = present & (hold.where(*inputs) != 0)
        chosen = present.any(axis=0)
        if not hold.attributes:
            self._opaque.append((sites.kind, self._attributes.static(sites.kind).index[chosen]))
        for name in hold.attributes:
            self._held.append(sites.read(name, family).numbers[:, chosen].ravel())

    def _terms(self, sites: Sites, family: Family, formula: Formula) -> Iterator[Terms]:
        for what, places, columns, time, component, lag in self._places(sites, family, formula):

            def read(function: Any, at: Any = (time, component), lag: Any = lag) -> Cells:
                """The arguments of a function, by parameter and place."""
                names = _parameters(function)
                found = Cells(*(np.empty((len(names), len(at[0])), each) for each in (int, float)))
                for k, name in enumerate(names):
                    cells = constant(lag) if name == "lag" else sites.read(name, family)
                    for out, grid in zip(found, cells, strict=True):
                        out[k] = grid if name == "lag" else np.broadcast_to(grid, sites.shape)[at]
                return found

            if not len(places):
                continue
            data, inputs = read(formula.value)
            terms = Terms(what, formula.value, places, columns, np.ones(len(places)), inputs, data)
            if formula.where is not None:
                terms = terms.only(formula.where(*read(formula.where).values) != 0)
            if formula.proportional and len(terms.places):
                with np.errstate(all="ignore"):
                    terms = terms._replace(factors=self._actual(terms) / terms.at(terms.inputs))
            yield terms

    def _places(self, sites: Sites, family: Family, formula: Formula) -> Iterator[tuple[Any, ...]]:
        """Yield a kind of number, and the row, column, snapshot, component and lag of each."""
        if formula.variable is None:
            for what, places in self._limits(family):
                time, component = np.nonzero(places >= 0)
                yield what, places[time, component], np.zeros_like(time), time, component, 0
        elif (columns := sites.columns(formula.variable)) is None:
            return
        elif formula.lag is None:
            yield "body", *sites.entries(family, columns)
        else:
            if formula.lag:
                columns = np.pad(columns, ((formula.lag, 0), (0, 0)), constant_values=-1)
                columns = columns[: -formula.lag]
            rows, columns = np.broadcast_arrays(family.rows, columns)
            at = np.nonzero((rows >= 0) & (columns >= 0))
            yield "body", rows[at], columns[at], *at, formula.lag

    def _limits(self, family: Family) -> Iterator[tuple[str, Indices]]:
        """A right-hand side is the finite limits of its row, or the bound that the row became."""
        grids = {"row_lower": family.rows, "row_upper": family.rows}
        if family.bounded is not None and family.side in ("lower", "upper"):
            grids[f"col_{family.side}"] = family.bounded
        for what, places in grids.items():
            finite = np.append(np.isfinite(getattr(self._problem, what)), False)
            yield what, np.where(finite[places], places, -1)

    def _actual(self, terms: Terms) -> Floats:
        if terms.what != "body":
            limits: Floats = getattr(self._problem, terms.what)[terms.places]
            return limits
        return np.asarray(self._problem.matrix[terms.places, terms.columns], float).ravel()

    def _check(self) -> None:
        """Hold the data of each number that is not the sum of its terms."""
        groups = defaultdict(list)
        for terms in self.terms:
            groups[terms.what].append(terms)
        width, expected = self._problem.matrix.shape[1], np.append(self.held(), False)
        for group in groups.values():
            keys = np.concatenate([t.places.astype(np.int64) * width + t.columns for t in group])
            _, number = np.unique(keys, return_inverse=True)
            sums = np.bincount(number, np.concatenate([t.at(t.inputs) for t in group]))[number]
            actual = np.concatenate([self._actual(terms) for terms in group])
            wrong = ~np.isclose(sums, actual, rtol=1e-9, atol=1e-9)
            ends = np.cumsum([len(terms.places) for terms in group])
            for terms, own in zip(group, np.split(wrong, ends[:-1]), strict=True):
                self._held.append(terms.data[:, own].ravel())
                self.is_suspect |= not expected[terms.data[:, own]].any(axis=0).all()


def _parameters(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)
