"""A PyPSA network, read through its linopy model, with the data of its components."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from iisframe.plugin import (
    Data,
    Datum,
    Details,
    Kind,
    LimitParameter,
    Member,
    ModelError,
    Parameter,
    Part,
    Problem,
    Side,
    Use,
    with_limits,
)
from iisframe_linopy.attributes import Attributes
from iisframe_linopy.changes import Edit, coefficient_edit, edited, limit_edits
from iisframe_linopy.labels import LinopyLabels
from iisframe_linopy.layout import Layout
from iisframe_linopy.tracing import Terms, trace

_MODEL_STATE = ("_model", "_optimize_window")  # what `create_model` replaces in a network


def read_network(network: Any) -> Problem:
    """Read `network.model`, with any constraints added to it, or else a model built for a copy."""
    layout = Layout(_built(network) if _model_of(network) is None else _model_of(network))
    labels = NetworkLabels(layout, network)
    problem = layout.problem(labels)
    labels.terms, differences = trace(labels.attributes, layout, problem)
    if differences:
        labels.notes += (
            f"The network's data differ from n.model, which was analysed: see {differences[0]}. "
            "After changing a network, call n.optimize.create_model().",
        )
    return problem


def _model_of(network: Any) -> Any:
    return vars(network).get("_model")  # the property logs a warning where there is none


def _built(network: Any) -> Any:
    copy, log = network.copy(), logging.getLogger("pypsa")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            copy.optimize.create_model(multi_investment_periods=len(copy.investment_periods) > 0)
    except Exception as error:
        # The objective is built last, and a network without costs has none.
        if "objective" not in str(error).lower() or _model_of(copy) is None:
            raise ModelError(f"PyPSA cannot build a model of this network: {error}") from error
    finally:
        log.setLevel(level)
    return copy.model


class NetworkLabels(LinopyLabels):
    def __init__(self, layout: Layout, network: Any) -> None:
        super().__init__(layout, "" if network.name == "Unnamed Network" else str(network.name))
        self.network = network
        self.attributes = Attributes(network)
        self.terms: list[Terms] = []

    def data(self, problem: Problem) -> Data:
        return NetworkData(problem, self)

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        details = super().details(part, index, kind, side)
        if kind not in ("constraint", "bound") or side is None:
            return details
        what = f"{'row' if part == 'row' else 'col'}_{'upper' if side == 'upper' else 'lower'}"
        found = [
            (terms, k)
            for terms, (places, order) in zip(self.terms, self._sorted, strict=True)
            if terms.what == what
            for k in order[slice(*places.searchsorted([index, index + 1]))].tolist()
        ]
        numbers = [int(k) for terms, at in found for k in (terms.first[at], terms.second[at])]
        data = [self.attributes.datum(k) for k in numbers if k >= 0]
        parameters = tuple(Parameter(each.name, each.value) for each in data)
        if len(parameters) != 1:
            return replace(details, parameters=parameters)
        sole = LimitParameter(parameters[0], float(found[0][0].factors[found[0][1]]))
        return replace(
            details,
            parameters=parameters,
            lower_parameter=None if side == "upper" else sole,
            upper_parameter=None if side == "lower" else sole,
        )

    @cached_property
    def _sorted(self) -> list[tuple[Any, Any]]:
        return [(np.sort(terms.places), np.argsort(terms.places)) for terms in self.terms]

    @contextmanager
    def changed(self, limits: Sequence[tuple[Member, float]]) -> Iterator[None]:
        """`n.optimize()` builds a new model, so each that is built in the block is edited too."""
        edits, accessor = self.edits(limits), self.network.optimize
        create, outer = accessor.create_model, vars(accessor).get("create_model")
        with self.model_edited(edits), ExitStack() as undo:

            def create_edited(*args: Any, **keywords: Any) -> Any:
                model = create(*args, **keywords)
                if lacking := undo.enter_context(edited(model, edits)):
                    warnings.warn(
                        f"the repair changes {lacking[0]}, which this new model lacks: "
                        "solve the repaired model with n.optimize.solve_model()",
                        stacklevel=2,
                    )
                return model

            accessor.create_model = create_edited
            if outer is None:
                undo.callback(delattr, accessor, "create_model")
            else:
                undo.callback(setattr, accessor, "create_model", outer)
            yield

    @contextmanager
    def model_edited(self, edits: list[Edit]) -> Iterator[None]:
        """Edit the network's model, and make it the network's again when the block ends."""
        state = vars(self.network)
        kept = {key: state[key] for key in _MODEL_STATE if key in state}
        model = _model_of(self.network)
        try:
            with edited(self.layout.model if model is None else model, edits):
                yield
        finally:
            state.update(kept)


class NetworkData(Data):
    """Each traced number is a sum of terms, and a term is a multiple of one or two data."""

    def __init__(self, problem: Problem, labels: NetworkLabels) -> None:
        uses = [
            Use(terms.what, numbers[numbers >= 0], terms.places[numbers >= 0])
            for terms in labels.terms
            for numbers in (terms.first, terms.second)
        ]
        self._labels, self._attributes = labels, labels.attributes
        super().__init__(problem, self._attributes.values, self._attributes.families, uses)

    def datum(self, k: int) -> Datum:
        return self._attributes.datum(k)

    def index(self, k: int) -> tuple[Any, ...]:
        return self._attributes.index(k)

    def at(self, values: Mapping[int, float]) -> Problem:
        problem = self.problem
        limits, matrix = problem.limit_values.copy(), problem.matrix
        for terms, steps in self._steps(values):
            if terms.what == "body":
                matrix = matrix + type(matrix)((steps, (terms.places, terms.columns)), matrix.shape)
            else:
                np.add.at(limits[getattr(problem.slots, terms.what)], terms.places, steps)
        return with_limits(problem, limits, matrix=matrix)

    @contextmanager
    def assigned(self, values: Mapping[int, float]) -> Iterator[None]:
        """Both the network's tables and its present model get the new values."""
        layout, new, edits = self._labels.layout, self.at(values), []
        for terms, steps in self._steps(values):
            if terms.what == "body":
                entries = zip(terms.places.tolist(), terms.columns.tolist(), steps, strict=True)
                edits += [coefficient_edit(layout, *entry) for entry in entries]
                continue
            part, side = terms.what.split("_")
            for place in terms.places.tolist():
                edits += limit_edits(layout, part, place, side, getattr(new, terms.what)[place])
        with self._attributes.assigned(values), self._labels.model_edited(edits):
            yield

    def _steps(self, values: Mapping[int, float]) -> Iterator[tuple[Terms, Any]]:
        """The terms that these values move, and how far."""
        old = np.append(self.values, 1.0)
        new = old.copy()
        new[list(values)] = list(values.values())
        differs = new != old
        for terms in self._labels.terms:
            moved = terms.only(differs[terms.first] | differs[terms.second])
            steps = moved.at(new) - moved.at(old)
            if steps.any():
                yield moved.only(steps != 0), steps[steps != 0]
