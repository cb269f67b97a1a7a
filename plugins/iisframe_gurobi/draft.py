"""A Problem while it is being put together, with the gurobipy object behind each of its places."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import Condition, Expression, Floats, Part, Problem, Special

_INFINITY = 1e20  # from which Gurobi takes a limit to be absent

Terms = Mapping[int, float]


class Element(NamedTuple):
    """A variable or a constraint under the name that Gurobi has for it."""

    component: Any
    name: str
    #: Whether the user gave that name.
    named: bool = True


#: What stands behind a row or a column of a reformulation.
ADDED = Element(None, "")


def elements_of(model: Any, items: list[Any], attribute: str | None, default: str) -> list[Element]:
    """Return the items with the names in an attribute. Gurobi's own are `default` and a number."""
    names = model.getAttr(attribute, items) if attribute else [""] * len(items)
    is_default = re.compile(f"{default}[0-9]+|").fullmatch
    return [
        Element(item, name or f"{default}{k}", not is_default(name))
        for k, (item, name) in enumerate(zip(items, names, strict=True))
    ]


def limits(values: Any) -> Floats:
    array = np.array(values, float)
    return np.where(np.abs(array) < _INFINITY, array, np.copysign(np.inf, array))


def sides(sense: str, limit: float) -> tuple[float, float]:
    limit = limit if abs(limit) < _INFINITY else math.copysign(math.inf, limit)
    return -math.inf if sense == "<" else limit, math.inf if sense == ">" else limit


def summed(terms: Iterable[tuple[int, float]]) -> dict[int, float]:
    total = defaultdict[int, float](float)
    for column, value in terms:
        total[column] += value
    return total


class Draft:
    """The model's variables and linear constraints come first, in Gurobi's order."""

    def __init__(self, model: Any) -> None:
        variables, constraints = model.getVars(), model.getConstrs()
        self.elements: dict[Part, list[Element]] = {
            "row": elements_of(model, constraints, "ConstrName", "R"),
            "column": elements_of(model, variables, "VarName", "C"),
            "special": [],
        }
        self._columns = {id(each): j for j, each in enumerate(variables)}
        self.types = np.array(model.getAttr("VType", variables), str)
        self.bounds = [limits(model.getAttr(name, variables)) for name in ("LB", "UB")]
        self.matrix = sp.csr_array(model.getA())
        self.senses = np.array(model.getAttr("Sense", constraints), str)
        right = limits(model.getAttr("RHS", constraints))
        self.lower = np.where(self.senses == "<", -np.inf, right)
        self.upper = np.where(self.senses == ">", np.inf, right)
        #: The rows that come after the linear constraints.
        self.rows: list[tuple[Terms, float, float]] = []
        self.nonlinear: dict[int, Expression] = {}
        self.conditions: dict[int, Condition] = {}
        self.specials: list[Special] = []
        self.unread: dict[int, str] = {}
        #: The algebra of special constraints, with a column's number in each pair of braces.
        self.texts: dict[int, str] = {}
        #: The variable whose upper bound is the width of each range, by its row.
        self.slacks: dict[int, Any] = {}
        #: The columns that the constraints which are not linear have asked for.
        self.used: set[int] = set()

    def column(self, variable: Any) -> int:
        """Return the place of a variable. KeyError says that it is another model's."""
        self.used.add(j := self._columns[id(variable)])
        return j

    def terms(self, linear: Any) -> dict[int, float]:
        places = range(linear.size())
        return summed((self.column(linear.getVar(k)), linear.getCoeff(k)) for k in places)

    def add_column(self) -> int:
        self.elements["column"].append(ADDED)
        return len(self.elements["column"]) - 1

    def add_row(
        self,
        terms: Terms,
        lower: float,
        upper: float,
        element: Element = ADDED,
        *,
        when: Condition | None = None,
        body: Expression | None = None,
    ) -> int:
        i = len(self.elements["row"])
        self.rows.append((terms, lower, upper))
        self.elements["row"].append(element)
        if when is not None:
            self.conditions[i] = when
        if body is not None:
            self.nonlinear[i] = body
        return i

    def leave_out(self, element: Element, cause: str) -> None:
        self.unread[self.add_row({}, -math.inf, math.inf, element)] = cause

    def add_special(self, element: Element, special: Special, text: str = "") -> None:
        if text:
            self.texts[len(self.specials)] = text
        self.specials.append(special)
        self.elements["special"].append(element)

    def padded(self, values: Any, fill: float) -> Floats:
        """Return a value for each column, given those of the model's own variables."""
        return np.append(values, np.full(len(self.elements["column"]) - len(values), fill))

    def problem(self, **others: Any) -> Problem:
        width, a = len(self.elements["column"]), self.matrix
        values = [value for terms, _, _ in self.rows for value in terms.values()]
        places = [j for terms, _, _ in self.rows for j in terms]
        ends = np.cumsum([0, *(len(terms) for terms, _, _ in self.rows)])
        added = sp.csr_array((values, places, ends), (len(self.rows), width), float)
        own = sp.csr_array((a.data, a.indices, a.indptr), (a.shape[0], width))
        return Problem(
            sp.vstack([own, added], "csr"),
            np.append(self.lower, [row[1] for row in self.rows]),
            np.append(self.upper, [row[2] for row in self.rows]),
            self.padded(self.bounds[0], -np.inf),
            self.padded(self.bounds[1], np.inf),
            nonlinear=self.nonlinear,
            conditions=self.conditions,
            specials=self.specials,
            **others,
        )
