"""The way back from a Problem to a gurobipy model's variables and constraints."""

from __future__ import annotations

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import gurobipy as gp
from gurobipy import GRB

from iisframe.plugin import (
    Details,
    Goal,
    Key,
    Kind,
    Labels,
    Member,
    Origin,
    Part,
    Row,
    Side,
    Span,
    UsageError,
    key_of,
    recorded,
    shape_of,
)
from iisframe_gurobi import naming
from iisframe_gurobi.changes import is_movable, moved
from iisframe_gurobi.draft import ADDED, Draft, Element, sides
from iisframe_gurobi.notes import BOUNDS, MADE, elements, omits_lower_bound

_DOMAINS = {GRB.BINARY: "GRB.BINARY", GRB.INTEGER: "GRB.INTEGER", GRB.SEMIINT: "GRB.SEMIINT"}
_COLUMN = re.compile(r"\{([0-9]+)\}")
_PARTS: tuple[Part, ...] = ("row", "column", "special")


class _Named(NamedTuple):
    name: str
    key: Key
    origin: Origin | None = None


class GurobiLabels(Labels):
    """Only `changed` needs the live model, so a result outlasts its `with` block."""

    wider_domains = {"BINARY": ("INTEGER", "CONTINUOUS"), "INTEGER": ("CONTINUOUS",)}  # noqa: RUF012

    def __init__(self, model: Any, draft: Draft) -> None:
        super().__init__(model.ModelName)
        self._model, self._draft = model, draft
        self._record, self._maximise = recorded(), model.ModelSense == GRB.MAXIMIZE
        self._doubts: list[str] = []
        self.unread = draft.unread
        if abs(cutoff := model.Params.Cutoff) < GRB.INFINITY:
            self._doubts.append(
                f"The constraints can hold, but Gurobi also has a Cutoff of {cutoff:g}."
            )
        if model.NumScenarios:
            self.notes = ("This answer is for the base model, without its scenarios' changes.",)
            self._doubts.append("The base model is feasible, but its scenarios may not be.")

    def doubts(self) -> Sequence[str]:
        return self._doubts

    def auxiliary_columns(self) -> Sequence[int]:
        return [j for j, each in enumerate(self._draft.elements["column"]) if each is ADDED]

    def domain_limits(self, column: int) -> tuple[float, float]:
        return (0.0, 1.0) if self._type(column) == GRB.BINARY else (-math.inf, math.inf)

    def _type(self, column: int) -> str:
        types = self._draft.types
        return str(types[column]) if column < len(types) else GRB.CONTINUOUS

    @cached_property
    def _variables(self) -> dict[int, _Named]:
        return self._named([each for each in self._draft.elements["column"] if each is not ADDED])

    @cached_property
    def _constraints(self) -> dict[int, _Named]:
        every = self._draft.elements["row"] + self._draft.elements["special"]
        own = [x for x in every if x is not ADDED and not isinstance(x.component, gp.Var)]
        return self._named(own)

    def _named(self, own: list[Element]) -> dict[int, _Named]:
        """Return what each is called, by the identity of its Element."""
        places = [(each.component, MADE) for each in own]
        origins = self._record.origins([*places, (self._model, MADE)])[:-1]
        called = naming.as_assigned(own, origins)
        names = naming.distinct(called, origins)
        keys = naming.keys_of(called, names, origins)
        return {
            id(each): _Named(name, key or Key(name), origin)
            for each, name, key, origin in zip(own, names, keys, origins, strict=True)
        }

    def _at(self, part: Part, index: int) -> _Named:
        element = self._draft.elements[part][index]
        if element is ADDED:
            return _Named(name := f"_{part}[{index}]", key_of(name))
        is_variable = isinstance(element.component, gp.Var)
        return (self._variables if is_variable else self._constraints)[id(element)]

    def name(self, part: Part, index: int) -> str:
        return self._at(part, index).name

    def former_names(self, part: Part) -> Mapping[str, int]:
        return {each.name: k for k, each in enumerate(self._draft.elements[part]) if not each.named}

    def key(self, part: Part, index: int) -> Key:
        if part == "row" and index in self._likenesses:
            return self._likenesses[index]
        return self._at(part, index).key

    @cached_property
    def _likenesses(self) -> dict[int, Key]:
        """A linear row with no name and no record is in the family of the first of its shape."""
        draft, keys, firsts = self._draft, {}, dict[Hashable, str]()
        for i, (start, end) in enumerate(pairwise(draft.matrix.indptr.tolist())):
            if not (draft.elements["row"][i].named or (own := self._at("row", i)).origin):
                columns = (self.key("column", j) for j in draft.matrix.indices[start:end].tolist())
                first = firsts.setdefault(shape_of(columns, draft.senses[i]), own.name)
                keys[i] = Key(f"like {first}", (i,))
        return keys

    def component(self, part: Part, index: int) -> Any:
        return self._draft.elements[part][index].component

    def statement(self, part: Part, index: int) -> Span | None:
        return self._record.statement(self.component(part, index), MADE)

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        _, key, origin = self._at(part, index)
        span, text, domain = origin and origin.span, None, None
        if part == "special" and index in self._draft.texts:
            text = _COLUMN.sub(lambda j: self.name("column", int(j[1])), self._draft.texts[index])
        elif kind == "integrality":
            domain = _DOMAINS.get(self._type(index))
        elif kind == "bound" and side in BOUNDS:
            span = self._record.statement(self.component(part, index), BOUNDS[side]) or span
            domain = self._domain_of_bound(index, side, span)
        return Details(
            family=key.family,
            index=key.index,
            text=text,
            domain=domain,
            location=span.location if span else None,
            axes=origin.axes if origin and origin.key == key else (),
        )

    def _domain_of_bound(self, column: int, side: Side, statement: Span | None) -> str | None:
        end = ("lower", "upper").index(side)
        if self._draft.bounds[end][column] != end:
            return None
        if self._type(column) == GRB.BINARY:
            return _DOMAINS[GRB.BINARY]
        is_default = side == "lower" and statement and omits_lower_bound(statement)
        return "the default lb" if is_default else None

    @cached_property
    def _places(self) -> dict[int, list[tuple[Part, int]]]:
        places = defaultdict(list)
        for part in _PARTS:
            for k, each in enumerate(self._draft.elements[part]):
                if each.component is not None:
                    places[id(each.component)].append((part, k))
        return dict(places)

    def find(self, component: Any) -> Mapping[Part, Sequence[int]] | None:
        if not type(component).__module__.startswith("gurobipy"):
            return None
        found = defaultdict(list)
        for _, each in elements(component):
            if id(each) not in self._places:
                raise UsageError(f"{each!r} is not a part of the model")
            for part, k in self._places[id(each)]:
                found[part].append(k)
        return found

    def as_rows(self, constraint: Any) -> Sequence[Row] | None:
        if not isinstance(constraint, gp.TempConstr):
            return None
        left, sense, right = (getattr(constraint, x, "") for x in ("_lhs", "_sense", "_rhs"))
        if not all(isinstance(x, gp.Var | gp.LinExpr | Real) for x in (left, right)):
            raise UsageError("a wish in gurobipy must be a single linear equation or inequality")
        terms, constant = self._linear(gp.LinExpr() + left - right)
        relation = "==" if sense == "=" else f"{sense}="
        name = f"{self._spelt(terms)} {relation} {0.0 - constant:g}"
        return [Row(name, terms, *sides(sense, 0.0 - constant))]

    def objectives(self, chosen: Any = None) -> Sequence[Goal]:
        """Take an expression in the model's own sense."""
        if not isinstance(chosen, gp.Var | gp.LinExpr):
            return ()
        terms, constant = self._linear(gp.LinExpr() + chosen)
        return [Goal(self._spelt(terms), terms, constant, self._maximise, None, chosen)]

    def _linear(self, expression: Any) -> tuple[dict[int, float], float]:
        try:
            return dict(self._draft.terms(expression)), expression.getConstant()
        except KeyError:
            raise UsageError("the expression uses a variable that is not in the model") from None

    def _spelt(self, terms: Mapping[int, float]) -> str:
        shown = (("" if a == 1 else f"{a:g}*") + self.name("column", j) for j, a in terms.items())
        return " + ".join(shown).replace("+ -", "- ") or "0"

    def changed(self, limits: Sequence[tuple[Member, float]]) -> AbstractContextManager[None]:
        if stuck := [member.name for member, _ in limits if not is_movable(member)]:
            warnings.warn(
                f"Gurobi cannot change the general constraint {stuck[0]} in place: the model is "
                "unchanged, and only the Problem that applied() yields is repaired",
                stacklevel=4,
            )
            return nullcontext()
        return moved(self._model, self._draft.slacks, limits)
