"""Names for what `gdp.bigm` and `gdp.hull` make, after the user's own disjunctions."""

from __future__ import annotations

from typing import Any, NamedTuple

from pyomo.core import Block, Constraint
from pyomo.gdp import Disjunct, Disjunction

from iisframe.plugin import Key
from iisframe_pyomo_models.names.details import declared_key

_HULL = "pyomo.gdp.plugins.hull"
_SIDES = {"lb": "lower", "ub": "upper"}


class Alias(NamedTuple):
    """What an element is called in place of its own name, and the user's component behind it."""

    name: str
    key: Key
    source: Any

    def below(self, word: str, *index: Any) -> Alias:
        subscript = f"[{','.join(map(str, index))}]" if index else ""
        key = Key(f"{self.key.family}.{word}", self.key.index + index)
        return Alias(f"{self.name}.{word}{subscript}", key, self.source)


class Reformulation:
    """The aliases of a model's transformed disjunctions.

    The row that picks a disjunct is `apart[a,b]`, and a constraint keeps the name that it had in
    its disjunct. A disjunct that was written as an expression is `apart[a,b].option[1]`.
    """

    def __init__(self, model: Any) -> None:
        self._model = model
        self._aliases: dict[int, Alias] = {}
        self._hulls: dict[int, dict[int, list[tuple[Any, Any]]]] = {}

    def aliases(self) -> dict[int, Alias]:
        """Return the alias of each element that has one, by its id."""
        if isinstance(self._model, Block):
            # An inner disjunction is transformed first, and its rows again with the outer one.
            inside = {"descend_into": (Block, Disjunct), "active": None}
            found = list(self._model.component_data_objects(Disjunction, **inside))
            for disjunction in reversed(found):
                if disjunction.algebraic_constraint is not None:
                    self._add(disjunction)
        return self._aliases

    def _called(self, element: Any) -> Alias:
        return self._aliases.get(id(element)) or Alias(element.name, declared_key(element), element)

    def _add(self, disjunction: Any) -> None:
        whole = self._aliases[id(disjunction.algebraic_constraint)] = self._called(disjunction)
        made = disjunction.parent_component()._autodisjuncts
        options = []
        for number, disjunct in enumerate(disjunction.disjuncts, 1):
            option = self._called(disjunct)
            if disjunct.parent_component() is made:
                option = whole.below("option", number)
                self._aliases[id(disjunct.binary_indicator_var)] = option.below("chosen")
                for k, row in disjunct.constraint.items():
                    alone = len(disjunct.constraint) == 1
                    self._aliases[id(row)] = option if alone else option.below("constraint", k)
            options.append((disjunct, option))
        for variable, row in self._sums(disjunction):
            self._aliases[id(row)] = self._of(whole, "sum", variable)
            self._add_shares(variable, options, disjunction)
        for disjunct, option in options:
            if (block := disjunct.transformation_block) is not None:
                self._add_rows(block, option)

    def _add_rows(self, block: Any, option: Alias) -> None:
        for source, rows in _private(block, "pyomo.gdp", "transformed_constraints").items():
            alias = self._called(source)
            for k, row in enumerate(rows, 1):
                side = _side(row)
                part = alias.below(side) if side else alias.below("part", k)
                self._aliases[id(row)] = part if len(rows) > 1 else alias
        rest = [x for x in block.component_data_objects(Constraint) if id(x) not in self._aliases]
        for k, row in enumerate(rest, 1):  # the bounds of variables that are the disjunct's own
            self._aliases[id(row)] = option.below("local", k)

    def _sums(self, disjunction: Any) -> list[tuple[Any, Any]]:
        """Return each variable that the hull splits into shares, and the row that sums them."""
        block = disjunction.algebraic_constraint.parent_block()
        if id(block) not in self._hulls:
            found = self._hulls.setdefault(id(block), {})
            for variable, rows in _private(block, _HULL, "disaggregation_constraint_map").items():
                for owner, row in rows.items():
                    found.setdefault(id(owner), []).append((variable, row))
        return self._hulls[id(block)].get(id(disjunction), [])

    def _add_shares(self, variable: Any, options: list[tuple[Any, Alias]], whole: Any) -> None:
        """Each disjunct has its share of a variable. Those that do not use it have one together."""
        shares = _private(variable.parent_block(), _HULL, "disaggregated_var_map")
        for disjunct, option in options:
            if (share := shares.get(disjunct, {}).get(variable)) is None or share is variable:
                continue
            limits = _private(share.parent_block(), _HULL, "bigm_constraint_map").get(share, {})
            owner, alias = (
                (disjunct, option) if disjunct in limits else (whole, self._called(whole))
            )
            self._aliases[id(share)] = alias = self._of(alias, "share", variable)
            for side, row in limits.get(owner, {}).items():
                self._aliases[id(row)] = alias.below(_SIDES.get(side, side))

    def _of(self, alias: Alias, word: str, variable: Any) -> Alias:
        """Return `apart[a,b].share.start[a]`."""
        outer, (name, key, _) = alias.below(word), self._called(variable)
        joined = Key(f"{outer.key.family}.{key.family}", outer.key.index + key.index)
        return Alias(f"{outer.name}.{name}", joined, alias.source)


def _private(block: Any, scope: str, name: str) -> Any:
    """Return a table that a transformation left. `private_data` would write to the block."""
    return getattr((getattr(block, "_private_data", None) or {}).get(scope), name, {})


def _side(row: Any) -> str | None:
    index = row.index()
    return _SIDES.get(index[-1]) if isinstance(index, tuple) else None
