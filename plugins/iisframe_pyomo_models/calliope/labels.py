"""Calliope's names and coordinates for the numbered components of its Pyomo model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from iisframe.plugin import Data, Details, Key, Kind, LimitParameter, Parameter, Part, Side
from iisframe_pyomo_models.calliope.data import CalliopeData, Input
from iisframe_pyomo_models.names.labels import PyomoLabels
from iisframe_pyomo_models.origins.disjunctions import Alias

_MEMBERS = ("variables", "constraints", "piecewise_constraints")
# Calliope works these out from the time series' dates.
_DERIVED = ("timestep_resolution", "timestep_weights")


class CalliopeLabels(PyomoLabels):
    def __init__(self, model: Any, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.title = model.name or ""
        self._backend, self._definition = model.backend, model.definition

    def _cells(self, kind: str) -> Iterator[tuple[Any, str, dict[str, Any]]]:
        """Yield each Pyomo object of a kind, with its array's name and its coordinates."""
        for name, array in getattr(self._backend, kind).items():
            # Time comes last, as it does in Calliope's own equations.
            array = array.transpose(..., "timesteps", missing_dims="ignore")
            axes = [_labels(array.coords[dim].values) for dim in array.dims]
            for place, each in np.ndenumerate(array.values):
                if hasattr(each, "ctype"):
                    steps = zip(array.dims, axes, place, strict=True)
                    yield each, name, {dim: axis[k] for dim, axis, k in steps}

    @cached_property
    def _aliases(self) -> Mapping[int, Alias]:
        cells = (cell for kind in _MEMBERS for cell in self._cells(kind))
        return {id(each): Alias(*_named(name, at), each) for each, name, at in cells}

    @cached_property
    def _inputs(self) -> list[Input]:
        """A number that is given once for a technology is one input, wherever it applies."""
        found: dict[tuple[str, Key], list[Any]] = {}
        cells = [
            (each, name, at, self._given_at(name, at))
            for each, name, at in self._cells("parameters")
        ]
        values: dict[Key, set[float]] = {}
        for each, name, _, given in cells:
            values.setdefault(_named(name, given)[1], set()).add(each.value)
        for each, name, at, given in cells:
            alike = len(values[_named(name, given)[1]]) == 1  # unless the backend was updated
            found.setdefault(_named(name, given if alike else at), []).append(each)
        return [
            Input(name, key, elements, self._doc("parameters", key), key.family in _DERIVED)
            for (name, key), elements in found.items()
        ]

    def _given_at(self, name: str, at: dict[str, Any]) -> dict[str, Any]:
        """Return the coordinates at which the user gave a parameter."""
        tech = self._definition.techs.root.get(at.get("techs"))
        node = self._definition.nodes.root.get(at.get("nodes"))
        local = getattr(getattr(node, "techs", None), "root", {}).get(at.get("techs"))
        for owner, own in (local, ["nodes", "techs"]), (tech, ["techs"]):
            if (given := getattr(owner, name, None)) is not None:
                dims = (
                    given.get("dims", ()) if isinstance(given, dict) else getattr(given, "dims", ())
                )
                own += [dims] if isinstance(dims, str) else dims
                return {dim: label for dim, label in at.items() if dim in own}
        return at

    def _doc(self, kind: str, key: Key) -> str | None:
        entry = getattr(self._backend.math, kind).root.get(key.family)
        return getattr(entry, "title", "") or getattr(entry, "description", "") or None

    @cached_property
    def _parameters(self) -> dict[str, Input]:
        return {element.name: each for each in self._inputs for element in each.elements}

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        details = super().details(part, index, kind, side)

        def renamed(old: Parameter) -> Parameter:
            new = self._parameters.get(old.name)
            return Parameter(new.name, old.value, new.doc) if new else old

        def limit(old: LimitParameter | None) -> LimitParameter | None:
            return old and LimitParameter(renamed(old.parameter), old.slope)

        array = "variables" if part == "column" else "constraints"
        return replace(
            details,
            doc=self._doc(array, self.key(part, index)),
            parameters=tuple(dict.fromkeys(map(renamed, details.parameters))),
            lower_parameter=limit(details.lower_parameter),
            upper_parameter=limit(details.upper_parameter),
        )

    def is_internal(self, part: Part, index: int) -> bool:
        return True

    def data(self, problem: Any) -> Data:
        return CalliopeData(super().data(problem), self._inputs)

    def data_near(self, problem: Any, members: Any) -> Data:
        return self.data(problem)


def _named(family: str, at: dict[str, Any]) -> tuple[str, Key]:
    name = f"{family}[{','.join(map(str, at.values()))}]" if at else family
    return name, Key(family, tuple(at.values()))


def _labels(values: Any) -> list[Any]:
    if values.dtype.kind == "M":
        return [text.replace("T", " ") for text in np.datetime_as_string(values, "m").tolist()]
    return list(values.tolist())
