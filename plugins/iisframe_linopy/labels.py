"""The way back to a linopy model's variables, constraints and coordinates."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from iisframe.plugin import (
    Details,
    Goal,
    Indices,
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
    is_instance,
    recorded,
    statement_keys,
)
from iisframe_linopy.blocks import Axis, Block
from iisframe_linopy.changes import Edit, edited, limit_edits
from iisframe_linopy.layout import Layout

_UNNAMED = re.compile(r"(con|indcon|var)[0-9]+")
_VARIABLES = ("linopy.variables.Variable", "linopy.variables.ScalarVariable")
_CONSTRAINTS = ("linopy.constraints.Constraint", "linopy.constraints.ConstraintBase")


class LinopyLabels(Labels):
    def __init__(self, layout: Layout, title: str = "") -> None:
        notes = (
            f"{name} has no variables and does not hold. It was left out of this analysis. "
            "Whether linopy leaves it out too depends on the solver and on `io_api`."
            for name in layout.void
        )
        super().__init__(title, notes=notes)
        self.layout, self._record = layout, recorded()
        self.axes: dict[str, Axis] = {
            "row": layout.rows,
            "column": layout.columns,
            "special": layout.specials,
        }

    def _element(self, part: Part, index: int) -> tuple[Block, int] | None:
        axis = self.axes[part]
        return axis[index] if index < axis.size else None

    def name(self, part: Part, index: int) -> str:
        element = self._element(part, index)
        return element[0].element(element[1]) if element else f"_aux_{part}{index}"

    def key(self, part: Part, index: int) -> Key:
        if (element := self._element(part, index)) is None:
            return Key("_aux", (index,))
        block, position = element
        family, outer = self._key_of(block)
        return Key(family, outer + block.index(position))

    def families(self, part: Part, count: int) -> tuple[Indices, list[str]]:
        runs = [(self._key_of(block).family, size) for block, size in self.axes[part].runs if size]
        runs.append(("_aux", max(0, count - self.axes[part].size)))
        names = list(dict.fromkeys(family for family, _ in runs))
        number = {name: k for k, name in enumerate(names)}
        found = np.repeat([number[name] for name, _ in runs], [size for _, size in runs])[:count]
        return found, names[: found.max(initial=-1) + 1]

    def statement(self, part: Part, index: int) -> Span | None:
        element = self._element(part, index)
        origin = self._origins.get(element[0]) if element else None
        return origin.span if origin else None

    def _key_of(self, block: Block) -> Key:
        return self._block_keys.get(block) or Key(block.name)

    @cached_property
    def _origins(self) -> dict[Block, Origin | None]:
        found: dict[Block, Origin | None] = {}
        holder = self.layout.model.variables
        for part, blocks in (("row", self.layout.constraints), ("column", self.layout.variables)):
            origins = self._record.origins((holder, (part, name)) for name in blocks)
            found.update(zip(blocks.values(), origins, strict=True))
        return found

    @cached_property
    def _block_keys(self) -> dict[Block, Key]:
        """The keys of the blocks that are unnamed, or that a loop made, such as `cap_1`."""
        found = {}
        for blocks in (self.layout.constraints, self.layout.variables):
            names = [None if _UNNAMED.fullmatch(name) else name for name in blocks]
            keys = statement_keys(names, [self._origins[block] for block in blocks.values()])
            sizes = Counter(key.family for key in keys if key)
            for block, name, key in zip(blocks.values(), names, keys, strict=True):
                if key and (name is None or sizes[key.family] > 1):
                    found[block] = key
        return found

    def component(self, part: Part, index: int) -> Any:
        """The whole variable or constraint; `details.index` has the element's coordinates."""
        element = self._element(part, index)
        return element[0].component if element else None

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        if (element := self._element(part, index)) is None:
            return Details()
        block, position = element
        text = domain = None
        if kind == "sos":
            attrs = block.attrs
            limit = "one is" if attrs["sos_type"] == 1 else "two neighbours are"
            text = f"at most {limit} nonzero in {block.component.name} along {attrs['sos_dim']}"
        elif kind == "domain":
            least = block.component.lower.values.flat[position]
            text, domain = f"{block.element(position)} is 0 or >= {least:.15g}", "semi-continuous"
        elif kind in ("bound", "integrality") and block.attrs.get("binary"):
            own = kind == "bound" and not _is_binary_limit(block, position, side)
            domain = None if own else "Binary"
        statement = self.statement(part, index)
        location = statement.location if statement else None
        return Details(*self.key(part, index), text=text, domain=domain, location=location)

    def doubts(self) -> Sequence[str]:
        return ["The rest of the model is feasible."] if self.layout.void else []

    def auxiliary_columns(self) -> Sequence[int]:
        return self.layout.auxiliary

    def find(self, component: Any) -> Mapping[Part, Sequence[int]] | None:
        """A variable or a constraint of the model, or any selection from one."""
        layout = self.layout
        if not self._is_own(component, *_VARIABLES, *_CONSTRAINTS):
            return None
        if is_instance(component, *_VARIABLES):
            labels = component.labels.values if hasattr(component, "labels") else component.label
            return {"column": _present(layout.columns_of(np.ravel(labels)))}
        if (block := layout.constraints.get(component.name)) is None:
            return None
        chosen = np.isin(block.component.labels.values.ravel(), component.labels.values)
        return {"row": _present(block.rows[chosen]), "column": _present(block.columns[chosen])}

    def as_rows(self, constraint: Any) -> Sequence[Row] | None:
        if hasattr(constraint, "to_constraint") and hasattr(constraint, "sign"):
            constraint = constraint.to_constraint()
        if not is_instance(constraint, *_CONSTRAINTS):
            return None
        if constraint.model is not self.layout.model:
            raise UsageError("this constraint is on the variables of another model")
        rows, found = self.layout.read_rows(constraint), []
        for k, (lower, upper) in enumerate(zip(rows.lower, rows.upper, strict=True)):
            row = rows.matrix[[k]]
            terms = dict(zip(row.indices.tolist(), row.data.tolist(), strict=True))
            sign = "==" if lower == upper else ">=" if np.isfinite(lower) else "<="
            name = f"{self._sum(terms)} {sign} {upper if sign == '<=' else lower:.15g}"
            found += [Row(name, terms, float(lower), float(upper))] if terms else []
        return found

    def objectives(self, chosen: Any = None) -> Sequence[Goal]:
        """An expression or a variable is one to minimise."""
        if not self._is_own(chosen, _VARIABLES[0], "linopy.expressions.LinearExpression"):
            return ()
        found = self.layout.objective(1 * chosen)
        if found is None:
            return ()
        terms = {int(j): float(found.coefficients[j]) for j in np.flatnonzero(found.coefficients)}
        return [Goal(self._sum(terms), terms, found.constant, component=chosen)]

    @contextmanager
    def changed(self, limits: Sequence[tuple[Member, float]]) -> Iterator[None]:
        with edited(self.layout.model, self.edits(limits)):
            yield

    def edits(self, limits: Sequence[tuple[Member, float]]) -> list[Edit]:
        found = []
        for member, value in limits:
            if member.place is None or member.side is None:
                raise UsageError(f"{member.name} has no limit that can be changed")
            found += limit_edits(self.layout, *member.place, member.side, value)
        return found

    def _is_own(self, component: Any, *classes: str) -> bool:
        return is_instance(component, *classes) and component.model is self.layout.model

    def _sum(self, terms: Mapping[int, float]) -> str:
        words = [
            f"{'-' if value < 0 else '+'} {f'{abs(value):.15g} ' * (abs(value) != 1)}"
            + self.name("column", j)
            for j, value in list(terms.items())[:4]
        ]
        return " ".join(words + ["+ ..."] * (len(terms) > 4)).removeprefix("+ ")


def _present(places: Any) -> list[int]:
    present: list[int] = places[places >= 0].tolist()
    return present


def _is_binary_limit(block: Block, position: int, side: Side | None) -> bool:
    variable = block.component
    bound = variable.data[side or "lower"].values.flat[position]
    return bool(getattr(variable, "fixed", False) or bound == (side == "upper"))
