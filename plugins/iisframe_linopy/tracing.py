"""Where a PyPSA network's attributes stand in its model.

A fix is only right if its datum is traced wherever it acts. So a component is left out if it is
in any constraint that is not known here, and every formula is checked against the model.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import Floats, Indices, Mask, Problem
from iisframe_linopy.attributes import Attributes, names_of
from iisframe_linopy.blocks import Block
from iisframe_linopy.layout import Layout

_NOMINAL = {
    **dict.fromkeys(("Generator", "Link", "Process", "StorageUnit"), "p_nom"),
    **dict.fromkeys(("Line", "Transformer"), "s_nom"),
    "Store": "e_nom",
}
# The limit of a variable is its component's capacity times this attribute and this sign.
_SHARES = {
    "p-lower": ("p_min_pu", 1),
    "p-upper": ("p_max_pu", 1),
    "s-lower": ("s_max_pu", -1),
    "s-upper": ("s_max_pu", 1),
    "e-lower": ("e_min_pu", 1),
    "e-upper": ("e_max_pu", 1),
    "p_dispatch-upper": ("p_max_pu", 1),
    "p_store-upper": ("p_min_pu", -1),
    "state_of_charge-upper": ("max_hours", 1),
}
# Constraints in which none of the traced attributes stands.
_UNAFFECTED = re.compile(
    r"energy_balance|(fix|ext)-(p_dispatch|p_store|state_of_charge)-lower"
    r"|com-(transition|up-time|down-time|status-min).*|(status|start_up|shut_down)-p-fixed-upper"
)


class Terms(NamedTuple):
    """`factors * first * second` is a part of a limit, or of a coefficient, at each place.

    `first` and `second` are the numbers of data, or -1 for the constant 1.
    """

    what: Any
    places: Indices
    columns: Indices
    factors: Floats
    first: Indices
    second: Indices

    def only(self, chosen: Mask) -> Terms:
        return Terms(self.what, *(part[chosen] for part in self[1:]))  # type: ignore[arg-type]

    def at(self, values: Floats) -> Floats:
        """`values` ends in the constant 1."""
        return self.factors * values[self.first] * values[self.second]


def trace(
    attributes: Attributes, layout: Layout, problem: Problem
) -> tuple[list[Terms], list[str]]:
    """Return the terms that hold, and the names of parts of the model that contradict the data."""
    network = attributes.network
    if getattr(network, "has_scenarios", False) or not hasattr(network.components, "generators"):
        return [], []
    tracer, sound, differences = _Tracer(attributes, layout, problem), [], []
    for kind in ("Load", "GlobalConstraint", *_NOMINAL):
        found = tracer.terms(kind)
        if difference := tracer.newcomer(kind) or tracer.mismatch(found):
            differences.append(difference)
        else:
            sound += found
    return sound, differences


class _Tracer:
    def __init__(self, attributes: Attributes, layout: Layout, problem: Problem) -> None:
        self._attributes, self._layout, self._problem = attributes, layout, problem
        self._network = attributes.network

    def terms(self, kind: str) -> list[Terms]:
        if kind not in self._network.all_components or self._static(kind).empty:
            return []
        if kind == "Load":
            found = self._loads()
        else:
            found = self._assets(kind) if kind in _NOMINAL else self._global_constraints()
        return [terms for terms in found if len(terms.places)]

    def newcomer(self, kind: str) -> str | None:
        """A component that was added to the network after its model was built."""
        if kind not in _NOMINAL or kind not in self._network.all_components:
            return None
        blocks = [b for name, b in self._layout.variables.items() if name.startswith(f"{kind}-")]
        known = {name for block in blocks for name in names_of(block)[1]}
        static = self._static(kind)
        new = (name for name in static.index[static["active"]] if name not in known)
        return next((f"the {kind} {name}" for name in new), None)

    def mismatch(self, found: list[Terms]) -> str | None:
        """The name of a row or column whose number is not the sum of its terms."""
        values, problem = np.append(self._attributes.values, 1.0), self._problem
        for what in dict.fromkeys(terms.what for terms in found if len(terms.places)):
            own = [(t.places, t.columns, t.at(values)) for t in found if t.what == what]
            places, columns, parts = map(np.concatenate, zip(*own, strict=True))
            sums = sp.coo_array((parts, (places, columns))).tocsr()[places, columns]
            actual = problem.matrix[places, columns] if what == "body" else getattr(problem, what)
            actual = actual if what == "body" else actual[places]
            if not (same := np.isclose(sums, actual, rtol=1e-9, atol=1e-9)).all():
                part: Any = "column" if what.startswith("col") else "row"
                return problem.labels.name(part, int(places[~same][0]))
        return None

    def _static(self, kind: str) -> Any:
        return self._network.components[kind].static

    def _loads(self) -> Iterator[Terms]:
        loads = self._static("Load")
        loads = loads[loads["active"]]
        for name, block in self._layout.constraints.items():
            if re.fullmatch(r"Bus(-meshed.*)?-nodal_balance", name):
                dim, buses = names_of(block)
                times, own = block.indexes["snapshot"], loads[loads["bus"].isin(buses)]
                rows = block.rows.reshape(block.shape)
                rows = rows.T if next(iter(block.indexes)) == dim else rows
                rows = rows[:, buses.get_indexer(own["bus"])]
                data = self._attributes.numbers("Load", "p_set", own.index, times)
                factors = -own["sign"].to_numpy(float)
                for what in ("row_lower", "row_upper"):
                    yield _terms(what, rows, data >= 0, factors, data)

    def _global_constraints(self) -> Iterator[Terms]:
        names = self._static("GlobalConstraint").index
        [data] = self._attributes.numbers("GlobalConstraint", "constant", names)
        # What a storage holds at first is taken off the constant, and only the rest can be seen.
        levels = (("Store", "e_initial"), ("StorageUnit", "state_of_charge_initial"))
        shifted = any(self._static(kind)[attribute].any() for kind, attribute in levels)
        for name, k in zip(names, data, strict=True):
            block = self._layout.constraints.get(f"GlobalConstraint-{name}")
            found = [] if block is None else list(self._limits(block, k >= 0, 1.0, k))
            yield from [] if shifted and self.mismatch(found) else found

    def _assets(self, kind: str) -> Iterator[Terms]:
        blocks = {
            name.removeprefix(f"{kind}-"): block
            for name, block in self._layout.constraints.items()
            if name.startswith(f"{kind}-") and set(block.indexes) - {"snapshot"}
        }
        static = self._static(kind)
        special = static.get("maintainable", False) | (static.get(f"{_NOMINAL[kind]}_mod", 0) > 0)
        untraced = set(static.index[np.broadcast_to(special, len(static))])
        for role, block in blocks.items():
            untraced.update(self._beyond_tracing(kind, role, block))
        for role, block in blocks.items():
            dim, names = names_of(block)
            if not _UNAFFECTED.fullmatch(role) and _is_known(role):
                chosen = block.along(dim, names.isin(static.index) & ~names.isin(untraced))
                yield from self._role(kind, role, block, chosen)

    def _beyond_tracing(self, kind: str, role: str, block: Block) -> Any:
        """The components whose attributes act in this constraint in a way that is not traced."""
        dim, names = names_of(block)
        present = (block.rows >= 0) | (block.columns >= 0)
        if "ramp_limit" in role and _is_known(role):
            # The first snapshot ramps from the past, and a committed unit from its status.
            first = block.along("snapshot", np.arange(len(block.indexes["snapshot"])) == 0)
            committable = self._static(kind).get("committable")
            committed = committable is not None and names.isin(committable.index[committable])
            present &= first | block.along(dim, np.broadcast_to(committed, len(names)))
        elif _is_known(role) or _UNAFFECTED.fullmatch(role):
            return ()
        return names[np.unique(block.along(dim, np.arange(len(names)))[present])]

    def _role(self, kind: str, role: str, block: Block, chosen: Mask) -> Iterator[Terms]:
        def data(attribute: str) -> Indices:
            return self._attributes.over(block, kind, attribute)

        nominal, (mode, _, limit) = _NOMINAL[kind], role.partition("-")
        if "ramp_limit" in role:
            dim, names = names_of(block)
            built = self._static(kind)[f"{nominal}_extendable"].reindex(names, fill_value=True)
            chosen = chosen & ~block.along(dim, built.to_numpy(bool)) & (data(nominal) >= 0)
            sign = 1 if role.endswith("up") else -1
            yield from self._limits(block, chosen, sign, data(nominal), data(limit))
        elif limit not in _SHARES:
            ends = {f"{nominal}-lower": f"{nominal}_min", f"{nominal}-upper": f"{nominal}_max"}
            numbers = data(ends.get(limit, role))
            yield from self._limits(block, chosen & (numbers >= 0), 1, numbers)
        else:
            attribute, sign = _SHARES[limit]
            share = data(attribute)
            capacity = np.full(block.size, -1) if mode == "ext" else data(nominal)
            chosen = chosen & (share >= 0) & ((capacity >= 0) | (mode == "ext"))
            factors: Any = sign
            if kind == "Transformer" and mode == "fix":  # its capacity also sets its impedance
                factors, capacity = (
                    sign * self._attributes.values[capacity],
                    np.full(block.size, -1),
                )
            if mode == "fix":
                yield from self._limits(block, chosen, factors, capacity, share)
            else:
                variable = self._layout.variables[
                    f"{kind}-{nominal if mode == 'ext' else 'status'}"
                ]
                columns = variable.columns[block.positions_in(variable.indexes)]
                # A term that is zero is not in the model, so it is no place for a new number.
                chosen = chosen & (self._attributes.values[share] != 0)
                yield _terms("body", block.rows, chosen, -factors, capacity, share, columns)

    def _limits(
        self, block: Block, chosen: Any, factors: Any, first: Any, second: Any = -1
    ) -> Iterator[Terms]:
        """The terms of a block's right-hand side, in its rows or in the bounds that they became."""
        for side in ("lower", "upper"):
            finite = np.append(np.isfinite(getattr(self._problem, f"row_{side}")), False)
            rows = np.where(finite[block.rows], block.rows, -1)
            yield _terms(f"row_{side}", rows, chosen, factors, first, second)
            if block.name.endswith(side):
                yield _terms(f"col_{side}", block.columns, chosen, factors, first, second)


def _is_known(role: str) -> bool:
    mode, _, limit = role.partition("-")
    return (mode in ("fix", "ext", "com") and limit in _SHARES) or bool(
        re.fullmatch(
            r"ext-\w_nom-(lower|upper)|\w+_set|e_sum_m(in|ax)|p-ramp_limit_(up|down)", role
        )
    )


def _terms(
    what: str,
    places: Any,
    chosen: Any,
    factors: Any,
    first: Any,
    second: Any = -1,
    columns: Any = 0,
) -> Terms:
    *parts, chosen = np.broadcast_arrays(places, columns, factors, first, second, chosen)
    return Terms(what, *parts).only(chosen & (parts[0] >= 0))
