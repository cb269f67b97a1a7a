"""The way back to a cvxpy problem's constraints, variables and parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from iisframe.plugin import (
    Data,
    Details,
    Goal,
    Key,
    Kind,
    Labels,
    Member,
    Origin,
    Part,
    Problem,
    Row,
    Side,
    Span,
    UsageError,
    recorded,
)
from iisframe_cvxpy.atoms import is_linear, lowered
from iisframe_cvxpy.callbacks import parameters_behind
from iisframe_cvxpy.changes import changed_limits
from iisframe_cvxpy.cones import pieces_of
from iisframe_cvxpy.data import ParameterData
from iisframe_cvxpy.layout import Layout
from iisframe_cvxpy.names import Named, label_of, text_of
from iisframe_cvxpy.variables import SIGNS, implied_bound, whole_entries, written_bound


class CvxpyLabels(Labels):
    def __init__(self, layout: Layout) -> None:
        strict = [
            v for v in layout.variables if any(map(v.component.attributes.get, ("pos", "neg")))
        ]
        note = (
            "is declared strictly positive or negative, but cvxpy allows 0, as does this analysis"
        )
        super().__init__(notes=[f"{named.family} {note}." for named in strict[:1]])
        self._layout, self.unread = layout, layout.unread
        self._record = recorded()
        self._held = self._behind_callbacks()
        self._texts: dict[int, str] = {}
        self._domains: dict[tuple[int, Side | None], Any] = {}

    def _behind_callbacks(self) -> set[int]:
        """A callback could be asked for another value only by writing to what it reads."""
        layout, held = self._layout, set[int]()
        for named in layout.parameters:
            if isinstance(named.component, cp.CallbackParam):
                held |= parameters_behind(named.component)
        if names := [named.family for named in layout.parameters if named.component.id in held]:
            listed = ", ".join(dict.fromkeys(names))
            self.notes += (f"No change is tried to a CallbackParam or what it reads: {listed}.",)
        return held

    def _element(self, part: Part, index: int) -> tuple[Named, int | None] | None:
        layout = self._layout
        if part == "column":
            return layout.columns[index] if index < len(layout.columns) else None
        if part == "special":
            source, entry = layout.specials[index]
            return source.named, entry
        source = layout.source_of(index)
        return source.named, index - source.rows.start if source.plain else None

    def name(self, part: Part, index: int) -> str:
        if (element := self._element(part, index)) is None:
            return f"_aux_{part}{index}"
        name = element[0].element(element[1])
        if part == "row" and element[1] is None:
            return f"{name} (row {index - self._layout.source_of(index).rows.start + 1})"
        return name

    def key(self, part: Part, index: int) -> Key:
        if (element := self._element(part, index)) is None:
            return Key("_aux", (index,))
        named, entry = element
        family, subscripts = named.key(entry, self._origins.get(id(named.component)))
        if part == "row" and entry is None:
            subscripts += (index - self._layout.source_of(index).rows.start,)
        return Key(family, subscripts)

    def family(self, part: Part, index: int) -> str:
        if (element := self._element(part, index)) is None:
            return "_aux"
        return element[0].key(None, self._origins.get(id(element[0].component))).family

    @cached_property
    def _origins(self) -> dict[int, Origin]:
        """By the id of a constraint or a variable."""
        layout, found = self._layout, dict[int, Origin]()
        for group in ([source.named for source in layout.sources], layout.variables):
            origins = self._record.origins((named.component, None) for named in group)
            found |= {id(n.component): o for n, o in zip(group, origins, strict=True) if o}
        return found

    def statement(self, part: Part, index: int) -> Span | None:
        element = self._element(part, index)
        return self._record.statement(element[0].component) if element else None

    def component(self, part: Part, index: int) -> Any:
        """The whole constraint or variable; `details.index` says which element."""
        element = self._element(part, index)
        return element[0].component if element else None

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        if (element := self._element(part, index)) is None:
            return Details()
        named, entry = element
        origin = self._origins.get(id(named.component))
        details = Details(*named.key(entry, origin), location=origin and origin.span.location)
        if origin and named.automatic and details.index == origin.index:
            details = replace(details, axes=origin.axes)
        if part == "column":
            bound = kind == "bound" and side is not None
            domain = self._domain(named.component, side if bound else None)[entry]
            return replace(details, domain=domain or None)
        if part == "special":
            return replace(details, text=self._text(named.component))
        return replace(details, doc=self._text(named.component) if named.automatic else None)

    def _text(self, constraint: Any) -> str:
        if id(constraint) not in self._texts:
            self._texts[id(constraint)] = text_of(constraint)
        return self._texts[id(constraint)]

    def _domain(self, variable: Any, side: Side | None) -> Any:
        """For each entry, the attribute that sets a bound, or the integrality for None."""
        if (variable.id, side) not in self._domains:
            names = np.where(whole_entries(variable, "boolean"), "boolean", "")
            if side is not None:
                k = int(side == "upper")
                signs = [name for name in SIGNS[k] if variable.attributes[name]]
                implied = implied_bound(variable, k) * (1 - 2 * k)
                written = written_bound(variable, k, self._layout.values) * (1 - 2 * k)
                names = np.where(implied >= written, signs[0] if signs else names, "")
            self._domains[variable.id, side] = names.tolist()
        return self._domains[variable.id, side]

    def auxiliary_columns(self) -> Sequence[int]:
        return range(len(self._layout.columns), self._layout.space.width)

    def find(self, component: Any) -> Mapping[Part, Sequence[int]] | None:
        """A constraint of the problem, a variable, or some entries of one, such as `x[2:5]`."""
        layout = self._layout
        if isinstance(component, cp.Constraint):
            return self._places.get(id(component))
        if not isinstance(component, cp.Expression) or not self._layout.holds(component):
            return None
        whole = component
        while len(whole.args) == 1 and "index" in type(whole).__name__:
            whole = whole.args[0]
        if not isinstance(whole, cp.Variable):
            return None
        return {"column": np.unique(layout.space.coefficients([component], {})[0].indices).tolist()}

    @cached_property
    def _places(self) -> dict[int, dict[Part, list[int]]]:
        sources = self._layout.sources
        places: dict[int, dict[Part, list[int]]] = {
            id(each.named.component): {"row": list(each.rows) if each.plain else [], "special": []}
            for each in sources
        }
        for k, (source, _) in enumerate(self._layout.specials):
            places[id(source.named.component)]["special"].append(k)
        return places

    def as_rows(self, constraint: Any) -> Sequence[Row] | None:
        if not isinstance(constraint, cp.Constraint):
            return None
        text = label_of(constraint) or text_of(constraint)
        if not self._layout.holds(constraint):
            raise UsageError(f"{text} uses a variable that is not in the problem")
        linear = isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality)
        if not (linear and is_linear(constraint.expr)):
            raise UsageError(f"{text} is not linear: add it to the problem's constraints instead")
        [piece] = pieces_of(constraint)
        values = {leaf.id: leaf.value for leaf in constraint.parameters()}
        matrix, lower, upper = self._layout.rows([piece], values)
        named = Named(constraint, f"({text})" if piece.expr.shape else text, piece.expr.shape)
        return [
            Row(named.element(k), _terms(matrix[[k]]), float(lower[k]), float(upper[k]))
            for k in range(piece.expr.size)
        ]

    def objectives(self, chosen: Any = None) -> Sequence[Goal]:
        """A `Minimize` or a `Maximize`, or an expression to minimise."""
        if not isinstance(chosen, cp.Minimize | cp.Maximize | cp.Expression):
            return ()
        expr = chosen if isinstance(chosen, cp.Expression) else chosen.expr
        name = label_of(expr) or " ".join(str(expr).split())
        if not (self._layout.holds(expr) and expr.is_scalar() and is_linear(expr)):
            raise UsageError(f"{name} is not a linear scalar in the variables of the problem")
        values = {leaf.id: leaf.value for leaf in expr.parameters()}
        matrix, [constant] = self._layout.space.coefficients([lowered(expr)], values)
        maximise = isinstance(chosen, cp.Maximize)
        return [Goal(name, _terms(matrix), float(constant), maximise, component=chosen)]

    def parameters_of(self, wish: Any) -> Sequence[Any] | None:
        return None if wish is None else list(wish.parameters())

    def data(self, problem: Problem) -> Data | None:
        layout = self._layout
        return ParameterData(problem, layout, self._held) if layout.parameters else None

    def changed(self, limits: Sequence[tuple[Member, float]]) -> AbstractContextManager[None]:
        return changed_limits(self._layout, limits)


def _terms(row: Any) -> dict[int, float]:
    return dict(zip(row.indices.tolist(), row.data.tolist(), strict=True))
